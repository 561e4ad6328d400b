// What the tasks tell users of code that can change. A failure to find it out is told too, and fails no task.
import type { EndpointClient } from "../../src/client";
import { codeInWords } from "../../src/client/code";
import { FEW_PAGES } from "../../src/client/history/reader";
import type { TaskContext } from "../runtime/context";
import { told } from "../runtime/remedies";
import type { CodeReport } from "./code";
import type { Sending } from "./sending";

export async function withUpgrades(
  context: TaskContext,
  client: EndpointClient,
  applicationId: bigint,
  code: CodeReport,
): Promise<{ code: CodeReport; terms?: string; warnings: string[] }> {
  if (code.kind !== "unknown" && code.upgradeDelay === undefined) return { code, warnings: [] };
  const registered = { ...code, firstHash: code.hash };
  try {
    const status = await client.code(applicationId);
    if (status === undefined) return { code, warnings: [] };
    const { upgradeDelay, isDelaySafe, upgrades, time } = status;
    const due = upgrades.filter(({ from, isRetracted }) => from !== undefined && from <= time && !isRetracted);
    const { hash } = due.at(-1) ?? status;
    return { code: { ...registered, hash, upgradeDelay, isDelaySafe, upgrades }, ...codeInWords(status) };
  } catch (thrown) {
    const upgradesUnknown = told(await context.explain(thrown));
    const warning = `New code may be announced or in force, and that cannot be established. ${upgradesUnknown}`;
    return { code: { ...registered, hash: undefined, upgradesUnknown }, warnings: [warning] };
  }
}

/** Before a deposit. It reads the state only of an application that is known to have an upgrade delay. */
export async function warnOfNewCode({ context, route, doubts }: Sending, applicationId: bigint): Promise<void> {
  const { manifest } = await route.hub.registrations.describe(applicationId, { maxPages: FEW_PAGES, bisect: false });
  if (!manifest || manifest.upgradeDelay === undefined) return;
  const code = { kind: manifest.code.kind, upgradeDelay: BigInt(manifest.upgradeDelay) };
  const { warnings } = await withUpgrades(context, route.hub, applicationId, code);
  for (const warning of warnings) context.out.notice(`Warning: ${warning}`);
  if (warnings.length > 0) doubts.push("New code could take the deposit.");
}
