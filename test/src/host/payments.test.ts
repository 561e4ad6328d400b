import { expect } from "chai";
import { hexlify, toBeHex, toUtf8Bytes } from "ethers";
import fc from "fast-check";
import { ledger } from "../../../src";
import { partsOf } from "../../../src/client/payroll/parts";
import { UNUSED, decodePayments, encodePayments, referenceOf, standingAfter } from "../../../src/host/payments-codec";
import { DEFAULT_LIMITS } from "../../../src/protocol/manifest";
import { sealedSize } from "../../../src/protocol/sealed/payload";
import { TestApplication } from "../../../src/testing";
import { failed } from "../../helpers/core";
import { bytes, damaged } from "../../helpers/fuzz";
import { ALICE, BOB, CAROL } from "../../helpers/guests";
import { loadHub } from "../../helpers/hub";
import { drain, expectHonest, verify } from "../../helpers/processor";
import { settle, submit } from "../../helpers/requests";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 26, numRuns: 200 });
const reference = referenceOf("January");
const rows = fc.record(
  { to: bytes(20), amount: fc.bigInt(1n, 2n ** 120n - 1n), memo: bytes(1, 32) },
  { requiredKeys: ["to", "amount"] },
);

describe("The ledger's payments", () => {
  const [first, second] = [
    [
      { to: BOB, amount: 1n },
      { to: CAROL, amount: 2n },
    ],
    [{ to: BOB, amount: 4n }],
  ];
  const partOf = (rows, standing = UNUSED) => encodePayments({ tokenId: 0, batch: { reference, ...standing }, rows });
  const open = (code = ledger) => {
    const app = new TestApplication(code, { config: "0x0101" });
    for (const sender of [ALICE, BOB]) app.run({ sender, assetAmount: 10n });
    return app;
  };

  it("go on only from the count and the hash that the sender's reference has, all or nothing", () => {
    const [app, after] = [open(), standingAfter(UNUSED, 0, first)];
    const run = (payload, sender = ALICE) => app.run({ sender, payload }).reason;
    const refusal = ({ count, hash }) =>
      `the reference has made ${count} payments, with the hash ${hash}, and this part does not go on from them`;
    expect([
      run(partOf(second, after)),
      run(partOf([...first, { to: BOB, amount: 8n }])),
      run(partOf(first)),
      run(partOf(first)),
      run(partOf(second, standingAfter(UNUSED, 0, first.toReversed()))),
      run(partOf(second, standingAfter(UNUSED, 1, first))),
      run(partOf(second, after)),
      run(partOf(second, after), BOB),
    ]).to.deep.equal([
      refusal(UNUSED),
      "insufficient balance: 7 held, 8 needed, in base units",
      undefined,
      ...Array(3).fill(refusal(after)),
      undefined,
      refusal(UNUSED),
    ]);
    expect([ALICE, BOB, CAROL].map((account) => app.balanceOf(account))).to.deep.equal([3n, 15n, 2n]);
  });

  it("count against a session key's limit", () => {
    const app = open();
    app.grant({ sender: ALICE, key: CAROL, lifetime: 9, limits: [{ amount: 6n }] });
    const run = (payload) => app.run({ sender: CAROL, as: ALICE, payload }).reason;
    expect(run(partOf(first))).to.equal(undefined);
    expect(run(partOf(second, standingAfter(UNUSED, 0, first)))).to.contain("3 left, 4 needed");
  });

  it("do not get past an application that wraps the function `ledger`", () => {
    const app = open((request, context) => ledger(request, context));
    expect(app.run({ sender: ALICE, payload: partOf(first) }).reason).to.equal(
      "unreadable payload: no operation starts with 0x17",
    );
  });

  it("leave a history of release 2 that failed one true, until one has completed", async () => {
    const hub = await loadHub();
    const payload = encodePayments({ tokenId: 0, rows: [{ to: BOB, amount: 1n, memo: "0x61" }] });
    const failAsBefore = async () => {
      const request = await submit(hub, hub.alice, { payload, amount: 5n });
      await settle(hub, [
        { ...failed(request), result: hexlify(toUtf8Bytes("unreadable payload: no operation starts with 0x16")) },
      ]);
    };
    await failAsBefore();
    await submit(hub, hub.alice, { payload, amount: 5n });
    await drain(hub);
    expect(await expectHonest(hub)).to.deep.equal(["release"]);
    await failAsBefore();
    expect((await verify(hub)).lie).to.include({ subject: "outcome" });
  });

  const payments = fc.oneof(
    fc.record({ tokenId: fc.nat(0xffff), rows: fc.tuple(rows) }),
    fc.record({
      tokenId: fc.nat(0xffff),
      batch: fc.record({ reference: bytes(16), count: fc.nat(), hash: bytes(32) }),
      rows: fc.array(rows, { minLength: 1 }),
    }),
  );

  it("give back what was encoded, padded or not, and once damaged are refused or are another's only encoding", () => {
    check(
      payments,
      fc.nat(300),
      (each, size) => void expect(decodePayments(encodePayments(each, size))).to.deep.equal(each),
    );
    check(
      damaged(
        payments.map((each) => encodePayments(each)),
        1,
      ),
      (payload) => {
        try {
          return encodePayments(decodePayments(payload), payload.length / 2 - 1) === payload;
        } catch ({ message }) {
          return message === "unreadable payload: the payments are malformed";
        }
      },
    );
  });

  it("are cut into parts that fit, follow each other, and once sealed show only one of four sizes", () => {
    const manifest = { code: { kind: "ledger" }, limits: DEFAULT_LIMITS, confidential: { crowdSize: 16 } };
    fc.assert(
      fc.property(
        fc.array(rows, { minLength: 1, maxLength: 300, size: "max" }),
        fc.constantFrom(2_624, 8_192, 16_384),
        fc.boolean(),
        (list, room, isSealed) => {
          const batching = { tokenId: 0, reference, room, manifest: isSealed ? manifest : undefined };
          const parts = partsOf(list, UNUSED, batching);
          const sizesOf = (all) => all.map(({ payload }) => payload.length / 2 - 1);
          expect(parts.flatMap(({ payload }) => decodePayments(payload).rows)).to.deep.equal(list);
          expect(decodePayments(parts.at(-1).payload).batch).to.include(
            standingAfter(UNUSED, 0, list.slice(0, parts.at(-1).from)),
          );
          for (const size of sizesOf(parts))
            expect(isSealed ? sealedSize("message", size + 22) : size).to.be.at.most(room);
          if (!isSealed) return;
          const plain = list.map((_, i) => ({ to: toBeHex(i, 20), amount: 1n }));
          expect(sizesOf(parts)).to.deep.equal(sizesOf(partsOf(plain, UNUSED, batching)));
          for (const size of sizesOf(parts)) expect((size - 55) / 69).to.be.oneOf([4, 16, 64, room < 8_192 ? 33 : 98]);
        },
      ),
      { seed: 26, numRuns: 25 },
    );
  });
});
