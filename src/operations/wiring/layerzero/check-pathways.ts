import { ZeroAddress, ZeroHash } from "ethers";
import { answerOf } from "../../../chain/failures";
import { IOFT__factory, SolvencyReader__factory } from "../../../typechain";
import { type Finding, type Verdict, asConfigured, fail, findingsOf, pass, unchecked } from "../types";
import { checkDvns, formerLibraryOf } from "./check-verifiers";
import {
  NONE,
  type Setting,
  libraryOf,
  optionsOf,
  peerOf,
  showExecution,
  showOptions,
  showPeer,
  showVerification,
  workersOf,
} from "./state";
import { type App, type Lane, type Link, type Topology, type Workers, isApp, reverseOf } from "./topology";

interface Side {
  link: Link;
  verdicts: Record<string, Verdict>;
  workers?: Workers;
}

/** The findings for each direction of each pathway, and for each read channel. */
export async function checkPathways({ links, dvns }: Topology): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const link of links) {
    const { app, peer, send, receive } = link;
    const outward = `${app.label} -> ${peer.label}`;
    if (!link.active) {
      findings.push(...findingsOf(outward, { "sender's peer": await checkPeer(link) }));
    } else if (send?.kind === "read") {
      const [sender, receiver] = [await checkSender(link, send), await checkReceiver(link, send)];
      findings.push(...findingsOf(outward, { ...sender.verdicts, ...receiver.verdicts }));
    } else {
      const back = reverseOf(link, links);
      if (send && app.sends && (!isApp(peer) || peer.receives)) {
        const receiver = back?.receive && (await checkReceiver(back, back.receive));
        findings.push(...findingsOf(outward, await checkDirection(await checkSender(link, send), receiver, dvns)));
      }
      if (receive && app.receives && !isApp(peer)) {
        const verdicts = await checkDirection(undefined, await checkReceiver(link, receive), dvns);
        findings.push(...findingsOf(`${peer.label} -> ${app.label}`, verdicts));
      }
    }
  }
  return findings;
}

async function checkDirection(
  sender: Side | undefined,
  receiver: Side | undefined,
  dvns: Topology["dvns"],
): Promise<Record<string, Verdict>> {
  const noRpc = unchecked(`no RPC for endpoint id ${(sender ?? receiver)?.link.peer.eid}`);
  const verdicts = {
    ...(sender?.verdicts ?? { "sending side": noRpc }),
    ...(receiver?.verdicts ?? { "receiving side": noRpc }),
    "sides match": sender && receiver ? compareSides(sender, receiver, dvns) : noRpc,
  };
  const [from, to] = await Promise.all([sender, receiver].map(async (side) => side && sharedDecimals(side.link.app)));
  if (from === undefined && to === undefined) return verdicts;
  const decimals = from === to ? pass(String(from)) : fail(`${from ?? NONE} at the source, ${to ?? NONE} at the other`);
  return { ...verdicts, "shared decimals": sender && receiver ? decimals : noRpc };
}

const sharedDecimals = ({ address, site }: App): Promise<bigint | undefined> =>
  answerOf(IOFT__factory.connect(address, site.provider).sharedDecimals());

async function checkSender(link: Link, lane: Lane): Promise<Side> {
  const { app, peer } = link;
  const side = await checkSide(link, "send", lane);
  // Towards the hub, a spoke's send home and an OFT's compose are of type 2.
  const needed = isApp(peer) && peer.site.settings.hub === undefined ? [1, 2] : [1];
  for (const type of new Set([...needed, ...link.options.keys()])) {
    const current = showOptions(await optionsOf(link, type));
    side.verdicts[`enforced options ${type}`] =
      current === NONE
        ? fail("no enforced options")
        : asConfigured(current, showOptions(link.options.get(type) ?? "0x"));
  }

  // A quote reaches each DVN and the executor.
  if (lane.kind === "read") return { ...side, verdicts: { ...side.verdicts, ...(await quoteReads(link)) } };
  const options = await optionsOf(link, 1);
  const message = { dstEid: peer.eid, receiver: peer.bytes32, message: ZeroHash, options, payInLzToken: false };
  const fee = options === "0x" ? undefined : await answerOf(app.endpoint.quote(message, app.address));
  const refused = options === "0x" ? unchecked("needs enforced options") : fail("the library or a worker refuses");
  side.verdicts.quote = fee ? pass(`${fee.nativeFee} wei`) : refused;
  return side;
}

/** A DVN prices a read only of a chain that it can read, so each endpoint gets a quote of its own. */
async function quoteReads({ app, peer }: Link): Promise<Record<string, Verdict>> {
  const reader = SolvencyReader__factory.connect(app.address, app.site.provider);
  const endpoints = app.endpoints.filter(({ confirmations }) => confirmations > 0);
  if (endpoints.length === 0) return { quote: unchecked("the config lists no endpoint to read") };
  if (Number(await reader.readChannel()) !== peer.eid) return { quote: unchecked("the reader is not on this channel") };
  const fees: bigint[] = [];
  for (const { name, eid, address } of endpoints) {
    const target = `${name} on endpoint id ${eid}`;
    if ((await reader.confirmationsOf(eid, address)) === 0n)
      return { quote: unchecked(`needs the listing for ${target}`) };
    const fee = await answerOf(reader.quote([{ eid, processorEndpoint: address, tokenAddress: ZeroAddress }], "0x"));
    if (fee === undefined) return { quote: fail(`the library or a worker refuses to read ${target}`) };
    fees.push(fee);
  }
  return { quote: pass(`${fees.join(", ")} wei`) };
}

async function checkReceiver(link: Link, lane: Lane): Promise<Side> {
  const { app, peer } = link;
  const side = await checkSide(link, "receive", lane);
  const origin = { srcEid: peer.eid, sender: peer.bytes32, nonce: 1 };
  const open = await answerOf(app.endpoint.initializable(origin, app.address));
  side.verdicts.initializable = open ? pass("yes") : fail("the receiver refuses a first message");
  const former = await formerLibraryOf(link);
  if (former !== undefined) {
    const state = await workersOf(link, lane.kind, former);
    const { status, detail } = state
      ? pinned("config", state.verification, showVerification(lane.workers))
      : fail("no DVNs");
    side.verdicts["former library"] = { status, detail: `${former} still verifies, with ${detail}` };
  }
  return side;
}

async function checkSide(link: Link, side: "send" | "receive", lane: Lane): Promise<Side> {
  const library = await libraryOf(link, side);
  const state = await workersOf(link, lane.kind, library.text);
  const verdicts: Record<string, Verdict> = {
    [side === "send" ? "sender's peer" : "receiver's peer"]: await checkPeer(link),
    [`${side} library`]: pinned("library", library, lane.library),
    [`${lane.kind} config`]: state
      ? pinned("config", state.verification, showVerification(lane.workers))
      : fail("the library in use has no DVNs"),
  };
  if (state?.execution) verdicts.executor = pinned("executor", state.execution, showExecution(lane.workers));
  if (state) verdicts[`${lane.kind} DVNs`] = await checkDvns(link.app, state.workers);
  return { link, verdicts, workers: state?.workers };
}

const pinned = (what: string, { text, isDefault }: Setting, wanted: string): Verdict =>
  isDefault ? fail(`default ${what}, which LayerZero can change: ${text}`) : asConfigured(text, wanted);

async function checkPeer(link: Link): Promise<Verdict> {
  const { peer, active } = link;
  const current = await peerOf(link);
  if (active && current === NONE) return fail("missing peer");
  return asConfigured(current, active ? showPeer(peer.bytes32) : NONE);
}

/** An operator's DVN has another address on each chain, so the sides are compared by the config's names. */
function compareSides(sender: Side, receiver: Side, dvns: Topology["dvns"]): Verdict {
  if (!sender.workers || !receiver.workers) return fail("a side has no DVNs");
  const describe = (workers: Workers, name: (dvn: string) => string): string =>
    showVerification({
      ...workers,
      requiredDVNs: workers.requiredDVNs.map(name).sort(),
      optionalDVNs: workers.optionalDVNs.map(name).sort(),
    });
  const unknown = new Set<string>();
  const [sent, expected] = [sender, receiver].map(({ link, workers }) => {
    const operator = (dvn: string): string => {
      const name = Object.keys(dvns).find((each) => dvns[each][link.app.eid]?.toLowerCase() === dvn.toLowerCase());
      if (name === undefined) unknown.add(dvn);
      return name ?? dvn;
    };
    return { named: describe(workers as Workers, operator), shape: describe(workers as Workers, () => "DVN") };
  });
  if (sent.named === expected.named) return pass(sent.named);
  if (sent.shape === expected.shape && unknown.size > 0) {
    return unchecked(`the config's dvns name no operator for ${[...unknown].join(", ")}`);
  }
  return fail(`the sides differ: sent with ${sent.named}, but received with ${expected.named}`);
}
