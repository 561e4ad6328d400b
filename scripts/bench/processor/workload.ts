import { existsSync, readFileSync } from "node:fs";
import { TypedDataEncoder, id } from "ethers";
import { ecdsaSign, publicKeyCreate } from "secp256k1";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { BUNDLE_ROOM, type BundledMessage, encodeBundled } from "../../../src/protocol/bundle";
import { fromHex, toHex, word } from "../../../src/protocol/bytes";
import { createStateHasher } from "../../../src/protocol/hashing";
import { MESSAGE_TYPES, tagOf } from "../../../src/protocol/message";
import { endpointDomain } from "../../../src/protocol/typed-data";
import type { EndpointId } from "../../../src/protocol/types";

/** What one run reports. Times are in seconds, and memory is in bytes. */
export interface Figures {
  /** Requests or messages. */
  perSecond: number;
  /** The same for each second of CPU time, in all the process's threads. Other work on the machine changes it less. */
  perCpuSecond: number;
  peakMemory: number;
  restart: number;
  replay: number;
  /** The requests and messages that the replay ran. */
  history: number;
  /** What a user of a confidential application takes to find their balances. */
  finding?: { seconds: number; cpu: number };
}

export interface Work {
  sender: string;
  payload: string;
  /** Only in a confidential application. */
  order?: "join";
}

export type Place = EndpointId & { applicationId: bigint };

export const STARTING_BALANCE = 10n ** 12n;
const LIFETIME_S = 1_800;

export const accountAt = (index: number): string => `0x${(0x10000 + index).toString(16).padStart(40, "0")}`;
export const addresses = (count: number): string[] => Array.from({ length: count }, (_, i) => accountAt(i));

/** The same requests in every run: nine transfers to each withdrawal, between accounts picked evenly. */
export function ledgerRequests(accounts: readonly string[], count: number): Work[] {
  let seed = 1;
  // Park and Miller's generator.
  const pick = (): string => accounts[(seed = (seed * 48_271) % 2_147_483_647) % accounts.length];
  return Array.from({ length: count }, (_, i) => {
    const asset = { tokenId: 0, amount: BigInt(1_000 + i) };
    const payload = encodeLedgerAction(
      i % 10 === 9 ? { type: "withdraw", ...asset } : { type: "transfer", to: pick(), ...asset },
    );
    // Through bytes, since a string made by `+` is a tree of its parts, which no payload from a chain is.
    return { sender: pick(), payload: toHex(fromHex(payload)) };
  });
}

/** Keys that are the same in every run, by address. */
export async function createKeys(count: number): Promise<Map<string, Uint8Array>> {
  const { keccak } = await createStateHasher();
  const keys = Array.from({ length: count }, (_, i) => keccak(fromHex(`0x${word(i)}`)));
  return new Map(keys.map((key) => [toHex(keccak(publicKeyCreate(key, false).subarray(1)).subarray(12)), key]));
}

/** Requests as messages. ethers would take longer to sign them than all the runs together. */
export async function signAll(
  requests: readonly Work[],
  keys: ReadonlyMap<string, Uint8Array>,
  endpoint: Place,
  nonces = new Map<string, bigint>(),
  deadline = BigInt(Math.floor(Date.now() / 1_000) + LIFETIME_S),
): Promise<BundledMessage[]> {
  const { keccak } = await createStateHasher();
  const hash = (hex: string): string => toHex(keccak(fromHex(hex))).slice(2);
  const domain = TypedDataEncoder.hashDomain(endpointDomain(endpoint)).slice(2);
  const type = id(TypedDataEncoder.from(MESSAGE_TYPES).encodeType("Message"));
  const { applicationId } = endpoint;
  return requests.map(({ sender, payload }) => {
    const nonce = nonces.get(sender) ?? 0n;
    nonces.set(sender, nonce + 1n);
    const struct = hash(type + word(applicationId) + word(nonce) + word(deadline) + hash(payload));
    const digest = keccak(fromHex(`0x1901${domain}${struct}`));
    const { signature, recid } = ecdsaSign(digest, keys.get(sender) as Uint8Array);
    const signed = toHex(Uint8Array.of(...signature, 27 + recid));
    return { applicationId, nonce, deadline, payload, tag: tagOf(sender), signature: signed };
  });
}

export function fullBundles(messages: readonly BundledMessage[], size = BUNDLE_ROOM): BundledMessage[][] {
  const bundles: BundledMessage[][] = [];
  let room = 0;
  for (const message of messages) {
    const bytes = encodeBundled(message).length / 2;
    if (bytes > room) {
      bundles.push([]);
      room = size;
    }
    bundles[bundles.length - 1].push(message);
    room -= bytes;
  }
  return bundles;
}

export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export async function timeOf(work: () => unknown): Promise<{ seconds: number; cpu: number }> {
  const [start, cpu] = [performance.now(), cpuSeconds()];
  await work();
  return { seconds: (performance.now() - start) / 1_000, cpu: cpuSeconds() - cpu };
}

/** The peak resident size. On Linux `maxRSS` starts at the size of the parent process, and `VmHWM` does not. */
export function peakMemory(): number {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) * 1_024;
}
