import { deepStrictEqual } from "node:assert";
import { expect } from "chai";
import { ZeroAddress, concat, dataSlice, hexlify, toBeHex } from "ethers";
import fc from "fast-check";
import { ledger } from "../../src/host/ledger";
import { encodeLedgerAction, encodeLedgerConfig } from "../../src/host/ledger-codec";
import { UNUSED, decodeStanding, encodePayments, referenceOf } from "../../src/host/payments-codec";
import { ETH, MAX_LIABILITIES } from "../../src/protocol/types";
import { TestApplication } from "../../src/testing";
import { ALICE, BOB, CAROL, GOLD, OWNER, USD, example } from "../helpers/guests";

const often = (arbitrary, weight) => ({ arbitrary, weight });
const senders = fc.constantFrom(ALICE, BOB, CAROL, OWNER);
const payees = fc.oneof(often(senders, 9), fc.constant(ZeroAddress));
const tokens = fc.constantFrom(ETH, USD, GOLD);
const amounts = fc.oneof(often(fc.bigInt(1n, 1_000n), 6), fc.bigInt(1n, 2n ** 70n), fc.bigInt(1n, MAX_LIABILITIES));
const tokenIds = fc.constantFrom(0, 0, 1, 1, 2, 2, 3, 0x100, 0xffff);
const action = (type, fields) => fc.record(fields).map((terms) => encodeLedgerAction({ type, ...terms }));
const memos = fc.option(fc.uint8Array({ minLength: 1, maxLength: 32 }).map(hexlify), { nil: undefined });
const rows = fc.record({ to: payees, amount: fc.oneof(often(fc.bigInt(1n, 50n), 9), amounts), memo: memos });
const references = fc.constantFrom(...["a", "b", "c", "d", "e", "f"].map(referenceOf));
const batches = fc.record({
  tokenId: tokenIds,
  batch: references.map((reference) => ({ reference, ...UNUSED })),
  rows: fc.array(rows, { maxLength: 4 }),
});
const payments = fc.oneof(
  batches,
  fc.record({ tokenId: tokenIds, rows: fc.array(rows, { minLength: 1, maxLength: 2 }) }),
);
const sound = fc.oneof(
  often(
    fc.tuple(payments, fc.nat(150)).map((args) => encodePayments(...args)),
    2,
  ),
  action("deposit", { to: fc.option(payees, { nil: undefined, freq: 2 }) }),
  action("transfer", { to: payees, tokenId: tokenIds, amount: amounts }),
  action("withdraw", { to: fc.option(payees, { nil: undefined, freq: 2 }), tokenId: tokenIds, amount: amounts }),
  action("setAccepted", { tokenAddress: tokens, accepted: fc.boolean() }),
);
const noise = fc.uint8Array({ maxLength: 45, size: "max" }).map(hexlify);
const payloads = fc.oneof(
  often(sound, 10),
  noise,
  fc.tuple(fc.integer({ min: 0x0f, max: 0x18 }), noise).map(([header, rest]) => concat([toBeHex(header), rest])),
  fc.tuple(sound, fc.nat(110)).map(([payload, size]) => payload.slice(0, 2 + 2 * size)),
  fc.tuple(sound, fc.nat(110)).map(([payload, at]) => `${payload.slice(0, 2 + 2 * at)}00${payload.slice(2 + 2 * at)}`),
);
const requests = fc.record({
  sender: senders,
  payload: payloads,
  tokenAddress: tokens,
  assetAmount: fc.oneof(fc.constant(0n), amounts),
});

/** Runs the same requests through both, and returns the kinds of outcome that they met. */
async function compare(config, numRuns) {
  const options = { config, owner: OWNER, tokens: [USD, GOLD] };
  const [guest, builtIn] = [{ module: (await example("ledger")).module }, ledger].map(
    (code) => new TestApplication(code, options),
  );
  const met = new Set();
  for (const [i, request] of fc.sample(requests, { seed: numRuns, numRuns }).entries()) {
    const question = { sender: request.sender, payload: `0x01${request.payload.slice(8, 40)}` };
    for (const asked of [question, { payload: `0x02${request.payload.slice(2)}` }])
      deepStrictEqual({ ...guest.query(asked), fuel: 0 }, builtIn.query(asked));
    // Most batches go on from where their reference stands.
    const { result } = builtIn.query(question);
    if (request.payload.startsWith("0x17") && decodeStanding(result).count > 0 && i % 4 > 0)
      request.payload = request.payload.slice(0, 40) + result.slice(2) + request.payload.slice(112);
    const outcome = builtIn.run(request);
    deepStrictEqual([request, { ...guest.run(request), fuel: 0 }], [request, outcome]);
    deepStrictEqual(guest.state, builtIn.state);
    met.add(
      outcome.reason?.replace(/0x\w+|\d+(, \d+)*/g, "N") ?? `completed, with ${outcome.withdrawals.length} withdrawn`,
    );
  }
  return [...met];
}

describe("the ledger as a guest", () => {
  const listed = encodeLedgerConfig({ acceptAll: false, tokens: [GOLD, USD] });

  it("gives the built-in ledger's balances, entries, withdrawals and reasons over 3,000 random requests", async () => {
    expect(await compare(listed, 3_000)).to.have.members([
      "completed, with 0 withdrawn",
      "completed, with 1 withdrawn",
      "N cannot be paid",
      "insufficient balance: N held, N needed, in base units",
      "no token has the short id N",
      "nothing was deposited",
      "only the application's owner can change its accepted tokens",
      "payloads that start with N to N belong to the host",
      "the reference has made N payments, with the hash N, and this part does not go on from them",
      "these payments cannot be credited: N",
      "this application does not accept N",
      "unreadable payload: an address of N bytes",
      "unreadable payload: an amount takes N to N bytes, and the first is not zero",
      "unreadable payload: no operation starts with N",
      "unreadable payload: the payments are malformed",
    ]);
  });

  it("pays the longest rows, as many as a part has, well within its fuel, and names the same refused ones", async () => {
    const [guest, builtIn] = [await example("ledger"), ledger].map(
      (code) => new TestApplication(code, { config: "0x0101" }),
    );
    const row = (i) => ({ to: toBeHex(2 ** 20 + i, 20), amount: 2n ** 112n, memo: toBeHex(i, 32) });
    const requestOf = (rows) => ({
      ...{ sender: ALICE, assetAmount: MAX_LIABILITIES },
      payload: encodePayments({ tokenId: 0, batch: { reference: referenceOf("a"), ...UNUSED }, rows }),
    });
    const full = Array.from({ length: 236 }, (_, i) => row(i));
    const refused = requestOf(full.map((each, i) => (i % 9 ? each : { ...each, to: ZeroAddress })));
    expect(guest.run(refused).reason)
      .to.equal(builtIn.run(refused).reason)
      .and.match(/: 1, 10, .* 172 and more$/);
    const { completed, fuel } = guest.run(requestOf(full));
    expect([completed, builtIn.run(requestOf(full)).completed]).to.deep.equal([true, true]);
    expect(fuel).to.be.below(full.length * 30_000);
    deepStrictEqual(guest.state, builtIn.state);
  });

  it("reads any config as the built-in ledger does", async () => {
    const refusal = "the application's config is not a version N ledger config";
    for (const config of ["0x0101", "0x0100", listed]) expect(await compare(config, 100)).not.to.include(refusal);
    for (const config of ["0x", "0x01", "0x0201", "0x0102", dataSlice(listed, 0, 21)]) {
      expect(await compare(config, 50)).to.include(refusal);
    }
  });
});
