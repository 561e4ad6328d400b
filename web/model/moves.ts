// A ledger's deposits, transfers and withdrawals.
import { getBytes } from "ethers";
import { z } from "zod";
import type { TokenAmount } from "../../src/client";
import { requireRecipient } from "../../src/client/recipients";
import { keyRequest } from "../../src/client/sealed/orders";
import { UserError } from "../../src/errors";
import { decodeLedgerAction } from "../../src/host/ledger-codec";
import { parseAddress } from "../../src/input/addresses";
import { isAll, parseAmount, parseAmountOrAll, show } from "../../src/input/amounts";
import { ETH } from "../../src/protocol/types";
import { IERC20__factory } from "../../src/typechain";
import { shortened } from "./format";
import type { Job, Row } from "./job";
import { type Order, planRequest, routeOf } from "./requests";
import type { Session } from "./session";

/** As typed. */
export const MOVE = z.object({
  kind: z.enum(["deposit", "transfer", "withdraw"]),
  token: z.string(),
  amount: z.string(),
  to: z.string(),
  viaRelay: z.boolean(),
});

export type Move = z.infer<typeof MOVE>;
export type Kind = Move["kind"];

export const VERBS: Record<Kind, string> = { deposit: "Deposit", transfer: "Transfer", withdraw: "Withdraw" };

const NOUNS: Record<Kind, string> = { ...VERBS, withdraw: "Withdrawal" };

/** @param to The payee, unless that is the sender. */
export const nameOfMove = (kind: Kind, moved: TokenAmount, to?: string): string =>
  `${NOUNS[kind]} of ${show(moved)}${to ? ` to ${shortened(to)}` : ""}`;

function doneOf(kind: Kind, to?: string): string {
  if (kind !== "withdraw") return `The ${kind} is settled.`;
  if (to === undefined) return "The withdrawal is now a claim. Claim pays it to the wallet.";
  return `The withdrawal is now a claim of ${to}. You can pay it out under Activity.`;
}

export async function planMove(session: Session, move: Move): Promise<Job> {
  const { kind, viaRelay } = move;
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
      ? ledger.transferRequest(debit)
      : ledger.withdrawRequest(debit));
    ({ amount } = decodeLedgerAction(getBytes(payload)) as { amount: bigint });
    order = { payload };
  }

  const done = doneOf(kind, to === route.sender ? undefined : to);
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
  const isContract = to !== undefined && (await requireRecipient(hub, to)) === "unknown";
  const warnings = [
    session.code?.kind !== "ledger" &&
      "This application has code of its own. The page takes it for a ledger because it has a ledger's config.",
    isContract && `${to} is a contract, which may have no way to spend funds.`,
    to !== undefined && "This cannot be undone. Check the address.",
    session.confidential && kind !== "transfer" && `Everyone can see a ${kind === "deposit" ? kind : "withdrawal"}.`,
  ];
  const what = nameOfMove(kind, { token, amount }, to);
  const isDeposit = kind === "deposit";
  return { ...job, what, isDeposit, rows: [...rows, ...job.rows], warnings: [...warnings, ...(job.warnings ?? [])] };
}

/** The request that gives an account of a confidential application its key, so that it can be paid. */
export async function planJoin(session: Session): Promise<Job> {
  const route = await routeOf(session, false);
  const { payload } = await keyRequest(route.hub, session.applicationId, route.sender, "join");
  return planRequest(session, route, { payload }, { verb: "Join", done: "The account can now be paid." });
}
