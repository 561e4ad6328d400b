// What `process`, `cosign` and `app:verify` share.
import { join, resolve } from "node:path";
import type { Logger as Pino } from "pino";
import { UserError } from "../../src/errors";
import { readSecretFile } from "../../src/input/secret-file";
import { ifGiven, parseApplicationId } from "../../src/input/values";
import { type Confirmations, LIVE_CONFIRMATIONS, parseConfirmations } from "../../src/processor/confirmations";
import type { DaemonOptions } from "../../src/processor/daemon";
import { loadCode } from "../../src/processor/load-application";
import type { Logger } from "../../src/processor/logger";
import type { LoopOptions } from "../../src/processor/connection";
import type { Processor } from "../../src/processor/processor";
import type { Verdict, Verifier } from "../../src/processor/verifier";
import type { TaskContext } from "../runtime/context";
import { untilInterrupted } from "../runtime/interrupt";

/** The version of a log line's fields. */
const LOG_FORMAT_VERSION = 1;
const STALE_HEAD_MS = 60_000;

export function followOptions(
  args: Partial<Record<"app" | "module" | "secretFile" | "confirmations" | "dataDir", string>>,
  context: TaskContext,
  storesUnasked = true,
): Omit<LoopOptions, "deployment"> & { confirmations: Confirmations } {
  if (args.module !== undefined && args.app === undefined) {
    throw new UserError("--module needs --app.", "Add the id of the application that this code belongs to.");
  }
  const { name, live, settings } = context.network();
  const applicationId = parseApplicationId(args.app ?? "1");
  const usualDir = join(context.hre.config.paths.root, ".processor", name, String(applicationId));
  return {
    applicationId,
    pollMs: settings.pollMs,
    staleHeadMs: live && !settings.blocksOnDemand ? STALE_HEAD_MS : undefined,
    confirmations: ifGiven(args.confirmations, parseConfirmations) ?? (live ? LIVE_CONFIRMATIONS : 0),
    dataDir: ifGiven(args.dataDir, resolve) ?? (storesUnasked && !context.throwAway ? usualDir : undefined),
    secret: ifGiven(args.secretFile, readSecretFile),
    ...ifGiven(args.module, loadCode),
  };
}

/** For a single run, which speaks to a person. */
export function noticeLogger({ out }: TaskContext): Logger {
  const notice: Logger["warn"] = (fields, message) =>
    out.notice("reason" in fields ? `${message}: ${String(fields.reason)}` : message);
  return { info: notice, warn: notice };
}

/** For `--watch`. */
export async function jsonLogger(applicationId: bigint, context: TaskContext): Promise<Pino> {
  const { pino } = await import("pino");
  const stream = context.out.json ? process.stderr : process.stdout;
  const base = {
    formatVersion: LOG_FORMAT_VERSION,
    network: context.network().name,
    application: String(applicationId),
  };
  context.ownsStderr = true;
  return pino({ base, serializers: { gasUsed: String } }, { write: (line) => void stream.write(line) });
}

export const verdictLogger =
  (logger: Pino) =>
  ({ unjudged, ...figures }: Verdict): void => {
    for (const each of unjudged) logger.warn(each, "A failure cannot be judged");
    if (figures.lie) logger.error({ ...figures.lie, code: figures.code }, "An update is wrong");
    else logger.info(figures, "Verified");
  };

export const serviceAt = (place?: { host?: string; port: number }): DaemonOptions<Processor | Verifier>["serve"] =>
  place && (async () => (await import("../../src/processor/service")).Service.start(place));

/** Runs until Ctrl-C or SIGTERM, and gives the last state root. */
export async function asDaemon<Runner extends Processor | Verifier>(
  options: Omit<DaemonOptions<Runner>, "signal">,
): Promise<string | undefined> {
  const { runDaemon } = await import("../../src/processor/daemon");
  return untilInterrupted((signal) => runDaemon({ ...options, signal }));
}
