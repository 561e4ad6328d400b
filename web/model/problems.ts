import { innermostMessage } from "../../src/chain/failures";
import { explainError } from "../../src/client";
import { UserError } from "../../src/errors";
import { printable } from "../../src/input/text";
import { WrongNetworkError } from "./node";

export interface Problem {
  cause: string;
  remedy: string;
  /** Something that the page can do about it. */
  fix?: { label: string; run: () => Promise<void> };
}

const TRY_AGAIN = "Try again.";
export const NOT_AGAIN = "Do not send it again: Recent requests shows how it ends.";

/** The library's advice names the flags of tasks. A sentence with one gives way to the first of these that fits. */
const ADVICE: [flag: RegExp, sentence: string][] = [
  [/--snapshot/, "Load a snapshot under The way out, or use an RPC address that keeps all logs."],
  [/--start-block/, "Any first block that you gave must lie before the endpoint's creation."],
  [/--random/, "Make a viewing key with the task viewing-key, back it up, and paste it here."],
  [/--viewing-key|viewing-key --join/, "Unlock the account with its viewing key."],
  [/--amount all/, "Use a smaller amount, or write all."],
  [/--service/, "Check the service's address, or try again later."],
  [/--via relay/, "With ETH for the gas, you can send it through the queue."],
  [/--request|--message/, NOT_AGAIN],
  [/un balances/, "Do not send it again, by any way, while it may still turn up in Recent requests."],
  [/--sponsor|Fund/, "Fund the account, or connect another."],
  [/--from/, "Connect the account that it names."],
  [/--token/, "Deposit first, or check the asset and the account."],
  [/--app/, "Check the application's number and the account."],
];

export function worded(text: string): string {
  const sentences = text
    .split(/(?<=\.) /)
    .map((each) => (/ --[a-z]|un balances/.test(each) ? (ADVICE.find(([flag]) => flag.test(each))?.[1] ?? "") : each));
  return [...new Set(sentences)].join(" ").trim();
}

export const told = ({ message, remedy = "" }: UserError): string => `${message} ${worded(remedy)}`;

export async function problemOf(thrown: unknown): Promise<Problem> {
  const error = await explainError(thrown);
  if (!(error instanceof UserError))
    return { cause: printable(innermostMessage(error)).slice(0, 500), remedy: TRY_AGAIN };
  const fix = error instanceof WrongNetworkError ? { label: "Switch the wallet", run: () => error.mend() } : undefined;
  return { cause: printable(error.message), remedy: worded(error.remedy ?? "") || TRY_AGAIN, fix };
}
