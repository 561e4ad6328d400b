import { Script, createContext } from "node:vm";

const script = new Script("work()");
const context = createContext({});

export class TimeLimitError extends Error {}

/** Runs synchronous work, and interrupts it after `ms`, even in an endless loop. It is a timer, not a sandbox. */
export function withTimeLimit<T>(ms: number, work: () => T): T {
  context.work = work;
  try {
    return script.runInContext(context, { timeout: ms, displayErrors: false }) as T;
  } catch (error) {
    const timedOut = (error as { code?: unknown } | null)?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    throw timedOut ? new TimeLimitError(`the application ran for over ${ms} ms`) : error;
  } finally {
    context.work = undefined;
  }
}
