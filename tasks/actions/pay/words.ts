// What `pay` says of a file's rows.
import type { PaymentReport, TokenInfo } from "../../../src/client";
import { show, wholeTokens } from "../../../src/input/amounts";
import type { FilePayment } from "../../../src/input/payment-file";
import { showMemo } from "../shared";

export interface Sheet {
  payments: FilePayment[];
  token: TokenInfo;
}

export type Counts = Pick<PaymentReport, "paid" | "queued">;

/** A longer file shows this many rows at each end, unless all are asked for. */
const [MOST_SHOWN, END_ROWS] = [50, 10];

export function rowLines({ payments, token }: Sheet, showsAll: boolean): string[] {
  const cells = payments.map(({ row, to, amount, memo }) => [
    ...[String(row), to, wholeTokens(amount, token)],
    memo === undefined ? "" : showMemo(memo),
  ]);
  const table = [["Row", "Payee", token.symbol, cells.some(([, , , memo]) => memo) ? "Memo" : ""], ...cells];
  const [rows, payees, amounts] = [0, 1, 2].map((i) => Math.max(...table.map((line) => line[i].length)));
  const lines = table.map(([row, to, amount, memo]) =>
    `${row.padStart(rows)}  ${to.padEnd(payees)}  ${amount.padStart(amounts)}  ${memo}`.trimEnd(),
  );
  if (showsAll || payments.length <= MOST_SHOWN) return lines;
  const left = payments.length - 2 * END_ROWS;
  lines.splice(1 + END_ROWS, left, `${"…".padStart(rows)}  ${left} more, which --dry-run shows`);
  return lines;
}

/** The payments from one index to before another: "3 payments, 12 DEMO in all (rows 2 to 4)". */
export function stretch({ payments, token }: Sheet, from: number, to = payments.length): string {
  const some = payments.slice(from, to);
  const total = show({ token, amount: some.reduce((sum, { amount }) => sum + amount, 0n) });
  if (some.length === 1) return `1 payment of ${total} (row ${some[0].row})`;
  return `${some.length} payments, ${total} in all (rows ${some[0].row} to ${payments[to - 1].row})`;
}

/** A line for what is paid, one for what is on its way, and one for the rest. It leaves out those with no row. */
export function standingLines(sheet: Sheet, { paid, queued }: Counts, labels: [string, string, string]): string[] {
  const ends = [0, paid, paid + queued, sheet.payments.length];
  return labels.flatMap((label, i) =>
    ends[i] < ends[i + 1] ? `${label}: ${stretch(sheet, ends[i], ends[i + 1])}.` : [],
  );
}
