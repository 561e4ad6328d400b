import { getAddress } from "ethers";
import type { EndpointClient } from "../../src/client";
import { FEW_PAGES } from "../../src/client/history/reader";
import { needsOwnCode, paymentsIn } from "../../src/client/ledger-payload";
import { printableBytes } from "../../src/input/text";
import type { TaskContext } from "../runtime/context";
import { show, withMemo } from "./shared";

/** Prints what a ledger's batch, or its transfer with a memo, asks for. It returns the same for `toJson`. */
export async function reportPayments(
  { out }: TaskContext,
  client: EndpointClient,
  applicationId: bigint,
  payload: string,
): Promise<object> {
  const asked = paymentsIn(payload);
  if (asked === undefined || (await needsOwnCode(client, applicationId, FEW_PAGES))) return {};
  const token = (await client.listedTokens()).at(asked.tokenId);
  if (token === undefined) return {};

  const { rows, batch } = asked;
  const payments = rows.map(({ to, amount, memo }) => ({
    ...{ to: getAddress(to), token, amount },
    memo: memo && printableBytes(memo),
  }));
  const words = payments.map((each) => `${show(each)} to ${each.to}${withMemo(each.memo)}`);
  if (batch === undefined) out.line(`It is a transfer of ${words[0]}.`);
  else {
    const total = show({ token, amount: rows.reduce((sum, { amount }) => sum + amount, 0n) });
    out.line(`It is a batch of ${total} in all. These are its payments, as its reference counts them:`);
    words.forEach((each, i) => out.line(`  ${batch.count + i + 1}. ${each}`));
  }
  return { payments, batch: batch && { referenceHash: batch.reference, paidBefore: batch.count } };
}
