import { FunctionFragment, formatEther } from "ethers";
import { DELAYED_ROLES, ROLES, type Role } from "../../deploy/roles";
import { ZETA_FUNCTIONS } from "../../deploy/zeta";
import { ETH } from "../../../protocol/types";
import {
  AccessManager__factory,
  IFeeFloat__factory,
  ProcessorEndpoint__factory,
  ZetaGateway__factory,
  ZetaReceiver__factory,
  ZetaRouter__factory,
} from "../../../typechain";
import { type Finding, type Verdict, fail, findingsOf, pass, unchecked } from "../types";
import { type Deployed, type Layout, labelOf } from "./layout";

const FACTORIES = {
  ZetaGateway: ZetaGateway__factory,
  ZetaReceiver: ZetaReceiver__factory,
  ZetaRouter: ZetaRouter__factory,
};

/** What can change in our own contracts: pauses, roles and the float. */
export async function checkContracts(layout: Layout): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const contract of new Set([layout.app, layout.gateway])) {
    const host = FACTORIES[contract.name].connect(contract.address, contract.site.provider);
    const verdicts: Record<string, Verdict> = {
      deposits: (await host.depositsPaused()) ? fail("paused") : pass("open"),
      ...(contract === layout.gateway ? await checkFloat(layout) : {}),
    };
    const authority = await host.authority();
    for (const role of new Set(Object.values(ZETA_FUNCTIONS[contract.name]))) {
      verdicts[`${role} role`] = await checkRole(contract, authority, role);
    }
    findings.push(...findingsOf(labelOf(contract), verdicts));
  }
  return findings;
}

/** A deposit over ZetaChain brings one asset, so that of a token can pay its fee only through the float. */
async function checkFloat({ hub, endpoint, gateway, tokens }: Layout): Promise<Record<string, Verdict>> {
  const float = IFeeFloat__factory.connect(gateway.address, hub.provider);
  const custody = ProcessorEndpoint__factory.connect(endpoint, hub.provider);
  const prices: Record<string, Verdict> = {};
  for (const { shortId, token, zrc20s } of tokens) {
    if (token === ETH || zrc20s.length === 0 || !(await custody.isTokenAllowed(token))) continue;
    const price = await float.floatPrice(token);
    prices[`float price ${shortId}`] = price === 0n ? fail(`none for ${token}`) : pass(`${price} of ${token}`);
  }
  if (Object.keys(prices).length === 0) return { float: pass("not needed: no token crosses") };

  const { available, maxAdvance } = await float.floatStatus();
  const detail = `holds ${formatEther(available)}, and advances up to ${formatEther(maxAdvance)}`;
  if (maxAdvance === 0n) return { float: fail("closed, so no token can pay its fee"), ...prices };
  return { float: available < maxAdvance ? fail(`too low: it ${detail}`) : pass(detail), ...prices };
}

async function checkRole({ site, name, address }: Deployed, authority: string, role: Role): Promise<Verdict> {
  const manager = AccessManager__factory.connect(authority, site.provider);
  for (const fragment of FACTORIES[name].createInterface().fragments) {
    if (!FunctionFragment.isFragment(fragment) || ZETA_FUNCTIONS[name][fragment.name] !== role) continue;
    const needed = await manager.getTargetFunctionRole(address, fragment.selector);
    if (needed !== ROLES[role]) return fail(`${fragment.name} needs role ${needed}, and not ${ROLES[role]}`);
  }

  const { governance } = site.settings;
  const holder = governance?.holders[role] ?? (site.live ? undefined : site.accounts.at(0));
  if (holder === undefined) return unchecked("the network's settings name no holder");
  const { isMember, executionDelay } = await manager.hasRole(ROLES[role], holder);
  if (!isMember) return fail(`${holder} does not hold it`);
  const delay = DELAYED_ROLES.includes(role) ? (governance?.upgradeDelay ?? 0) : 0;
  return executionDelay < delay ? fail(`${holder} waits ${executionDelay} s, and not ${delay} s`) : pass(holder);
}
