// Which code the application runs, and which is announced. Upgrades of the endpoint's contract are another matter.
import { type CodeStatus, HistoryError } from "../../src/client";
import { chainTime } from "../../src/client/submit";
import type { Site } from "./session";

/** A cancellation leaves the application's record as it was, so an answer holds no longer than this. */
const KEPT_MS = 30_000;

/** Its answer is `undefined` if the code can never change. It throws sooner than leave out an announcement. */
export function codeReader(site: Site): () => Promise<CodeStatus | undefined> {
  const { applicationId } = site;
  // A client's reads take turns, and nothing else may wait for this one, which needs the whole state.
  const hub = site.hub.connect(site.hub.provider);
  let { isCodeFixed } = site;
  let last: { status: CodeStatus; mark: string; at: number } | undefined;
  let lacking: { error: HistoryError; at: number } | undefined;
  const keepLack = (error: unknown): never => {
    if (error instanceof HistoryError) lacking = { error, at: Date.now() };
    throw error;
  };
  return async () => {
    if (isCodeFixed) return undefined;
    // Such a search tries every source several times, and is not worth repeating at each tick.
    if (lacking && Date.now() - lacking.at < KEPT_MS) throw lacking.error;
    const at = Date.now();
    const { head, tail, stateRoot, owner, frozen } = await hub.application(applicationId);
    const mark = [head, tail, stateRoot, owner, frozen].join();
    if (last?.mark === mark && at - last.at < KEPT_MS) return { ...last.status, time: await chainTime(hub) };
    const status = await hub.code(applicationId).catch(keepLack);
    [last, isCodeFixed] = [status && { status, mark, at }, status === undefined];
    return status;
  };
}

/** The hash of the module that a request runs if it is queued now. The state names it only once one has completed. */
export const codeInForce = ({ hash, upgrades, time }: CodeStatus): string =>
  upgrades.filter(({ from, isRetracted }) => from !== undefined && from <= time && !isRetracted).at(-1)?.hash ?? hash;
