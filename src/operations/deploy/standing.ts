import { type BlockTag, Interface, type Provider, ZeroAddress } from "ethers";
import { blockHashOf } from "../../chain/blocks";
import { implementationOf, hasSelector } from "../../chain/code";
import { unlessPruned } from "../../chain/failures";
import type { Transport } from "../../chain/transport";
import { poll } from "../../chain/waiting";
import type { DeploymentRecord, DeploymentRecords } from "./records";

/** A network's contracts, as anyone can read them without a key. A `Deployer` is one. */
export interface DeployedNetwork {
  provider: Transport;
  records: DeploymentRecords;
  live: boolean;
}

/** What the chain has at a record's address: its contract, nothing, or another. Only a local chain can have restarted. */
export type Standing = "current" | "absent" | "wrong" | "restarted";

/** How long a lagging backend gets to show a creation, in the transport's pauses. */
const PATIENCE = 20;

/**
 * Compares a record with the chain. A current one costs one call, a proxy's two, and a local chain's one more.
 * @param waitMs How long the node gets to show the creation, before any other answer is believed.
 */
export async function standingOf(network: DeployedNetwork, name: string, waitMs?: number): Promise<Standing> {
  const { provider, records, live } = network;
  const record = records.get(name);
  if (record === undefined) return "absent";
  const { inProcess, pauseMs, signal } = provider.options;
  const first = await inspect(network, name, record, "latest");
  if (first === "current" || first === "restarted" || inProcess) return first;

  const timeoutMs = waitMs ?? PATIENCE * pauseMs;
  await poll(async () => (await isMined(provider, record)) || undefined, { timeoutMs, pollMs: pauseMs, signal });
  const head = await provider.getBlockNumber();
  return !live && head < record.startBlock ? "restarted" : inspect(network, name, record, head);
}

/** A restarted local chain reuses addresses, but not block hashes. A node that merely lacks the block proves nothing. */
export async function hasRestarted({ provider, live }: DeployedNetwork, record: DeploymentRecord): Promise<boolean> {
  if (live) return false;
  const hash = await blockHashOf(provider, record.startBlock);
  return hash === undefined ? provider.options.inProcess === true : hash !== record.startBlockHash;
}

/** Whether a block has used the creation's nonce. */
export async function isMined(provider: Provider, record: DeploymentRecord): Promise<boolean> {
  const { transactionHash, deployer, nonce } = record;
  if (transactionHash !== undefined && (await unlessPruned(provider.getTransactionReceipt(transactionHash))))
    return true;
  return (await provider.getTransactionCount(deployer, await provider.getBlockNumber())) > nonce;
}

export function describeWrong(records: DeploymentRecords, name: string): string {
  const twin = twinOf(records, name);
  const there = twin === undefined ? "runs another contract's code" : `is that of ${twin}`;
  return `The deployment file of ${name} is wrong: its address, ${records.get(name)?.address}, ${there}.`;
}

async function inspect(
  network: DeployedNetwork,
  name: string,
  record: DeploymentRecord,
  block: BlockTag,
): Promise<Standing> {
  const { provider, records } = network;
  if (await hasRestarted(network, record)) return "restarted";
  const isProxy = record.contractName === "ERC1967Proxy";
  const implementation = isProxy ? await implementationOf(provider, record.address, block) : ZeroAddress;
  if (implementation === ZeroAddress) {
    const code = await provider.getCode(record.address, block);
    if (code === "0x") return "absent";
    return !isProxy && hasFunctionsOf(record, code) ? "current" : "wrong";
  }
  if (hasFunctionsOf(record, await provider.getCode(implementation, block))) return "current";
  // An upgrade may have dropped a function, and that must not lock out someone whose file is older.
  const wasUpgraded = !isBuiltOn(record, implementation);
  return wasUpgraded && twinOf(records, name) === undefined ? "current" : "wrong";
}

/** By an ABI's text. Parsing one takes longer than the calls do, and a task looks at a record many times. */
const selectorsOf = new Map<string, string[]>();

/** The ABI is the record's own, so any build's contract passes. */
function hasFunctionsOf({ abi }: DeploymentRecord, code: string): boolean {
  const text = JSON.stringify(abi);
  const selectors = selectorsOf.get(text) ?? [];
  if (!selectorsOf.has(text)) new Interface(text).forEachFunction(({ selector }) => selectors.push(selector));
  selectorsOf.set(text, selectors);
  return selectors.every((selector) => hasSelector(code, selector));
}

/** Whether a contract's constructor was given an address. */
export const isBuiltOn = ({ constructorArgs = "" }: Partial<DeploymentRecord>, address: string): boolean =>
  constructorArgs.includes(address.slice(2).toLowerCase());

/** Another record with the same address. */
function twinOf(records: DeploymentRecords, name: string): string | undefined {
  const address = records.get(name)?.address;
  return [...records.keys()].find((other) => other !== name && records.get(other)?.address === address);
}
