import { isContract } from "../../src/chain/code";
import { type AdminCall, callJson } from "../../src/operations/admin/calls";
import { type BatchFile, type BatchSet, writeBatches } from "../../src/operations/admin/safe-batch";
import type { TaskContext } from "../runtime/context";

/** The flags that say where a task's calls go. */
export interface Delivery {
  dryRun: boolean;
  outDir: string;
}

export const noKeyAndNoCode = (address: string, network: string): [cause: string, remedy: string] => [
  `This network has no key for ${address}, which is no contract on ${network} and so is no multisig there.`,
  "Check the address and --network, or add its key. --dry-run prints the calls for a wallet elsewhere.",
];

/**
 * Hands over the calls that have no key here, and gives every call and file for the task's result.
 * @param set Left out, no file is written or removed.
 */
export async function deliver(
  context: TaskContext,
  calls: AdminCall[],
  set?: BatchSet,
): Promise<{ calls: object[]; files: BatchFile[] }> {
  const { out } = context;
  const proposed = calls.filter(({ action }) => action === "propose");
  for (const { site, from } of new Map(proposed.map((call) => [`${call.site.name} ${call.from}`, call])).values()) {
    if (!(await isContract(site.provider, from))) out.notice(`Warning: ${noKeyAndNoCode(from, site.name)[0]}`);
  }
  const files = set === undefined || context.throwAway ? [] : writeBatches(set, calls);
  for (const { network, from, path, calls: size, purpose } of files) {
    const what = purpose === undefined ? `calls (${size})` : `${purpose} call`;
    out.line(`${network} has no key for ${from}. Import its ${what} into Safe's Transaction Builder: ${path}`);
  }
  // A batch has them in its description, which the Builder keeps and never shows.
  for (const warning of files.length > 0 ? (set as BatchSet).warnings : [])
    out.notice(`Warning: ${warning} The Transaction Builder does not show this, so tell those who sign.`);
  return { calls: calls.map(callJson), files };
}
