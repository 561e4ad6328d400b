import { Contract, ZeroAddress, parseUnits, zeroPadValue } from "ethers";
import { encodeOptions } from "../../bridges/layerzero/options";
import { EIDS, LAYERZERO, STARGATE, STARGATE_CONTRACTS, STARGATE_OPERATOR } from "../../operations/networks/devnet";
import { ProcessorEndpoint__factory } from "../../typechain";
import type { LocalChain, Prebuilt } from "../local-chain";
import { loadStargate } from "../packages";

export type StargateContract = keyof typeof STARGATE;

/** All but the token are the code that was deployed on Base. */
const FILES: Record<StargateContract, string> = {
  usdc: "artifacts/src/mocks/ERC20Token.sol/ERC20Token.json",
  tokenMessaging: "deployments/base-mainnet/TokenMessaging.json",
  usdcPool: "deployments/base-mainnet/StargatePoolUSDC.json",
  ethPool: "deployments/base-mainnet/StargatePoolNative.json",
  usdcFees: "deployments/base-mainnet/FeeLibV1USDC.json",
  ethFees: "deployments/base-mainnet/FeeLibV1ETH.json",
};

/** The asset ids are mainnet's. Each pool's liquidity, in whole tokens, is also its credit to the other chain. */
const POOLS = [
  { pool: "usdcPool", fees: "usdcFees", assetId: 1, decimals: 6, liquidity: "1000000" },
  { pool: "ethPool", fees: "ethFees", assetId: 13, decimals: 18, liquidity: "1000" },
] as const;

const SHARED_DECIMALS = 6;
const FEE_MILLIONTHS = 600;
const BUS_CAPACITY = 512;
const TAXI = { msgType: 1, options: encodeOptions({ receive: { gas: 150_000n } }) };
const USDC_FUNDING = parseUnits("10000", 6);

const loaded: Partial<Record<StargateContract, Prebuilt>> = {};
const codeOf = (name: StargateContract): Prebuilt => (loaded[name] ??= loadStargate(FILES[name]));

/** One of Stargate's contracts, as its operator, who is also its planner and the source of its credits. */
export const stargateContract = (chain: LocalChain, name: StargateContract): Contract =>
  new Contract(STARGATE[name], codeOf(name).abi, chain.signer(STARGATE_OPERATOR));

/** Joins the two chains by pools of USDC and ETH that take 0.06%, and lets the endpoint accept that USDC. */
export async function installStargate(hub: LocalChain, remote: LocalChain): Promise<void> {
  await install(hub, EIDS.remote);
  await install(remote, EIDS.hub);
  const endpoint = ProcessorEndpoint__factory.connect(hub.addressOf("ProcessorEndpoint"), hub.signer());
  await endpoint.setTokenAllowed(STARGATE.usdc, true);
}

async function install(chain: LocalChain, eid: number): Promise<void> {
  const [from, { endpoint }, { usdc, tokenMessaging }] = [STARGATE_OPERATOR, LAYERZERO, STARGATE];
  const args: Record<StargateContract, unknown[]> = {
    usdc: ["USD Coin", "USDC", 6],
    tokenMessaging: [endpoint, from, BUS_CAPACITY],
    usdcPool: ["USDC-LP", "S*USDC", usdc, 6, SHARED_DECIMALS, endpoint, from],
    ethPool: ["ETH-LP", "S*ETH", 18, SHARED_DECIMALS, endpoint, from],
    usdcFees: [STARGATE.usdcPool],
    ethFees: [STARGATE.ethPool],
  };
  const call = (name: StargateContract, method: string, values: unknown[], value = 0n): Promise<unknown> =>
    chain.transact({ from, to: STARGATE[name], data: codeOf(name).abi.encodeFunctionData(method, values), value });
  await chain.impersonate(from);
  for (const name of STARGATE_CONTRACTS) await chain.create(from, codeOf(name), args[name]);

  await call("tokenMessaging", "setPeer", [eid, zeroPadValue(tokenMessaging, 32)]);
  await call("tokenMessaging", "setEnforcedOptions", [[{ eid, ...TAXI }]]);
  for (const account of chain.accounts) await call("usdc", "mint", [account, USDC_FUNDING]);
  for (const { pool, fees, assetId, decimals, liquidity } of POOLS) {
    const people = { planner: from, treasurer: from, creditMessaging: from };
    await call(pool, "setAddressConfig", [{ ...people, feeLib: STARGATE[fees], tokenMessaging, lzToken: ZeroAddress }]);
    await call("tokenMessaging", "setAssetId", [STARGATE[pool], assetId]);
    await call(fees, "setFeeConfig", [eid, 0, 0, FEE_MILLIONTHS, FEE_MILLIONTHS, FEE_MILLIONTHS, 0]);

    const amount = parseUnits(liquidity, decimals);
    if (pool === "usdcPool") {
      await call("usdc", "mint", [from, amount]);
      await call("usdc", "approve", [STARGATE[pool], amount]);
    }
    await call(pool, "deposit", [from, amount], pool === "ethPool" ? amount : 0n);
    await call(pool, "receiveCredits", [eid, [{ srcEid: eid, amount: parseUnits(liquidity, SHARED_DECIMALS) }]]);
  }
}
