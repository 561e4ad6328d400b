import type { TaskContext } from "../runtime/context";
import { formatDuration, formatTime } from "../../src/input/values";
import type { DeployedNetwork } from "../../src/operations/deploy/standing";
import type { SearchOptions } from "../../src/operations/upgrade/authority";
import type { Progress } from "../../src/operations/upgrade/delayed-call";

export async function networkOf(context: TaskContext): Promise<DeployedNetwork> {
  const { provider } = await context.chain();
  await provider.catchUp();
  await context.record("AccessManager");
  const { records, live } = context.network();
  return { provider, records, live };
}

export function searchOptions(context: TaskContext): SearchOptions {
  const { out } = context;
  out.meter.advice = "An RPC address that allows wider log queries makes it shorter.";
  return { governance: context.network().settings.governance, onProgress: (done, total) => out.scanning(done, total) };
}

/** Says where a change stands that may have to wait, and what to do next. */
export function reportProgress(
  { out }: TaskContext,
  { status, readyAt, expiresAt, calls = [], delay, partial }: Progress,
  words: { executed: string; unchanged: string; cancelling: boolean },
): void {
  const window = readyAt && expiresAt ? `between ${formatTime(readyAt)} and ${formatTime(expiresAt)}` : undefined;
  if (status === "executed") out.line(words.executed);
  if (status === "unchanged") out.line(words.cancelling ? "Nothing is scheduled to cancel." : words.unchanged);
  if (status === "cancelled") out.line("Cancelled.");
  if (status === "scheduled") out.line(`Scheduled. To execute it, run this command again ${window}.`);
  if (status === "waiting") out.line(`Already scheduled, so nothing was sent. Run this command again ${window}.`);
  if (partial)
    out.notice("Older logs were not read, so another such call may be scheduled. The roles task lists them.");
  if (status !== "unsent") return;

  out.line(`Not done yet: ${calls[0].from} must send the following, with no value.`);
  for (const { purpose, to, data } of calls) {
    const after = purpose === "execute" && delay ? `, ${formatDuration(delay)} later` : "";
    out.line(`To ${purpose}${after}:`);
    out.line(`  to:   ${to}`);
    out.line(`  data: ${data}`);
  }
  if (!words.cancelling) out.line("Run this command again afterwards, to confirm the result.");
}
