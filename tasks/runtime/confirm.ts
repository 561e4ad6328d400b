import { createInterface } from "node:readline";
import { UserError } from "../../src/errors";

/** Returns only if a person types "yes". The question goes to standard error, which `--json` leaves free. */
export async function confirm(question: string): Promise<void> {
  if (!process.stdin.isTTY) {
    throw new UserError("This needs confirming, and there is no terminal to ask in.", "Add --yes to confirm it.");
  }
  const answer = await ask(`${question} Type yes to go on: `);
  if (answer.toLowerCase() !== "yes") throw new UserError("It was not confirmed.", "Nothing was sent.");
}

/** The line that a person types, trimmed. Ctrl-C and Ctrl-D close the terminal, and give an empty one. */
export async function ask(prompt: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    terminal.once("close", () => resolve(""));
    terminal.question(prompt, resolve);
  });
  terminal.close();
  return answer.trim();
}
