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

/** Whether a person is there to see a question and answer it. */
export const isAtTerminal = (): boolean => process.stdin.isTTY && process.stderr.isTTY;

/** Asks before a step that cannot be undone, if a person is there to ask. A script goes on without a question. */
export async function confirmAtTerminal(question: string, { yes }: { yes?: boolean }): Promise<void> {
  if (!yes && isAtTerminal()) await confirm(question);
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
