// ZetaChain's and Uniswap's real contracts, as their packages ship them.
import type { Prebuilt } from "../local-chain";
import { loadPrebuilt } from "../packages";

const zeta = (name: string, file = name): Prebuilt =>
  loadPrebuilt("@zetachain/protocol-contracts", `abi/${file}.sol/${name}.json`);

export const ARTIFACTS = {
  uniswapFactory: loadPrebuilt("@uniswap/v2-core", "build/UniswapV2Factory.json"),
  uniswapRouter: loadPrebuilt("@uniswap/v2-periphery", "build/UniswapV2Router02.json"),
  registry: zeta("CoreRegistry"),
  proxy: zeta("ERC1967Proxy"),
  custody: zeta("ERC20Custody"),
  gatewayEvm: zeta("GatewayEVM"),
  gatewayZevm: zeta("GatewayZEVM"),
  systemContract: zeta("SystemContract"),
  wrappedZeta: zeta("WETH9", "WZETA"),
  zrc20: zeta("ZRC20"),
};
