import { createInterface } from "node:readline";
import { UserError } from "../errors";

/** Returns only if a person types "yes". The question goes to standard error, which `--json` leaves free. */
export async function confirm(question: string): Promise<void> {
  if (!process.stdin.isTTY) {
    throw new UserError("This needs confirming, and there is no terminal to ask in.", "Add --yes to confirm it.");
  }
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    terminal.once("close", () => resolve(""));
    terminal.question(`${question} Type yes to go on: `, resolve);
  });
  terminal.close();
  if (answer.trim().toLowerCase() !== "yes") throw new UserError("It was not confirmed.", "Nothing was sent.");
}
