import { type TransactionReceipt, Wallet, ZeroAddress, id, parseEther, parseUnits } from "ethers";
import {
  DVNS,
  EIDS,
  LAYERZERO,
  LAYERZERO_CONTRACTS,
  LAYERZERO_OPERATOR,
  READ_CHANNEL,
} from "../../operations/networks/devnet";
import type { LocalChain } from "../local-chain";
import { ARTIFACTS, type LayerZeroContract } from "./artifacts";

export const DVN_NAMES = ["firstDvn", "secondDvn"] as const;

/** What a DVN signs with. The key follows from its name, and guards nothing. */
export const dvnSigner = (name: (typeof DVN_NAMES)[number]): Wallet => new Wallet(id(`devnet ${name}`));

/** A chain's DVN id, and its key in the price feed. */
export const shortEid = (eid: number): number => eid % 30_000;

/** The price feed's fixed-point one. */
const PRICE_ONE = 10n ** 20n;
const TREASURY_GAS = 200_000;
/** Single calls, and computation. */
const ALL_COMMAND_TYPES = 0b11;

/** Calls one of LayerZero's contracts as its operator. */
export function operate(
  chain: LocalChain,
  contract: LayerZeroContract,
  method: string,
  args: unknown[],
  value = 0n,
): Promise<TransactionReceipt> {
  const data = ARTIFACTS[contract].abi.encodeFunctionData(method, args);
  return chain.transact({ from: LAYERZERO_OPERATOR, to: LAYERZERO[contract], data, value });
}

/** Puts LayerZero's endpoint, libraries, two DVNs and an executor on a chain, with defaults for each of `eids`. */
export async function installLayerZero(
  chain: LocalChain,
  eid: number,
  eids: number[] = Object.values(EIDS),
): Promise<void> {
  const { endpoint, sendLibrary, readLibrary, priceFeed } = LAYERZERO;
  const library = [endpoint, TREASURY_GAS, TREASURY_GAS];
  const dvn = (name: (typeof DVN_NAMES)[number]): unknown[] => {
    const signers = [dvnSigner(name).address];
    return [eid, shortEid(eid), [sendLibrary, readLibrary], priceFeed, signers, signers.length, [LAYERZERO_OPERATOR]];
  };
  const args: Partial<Record<LayerZeroContract, unknown[]>> = {
    endpoint: [eid, LAYERZERO_OPERATOR],
    sendLibrary: library,
    receiveLibrary: [endpoint],
    readLibrary: library,
    executorFeeLibrary: [eid, parseEther("1")],
    dvnFeeLibrary: [eid, parseEther("1")],
    firstDvn: dvn("firstDvn"),
    secondDvn: dvn("secondDvn"),
  };
  await chain.impersonate(LAYERZERO_OPERATOR);
  for (const name of LAYERZERO_CONTRACTS) await chain.create(LAYERZERO_OPERATOR, ARTIFACTS[name], args[name]);

  await configureWorkers(chain, eids);
  await configureDefaults(
    chain,
    eids.filter((other) => other !== eid),
  );
}

/** Workers need the chain's own id too, which prices a read. */
async function configureWorkers(chain: LocalChain, eids: number[]): Promise<void> {
  const { endpoint, sendLibrary, readLibrary, priceFeed } = LAYERZERO;
  const each = (entry: (eid: number) => object): object[][] => [eids.map(entry)];

  const price = { priceRatio: PRICE_ONE, gasPriceInUnit: parseUnits("1", "gwei"), gasPerByte: 16 };
  await operate(chain, "priceFeed", "initialize", [LAYERZERO_OPERATOR]);
  await operate(
    chain,
    "priceFeed",
    "setPrice",
    each((eid) => ({ eid: shortEid(eid), price })),
  );
  await operate(chain, "priceFeed", "setNativeTokenPriceUSD", [2_000n * PRICE_ONE]);

  const margins = { multiplierBps: 12_000, floorMarginUSD: 0 };
  const execution = { ...margins, lzReceiveBaseGas: 5_000, lzComposeBaseGas: 5_000, nativeCap: parseEther("1") };
  const roles = [LAYERZERO_OPERATOR, [LAYERZERO_OPERATOR]];
  await operate(chain, "executor", "initialize", [
    endpoint,
    ZeroAddress,
    [sendLibrary, readLibrary],
    priceFeed,
    ...roles,
  ]);
  await operate(chain, "executor", "setWorkerFeeLib", [LAYERZERO.executorFeeLibrary]);
  await operate(
    chain,
    "executor",
    "setDstConfig",
    each((dstEid) => ({ dstEid, ...execution })),
  );

  for (const name of DVN_NAMES) {
    await operate(chain, name, "setWorkerFeeLib", [LAYERZERO.dvnFeeLibrary]);
    await operate(
      chain,
      name,
      "setDstConfig",
      each((dstEid) => ({ dstEid, gas: 77_000, ...margins })),
    );
  }
  await operate(
    chain,
    "dvnFeeLibrary",
    "setSupportedCmdTypes",
    each((targetEid) => ({ targetEid, types: ALL_COMMAND_TYPES })),
  );
}

async function configureDefaults(chain: LocalChain, eids: number[]): Promise<void> {
  const { sendLibrary, receiveLibrary, readLibrary, treasury, executor } = LAYERZERO;
  const forAll = (config: object): object[][] => [eids.map((eid) => ({ eid, config }))];
  const dvns = {
    requiredDVNCount: DVNS.length,
    requiredDVNs: DVNS,
    optionalDVNCount: 0,
    optionalDVNThreshold: 0,
    optionalDVNs: [],
  };

  for (const library of [sendLibrary, receiveLibrary, readLibrary])
    await operate(chain, "endpoint", "registerLibrary", [library]);
  await operate(chain, "sendLibrary", "setTreasury", [treasury]);
  await operate(chain, "sendLibrary", "setDefaultUlnConfigs", forAll({ confirmations: 1, ...dvns }));
  await operate(chain, "sendLibrary", "setDefaultExecutorConfigs", forAll({ maxMessageSize: 10_000, executor }));
  await operate(chain, "receiveLibrary", "setDefaultUlnConfigs", forAll({ confirmations: 1, ...dvns }));
  await operate(chain, "readLibrary", "setTreasury", [treasury]);
  await operate(chain, "readLibrary", "setDefaultReadLibConfigs", [
    [{ eid: READ_CHANNEL, config: { executor, ...dvns } }],
  ]);

  for (const eid of [...eids, READ_CHANNEL]) {
    const reads = eid === READ_CHANNEL;
    await operate(chain, "endpoint", "setDefaultSendLibrary", [eid, reads ? readLibrary : sendLibrary]);
    await operate(chain, "endpoint", "setDefaultReceiveLibrary", [eid, reads ? readLibrary : receiveLibrary, 0]);
  }
}
