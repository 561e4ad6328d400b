import { innermostMessage } from "../../src/chain/failures";
import { explainError } from "../../src/client/explain";
import { RelayError } from "../../src/client/relay/api";
import { type Remedy, UserError } from "../../src/errors";
import { printable } from "../../src/input/text";
import { WrongNetworkError } from "./node";

export interface Problem {
  cause: string;
  code?: string;
  /** What the cause lists, each for a line of its own. */
  items?: string[];
  remedy: string;
  /** Something that the page can do about it. */
  fix?: { label: string; run: () => Promise<void> };
}

export class ListError extends UserError {
  constructor(
    cause: string,
    readonly items: string[],
    remedy?: string | Remedy,
  ) {
    super(cause, remedy);
  }
}

const TRY_AGAIN = "Try again.";
export const NOT_AGAIN = "Do not send it again: Activity shows how it ends.";

export const SAME_FILE = "The same file under the same reference finishes the job, and pays nobody twice.";

const LOAD_SNAPSHOT = "Load a snapshot under The way out, or use an RPC address that keeps all logs.";
const UNLOCK = "Unlock the account with its viewing key.";
const FUND = "Fund the account, or connect another.";
const CONNECT = "Connect the account that it names.";

/** By an error's code, where the page has a place for what the library advises. */
const REMEDIES = new Map(
  Object.entries({
    snapshotNeeded: `${LOAD_SNAPSHOT} Any first block that you gave must lie before the endpoint's creation.`,
    secrecyUnknown: LOAD_SNAPSHOT,
    walletGivesNoKey: "Make a viewing key with the task viewing-key, back it up, and paste it here.",
    viewingKeyNeeded: UNLOCK,
    otherViewingKey: UNLOCK,
    walletKeyOpensNothing: `${UNLOCK} If it is new here, deposit first.`,
    overBalance: "Use a smaller amount, or write all.",
    requestOpen: NOT_AGAIN,
    messageOpen: NOT_AGAIN,
    RequestNotQueued: "Activity shows how it ended.",
    requestGone: "Do not send it again, by any way, while it may still turn up in Activity.",
    payeesNotJoined: "Have each of them join.",
    paymentsUnfinished: "Mend what it names.",
    referenceUsed:
      "To finish, choose the file and the asset that it had, with those rows as they were. To pay others, give a new reference.",
    noGas: FUND,
    noCoin: FUND,
    holdsNone: FUND,
    WrongCaller: CONNECT,
  }),
);

/** A relay's code is its own word, and so picks nothing here. */
const remedyOf = (error: UserError): string =>
  (error instanceof RelayError ? undefined : REMEDIES.get(error.code ?? "")) ?? error.remedy ?? "";

export const told = (error: UserError): string => `${error.message} ${remedyOf(error)}`;

export async function problemOf(thrown: unknown): Promise<Problem> {
  const error = await explainError(thrown);
  if (!(error instanceof UserError))
    return { cause: printable(innermostMessage(error)).slice(0, 500), remedy: TRY_AGAIN };
  const fix = error instanceof WrongNetworkError ? { label: "Switch the wallet", run: () => error.mend() } : undefined;
  const items = error instanceof ListError ? error.items.map(printable) : undefined;
  return { cause: printable(error.message), code: error.code, items, remedy: remedyOf(error) || TRY_AGAIN, fix };
}
