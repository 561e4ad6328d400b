import { Contract, ZeroAddress } from "ethers";
import { type Verdict, fail, pass } from "../types";
import { EXTRA_ABI, NONE, libraryOf, workersOf } from "./state";
import type { App, Link, Workers } from "./topology";

// Who must sign before a contract receives a message, whatever the config says.

const MIN_DVNS = 2;

export async function checkDvns({ site }: App, workers: Workers): Promise<Verdict> {
  for (const dvn of [...workers.requiredDVNs, ...workers.optionalDVNs]) {
    if ((await site.provider.getCode(dvn)) === "0x") return fail(`${dvn} has no code`);
  }
  const needed = signaturesOf(workers);
  return needed < MIN_DVNS ? fail("a single DVN can forge a message") : pass(`${needed} must agree`);
}

/** A DVN on both lists counts towards both with one signature. */
function signaturesOf({ requiredDVNs, optionalDVNs, optionalDVNThreshold }: Workers): number {
  const overlap = optionalDVNs.filter((dvn) => requiredDVNs.includes(dvn)).length;
  return requiredDVNs.length + Math.max(0, optionalDVNThreshold - overlap);
}

/** A replaced receive library goes on verifying, with DVNs of its own, until its grace period ends. */
export async function formerLibraryOf({ app, peer }: Link): Promise<string | undefined> {
  const { endpoint, address } = app;
  const { lib } = await endpoint.receiveLibraryTimeout(address, peer.eid);
  if (lib === ZeroAddress || lib === (await endpoint.getReceiveLibrary(address, peer.eid)).lib) return undefined;
  // The endpoint judges the expiry: on Arbitrum a contract's block number is not the node's.
  return (await endpoint.isValidReceiveLibrary(address, peer.eid, lib)) ? lib : undefined;
}

/** For a pathway that is not ours to wire: no one DVN may be able to forge a message, and nor may LayerZero. */
export async function checkVerifiers(link: Link): Promise<Verdict> {
  const { text: library, isDefault } = await libraryOf(link, "receive");
  if (library === NONE) return fail("no library yet, so LayerZero can choose one");
  const current = await checkLibrary(link, library);
  if (current.status === "fail") return current;
  if (isDefault) return fail(`default library, which LayerZero can change: ${library}`);
  const former = await formerLibraryOf(link);
  const lingering = former === undefined ? undefined : await checkLibrary(link, former);
  return lingering?.status === "fail"
    ? fail(`the former library ${former} still verifies: ${lingering.detail}`)
    : current;
}

async function checkLibrary(link: Link, library: string): Promise<Verdict> {
  const { app, peer } = link;
  const state = await workersOf(link, "receive", library);
  if (state === undefined) return fail("the library in use has no DVNs");
  const { workers, verification } = state;
  const inForce = await checkDvns(app, workers);
  if (inForce.status === "fail") return inForce;

  // A list that follows the default can only add to those that the contract has chosen.
  const getOwn = new Contract(library, EXTRA_ABI, app.site.provider).getAppUlnConfig;
  const own = (await getOwn(app.address, peer.eid)) as Record<"requiredDVNCount" | "optionalDVNCount", bigint>;
  const chosen = signaturesOf({
    ...workers,
    ...(own.requiredDVNCount === 0n && { requiredDVNs: [] }),
    ...(own.optionalDVNCount === 0n && { optionalDVNThreshold: 0 }),
  });
  return chosen < MIN_DVNS
    ? fail(`default config, which LayerZero can change: ${verification.text}`)
    : pass(`${inForce.detail}: ${verification.text}`);
}
