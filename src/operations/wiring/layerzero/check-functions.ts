import type { Interface } from "ethers";
import { POOL_ABI, Pool } from "../../../bridges/layerzero/stargate/pool";
import { missingFunctions } from "../../../chain/code";
import { answerOf } from "../../../chain/failures";
import { ILayerZeroEndpointV2__factory, IOFT__factory } from "../../../typechain";
import { type Finding, type Site, type Verdict, fail, findingsOf, pass, unchecked } from "../types";
import type { ListedOft } from "./check-listings";
import type { Topology } from "./topology";

// The outside functions that our contracts, clients and tasks call. A quote covers the executor's and the DVNs'.

const signatures = (abi: Interface, names: string): string[] =>
  names.split(/\s+/).map((name) => abi.getFunction(name)?.format() ?? name);

const ENDPOINT = signatures(
  ILayerZeroEndpointV2__factory.createInterface(),
  `eid quote send isSendingMessage lzReceive lzCompose skip nilify burn clear initializable
  inboundNonce lazyInboundNonce outboundNonce inboundPayloadHash composeQueue setDelegate delegates(address)
  getConfig setConfig getSendLibrary setSendLibrary isDefaultSendLibrary
  getReceiveLibrary setReceiveLibrary receiveLibraryTimeout isValidReceiveLibrary`,
);

const OFT = signatures(
  IOFT__factory.createInterface(),
  "token sharedDecimals approvalRequired quoteOFT quoteSend send",
);

const POOL = signatures(POOL_ABI, "paths status unreceivedTokens retryReceiveToken");

const LIBRARY = {
  send: ["getAppUlnConfig(address,uint32)", "executorConfigs(address,uint32)"],
  receive: [
    "getAppUlnConfig(address,uint32)",
    "getUlnConfig(address,uint32)",
    "hashLookup(bytes32,bytes32,address)",
    "commitVerification(bytes,bytes32)",
  ],
  read: [
    "getAppReadLibConfig(address,uint32)",
    "getReadLibConfig(address,uint32)",
    "hashLookup(bytes32,bytes32,address)",
    "commitVerification(bytes,bytes32,bytes32)",
  ],
};

/** Whether each outside contract still has what we call. */
export async function checkFunctions({ apps, links }: Topology, listed: ListedOft[]): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const site of new Set(apps.map((app) => app.site))) {
    const endpoint = site.settings.layerZero?.endpoint as string;
    const verdicts = { "endpoint's functions": await checkCode(site, endpoint, ENDPOINT) } as Record<string, Verdict>;
    const lanes = links.flatMap((link) => (link.app.site === site && link.active ? [link.send, link.receive] : []));
    for (const [library, kind] of new Map(lanes.flatMap((lane) => (lane ? [[lane.library, lane.kind]] : [])))) {
      const check = `${kind} library's functions`;
      if (verdicts[check]?.status !== "fail") verdicts[check] = await checkCode(site, library, LIBRARY[kind]);
    }
    findings.push(...findingsOf(`LayerZero on ${site.name}`, verdicts));
  }

  const ofts = new Set(listed.map(({ app }) => app));
  for (const oft of ofts) for (const { app, peer } of links) if (peer === oft) ofts.add(app);
  for (const { site, address, label } of ofts) {
    findings.push(...findingsOf(label, { functions: await checkOftFunctions(site, address) }));
  }
  return findings;
}

export async function checkOftFunctions(site: Site, address: string): Promise<Verdict> {
  const own = (await Pool.find(site.provider, address)) ? POOL : ["peers(uint32)"];
  const verdict = await checkCode(site, address, [...OFT, ...own]);
  if (verdict.status === "pass" || (await missingFunctions(site.provider, address, ["token()"])).length === 0) {
    return verdict;
  }
  const forwards = (await answerOf(IOFT__factory.connect(address, site.provider).token())) !== undefined;
  return forwards ? unchecked(`${address} is a proxy, and not of ERC-1967's kind`) : verdict;
}

async function checkCode({ provider }: Site, address: string, wanted: string[]): Promise<Verdict> {
  const missing = await missingFunctions(provider, address, wanted);
  return missing.length === 0
    ? pass(`all ${wanted.length} that we call`)
    : fail(`${address} lacks ${missing.join(", ")}`);
}
