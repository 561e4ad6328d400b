// ZetaChain's and Uniswap's real contracts, as their packages ship them.
import Factory from "@uniswap/v2-core/build/UniswapV2Factory.json";
import Router from "@uniswap/v2-periphery/build/UniswapV2Router02.json";
import CoreRegistry from "@zetachain/protocol-contracts/abi/CoreRegistry.sol/CoreRegistry.json";
import Proxy from "@zetachain/protocol-contracts/abi/ERC1967Proxy.sol/ERC1967Proxy.json";
import Custody from "@zetachain/protocol-contracts/abi/ERC20Custody.sol/ERC20Custody.json";
import GatewayEVM from "@zetachain/protocol-contracts/abi/GatewayEVM.sol/GatewayEVM.json";
import GatewayZEVM from "@zetachain/protocol-contracts/abi/GatewayZEVM.sol/GatewayZEVM.json";
import SystemContract from "@zetachain/protocol-contracts/abi/SystemContract.sol/SystemContract.json";
import WrappedZeta from "@zetachain/protocol-contracts/abi/WZETA.sol/WETH9.json";
import ZRC20 from "@zetachain/protocol-contracts/abi/ZRC20.sol/ZRC20.json";
import { prebuilt } from "../local-chain";

export const ARTIFACTS = {
  uniswapFactory: prebuilt(Factory),
  uniswapRouter: prebuilt(Router),
  registry: prebuilt(CoreRegistry),
  proxy: prebuilt(Proxy),
  custody: prebuilt(Custody),
  gatewayEvm: prebuilt(GatewayEVM),
  gatewayZevm: prebuilt(GatewayZEVM),
  systemContract: prebuilt(SystemContract),
  wrappedZeta: prebuilt(WrappedZeta),
  zrc20: prebuilt(ZRC20),
};
