// ZetaChain's and Uniswap's real contracts, as their packages ship them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { FunctionFragment, toBeHex } from "ethers";
import { BARE_CALL } from "../../bridges/zeta/needs";
import { UserError } from "../../errors";
import { type Prebuilt, prebuilt } from "../local-chain";
import { loadPrebuilt } from "../packages";

const zeta = (name: string, file = name): Prebuilt =>
  loadPrebuilt("@zetachain/protocol-contracts", `abi/${file}.sol/${name}.json`);

/** Mainnet's GatewayZEVM has no `call`. The package's gets the next selector for it, which keeps the dispatcher's order. */
function withoutCall({ abi, bytecode }: Prebuilt): Prebuilt {
  const { selector } = FunctionFragment.from(BARE_CALL);
  const push4 = (value: bigint): string => `63${toBeHex(value, 4).slice(2)}`;
  return { abi, bytecode: bytecode.replaceAll(push4(BigInt(selector)), push4(BigInt(selector) + 1n)) };
}

/** A gateway's creation code from the folder that ZETA_GATEWAYS_DIR names, if it is set. */
function deployed(name: string): Prebuilt | undefined {
  const folder = process.env.ZETA_GATEWAYS_DIR;
  if (!folder) return undefined;
  const path = join(folder, `zetachain-mainnet-${name}.hex`);
  const abi = zeta(name).abi.fragments;
  try {
    return prebuilt({ abi, bytecode: readFileSync(path, "utf8").trim() });
  } catch (cause) {
    throw new UserError(`${path} cannot be read.`, "Mend ZETA_GATEWAYS_DIR, or unset it.", { cause });
  }
}

export const ARTIFACTS = {
  uniswapFactory: loadPrebuilt("@uniswap/v2-core", "build/UniswapV2Factory.json"),
  uniswapRouter: loadPrebuilt("@uniswap/v2-periphery", "build/UniswapV2Router02.json"),
  registry: zeta("CoreRegistry"),
  proxy: zeta("ERC1967Proxy"),
  custody: zeta("ERC20Custody"),
  gatewayEvm: deployed("GatewayEVM") ?? zeta("GatewayEVM"),
  gatewayZevm: deployed("GatewayZEVM") ?? withoutCall(zeta("GatewayZEVM")),
  systemContract: zeta("SystemContract"),
  wrappedZeta: zeta("WETH9", "WZETA"),
  zrc20: zeta("ZRC20"),
};
