// A ledger's deposits, transfers and withdrawals.
import { z } from "zod";
import type { TokenAmount } from "../../src/client";
import { ledgerActionOf } from "../../src/client/ledger-payload";
import { requireRecipient } from "../../src/client/recipients";
import { RelayError } from "../../src/client/relay/api";
import { keyRequest } from "../../src/client/sealed/orders";
import { UserError } from "../../src/errors";
import { parseAddress } from "../../src/input/addresses";
import { isAll, parseAmount, parseAmountOrAll, show } from "../../src/input/amounts";
import { parseMemo } from "../../src/input/memo";
import { printable } from "../../src/input/text";
import { ETH } from "../../src/protocol/types";
import { IERC20__factory } from "../../src/typechain";
import { shortened } from "./format";
import type { Job, Row } from "./job";
import { told } from "./problems";
import { type Order, planRequest, relayOf, routeOf } from "./requests";
import type { Session } from "./session";

/** As typed. */
export const MOVE = z.object({
  kind: z.enum(["deposit", "transfer", "withdraw", "file"]),
  token: z.string(),
  amount: z.string(),
  to: z.string(),
  memo: z.string().default(""),
  reference: z.string().default(""),
  viaRelay: z.boolean(),
});

export type Move = z.infer<typeof MOVE>;
export type Kind = Exclude<Move["kind"], "file">;

export const VERBS: Record<Kind, string> = { deposit: "Deposit", transfer: "Transfer", withdraw: "Withdraw" };

const RELAY_PAYS_OUT = "The relay pays it out. If it fails to, it stays owed, and anyone can claim it for you.";
const NEEDS_CLAIM = "This relay pays nothing out. A claim takes gas, and anyone can send it for you.";

const NOUNS: Record<Kind, string> = { ...VERBS, withdraw: "Withdrawal" };

/** @param to The payee, unless that is the sender. */
export const nameOfMove = (kind: Kind, moved: TokenAmount, to?: string): string =>
  `${NOUNS[kind]} of ${show(moved)}${to ? ` to ${shortened(to)}` : ""}`;

export const ownCodeWarning = ({ code }: Session): string | false =>
  code?.kind !== "ledger" &&
  "This application has code of its own. The page takes it for a ledger because it has a ledger's config.";

function doneOf(kind: Kind, isPaidOut: boolean, to?: string): string {
  if (kind !== "withdraw") return `The ${kind} is settled.`;
  if (isPaidOut) return `The withdrawal is settled, and the relay pays it out to ${to ?? "your wallet"}.`;
  if (to === undefined) return "The withdrawal is now a claim. Claim pays it to the wallet.";
  return `The withdrawal is now a claim of ${to}. You can pay it out under Activity.`;
}

export function faultInMemo(text: string): string | undefined {
  try {
    parseMemo(text);
    return undefined;
  } catch (error) {
    return told(error as UserError);
  }
}

export async function planMove(session: Session, move: Move & { kind: Kind }): Promise<Job> {
  const { kind, viaRelay } = move;
  const memo = kind === "transfer" ? parseMemo(move.memo) : undefined;
  const route = await routeOf(session, viaRelay);
  const { hub } = route;
  const token = await route.token(move.token);
  if (move.amount.trim() === "") throw new UserError("The amount is missing.", "Give one, such as 1.5, or write all.");
  if (kind === "transfer" && move.to.trim() === "")
    throw new UserError("The recipient is missing.", "Give an address.");
  const to = kind === "deposit" || move.to.trim() === "" ? undefined : parseAddress(move.to);

  let order: Order, amount: bigint;
  if (kind === "deposit") {
    amount = isAll(move.amount) ? await (await route.funding(token)).all() : parseAmount(move.amount, token);
    order = { token, amount };
  } else {
    const ledger = route.ledger?.(session.applicationId) ?? hub.ledger(session.applicationId);
    const debit = { tokenAddress: token.address, amount: parseAmountOrAll(move.amount, token), to: to as string };
    const { payload = "0x" } = await (kind === "transfer"
      ? ledger.transferRequest({ ...debit, memo })
      : ledger.withdrawRequest(debit));
    ({ amount } = ledgerActionOf(payload) as { amount: bigint });
    order = { payload };
  }

  const isPaidOut = kind === "withdraw" && viaRelay && (await relayOf(session))?.claims === true;
  const done = doneOf(kind, isPaidOut, to === route.sender ? undefined : to);
  const job = await planRequest(session, route, order, { viaRelay, verb: VERBS[kind], done });
  const rows: Row[] = [["Amount", show({ token, amount })]];
  if (token.address !== ETH) rows.push(["Token", token.address]);
  if (token.address !== ETH && kind === "deposit") {
    const contract = IERC20__factory.connect(token.address, hub.provider);
    const allowance = (): Promise<bigint> => contract.allowance(route.sender, hub.deployment.address);
    const before = await allowance();
    if (before < amount) rows.push(["Prompts", `${before > 0n ? "2 or 3" : "2"}: your wallet first allows the token`]);
    job.remains = async (isOver) => {
      const now = await allowance();
      if (now <= before) return undefined;
      const left = isOver ? ", and the deposit itself is left" : "";
      return `The endpoint is now approved for ${show({ token, amount: now })}${left}.`;
    };
  }
  if (kind !== "deposit") rows.push(["To", to ?? `${route.sender}, your own account`]);
  if (memo !== undefined) rows.push(["Memo", printable(memo)]);
  if (kind === "withdraw" && viaRelay) rows.push(["Payout", isPaidOut ? RELAY_PAYS_OUT : NEEDS_CLAIM]);
  const isContract = to !== undefined && (await requireRecipient(hub, to)) === "unknown";
  const warnings = [
    ownCodeWarning(session),
    isContract && `${to} is a contract, which may have no way to spend funds.`,
    to !== undefined && "This cannot be undone. Check the address.",
    !session.confidential && memo !== undefined && "Everyone can read the memo, for ever.",
    session.confidential && kind !== "transfer" && `Everyone can see a ${kind === "deposit" ? kind : "withdrawal"}.`,
  ];
  const what = nameOfMove(kind, { token, amount }, to);
  const isDeposit = kind === "deposit";
  return { ...job, what, isDeposit, rows: [...rows, ...job.rows], warnings: [...warnings, ...(job.warnings ?? [])] };
}

/** The request that gives an account of a confidential application its key, so that it can be paid. */
export async function planJoin(session: Session, viaRelay: boolean): Promise<Job> {
  const route = await routeOf(session, viaRelay);
  const { payload } = await keyRequest(route.hub, session.applicationId, route.sender, "join");
  const done = "The account can now be paid.";
  const job = await planRequest(session, route, { payload }, { viaRelay, verb: "Join", done });
  // A join is safe to repeat by any route, so one that the relay did not take needs no watching.
  const refused = (error: unknown): never => {
    if (!(error instanceof RelayError)) throw error;
    throw new UserError(error.message, "Try again later, or join through the queue, which takes ETH.");
  };
  return { ...job, run: (say) => job.run(say).catch(refused) };
}
