import { once } from "node:events";
import { pino } from "pino";
import { NodeError } from "../../../src/chain/failures";
import { backOff, sleep } from "../../../src/chain/waiting";
import { UserError, messageOf } from "../../../src/errors";
import type { TaskContext } from "../../runtime/context";
import { untilInterrupted } from "../../runtime/interrupt";
import type { Confirmations } from "../../../src/processor/confirmations";
import type { Logger } from "../../../src/processor/logger";
import { Monitor } from "../../../src/processor/monitor";
import type { Processor } from "../../../src/processor/processor";
import { Service } from "../../../src/processor/service";
import { type Setup, openProcessor } from "./setup";
import { updateJson } from "./updates";

/** The version of a log line's fields. */
const FORMAT_VERSION = 1;
const RETRY_MS = 1_000;
const MAX_RETRY_MS = 30_000;

/** Runs the processor as a service, until Ctrl-C or SIGTERM. */
export async function watch(setup: Setup, context: TaskContext): Promise<object> {
  const { applicationId, confirmations } = setup.options;
  const logger = createLogger(applicationId, context);
  context.ownsStderr = true;
  const monitor = setup.port === undefined ? undefined : await Monitor.start({ port: setup.port });
  let service: Service | undefined;
  let processor: Processor | undefined;
  try {
    service = setup.serve && (await Service.start(setup.serve));
    await untilInterrupted(async (signal) => {
      logger.info(
        { ...waitFields(confirmations), port: monitor && Number(new URL(monitor.url).port), service: service?.url },
        "Starting",
      );
      const stopped = once(signal, "abort").then(() => undefined);
      processor = await Promise.race([openWhenUp(setup, context, logger, signal), stopped]);
      if (processor === undefined) return;
      monitor?.observe(processor);
      service?.observe(processor);
      logger.info({}, "Watching");
      await processor.watch({ signal, onUpdate: (update) => logger.info(updateJson(update), "Posted a state update") });
    });
    logger.info({}, "Stopped");
  } finally {
    await service?.close();
    await monitor?.close();
    await processor?.close();
  }
  return { applicationId, stateRoot: processor?.root, updates: [] };
}

function createLogger(applicationId: bigint, context: TaskContext): Logger {
  const stream = context.out.json ? process.stderr : process.stdout;
  const base = { formatVersion: FORMAT_VERSION, network: context.hre.network.name, application: String(applicationId) };
  return pino({ base, serializers: { gasUsed: String } }, { write: (line) => void stream.write(line) });
}

function waitFields(wait: Confirmations = 0): object {
  if (typeof wait === "string") return { confirmations: 0, confirmationTag: wait };
  if (typeof wait === "number") return { confirmations: wait };
  return { confirmations: wait.blocks ?? 0, confirmationSeconds: wait.seconds };
}

async function openWhenUp(
  setup: Setup,
  context: TaskContext,
  logger: Logger,
  signal: AbortSignal,
): Promise<Processor | undefined> {
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      return await openProcessor(setup, context, logger);
    } catch (error) {
      if (error instanceof UserError && !(error instanceof NodeError)) throw error;
      logger.warn({ reason: messageOf(error), failures }, "Waiting for the node");
      await sleep(backOff(failures, RETRY_MS, MAX_RETRY_MS), signal).catch(() => undefined);
    }
  }
  return undefined;
}
