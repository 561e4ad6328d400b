import { UserError, coded } from "../../errors";

export interface Payment {
  to: string;
  amount: bigint;
  /** Up to 32 bytes of text, which the payee sees. */
  memo?: string;
  /** What errors call it. By default its place in the list, from 1. */
  row?: number;
}

/** How many rows an error names. */
const NAMED = 50;

export const rowName = (payments: readonly Payment[], index: number): string =>
  `Row ${payments[index].row ?? index + 1}`;

/** @param isCut Whether there are more than these. */
export function notJoined(payments: readonly Payment[], indexes: number[], isCut = false): UserError {
  const named = indexes
    .slice(0, NAMED)
    .map((index) => `${rowName(payments, index).toLowerCase()} (${payments[index].to})`);
  const more = isCut ? ", and more" : indexes.length > NAMED ? `, and ${indexes.length - NAMED} more` : "";
  return new UserError(
    `These payees have not joined the application, so they cannot be paid: ${named.join(", ")}${more}.`,
    coded(
      "payeesNotJoined",
      "Have each of them join. Then pay the same list under the same reference, which pays no row twice.",
    ),
  );
}
