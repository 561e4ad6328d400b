import { Contract, Interface, ZeroAddress, isAddress } from "ethers";
import { implementationOf } from "../../../chain/code";
import { answerOf } from "../../../chain/failures";
import { type Finding, type Site, type Verdict, fail, findingsOf, pass, unchecked } from "../types";
import { checkOftFunctions } from "./check-functions";
import { type ListedOft, outsider } from "./check-listings";
import { checkVerifiers } from "./check-verifiers";
import { peerEidsOf } from "./peers";
import { delegateOf, showPeer } from "./state";
import type { App } from "./topology";

const STARGATE = new Interface([
  "function getAddressConfig() view returns (address, address, address, address tokenMessaging, address, address)",
  "function assetIds(address pool) view returns (uint16)",
  "function stargateImpls(uint16 assetId) view returns (address)",
]);

const stargate = <T>({ provider }: Site, address: string, method: string, ...args: unknown[]): Promise<T | undefined> =>
  answerOf(new Contract(address, STARGATE, provider).getFunction(method)(...args) as Promise<T>);

/** Audits a listed OFT that someone else wires. If it is trusted, whoever can forge its messages can speak for users. */
export async function checkListedOft({ app: oft, gateway, trusted }: ListedOft, sites: Site[]): Promise<Finding[]> {
  // A Stargate pool gets its messages from the contract that all pools share.
  const pool = await stargate<{ tokenMessaging: string }>(oft.site, oft.address, "getAddressConfig");
  const messenger = pool ? outsider(oft, pool.tokenMessaging) : oft;
  const eids = await answerOf(peerEidsOf(messenger));
  if (eids === undefined) {
    const verdict = trusted ? fail : unchecked;
    return findingsOf(oft.label, {
      peers: verdict(`${messenger.address} has no peers(uint32), so nothing shows who can send to it`),
    });
  }

  const speakers = await checkControllers(oft, messenger, gateway);
  const counterparts: Record<string, Verdict> = {};
  for (const eid of eids) {
    const peer = { eid, bytes32: await messenger.oApp.peers(eid), label: `endpoint id ${eid}` };
    speakers[`DVNs from ${eid}`] = await checkVerifiers({ app: messenger, peer, active: true, options: new Map() });
    const site = sites.find(({ settings }) => settings.layerZero?.eid === eid);
    if (site)
      counterparts[`peer on ${site.name}`] = await checkCounterpart(oft, messenger, site, showPeer(peer.bytes32));
  }
  if (eids.length > 0)
    speakers["peers' code"] = unchecked(`it vouches for the senders on endpoint ids ${eids.join(", ")}`);

  const findings = findingsOf(oft.label, speakers);
  const harmless = (finding: Finding): Finding =>
    finding.status === "pass" ? finding : { ...finding, ...pass(`deposits only, though ${finding.detail}`) };
  return [...(trusted ? findings : findings.map(harmless)), ...findingsOf(oft.label, counterparts)];
}

/** Those who can change the peers, the DVNs or the code. Only the gateway's own holders are known to be wanted. */
async function checkControllers(oft: App, messenger: App, gateway: App): Promise<Record<string, Verdict>> {
  const { provider } = oft.site;
  const ours = [await gateway.oApp.owner(), await delegateOf(gateway)];
  const check = async (holder: string | undefined): Promise<Verdict> => {
    if (holder === undefined) return unchecked("it has no owner(), so roles may control it");
    if (holder === ZeroAddress) return pass("nobody");
    if (ours.includes(holder)) return pass(`${holder}, who holds the gateway too`);
    const kind = (await provider.getCode(holder)) === "0x" ? "a single key" : "a contract";
    return unchecked(`${holder}, ${kind}, can forge its messages`);
  };
  const verdicts: Record<string, Verdict> = { owner: await check(await answerOf(oft.oApp.owner())) };
  if (messenger !== oft) verdicts["messaging's owner"] = await check(await answerOf(messenger.oApp.owner()));
  verdicts.delegate = await check(await delegateOf(messenger));
  for (const { address } of new Set([oft, messenger])) {
    if ((await implementationOf(provider, address)) === ZeroAddress) continue;
    verdicts["upgrade authority"] = unchecked(`whoever can upgrade ${address} can forge its messages`);
  }
  return verdicts;
}

/** Users deposit through the peer, and tokens go home through it. */
async function checkCounterpart(oft: App, messenger: App, site: Site, peer: string): Promise<Verdict> {
  const back = isAddress(peer) && (await answerOf(outsider({ ...oft, site }, peer).oApp.peers(oft.eid)));
  if (!back || showPeer(back) !== messenger.address)
    return fail(`${peer} does not have ${messenger.address} as its peer`);
  if (messenger === oft) return checkOftFunctions(site, peer);
  const assetId = await stargate<bigint>(oft.site, messenger.address, "assetIds", oft.address);
  const pool = assetId ? await stargate<string>(site, peer, "stargateImpls", assetId) : undefined;
  return pool && pool !== ZeroAddress ? checkOftFunctions(site, pool) : fail(`${peer} has no pool of this asset`);
}
