import { ZeroAddress } from "ethers";
import { answerOf } from "../../../chain/failures";
import { ROLES } from "../../deploy/roles";
import { implementationOf } from "../../../chain/code";
import { AccessManager__factory, IOFT__factory, LayerZeroGateway__factory } from "../../../typechain";
import { type Finding, type Verdict, asConfigured, fail, findingsOf, pass, unchecked } from "../types";
import { delegateOf, listingsOf } from "./state";
import { type App, type Peer, type Topology, isApp } from "./topology";

/** That of OpenZeppelin 5's `Initializable`. */
const INITIALIZABLE_SLOT = "0xf0c57e16840df040f15088dc2f81fe391c3923bec73e23a9662efc9c229c6a00";
const INITIALIZERS_DISABLED = 2n ** 64n - 1n;

/** The findings that belong to a contract and not to a pathway. */
export async function checkContracts(topology: Topology): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const app of topology.apps) {
    const verdicts: Record<string, Verdict> = {
      delegate: checkHolder(app, await delegateOf(app), app.config.delegate),
      owner: checkHolder(app, await app.oApp.owner(), app.config.owner),
      ...(await checkProxy(app)),
      ...(await checkOft(app, topology)),
    };
    for (const { setting, current, wanted } of await listingsOf(app)) verdicts[setting] = asConfigured(current, wanted);
    findings.push(...findingsOf(app.label, verdicts));
  }
  return findings;
}

function checkHolder({ site }: App, current: string, wanted: string | undefined): Verdict {
  if (wanted !== undefined) return asConfigured(current, wanted);
  return !site.live && site.accounts.includes(current) ? pass(current) : fail(`${current}, but the config names none`);
}

async function checkProxy(app: App): Promise<Record<string, Verdict>> {
  const { provider } = app.site;
  const implementation = await implementationOf(provider, app.address);
  if (implementation === ZeroAddress) return {};
  const version = BigInt(await provider.getStorage(implementation, INITIALIZABLE_SLOT));
  return {
    initializers:
      version === INITIALIZERS_DISABLED
        ? pass(`disabled in ${implementation}`)
        : fail(`${implementation} has not called OpenZeppelin 5's _disableInitializers`),
    "upgrade authority": await checkUpgrader(app),
  };
}

async function checkUpgrader({ site, address }: App): Promise<Verdict> {
  const proxy = LayerZeroGateway__factory.connect(address, site.provider);
  const authority = await answerOf(proxy.authority());
  if (authority === undefined) return unchecked("the proxy is not under an AccessManager");
  const manager = AccessManager__factory.connect(authority, site.provider);
  const role = await manager.getTargetFunctionRole(address, proxy.interface.getFunction("upgradeToAndCall").selector);
  if (role !== ROLES.upgrader) return fail(`upgrades need role ${role}, and not the upgrader's`);

  const { governance } = site.settings;
  const holder = governance?.holders.upgrader ?? (site.live ? undefined : site.accounts.at(0));
  if (holder === undefined) return unchecked("the network's settings name no upgrader");
  const { isMember, executionDelay } = await manager.hasRole(role, holder);
  if (!isMember) return fail(`${holder} is not an upgrader`);
  const detail = `${holder}, after ${executionDelay} s`;
  return executionDelay < (governance?.upgradeDelay ?? 0) ? fail(`${detail}, which is too soon`) : pass(detail);
}

/** How an OFT gets the tokens that it delivers. Nothing if the contract is not an OFT. */
async function supplyOf({ address, site }: App): Promise<"own" | "lockbox" | "minter" | undefined> {
  const oft = IOFT__factory.connect(address, site.provider);
  const token = await answerOf(oft.token());
  if (token === undefined) return undefined;
  if (token === address) return "own";
  return token === ZeroAddress || (await oft.approvalRequired()) ? "lockbox" : "minter";
}

async function checkOft(app: App, { links }: Topology): Promise<Record<string, Verdict>> {
  const supply = await supplyOf(app);
  if (supply === "minter") return { "mint and burn": unchecked("no standard call shows the adapter's rights") };
  if (supply !== "lockbox") return {};

  const mesh = new Set<Peer>([app]);
  for (const member of mesh) for (const link of links) if (link.app === member) mesh.add(link.peer);
  mesh.delete(app);
  for (const other of [...mesh].filter(isApp)) {
    if ((await supplyOf(other)) === "lockbox") return { "one lockbox": fail(`${other.label} is a lockbox too`) };
  }
  const foreign = [...mesh].find((peer) => !isApp(peer));
  return { "one lockbox": foreign ? unchecked(`no RPC for endpoint id ${foreign.eid}`) : pass("no other adapter") };
}
