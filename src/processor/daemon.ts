import { once } from "node:events";
import { NodeError } from "../chain/failures";
import { backOff, sleep } from "../chain/waiting";
import { UserError, messageOf } from "../errors";
import type { Confirmations } from "./confirmations";
import type { HttpServer } from "./http";
import type { Logger } from "./logger";
import { Monitor } from "./monitor";
import type { Processor } from "./processor";
import type { Verifier } from "./verifier";

type Serving<Runner> = HttpServer & { observe(runner: Runner): void };

export interface DaemonOptions<Runner> {
  /** Opens the processor, the verifier or the co-signer. It is called again for as long as the node fails. */
  open: () => Promise<Runner>;
  /** Runs it until the signal aborts. */
  watch: (runner: Runner, signal: AbortSignal) => Promise<void>;
  signal: AbortSignal;
  logger: Logger;
  /** The runner's, for the log. */
  confirmations: Confirmations;
  /** Where the monitor listens, if there is to be one. */
  port?: number;
  /** Starts its service, if it has one. */
  serve?: () => Promise<Serving<Runner>>;
}

const RETRY_MS = 1_000;
const MAX_RETRY_MS = 30_000;

/** Runs a processor or a verifier, and its servers until `signal` aborts. It gives the last state root, if the node ever answered. */
export async function runDaemon<Runner extends Processor | Verifier>(
  options: DaemonOptions<Runner>,
): Promise<string | undefined> {
  const { signal, logger, confirmations, port, serve } = options;
  const stopped = once(signal, "abort").then(() => undefined);
  const monitor = port === undefined ? undefined : await Monitor.start({ port });
  let service: Serving<Runner> | undefined;
  let runner: Runner | undefined;
  try {
    service = await serve?.();
    const places = { port: monitor && Number(new URL(monitor.url).port), service: service?.url };
    logger.info({ ...waitFields(confirmations), ...places }, "Starting");
    runner = await Promise.race([openWhenUp(options), stopped]);
    if (runner !== undefined) {
      monitor?.observe(runner);
      service?.observe(runner);
      logger.info({}, "Watching");
      await options.watch(runner, signal);
    }
    logger.info({}, "Stopped");
  } finally {
    await service?.close();
    await monitor?.close();
    await runner?.close();
  }
  return runner?.root;
}

function waitFields(wait: Confirmations): object {
  if (typeof wait === "string") return { confirmations: 0, confirmationTag: wait };
  if (typeof wait === "number") return { confirmations: wait };
  return { confirmations: wait.blocks ?? 0, confirmationSeconds: wait.seconds };
}

async function openWhenUp<Runner>({ open, logger, signal }: DaemonOptions<Runner>): Promise<Runner | undefined> {
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      return await open();
    } catch (error) {
      if (error instanceof UserError && !(error instanceof NodeError)) throw error;
      logger.warn({ reason: messageOf(error), failures }, "Waiting for the node");
      await sleep(backOff(failures, RETRY_MS, MAX_RETRY_MS), signal).catch(() => undefined);
    }
  }
  return undefined;
}
