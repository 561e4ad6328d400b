import { deepStrictEqual, ok, strictEqual } from "node:assert";
import { ETH, Outcome } from "../../../src/protocol/types";
import { ProcessorEndpoint__factory } from "../../../src/typechain";
import { modelBooks } from "./books";
import { sum } from "./dice";

const endpoint = ProcessorEndpoint__factory.createInterface();
const SETTLED = endpoint.getEvent("RequestSettled").topicHash;
const REFUNDED = endpoint.getEvent("RequestRefunded").topicHash;

/** Checks the chain's books after a step that had the right to change only the application `actedOn`. */
export function checkBooks({ books, model, supply }, before, actedOn) {
  const bystanders = before.applications.map((_, index) => index).filter((index) => BigInt(index + 1) !== actedOn);

  for (const [token, asset] of Object.entries(books.assets)) {
    const { balance, liabilities, totalCustody, totalClaims, holdings } = asset;
    const fees = token === ETH ? books.reservedFees : 0n;
    strictEqual(
      totalCustody,
      sum(holdings.map(({ custody }) => custody)),
      "Total custody is not the sum of its parts.",
    );
    strictEqual(totalClaims, sum(Object.values(asset.claims)), "Total claims are not the sum of their parts.");
    strictEqual(liabilities, totalCustody + totalClaims + fees, "Liabilities are not the sum of their parts.");
    strictEqual(
      balance - liabilities,
      model.unbooked.of(token),
      "Only a gift or a seizure may part balance and books.",
    );

    const everywhere = balance + sum(Object.values(asset.wallets)) + model.burnt.of(token);
    strictEqual(everywhere, supply.get(token), "Value was not conserved.");

    for (const { custody, queued } of holdings) ok(queued <= custody, "A queued deposit was spent.");
    for (const index of bystanders) {
      deepStrictEqual(holdings[index], before.assets[token].holdings[index], "Another application's custody changed.");
    }
  }
  for (const index of bystanders) {
    deepStrictEqual(books.applications[index], before.applications[index], "Another application's record changed.");
  }
  deepStrictEqual(books, modelBooks(model));
}

/** A request ends in the log that settles or refunds its deposit. Parking and passing a cancelled one do neither. */
export function checkEndings({ ended, model }, logs) {
  for (const { topics, data } of logs) {
    const settles = topics[0] === SETTLED && Number(data.slice(0, 66)) <= Outcome.Failed;
    if (!settles && topics[0] !== REFUNDED) continue;
    ok(!ended.has(topics[2]), "A request ended twice.");
    ended.add(topics[2]);
  }
  const expected = model.withStatus("cancelled", "ended");
  const same = expected.length === ended.size && expected.every(({ request }) => ended.has(request.id));
  ok(same, "The logs and the model differ on which requests have ended.");
}
