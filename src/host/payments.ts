// What the built-in ledger has beyond the function `ledger`: memos, batches and queries. They are apart because an
// application that wraps that function may check what it passes on, and must not be passed by a payload that is new to it.
import { fromHex, toHex } from "../protocol/bytes";
import type { Application, Context, Query } from "./application";
import { creditDeposit, ledger } from "./ledger";
import {
  QUERIES,
  REFERENCE_SIZE,
  type Row,
  decodePayments,
  decodeStanding,
  encodeStanding,
  standingAfter,
} from "./payments-codec";

/** How many rows a reason names. */
const NAMED = 20;

/** A ruling's key is shorter. */
const keyOf = (sender: string, reference: string): Uint8Array => fromHex(sender + reference.slice(2));

const application: Application = (request, context) => {
  const payments = decodePayments(toHex(request.payload));
  if (payments === undefined) return ledger(request, context);
  const [{ sender }, { tokenId, batch, rows }] = [request, payments];
  creditDeposit(request, sender, context);
  const token = context.token(tokenId);
  if (batch !== undefined) {
    const key = keyOf(sender, batch.reference);
    const { count, hash } = decodeStanding(toHex(context.get(key)));
    if (count !== batch.count || hash !== batch.hash) {
      throw new Error(
        `the reference has made ${count} payments, with the hash ${hash}, and this part does not go on from them`,
      );
    }
    requirePayees(rows, count, context);
    context.put(key, fromHex(encodeStanding(standingAfter(batch, tokenId, rows))));
  }
  for (const { to, amount } of rows) context.transfer(sender, to, token, amount);
  return undefined;
};

function requirePayees(rows: readonly Row[], before: number, context: Context): void {
  const numbers = rows.flatMap(({ to }, index) => (context.canReceive(to) ? [] : before + index + 1));
  if (numbers.length === 0) return;
  const more = numbers.length > NAMED ? " and more" : "";
  throw new Error(`these payments cannot be credited: ${numbers.slice(0, NAMED).join(", ")}${more}`);
}

/** How a reference of the asker's stands, or whether each of some accounts can be paid. */
const query: Query = ({ sender, payload }, context) => {
  const [question, body] = [toHex(payload.subarray(0, 1)), payload.subarray(1)];
  if (question === QUERIES.standing && body.length === REFERENCE_SIZE) return context.get(keyOf(sender, toHex(body)));
  if (question !== QUERIES.canReceive || body.length % 20 !== 0) throw new Error("there is no such query");
  const accountAt = (index: number): string => toHex(body.subarray(20 * index, 20 * (index + 1)));
  return Uint8Array.from({ length: body.length / 20 }, (_, index) => Number(context.canReceive(accountAt(index))));
};

export const BUILT_IN = { application, query };
