// Paying many accounts under one reference: all that is checked before anything is sent.
import { getAddress } from "ethers";
import { UserError, coded } from "../../errors";
import { type Row, type Standing, UNUSED, referenceOf, standingAfter } from "../../host/payments-codec";
import { parseAddress } from "../../input/addresses";
import { counted, quoted } from "../../input/text";
import { ETH, MAX_LIABILITIES, MAX_PAYLOAD_SIZE } from "../../protocol/types";
import { ContractError } from "../explain";
import { memoInHex } from "../ledger-payload";
import { type RecipientKind, requireRecipient } from "../recipients";
import type { RouteCost, UserRoute } from "../route";
import { type Batching, partsOf } from "./parts";
import { type Payment, notJoined, rowName } from "./rows";
import { type PaymentOptions, type PaymentReport, sendParts } from "./send";
import { type Payer, type Progress, progressOf, unpayable } from "./standing";

export interface PaymentOrder {
  applicationId: bigint;
  /** By default ETH. */
  tokenAddress?: string;
  /** Names this list among the payer's. No row is paid twice under one reference. */
  reference: string;
  payments: readonly Payment[];
  /** The application's service, if it is not in the client's options. */
  service?: string;
}

export interface PaymentPlan {
  /** How many of the first payments were made before, and how many more are on their way. */
  paid: number;
  queued: number;
  /** Whose word those two are. */
  source: Progress["source"];
  /** What the rest come to, and how many requests they take. */
  amount: bigint;
  parts: number;
  /** Those of the first request. Each further one costs about as much. */
  costs: RouteCost[];
  warning?: string;
  /** The payees of the rest that are contracts, and not known to be wallets. A person should look at them. */
  contracts: string[];
  /** It can be stopped at any moment. A new plan of the same order then goes on from there. */
  send(options?: PaymentOptions): Promise<PaymentReport>;
}

const MAX_REFERENCE_LENGTH = 200;
const CALLS_AT_ONCE = 16;

export async function planPayments(route: UserRoute, order: PaymentOrder): Promise<PaymentPlan> {
  const [{ hub }, { applicationId, payments, service }] = [route, order];
  const [reference, rows] = [referenceIn(order.reference), rowsOf(payments)];
  await hub.activeApplication(applicationId);
  const { manifest, isLedger, unknown } = await hub.describe(applicationId, {});
  if (unknown) throw unknown;
  if (!isLedger)
    throw new UserError(`Application ${applicationId} is not a ledger.`, coded("notALedger", "Check the application."));
  const tokenAddress = getAddress(order.tokenAddress ?? ETH);
  const ledger = route.ledger?.(applicationId) ?? hub.ledger(applicationId, route.account.address);
  const tokenId = await ledger.shortId(tokenAddress);
  const batching: Batching = {
    tokenId,
    reference,
    manifest: manifest || undefined,
    room: route.maxPayloadBytes ?? MAX_PAYLOAD_SIZE,
  };
  const payer: Payer = { hub, applicationId, account: route.account.address, service };

  const check = (progress: Progress): Progress => {
    requireSame(progress.settled, rows, tokenId, "has made", order.reference);
    requireSame(progress.expected, rows, tokenId, "has made or queued", order.reference);
    return progress;
  };
  const read = async (): Promise<Progress> => check(await progressOf(payer, reference, rows.length));
  const progress = await read();
  const { settled, expected, source } = progress;
  const parts = partsOf(rows, expected, batching);
  const amount = rows.slice(expected.count).reduce((sum, row) => sum + row.amount, 0n);
  let contracts: string[] = [];
  if (parts.length > 0) {
    await ledger.requireBalance(tokenAddress, amount, reference);
    contracts = await requirePayees(payer, payments, expected.count, batching.manifest?.confidential !== undefined);
  }
  const first = parts.length > 0 ? await route.planRequest({ applicationId, payload: parts[0].payload }) : undefined;
  return {
    ...{ paid: settled.count, queued: expected.count - settled.count, source, amount, parts: parts.length },
    ...{ costs: first?.costs ?? [], warning: first?.warning, contracts },
    send: (options) =>
      sendParts(
        { route, applicationId, payments, progress, read, check, partsAfter: (now) => partsOf(rows, now, batching) },
        options,
      ),
  };
}

function referenceIn(text: string): string {
  const name = text.trim();
  if (name !== "" && name.length <= MAX_REFERENCE_LENGTH) return referenceOf(name);
  const cause = name === "" ? "The reference is empty." : `The reference has over ${MAX_REFERENCE_LENGTH} characters.`;
  throw new UserError(cause, "Give a short name for these payments, such as salaries-2027-01.");
}

function rowsOf(payments: readonly Payment[]): Row[] {
  if (payments.length === 0) throw new UserError("There are no payments.", "Give at least one.");
  return payments.map(({ to, amount, memo }, index) => {
    try {
      if (amount > 0n && amount <= MAX_LIABILITIES) return { to: parseAddress(to), amount, memo: memoInHex(memo) };
      throw new UserError(`The amount ${amount} is not in 1 to 2^120 - 1 base units.`, "Give one that is.");
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw new UserError(`${rowName(payments, index)}: ${error.message}`, error.remedy);
    }
  });
}

function requireSame({ count, hash }: Standing, rows: Row[], tokenId: number, what: string, name: string): void {
  if (count <= rows.length && standingAfter(UNUSED, tokenId, rows.slice(0, count)).hash === hash) return;
  throw new UserError(
    `The reference ${quoted(name)} ${what} ${counted(count, "payment")}, and this list does not start with the same in this token.`,
    coded(
      "referenceUsed",
      "To finish, put those rows back as they were, in their order. To pay others, give a new reference.",
    ),
  );
}

/** It gives those that are contracts, and not known to be wallets. */
async function requirePayees(
  payer: Payer,
  payments: readonly Payment[],
  from: number,
  isConfidential: boolean,
): Promise<string[]> {
  const { hub } = payer;
  const accounts = [...new Set(payments.slice(from).map(({ to }) => parseAddress(to)))];
  const tokens = await hub.endpoint.listedTokens();
  const check = (account: string): Promise<RecipientKind> =>
    requireRecipient(hub, account, { tokens }).catch((error: unknown) => {
      if (!(error instanceof ContractError)) throw error;
      const row = rowName(
        payments,
        payments.findIndex(({ to }, index) => index >= from && parseAddress(to) === account),
      );
      throw new ContractError(`${row}: ${error.message}`, error.remedy ?? "", error.errorName, error.values);
    });
  const kinds: RecipientKind[] = [];
  for (let at = 0; at < accounts.length; at += CALLS_AT_ONCE)
    kinds.push(...(await Promise.all(accounts.slice(at, at + CALLS_AT_ONCE).map(check))));

  const missing = isConfidential ? await unpayable(payer, accounts) : new Set();
  if (missing.size === 0) return accounts.filter((_, i) => !["plain", "wallet"].includes(kinds[i]));
  throw notJoined(
    payments,
    payments.flatMap(({ to }, index) => (index >= from && missing.has(parseAddress(to)) ? index : [])),
  );
}
