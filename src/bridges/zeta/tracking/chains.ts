import { type Interface, type Log, type Provider, toBeHex } from "ethers";
import type { Mark } from "./match";

/** ZetaChain, or an EVM chain that is connected to it. */
export interface TrackedChain {
  /** Its network's name. */
  name: string;
  chainId: bigint;
  provider: Provider;
  /** ZetaChain's gateway there. */
  gateway: string;
}

/** What ZetaChain has paid to an address on a connected chain. */
export interface Payment extends Mark {
  amount: bigint;
}

export interface Parsed<Args> {
  log: Log;
  name: string;
  args: Args;
}

export const topicOf = (address: string): string => toBeHex(address, 32);

/** The logs of one contract that are among the named events. */
export function parseLogs<Args>(
  logs: readonly Log[],
  address: string,
  abi: Interface,
  names: string[],
): Parsed<Args>[] {
  return logs.flatMap((log) => {
    const event = log.address.toLowerCase() === address.toLowerCase() ? abi.parseLog(log) : null;
    return event && names.includes(event.name) ? [{ log, name: event.name, args: event.args.toObject() as Args }] : [];
  });
}
