import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { UserError, messageOf } from "../../src/errors";
import type { TaskContext } from "./context";
import { remedyOf } from "./remedies";

/** The version of what `--json` prints. */
const FORMAT_VERSION = 1;

/** A failure that still has a result, which `--json` prints beside the error. */
export class TaskFailure extends UserError {
  constructor(
    cause: string,
    remedy: string | undefined,
    readonly result: object,
    readonly exitCode = 1,
  ) {
    super(cause, remedy);
  }

  static of(error: UserError, result: object, exitCode?: number): TaskFailure {
    return new TaskFailure(error.message, remedyOf(error), result, exitCode);
  }
}

/** A failure whose cause has a line for each fault. Any other cause is printed on one line. */
export class ListOfFaults extends UserError {}

export type Failure = TaskFailure & { errorName: string; transactionHash: string };

/** Runs a task's action, and prints its result or its failure. A failure sets the exit code and is not thrown. */
export async function runAction(
  hre: HardhatRuntimeEnvironment,
  json: boolean,
  runSuper: TaskContext["runSuper"],
  action: (context: TaskContext) => Promise<object>,
): Promise<object> {
  const attempt = async (): Promise<object> => {
    try {
      await withoutStdout(() => compileOwnSources(hre));
      const { TaskContext } = await import("./context");
      const context = new TaskContext(hre, json, runSuper);
      try {
        return await action(context);
      } catch (error) {
        throw await context.explain(error);
      } finally {
        context.out.meter.end();
        context.ended.abort();
      }
    } catch (error) {
      return fail(error, hre.hardhatArguments.showStackTraces);
    }
  };

  const result = { formatVersion: FORMAT_VERSION, ...(await (json ? withoutStdout(attempt) : attempt())) };
  if (json)
    console.log(JSON.stringify(result, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value), 2));
  // Hardhat exits as soon as a task ends, and would drop what a pipe has not taken yet.
  while (process.stdout.writableLength + process.stderr.writableLength > 0) await sleep(5);
  return result;
}

async function fail(error: unknown, showStack: boolean): Promise<object> {
  const { printable } = await import("../../src/input/text");
  const lines = messageOf(error).split(/\s*\n\s*/);
  const cause = lines.map(printable).join(error instanceof ListOfFaults ? "\n" : " ");
  const remedy = printable((error instanceof UserError && remedyOf(error)) || "Add --show-stack-traces to see more.");
  console.error(`Error: ${cause}\n${remedy}`);
  if (showStack) console.error(error);

  const { errorName: name, transactionHash, result, exitCode = 1 } = (error ?? {}) as Partial<Failure>;
  process.exitCode = exitCode;
  return { transactionHash, ...(error instanceof TaskFailure ? result : {}), error: { cause, remedy, name } };
}

/** Sends what anybody prints meanwhile, Hardhat and its plugins included, to standard error. */
async function withoutStdout<T>(work: () => Promise<T>): Promise<T> {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  try {
    return await work();
  } finally {
    process.stdout.write = write;
  }
}

export const isThisRepository = (hre: HardhatRuntimeEnvironment): boolean =>
  hre.config.paths.root === resolve(__dirname, "../..");

/** In this repository src/typechain comes from a compile. An installed package brings its own. */
async function compileOwnSources(hre: HardhatRuntimeEnvironment): Promise<void> {
  if (!isThisRepository(hre)) return;
  // Once they are loaded, new ones would not be seen.
  if (!(join(__dirname, "../../src/typechain/index.ts") in require.cache)) await hre.run("compile:shipped");
}
