// A job of several transactions.
import { withFate } from "../../src/chain/fate";
import { ContractError } from "../../src/client/explain";
import { UserError } from "../../src/errors";
import type { Row } from "./job";
import { problemOf } from "./problems";

export interface Part {
  /** What it moves. */
  what: string;
  /** It returns what it did move, if anything. */
  send(): Promise<string | undefined>;
}

export const promptsRow = ({ length }: Part[]): Row => [
  "Transactions",
  length === 1 ? "1" : `${length}, and your wallet asks for each`,
];

/**
 * Sends the parts in turn. One that a contract refuses holds up no other, and any other failure ends the job.
 * @param verb What starts the sentence that lists what was moved.
 * @returns That sentence, which is empty if nothing was. An error has it too, and says what is left.
 */
export async function sendParts(parts: Part[], verb: string, say: (text: string) => void): Promise<string> {
  const moved: string[] = [];
  const failures: { what: string; error: unknown }[] = [];
  const summary = (): string => (moved.length === 0 ? "" : `${verb} ${moved.join(" and ")}.`);
  const untried = [...parts];
  for (const [i, part] of parts.entries()) {
    if (parts.length > 1) say(`${summary()} Waiting for transaction ${i + 1} of ${parts.length}: ${part.what}.`);
    untried.shift();
    try {
      const what = await part.send();
      if (what !== undefined) moved.push(what);
    } catch (error) {
      failures.push({ what: part.what, error });
      if (error instanceof ContractError) continue;
      if (i === 0) throw error;
      break;
    }
  }
  const last = failures.at(-1)?.error;
  if (last === undefined) return summary();

  const isUnknown = (last as Partial<UserError>).fate === "unknown";
  const sentences = [summary()];
  for (const { what, error } of failures) {
    const state = isUnknown && error === last ? "Not known" : "Left";
    sentences.push(`${state}: ${what}. ${(await problemOf(error)).cause}`);
  }
  if (untried.length > 0) sentences.push(`Also left: ${untried.map(({ what }) => what).join(" and ")}.`);
  const hasOwnRemedy = isUnknown || last instanceof ContractError;
  const remedy = hasOwnRemedy ? (await problemOf(last)).remedy : "Start it again, and it does only what is left.";
  const error = new UserError(sentences.join(" ").trim(), remedy);
  throw isUnknown ? withFate(error, "unknown") : error;
}
