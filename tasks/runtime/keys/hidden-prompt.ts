import { readSync } from "node:fs";

const [CTRL_C, CTRL_D, CTRL_U] = ["\x03", "\x04", "\x15"];
const BACKSPACES = ["\x7f", "\b"];
const POLL_MS = 20;

/**
 * The line that a person types, which the terminal does not show, or nothing after Ctrl-C or Ctrl-D. It blocks, so that
 * no other output, question or transaction comes in between.
 */
export function askHidden(prompt: string): string | undefined {
  const { stdin, stderr } = process;
  const { isRaw } = stdin;
  // Before the prompt, or what is typed at once would show.
  stdin.setRawMode(true);
  stderr.write(prompt);
  try {
    const [typed, decoder] = [[] as string[], new TextDecoder()];
    for (;;) {
      const byte = readByte();
      if (byte.length === 0) return undefined;
      const character = decoder.decode(byte, { stream: true });
      if (character === CTRL_C || character === CTRL_D) return undefined;
      if (character === "\r" || character === "\n") return typed.join("");
      if (character === CTRL_U) typed.length = 0;
      else if (BACKSPACES.includes(character)) typed.pop();
      else typed.push(...character);
    }
  } finally {
    stdin.setRawMode(isRaw);
    stderr.write("\n");
  }
}

function readByte(): Uint8Array {
  const byte = new Uint8Array(1);
  for (;;) {
    try {
      return byte.subarray(0, readSync(process.stdin.fd, byte));
    } catch (error) {
      // Node.js reads a terminal without blocking.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
    }
  }
}
