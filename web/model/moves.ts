// A ledger's deposits, transfers and withdrawals.
import { getBytes } from "ethers";
import { type Plan, type RequestOrder, type Stage, type UserRoute, directRoute } from "../../src/client";
import { requireRecipient, routeViaRelay } from "../../src/client";
import { keyRequest } from "../../src/client/sealed/orders";
import { RelayApi, RelayError, type RelayTerms } from "../../src/client/relay/api";
import { UserError } from "../../src/errors";
import { decodeLedgerAction } from "../../src/host/ledger-codec";
import { parseAddress } from "../../src/input/addresses";
import { isAll, parseAmount, parseAmountOrAll, show } from "../../src/input/amounts";
import { ETH } from "../../src/protocol/types";
import { type Job, type Row, gasRow } from "./job";
import { NOT_AGAIN, problemOf } from "./problems";
import { type Session, type Site, senderOf } from "./session";

export type Kind = "deposit" | "transfer" | "withdraw";

/** As typed. */
export interface Move {
  kind: Kind;
  token: string;
  amount: string;
  to: string;
  viaRelay: boolean;
}

type Order = Omit<RequestOrder, "applicationId">;

export const VERBS: Record<Kind, string> = { deposit: "Deposit", transfer: "Transfer", withdraw: "Withdraw" };

/** What a deposit adds to a request's gas, from docs/reference/gas.md. A token's cannot be tried before its approval. */
const DEPOSIT_GAS = { ether: 12_000n, token: 32_000n + 50_000n };
const RELAY_PATIENCE_MS = 4_000;

const DONE: Record<Kind, string> = {
  deposit: "The deposit is settled.",
  transfer: "The transfer is settled.",
  withdraw: "The withdrawal is now a claim. Claim pays it to the wallet.",
};

/** The terms of the application's relay, if it has one that answers. */
export async function relayOf({ hub, applicationId, service }: Site): Promise<RelayTerms | undefined> {
  if (service === undefined) return undefined;
  return new RelayApi(hub, applicationId, { timeoutMs: RELAY_PATIENCE_MS }).terms().catch((error: unknown) => {
    if (error instanceof RelayError && error.code !== "wrongApplication") return undefined;
    throw error;
  });
}

export async function planMove(session: Session, move: Move): Promise<Job> {
  const { kind, viaRelay } = move;
  const hub = senderOf(session);
  const route: UserRoute = await (viaRelay ? routeViaRelay(hub) : directRoute(hub));
  const token = await route.token(move.token);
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

  const job = await planRequest(session, route, order, { viaRelay, verb: VERBS[kind], done: DONE[kind] });
  const rows: Row[] = [["Amount", show({ token, amount })]];
  if (token.address !== ETH) rows.push(["Token", token.address]);
  if (kind !== "deposit") rows.push(["To", to ?? `${route.sender}, your own account`]);
  const isContract = to !== undefined && (await requireRecipient(hub, to)) === "unknown";
  const warnings = [
    isContract && `${to} is a contract, which may have no way to spend funds.`,
    to !== undefined && "This cannot be undone. Check the address.",
    session.confidential && kind !== "transfer" && `Everyone can see a ${kind === "deposit" ? kind : "withdrawal"}.`,
  ];
  return { ...job, rows: [...rows, ...job.rows], warnings: [...warnings, ...(job.warnings ?? [])] };
}

/** The request that gives an account of a confidential application its key, so that it can be paid. */
export async function planJoin(session: Session): Promise<Job> {
  const route = await directRoute(senderOf(session));
  const { payload } = await keyRequest(route.hub, session.applicationId, route.sender, "join");
  return planRequest(session, route, { payload }, { verb: "Join", done: "The account can now be paid." });
}

/** @param done What to say once it has completed. */
async function planRequest(
  session: Session,
  route: UserRoute,
  order: Order,
  { viaRelay = false, verb, done }: { viaRelay?: boolean; verb: string; done: string },
): Promise<Job> {
  const plan = await route.planRequest({ ...order, applicationId: session.applicationId });
  const fees = plan.costs.map((cost): Row => ["Fee", `up to ${show(cost)}`]);
  const isToken = (order.token?.address ?? ETH) !== ETH;
  return {
    verb,
    rows: viaRelay
      ? [["Cost", `None: you sign, and the relay pays.${isToken ? " A token with no permits needs an approval." : ""}`]]
      : [...fees, await gasRow(session, await gasOf(session, route, order, plan))],
    warnings: [plan.warning, plan.doubt],
    async run(say, signal) {
      let stage = await plan.send();
      for (; stage.follow; stage = await stage.follow({ signal }).catch(lostSight)) {
        say(`It is sent, and waits for ${stage.awaits}. It goes on even if you close the page.`);
      }
      if (stage.state === "completed") return done;
      throw failureOf(stage);
    },
  };
}

async function gasOf({ applicationId }: Session, route: UserRoute, order: Order, plan: Plan): Promise<bigint> {
  const { hub, sender: from } = route;
  const value = plan.costs.reduce((sum, { amount }) => sum + amount, 0n);
  const isEther = (order.token?.address ?? ETH) === ETH;
  await hub.requireCoin(value + (isEther ? (order.amount ?? 0n) : 0n));
  const payload = await hub.secrecy.seal(applicationId, from, (order.payload as string | undefined) ?? "0x");
  const gas = hub.endpoint.submitRequest.estimateGas(applicationId, ETH, 0n, value, payload, { from, value });
  return (await hub.read(gas)) + (order.amount ? DEPOSIT_GAS[isEther ? "ether" : "token"] : 0n);
}

/** The remedy for a failed read is to try again, which here would pay twice. */
async function lostSight(error: unknown): Promise<never> {
  throw new UserError(`It is sent, but has not been seen to end. ${(await problemOf(error)).cause}`, NOT_AGAIN);
}

function failureOf({ state, outcome, message }: Stage): UserError {
  const reason = (outcome ?? message)?.reason;
  const refund = state === "parked" ? "Take it back under The way out." : "Any deposit and unused fee can be claimed.";
  return new UserError(`It ended as ${state}${reason ? `: ${reason}` : ""}.`, message ? "It moved nothing." : refund);
}
