import { MaxUint256, type TransactionReceipt, parseEther, parseUnits, toQuantity } from "ethers";
import { ETH } from "../../protocol/types";
import { CORE_REGISTRY } from "../../bridges/zeta/limits";
import { ZETA, ZETA_OPERATOR, ZETA_PROTOCOL } from "../../operations/networks/devnet";
import type { LocalChain, Prebuilt, RawTransaction } from "../local-chain";
import { ARTIFACTS } from "./artifacts";

/** An asset of a connected chain. */
export interface ForeignAsset {
  symbol: string;
  chainId: number;
  /** Its address on that chain. Zero for the gas coin. */
  token: string;
  decimals: number;
  /** In ZETA, for a whole token. */
  price: bigint;
  /** What a plain withdrawal is charged for. */
  gasLimit: bigint;
  /** For a gas coin. */
  gasPrice?: bigint;
  /** Of its pool, if not `POOL_DEPTH`. */
  depth?: bigint;
}

export interface Zrc20 extends ForeignAsset {
  address: string;
}

/** What each side of each pool is worth, in whole ZETA. */
export const POOL_DEPTH = 480_000n;

/** Local accounts hold thousands of ETH, and people try amounts to match. */
export const ETH_POOL_DEPTH = 100n * POOL_DEPTH;

enum CoinType {
  Gas = 1,
  Erc20 = 2,
}

/** Calls a prebuilt contract. It throws if that reverts. */
export function invoke(
  chain: LocalChain,
  transaction: Omit<RawTransaction, "data">,
  { abi }: Prebuilt,
  method: string,
  args: unknown[] = [],
): Promise<TransactionReceipt> {
  return chain.transact({ ...transaction, data: abi.encodeFunctionData(method, args) });
}

const asOperator = (to: string): RawTransaction => ({ from: ZETA_OPERATOR, to });
export const asProtocol = (to: string): RawTransaction => ({ from: ZETA_PROTOCOL, to });

async function createBehindProxy(chain: LocalChain, contract: Prebuilt, args: unknown[]): Promise<void> {
  const implementation = await chain.create(ZETA_OPERATOR, contract);
  await chain.create(ZETA_OPERATOR, ARTIFACTS.proxy, [
    implementation,
    contract.abi.encodeFunctionData("initialize", args),
  ]);
}

/** Puts GatewayEVM and ERC20Custody on a chain. The order of creation gives the addresses in `ZETA`. */
export async function installConnectedChain(chain: LocalChain): Promise<void> {
  await chain.impersonate(ZETA_OPERATOR);
  await chain.impersonate(ZETA.tss);
  await chain.create(ZETA_OPERATOR, ARTIFACTS.wrappedZeta);
  await createBehindProxy(chain, ARTIFACTS.gatewayEvm, [ZETA.tss, ZETA.wrappedZeta, ZETA_OPERATOR]);
  await createBehindProxy(chain, ARTIFACTS.custody, [ZETA.gateway, ZETA.tss, ZETA_OPERATOR]);
  await invoke(chain, asOperator(ZETA.gateway), ARTIFACTS.gatewayEvm, "setCustody", [ZETA.custody]);
}

export async function whitelist(chain: LocalChain, token: string): Promise<void> {
  await invoke(chain, asOperator(ZETA.custody), ARTIFACTS.custody, "whitelist", [token]);
}

/** Puts GatewayZEVM, the system contract, the registry and Uniswap V2 on a chain. */
export async function installZetaChain(chain: LocalChain): Promise<void> {
  await chain.impersonate(ZETA_OPERATOR);
  await chain.impersonate(ZETA_PROTOCOL);
  await chain.rpc.send("hardhat_setBalance", [ZETA_OPERATOR, toQuantity(10n * parseEther(String(ETH_POOL_DEPTH)))]);
  await chain.create(ZETA_OPERATOR, ARTIFACTS.wrappedZeta);
  await createBehindProxy(chain, ARTIFACTS.gatewayZevm, [ZETA.wrappedZeta, ZETA_OPERATOR]);
  await chain.create(ZETA_OPERATOR, ARTIFACTS.uniswapFactory, [ZETA_OPERATOR]);
  await chain.create(ZETA_OPERATOR, ARTIFACTS.uniswapRouter, [ZETA.uniswapFactory, ZETA.wrappedZeta]);
  await chain.create(ZETA_PROTOCOL, ARTIFACTS.systemContract, [
    ZETA.wrappedZeta,
    ZETA.uniswapFactory,
    ZETA.uniswapRouter,
  ]);

  const registry = await chain.create(ZETA_OPERATOR, ARTIFACTS.registry);
  await chain.rpc.send("hardhat_setCode", [CORE_REGISTRY, await chain.provider.getCode(registry)]);
  await invoke(chain, asOperator(CORE_REGISTRY), ARTIFACTS.registry, "initialize", [
    ZETA_OPERATOR,
    ZETA_OPERATOR,
    ZETA.gateway,
  ]);
}

/** Creates and registers an asset's ZRC-20, with a pool against wrapped ZETA. */
export async function addZrc20(zeta: LocalChain, asset: ForeignAsset): Promise<Zrc20> {
  const { symbol, chainId, token, decimals, price, gasLimit, gasPrice, depth = POOL_DEPTH } = asset;
  const isGas = token === ETH;
  const coinType = isGas ? CoinType.Gas : CoinType.Erc20;
  const args = [symbol, symbol, decimals, chainId, coinType, gasLimit, ZETA.systemContract, ZETA.gateway];
  const address = await zeta.create(ZETA_PROTOCOL, ARTIFACTS.zrc20, args);
  if (isGas) {
    await invoke(zeta, asProtocol(ZETA.systemContract), ARTIFACTS.systemContract, "setGasCoinZRC20", [
      chainId,
      address,
    ]);
    await invoke(zeta, asProtocol(ZETA.systemContract), ARTIFACTS.systemContract, "setGasPrice", [chainId, gasPrice]);
  }
  const entry = [address, symbol, chainId, isGas ? "0x" : token, isGas ? "gas" : "erc20", decimals];
  await invoke(zeta, asOperator(CORE_REGISTRY), ARTIFACTS.registry, "registerZRC20Token", entry);

  const liquidity = parseUnits(String(depth), decimals) / price;
  await invoke(zeta, asProtocol(address), ARTIFACTS.zrc20, "deposit", [ZETA_OPERATOR, liquidity]);
  await invoke(zeta, asOperator(address), ARTIFACTS.zrc20, "approve", [ZETA.uniswapRouter, liquidity]);
  const funding = { ...asOperator(ZETA.uniswapRouter), value: parseEther(String(depth)) };
  await invoke(zeta, funding, ARTIFACTS.uniswapRouter, "addLiquidityETH", [
    address,
    liquidity,
    0,
    0,
    ZETA_OPERATOR,
    MaxUint256,
  ]);
  return { ...asset, address };
}
