import { takeSnapshot } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { hexlify, toUtf8Bytes } from "ethers";
import { decodeOutcomes, encodeOutcomes } from "../../../src/protocol/bundle";
import { identify } from "../../../src/protocol/message";
import { ETH, Outcome } from "../../../src/protocol/types";
import { pay, queueBundle, signed, takeOut } from "../../helpers/bundles";
import { failed, parked } from "../../helpers/core";
import { loadHub } from "../../helpers/hub";
import { drain, expectHonest, verify } from "../../helpers/processor";
import { FEE, settle, submit } from "../../helpers/requests";
import { runTask } from "../../helpers/tasks";

const text = (words) => hexlify(toUtf8Bytes(words));
const [TRANSFER, PAYOUT, OVERDRAWN, FORGED, EXPIRED, REPEATED] = [0, 1, 2, 3, 4, 5];

describe("Verifier, on a bundle", () => {
  let hub, messages, honest, loot;

  beforeEach(async () => {
    hub = await loadHub();
    const { alice, bob, carol } = hub;
    await submit(hub, alice, { amount: 100n });
    await drain(hub);
    messages = [
      await signed(hub, alice, 0, pay(bob, 10n)),
      await signed(hub, alice, 1, takeOut(5n)),
      await signed(hub, bob, 0, takeOut(11n)),
      { ...(await signed(hub, alice, 2, pay(bob, 1n))), payload: pay(carol, 50n) },
      await signed(hub, alice, 2, pay(bob, 1n), { deadline: 1n }),
      await signed(hub, alice, 0, pay(bob, 10n)),
    ];
    await queueBundle(hub, messages, { maxFee: 9n * FEE });
    const before = await takeSnapshot();
    [honest] = await drain(hub);
    await before.restore();
    loot = { tokenAddress: ETH, receiver: carol.address, amount: 50n };
  });

  /** Posts the honest update, with changes to one message's outcome and to the bundle's. */
  function forge(at, change, whole = {}) {
    const { settlements, newRoot, diff } = honest;
    const said = decodeOutcomes(settlements[0].result);
    const result = encodeOutcomes(said.with(at, { ...said[at], ...change }));
    return settle(hub, [{ ...settlements[0], result, ...whole }], { newRoot, diff });
  }

  async function lieIn(...forgery) {
    const before = await takeSnapshot();
    await forge(...forgery);
    const { lie } = await verify(hub);
    await before.restore();
    return lie;
  }

  it("passes the truth, with no doubt", async () => {
    await forge(TRANSFER, {});
    expect(await expectHonest(hub)).to.deep.equal([]);
  });

  it("names the message that an update lies about", async () => {
    const [paid] = honest.settlements[0].withdrawals;
    for (const [subject, at, change, whole] of [
      ["outcome", TRANSFER, { fate: "failed", result: text("no") }],
      ["outcome", TRANSFER, { fate: "failed", result: text(`${ETH} is short or unreadable on the endpoint`) }],
      ...["badSignature", "expired", "outOfTurn", "noRoom"].map((fate) => ["outcome", TRANSFER, { fate }]),
      ["outcome", OVERDRAWN, { fate: "completed", result: "0x" }],
      ["reason", OVERDRAWN, { result: text("other words") }],
      ["result", TRANSFER, { result: "0x99" }],
      ["withdrawals", TRANSFER, { withdrawals: 1 }, { withdrawals: [loot, paid] }],
      ["withdrawals", OVERDRAWN, { withdrawals: 1 }, { withdrawals: [paid, loot] }],
      ["withdrawals", PAYOUT, {}, { withdrawals: [{ ...paid, receiver: loot.receiver }] }],
      ["withdrawals", PAYOUT, { withdrawals: 0 }, { withdrawals: [] }],
    ]) {
      const requestId = identify(hub.deployment, messages[at]).id;
      expect(await lieIn(at, change, whole)).to.include({ update: 2, subject, requestId });
    }
  });

  it("names by its place a message that ran though it is forged, expired or repeated", async () => {
    for (const [at, truth] of [
      [FORGED, "badSignature"],
      [EXPIRED, "expired"],
      [REPEATED, "outOfTurn"],
    ]) {
      const said = `completed for message ${at}`;
      expect(await lieIn(at, { fate: "completed" })).to.include({ subject: "outcome", said, truth });
    }
  });

  it("names the bundle for a lie that is about no one message", async () => {
    const [{ request, result, withdrawals }] = honest.settlements;
    for (const [subject, whole] of [
      ["withdrawals", { withdrawals: [...withdrawals, loot] }],
      ["fee", { fee: 6n * FEE + 1n }],
      ["result", { result: `${result}00` }],
      ["outcome", { result: result.slice(0, -2) }],
      ["outcome", { outcome: Outcome.Failed, result: text("no"), withdrawals: [], fee: 0n }],
      ["outcome", { outcome: Outcome.Parked, result: "0x", withdrawals: [], fee: 0n }],
    ]) {
      expect(await lieIn(TRANSFER, {}, whole)).to.include({ subject, requestId: request.id });
    }
  });

  it("lists a bundle that release 1 failed, and one that is parked with no reason", async () => {
    const result = text("unreadable payload: no operation starts with 0xf0");
    const withDeposit = await queueBundle(hub, messages, { amount: 1n });
    await settle(hub, [failed(honest.settlements[0].request, { result, fee: FEE }), parked(withDeposit)]);
    expect(await expectHonest(hub)).to.deep.equal(["release", "token"]);
  });

  it("makes app:verify exit with 1, and say what became of the message", async () => {
    await forge(FORGED, { fate: "completed" });
    const { exitCode, stderr } = await runTask("app:verify");
    expect(exitCode).to.equal(1);
    expect(stderr).to.contain("as completed for message 3, and the replay gives badSignature");
  });
});
