import { PassThrough } from "node:stream";

/** Runs `work` as if at a terminal at which `typed` is typed. */
export async function atTerminal(typed, work) {
  const stdin = Object.getOwnPropertyDescriptor(process, "stdin");
  const { isTTY } = process.stderr;
  const value = Object.assign(new PassThrough(), { isTTY: true }).end(`${typed}\n`);
  Object.defineProperty(process, "stdin", { value, configurable: true });
  process.stderr.isTTY = true;
  try {
    return await work();
  } finally {
    Object.defineProperty(process, "stdin", stdin);
    process.stderr.isTTY = isTTY;
  }
}
