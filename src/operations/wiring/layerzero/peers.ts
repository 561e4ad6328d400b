import { AbiCoder, concat, dataLength, toBeHex } from "ethers";
import { OApp__factory } from "../../../typechain";
import type { App } from "./topology";

// An OApp cannot list its peers, and its logs may be out of reach. So it is asked about every endpoint id.

const IDS_PER_RANGE = 1_000;
const STAGE = 10_000;
/** A chain's id in LayerZero V1 is this much lower, and V2 takes messages from those ids too. */
const V1_OFFSET = 30_000;

/** The first id of each range that LayerZero numbers its chains in: the mainnets or the testnets, as `eid` is. */
function rangesOf(eid: number): number[] {
  const first = eid - (eid % STAGE);
  return first < V1_OFFSET ? [first] : [first - V1_OFFSET, first];
}

export const showRanges = (eid: number): string =>
  rangesOf(eid)
    .map((first) => `${first} to ${first + IDS_PER_RANGE - 1}`)
    .join(" and ");

/** The endpoint ids for which a contract has a peer. It reverts if the contract has no `peers`. */
export async function peerEidsOf({ site, address, eid }: App): Promise<number[]> {
  const eids: number[] = [];
  for (const first of rangesOf(eid)) {
    const words = await site.provider.call({ data: sweep(address, first) });
    const types = Array<string>(dataLength(words) / 32).fill("uint32");
    eids.push(...AbiCoder.defaultAbiCoder().decode(types, words).map(Number));
  }
  return eids;
}

/**
 * Creation code that returns each id of a range whose peer is not zero. `eth_call` runs it and deploys nothing, so a
 * thousand questions cost one request. Memory holds the call at 28, its answer at 64, and the result from 96 to `end`.
 */
function sweep(oApp: string, first: number): string {
  const { selector } = OApp__factory.createInterface().getFunction("peers");
  return concat([
    // 0x00: mstore(0, selector); end = 96; eid = first
    concat(["0x63", selector, "0x600052", "0x606063", toBeHex(first, 4)]),
    // 0x0f, the loop: mstore(32, eid); ok = staticcall(gas, oApp, 28, 36, 64, 32)
    concat(["0x5b80602052", "0x602060406024601c73", oApp, "0x5afa"]),
    // 0x33: unless ok and returndatasize is 32, revert
    "0x3d60201416603f57600080fd",
    // 0x3f: if mload(64) is not zero, mstore(end, eid) and end += 32
    "0x5b60405115604f578082529060200190",
    // 0x4f: eid += 1; loop while it is in the range
    concat(["0x5b6001018063", toBeHex(first + IDS_PER_RANGE, 4), "0x11600f57"]),
    // return(96, end - 96)
    "0x50606090036060f3",
  ]);
}
