import { ZeroAddress, isAddress } from "ethers";
import { Pool, poolOfAsset } from "../../../bridges/layerzero/stargate/pool";
import { implementationOf, isContract } from "../../../chain/code";
import { answerOf } from "../../../chain/failures";
import { OApp__factory } from "../../../typechain";
import { type Finding, type Site, type Verdict, fail, findingsOf, pass, unchecked } from "../types";
import { checkOftFunctions } from "./check-functions";
import { type ListedOft, outsider } from "./check-listings";
import { checkVerifiers } from "./check-verifiers";
import { peerEidsOf } from "./peers";
import { delegateOf, showPeer } from "./state";
import type { App } from "./topology";

/** Audits a listed OFT that someone else wires. If it is trusted, whoever can forge its messages can speak for users. */
export async function checkListedOft({ app: oft, gateway, trusted }: ListedOft, sites: Site[]): Promise<Finding[]> {
  // A Stargate pool gets its messages from the contract that all pools share.
  const pool = await Pool.find(oft.site.provider, oft.address);
  const messenger = pool ? outsider(oft, pool.messaging) : oft;
  const eids = await answerOf(peerEidsOf(messenger));
  if (eids === undefined) return findingsOf(oft.label, { peers: fail(`${messenger.address} does not tell its peers`) });

  const speakers = await checkControllers(oft, messenger, gateway);
  const counterparts: Record<string, Verdict> = {};
  for (const eid of eids) {
    const peer = { eid, bytes32: await messenger.oApp.peers(eid), label: `endpoint id ${eid}` };
    speakers[`DVNs from ${eid}`] = await checkVerifiers({ app: messenger, peer, active: true, options: new Map() });
    const site = sites.find(({ settings }) => settings.layerZero?.eid === eid);
    if (site)
      counterparts[`peer on ${site.name}`] = await checkCounterpart(messenger, site, showPeer(peer.bytes32), pool);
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
    const kind = (await isContract(provider, holder)) ? "a contract" : "a single key";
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
async function checkCounterpart(messenger: App, site: Site, peer: string, pool?: Pool): Promise<Verdict> {
  const { address, eid } = messenger;
  const back = isAddress(peer) && (await answerOf(OApp__factory.connect(peer, site.provider).peers(eid)));
  if (!back || showPeer(back) !== address) return fail(`${peer} does not have ${address} as its peer`);
  if (pool === undefined) return checkOftFunctions(site, peer);
  const assetId = await pool.assetId();
  if (assetId === 0n) return fail("Stargate no longer sends through this pool");
  const there = await poolOfAsset(site.provider, peer, assetId);
  return there === undefined ? fail(`${peer} has no pool of this asset`) : checkOftFunctions(site, there);
}
