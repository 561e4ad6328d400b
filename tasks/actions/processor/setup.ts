import { join, resolve } from "node:path";
import { UserError } from "../../../src/errors";
import type { TaskContext } from "../../runtime/context";
import type { ArgsOf } from "../../runtime/define-task";
import { quoted } from "../../../src/input/text";
import { parseApplicationId, parseCount, parseDuration } from "../../../src/input/values";
import { loadApplication } from "../../../src/processor/load-application";
import type { Logger } from "../../../src/processor/logger";
import { TRANSACTION_GAS_CAP } from "../../../src/processor/poster";
import { Processor, type ProcessorOptions } from "../../../src/processor/processor";
import type { Confirmations } from "../../../src/processor/confirmations";
import { refuseFlags } from "../gateways/flags";
import type { processParams } from "../../process";

export type ProcessArgs = ArgsOf<typeof processParams>;

/** The flags of `process`, parsed as far as that needs no node. */
export interface Setup {
  options: Omit<ProcessorOptions, "deployment" | "signer" | "payer" | "logger">;
  from: string;
  payer: string;
  port?: number;
  serve?: { host?: string; port: number };
}

/** The time counts on a chain of quick blocks, and the blocks on one of slow ones. */
const LIVE_CONFIRMATIONS = { blocks: 3, seconds: 10 };
const MAX_CONFIRMATIONS = 10_000;
const MAX_PORT = 65_535;

export function parseSetup(args: ProcessArgs, context: TaskContext): Setup {
  if (args.module !== undefined && args.app === undefined) {
    throw new UserError("--module needs --app.", "Add the id of the application that this code belongs to.");
  }
  if (!args.watch) refuseFlags(args, ["port", "serve"], "needs --watch", "Add --watch.");
  const { name, live } = context.network();
  const applicationId = parseApplicationId(args.app ?? "1");
  const usualDir = join(context.hre.config.paths.root, ".processor", name, String(applicationId));
  const options = {
    applicationId,
    batchSize: args.batch === undefined ? undefined : parseCount(args.batch, "batch size"),
    maxGas: parseWithin(args.maxGas, "gas limit", 1, TRANSACTION_GAS_CAP),
    confirmations: parseConfirmations(args.confirmations) ?? (live ? LIVE_CONFIRMATIONS : 0),
    dataDir: args.dataDir === undefined ? (context.throwAway ? undefined : usualDir) : resolve(args.dataDir),
    application: args.module === undefined ? undefined : loadApplication(args.module),
  };
  return {
    options,
    from: args.from,
    payer: args.payer ?? args.from,
    port: parseWithin(args.port, "port", 0, MAX_PORT),
    serve: args.serve === undefined ? undefined : parseListenAddress(args.serve),
  };
}

export async function openProcessor(setup: Setup, context: TaskContext, logger: Logger): Promise<Processor> {
  const deployment = await context.deployment();
  const chain = await context.chain();
  const accounts = { signer: chain.signer(setup.from), payer: chain.signer(setup.payer) };
  return Processor.open({ ...setup.options, ...accounts, deployment, logger });
}

/** `8548`, `0.0.0.0:8548` or `[::1]:8548`. */
function parseListenAddress(text: string): Setup["serve"] {
  const [, host, port = text] = /^\[?(.*?)\]?:([^:]*)$/.exec(text.trim()) ?? [];
  return { host: host || undefined, port: parseWithin(port, "port", 0, MAX_PORT) as number };
}

function parseConfirmations(text: string | undefined): Confirmations | undefined {
  const word = text?.trim().toLowerCase() ?? "";
  if (word === "safe" || word === "finalized") return word;
  if (/^\d+\s*[smhd]$/.test(word)) return { seconds: parseDuration(word) };
  const others = ", a time such as 30s, safe or finalized";
  return parseWithin(text, "number of confirmations", 0, MAX_CONFIRMATIONS, others);
}

function parseWithin(
  text: string | undefined,
  what: string,
  least: number,
  most: number,
  others = "",
): number | undefined {
  if (text === undefined) return undefined;
  const value = /^\d+(_\d+)*$/.test(text.trim()) ? Number(text.replaceAll("_", "")) : NaN;
  if (value >= least && value <= most) return value;
  throw new UserError(
    `${quoted(text)} is not a valid ${what}.`,
    `Give a whole number from ${least} to ${most}${others}.`,
  );
}
