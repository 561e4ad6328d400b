import { ZeroHash } from "ethers";
import { requireRecentHead } from "../../../chain/head";
import { OAppOptionsType3__factory } from "../../../typechain";
import type { Plan, PlannedCall } from "../types";
import { configError } from "./config";
import { requireDrivableOfts } from "./drivable";
import {
  EXTRA_ABI,
  delegateOf,
  encodeWorkers,
  libraryOf,
  listingsOf,
  optionsOf,
  peerOf,
  showExecution,
  showOptions,
  showPeer,
  showSetting,
  showVerification,
  unverified,
  workersOf,
} from "./state";
import { type App, type Lane, type Link, type Topology, isApp } from "./topology";

/**
 * A library gets its workers before it is chosen, and a peer comes after both, since it opens the pathway.
 * Only the owner can name the delegate.
 */
const STAGES = ["workers", "library", "options", "listing", "peer", "delegate", "owner"] as const;

type Stage = (typeof STAGES)[number];
type Change = Pick<PlannedCall, "setting" | "current" | "wanted" | "data"> & { stage: Stage };

const OPTIONS = OAppOptionsType3__factory.createInterface();

/** The calls that make the chains match the config. */
export async function planLayerZero({ apps, links }: Topology): Promise<Plan> {
  const staged: { stage: Stage; call: PlannedCall }[] = [];
  const warnings: string[] = [];
  for (const app of apps) {
    await requireDrivableOfts(app);
    const [owner, delegate] = [await app.oApp.owner(), await delegateOf(app)];
    const changes = await contractChanges(app, owner, delegate);
    for (const link of links.filter((each) => each.app === app)) {
      const ofLink = await linkChanges(link);
      changes.push(...ofLink);
      if (ofLink.length > 0) warnings.push(...(await risksOf(link)));
      if (isApp(link.peer) && ofLink.some(({ stage }) => stage === "peer")) await requireRunning(link.peer);
    }
    if (changes.length > 0) await requireRunning(app);
    for (const { stage, ...change } of changes) {
      const route =
        stage === "workers" || stage === "library"
          ? { from: delegate, to: app.endpoint.target as string }
          : { from: owner, to: app.address };
      staged.push({ stage, call: { site: app.site, contract: app.name, ...change, ...route } });
    }
  }
  const calls = STAGES.flatMap((stage) => staged.filter((each) => each.stage === stage).map(({ call }) => call));
  return { calls, warnings };
}

async function requireRunning({ site }: App): Promise<void> {
  if (site.live) await requireRecentHead(site.provider, `Network ${site.name}`);
}

const differs = ({ current, wanted }: Change): boolean => current !== wanted;

async function contractChanges(app: App, owner: string, delegate: string): Promise<Change[]> {
  const changes = (await listingsOf(app)).map((listing): Change => ({ stage: "listing", ...listing }));
  const { delegate: newDelegate = delegate, owner: newOwner = owner } = app.config;
  const setDelegate = app.oApp.interface.encodeFunctionData("setDelegate", [newDelegate]);
  const setOwner = app.oApp.interface.encodeFunctionData("transferOwnership", [newOwner]);
  changes.push(
    { stage: "delegate", setting: "delegate", current: delegate, wanted: newDelegate, data: setDelegate },
    { stage: "owner", setting: "owner", current: owner, wanted: newOwner, data: setOwner },
  );
  return changes.filter(differs);
}

async function linkChanges(link: Link): Promise<Change[]> {
  const { app, peer, send, receive, active } = link;
  const abi = app.endpoint.interface;
  const changes: Change[] = [];
  for (const lane of new Set([send, receive])) if (lane) changes.push(await workersChange(link, lane));

  if (send) {
    changes.push({
      stage: "library",
      setting: `send library for ${peer.label}`,
      current: showSetting(await libraryOf(link, "send")),
      wanted: send.library,
      data: abi.encodeFunctionData("setSendLibrary", [app.address, peer.eid, send.library]),
    });
  }
  if (receive) {
    const current = await libraryOf(link, "receive");
    // The endpoint refuses a grace period for a default library.
    const grace = current.isDefault ? 0n : (receive.gracePeriod ?? 0n);
    changes.push({
      stage: "library",
      setting: `receive library for ${peer.label}`,
      current: showSetting(current),
      wanted: receive.library,
      data: abi.encodeFunctionData("setReceiveLibrary", [app.address, peer.eid, receive.library, grace]),
    });
  }
  for (const [msgType, options] of link.options) {
    changes.push({
      stage: "options",
      setting: `enforced options ${msgType} for ${peer.label}`,
      current: showOptions(await optionsOf(link, msgType)),
      wanted: showOptions(options),
      data: OPTIONS.encodeFunctionData("setEnforcedOptions", [[{ eid: peer.eid, msgType, options }]]),
    });
  }
  changes.push({
    stage: "peer",
    setting: `peer for ${peer.label}`,
    current: await peerOf(link),
    wanted: showPeer(active ? peer.bytes32 : ZeroHash),
    data:
      send?.kind === "read"
        ? EXTRA_ABI.encodeFunctionData("setReadChannel", [peer.eid, active])
        : app.oApp.interface.encodeFunctionData("setPeer", [peer.eid, peer.bytes32]),
  });
  return changes.filter(differs);
}

async function workersChange(link: Link, lane: Lane): Promise<Change> {
  const { app, peer } = link;
  const { kind, library, workers } = lane;
  const state = await workersOf(link, kind, library);
  if (state === undefined) {
    throw configError(`${library} is not a ${kind} library on ${app.site.name} for endpoint id ${peer.eid}.`);
  }
  // A library takes any address as a worker.
  for (const worker of [...workers.requiredDVNs, ...workers.optionalDVNs, workers.executor]) {
    if (worker === undefined || (await app.site.provider.getCode(worker)) !== "0x") continue;
    throw configError(`the DVN or executor ${worker} has no code on ${app.site.name}.`);
  }
  const { verification, execution } = state;
  return {
    stage: "workers",
    setting: `${kind} config for ${peer.label}`,
    current: `DVNs ${showSetting(verification)}${execution ? `; executor ${showSetting(execution)}` : ""}`,
    wanted: `DVNs ${showVerification(workers)}${execution ? `; executor ${showExecution(workers)}` : ""}`,
    data: app.endpoint.interface.encodeFunctionData("setConfig", [app.address, library, encodeWorkers(peer.eid, lane)]),
  };
}

/** A message is verified by the DVNs and confirmations that it left with, and judged by those that it finds. */
async function risksOf(link: Link): Promise<string[]> {
  const { app, peer, send, receive } = link;
  const current = await app.oApp.peers(peer.eid);
  if (current === ZeroHash) return [];
  if (current !== peer.bytes32) {
    return [`Replacing ${showPeer(current)} as the peer of ${app.label} strands any message in flight from it.`];
  }

  const risks: string[] = [];
  if (receive && (!link.active || (await changesVerification(link, "receive", receive)))) {
    const count = await unverified(link);
    const what = `Changing how ${app.label} verifies ${peer.label} can strand`;
    if (count === undefined) risks.push(`${what} messages in flight, which cannot be counted from here.`);
    else if (count > 0n) risks.push(`${what} ${count} message${count === 1n ? "" : "s"} in flight.`);
  }
  if (send?.kind === "send" && (await changesVerification(link, "send", send)) && !(await changeTogether(link))) {
    risks.push(`Changing how ${app.label} sends can strand its messages until ${peer.label} is changed to match.`);
  }
  return risks;
}

/** Whether one run can change both sides. */
async function changeTogether({ app, peer }: Link): Promise<boolean> {
  const hasKey = async (side: App): Promise<boolean> => side.site.accounts.includes(await delegateOf(side));
  return isApp(peer) && (await hasKey(app)) && hasKey(peer);
}

async function changesVerification(link: Link, side: "send" | "receive", lane: Lane): Promise<boolean> {
  if ((await libraryOf(link, side)).text !== lane.library) return true;
  return (await workersOf(link, lane.kind, lane.library))?.verification.text !== showVerification(lane.workers);
}
