import { requireCarried, requireDepositable } from "../../../bridges/zeta/carriage";
import { requireRecentHead } from "../../../chain/head";
import { Connection } from "../../../client/connection";
import { UserError } from "../../../errors";
import { ETH } from "../../../protocol/types";
import type { Finding, Plan, Site, Wiring } from "../types";
import "../../../bridges/zeta/reverts";
import { checkContracts } from "./check-contracts";
import { checkProtocol } from "./check-protocol";
import { type Layout, labelOf, readLayout } from "./layout";
import { permanentSettings } from "./permanent";

/** ZetaChain's part of `wire` and `wire:check`, or nothing if the hub does not use it. */
export function zetaWiring(sites: Site[]): Wiring | undefined {
  const hub = sites.find(({ settings }) => settings.hub === undefined);
  if (hub === undefined || (hub.settings.zeta ?? hub.settings.zetaChain) === undefined) return undefined;
  return {
    plan: async () => plan(await readLayout(hub, sites)),
    check: async () => check(await readLayout(hub, sites)),
  };
}

async function plan(layout: Layout): Promise<Plan> {
  const settings = await permanentSettings(layout);
  const wrong = settings.find(({ verdict, change }) => verdict.status === "fail" && change === undefined);
  if (wrong !== undefined) {
    throw new UserError(
      `${labelOf(wrong.contract)}, ${wrong.name}: ${wrong.verdict.detail}.`,
      "Mend the config if the fault is there. A contract takes this setting only once, so a wrong one needs an upgrade or a new contract. Nothing was sent.",
    );
  }
  const calls = settings.flatMap(({ contract: { site, name: contract, address: to }, name: setting, change }) => {
    const from = site.settings.governance?.holders.wiring ?? site.accounts[0];
    return change === undefined ? [] : [{ site, contract, setting, current: "none", from, to, ...change }];
  });
  if (calls.length > 0) await requireRunning(layout);
  return { calls, warnings: [] };
}

/** A setting is for good, and invites deposits. */
async function requireRunning({ zeta, settings, connected }: Layout): Promise<void> {
  for (const site of [zeta, ...connected].filter(({ live }) => live)) {
    await requireRecentHead(site.provider, `Network ${site.name}`).catch(({ message, remedy }: UserError) => {
      throw new UserError(message, `${remedy} To wire the rest, give the hub the setting zeta: false.`);
    });
    const [chain, gateway] = [new Connection(site.provider, site.chainId), site.settings.zeta?.gateway];
    await requireCarried(chain, gateway ?? settings.gateway);
    if (gateway !== undefined) await requireDepositable(chain, gateway, ETH);
  }
}

async function check(layout: Layout): Promise<Finding[]> {
  const settings = await permanentSettings(layout);
  return [
    ...settings.map(({ contract, name, verdict }) => ({ subject: labelOf(contract), check: name, ...verdict })),
    ...(await checkContracts(layout)),
    ...(await checkProtocol(layout)),
  ];
}
