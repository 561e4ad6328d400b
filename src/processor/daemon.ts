import { once } from "node:events";
import { NodeError } from "../chain/failures";
import { backOff, sleep } from "../chain/waiting";
import { UserError, messageOf } from "../errors";
import type { Confirmations } from "./confirmations";
import type { Logger } from "./logger";
import { Monitor } from "./monitor";
import type { Processor } from "./processor";
import { Service } from "./service";
import { summaryOf } from "./summary";

export interface DaemonOptions {
  /** Opens the processor. It is called again for as long as the node fails. */
  open: () => Promise<Processor>;
  signal: AbortSignal;
  logger: Logger;
  /** The processor's, for the log. */
  confirmations: Confirmations;
  /** Where the monitor listens, if there is to be one, and where the public service does. */
  port?: number;
  serve?: { host?: string; port: number };
}

const RETRY_MS = 1_000;
const MAX_RETRY_MS = 30_000;

/** Runs a processor and its servers until `signal` aborts. It gives the last state root, if the node ever answered. */
export async function runDaemon(options: DaemonOptions): Promise<string | undefined> {
  const { signal, logger, confirmations, port, serve } = options;
  const stopped = once(signal, "abort").then(() => undefined);
  const monitor = port === undefined ? undefined : await Monitor.start({ port });
  let service: Service | undefined;
  let processor: Processor | undefined;
  try {
    service = serve && (await Service.start(serve));
    const places = { port: monitor && Number(new URL(monitor.url).port), service: service?.url };
    logger.info({ ...waitFields(confirmations), ...places }, "Starting");
    processor = await Promise.race([openWhenUp(options), stopped]);
    if (processor !== undefined) {
      monitor?.observe(processor);
      service?.observe(processor);
      logger.info({}, "Watching");
      await processor.watch({ signal, onUpdate: (update) => logger.info(summaryOf(update), "Posted a state update") });
    }
    logger.info({}, "Stopped");
  } finally {
    await service?.close();
    await monitor?.close();
    await processor?.close();
  }
  return processor?.root;
}

function waitFields(wait: Confirmations): object {
  if (typeof wait === "string") return { confirmations: 0, confirmationTag: wait };
  if (typeof wait === "number") return { confirmations: wait };
  return { confirmations: wait.blocks ?? 0, confirmationSeconds: wait.seconds };
}

async function openWhenUp({ open, logger, signal }: DaemonOptions): Promise<Processor | undefined> {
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
