import { once } from "node:events";
import { pino } from "pino";
import { innermostMessage } from "../../../src/chain/failures";
import { UserError, messageOf } from "../../../src/errors";
import { TaskContext } from "../../runtime/context";
import { untilInterrupted } from "../../runtime/interrupt";
import { backOff } from "../../../src/processor/backoff";
import type { Logger } from "../../../src/processor/logger";
import { Monitor } from "../../../src/processor/monitor";
import type { Processor } from "../../../src/processor/processor";
import { type Setup, hideRpcUrl, openProcessor } from "./setup";
import { updateJson } from "./updates";

/** The version of a log line's fields. */
const FORMAT_VERSION = 1;
const RETRY_MS = 1_000;
/** Hardhat's error for a node whose chain id is not the configured one. */
const WRONG_CHAIN = /^HH101\b/;

/** Runs the processor as a service, until Ctrl-C or SIGTERM. */
export async function watch(setup: Setup, context: TaskContext): Promise<object> {
  const { applicationId, confirmations } = setup.options;
  const logger = createLogger(applicationId, context);
  const monitor = setup.port === undefined ? undefined : await Monitor.start({ port: setup.port });
  let processor: Processor | undefined;
  try {
    await untilInterrupted(async (signal) => {
      logger.info({ confirmations, port: monitor && Number(new URL(monitor.url).port) }, "Starting");
      const stopped = once(signal, "abort").then(() => undefined);
      processor = await Promise.race([openWhenUp(setup, context, logger, signal), stopped]);
      if (processor === undefined) return;
      monitor?.observe(processor);
      logger.info({}, "Watching");
      await processor.watch({ signal, onUpdate: (update) => logger.info(updateJson(update), "Posted a state update") });
    });
    logger.info({}, "Stopped");
  } finally {
    await monitor?.close();
    await processor?.close();
  }
  return { applicationId, stateRoot: processor?.root, updates: [] };
}

function createLogger(applicationId: bigint, context: TaskContext): Logger {
  const stream = context.out.json ? process.stderr : process.stdout;
  const base = { formatVersion: FORMAT_VERSION, network: context.hre.network.name, application: String(applicationId) };
  const serializers = { gasUsed: String, reason: (reason: string): string => hideRpcUrl(reason, context) };
  return pino({ base, serializers }, { write: (line) => void stream.write(line) });
}

/** A context remembers that it could not connect. */
function renewed({ hre, out, runSuper, givenEndpoint }: TaskContext): TaskContext {
  return Object.assign(new TaskContext(hre, out.json, runSuper), { givenEndpoint });
}

async function openWhenUp(
  setup: Setup,
  context: TaskContext,
  logger: Logger,
  signal: AbortSignal,
): Promise<Processor | undefined> {
  for (let failures = 1; !signal.aborted; failures++) {
    try {
      return await openProcessor(setup, failures === 1 ? context : renewed(context), logger);
    } catch (error) {
      // A mistake in the set-up has no underlying cause. A failure of the node has.
      if (error instanceof UserError && (!error.cause || WRONG_CHAIN.test(messageOf(error.cause)))) throw error;
      const reason = error instanceof UserError ? error.message : innermostMessage(error);
      logger.warn({ reason, failures }, "Waiting for the node");
      await backOff(RETRY_MS, failures, signal);
    }
  }
  return undefined;
}
