import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { getBytes, hexlify, id } from "ethers";
import { toJsonText } from "../../../../src/input/text";
import { encodeAuthority } from "../../../../src/protocol/sealed/payload";
import { sealQuestion } from "../../../../src/protocol/sealed/question";
import { ETH } from "../../../../src/protocol/types";
import { pay, takeOut } from "../../../helpers/bundles";
import { loadCore } from "../../../helpers/core";
import { scratchDirectory } from "../../../helpers/processor";
import { services } from "../../../helpers/reading";
import { sealedApplication } from "../../../helpers/sealed-host";

const lower = ({ address }) => address.toLowerCase();
const [HELD, PAID] = [987_654_321n, 123_456_789n];

/** A payload names two accounts. The first is paid, and the second is told. */
function tipping({ sender, tokenAddress, assetAmount, payload }, context) {
  context.credit(sender, tokenAddress, assetAmount);
  if (payload.length === 0) return undefined;
  context.transfer(sender, hexlify(payload.subarray(0, 20)), ETH, PAID);
  context.notify(hexlify(payload.subarray(20)), getBytes("0xc0ffee"));
  return getBytes("0xfeedface");
}
const query = ({ sender, payload }, context) => {
  if (payload.length > 0) throw new Error(`${context.balanceOf(sender, ETH)} is too little`);
  return getBytes(sender);
};

describe("Reading a confidential application", () => {
  const [serve, scratch] = [services(), scratchDirectory()];

  async function setUp(application, more = {}) {
    const hub = await loadCore();
    const sealed = await sealedApplication(hub, { application });
    await sealed.send(hub.alice, "0x", { amount: HELD });
    for (const user of [hub.bob, hub.carol]) await sealed.join(user);
    const payload = application ? lower(hub.bob) + lower(hub.carol).slice(2) : pay(hub.bob, PAID);
    const payment = await sealed.send(hub.alice, payload);
    const options = { ...sealed.options, query, ...more };
    const server = await serve(hub, options);
    const as = (user, keys = sealed.keysOf(user)) => server.client(user, { viewingKey: keys.key });
    const eventsOf = async (user) => (await as(user).eventPage(sealed.app)).events;
    return { hub, sealed, payment, options, as, eventsOf, ...server };
  }

  it("tells a ledger's payer and payee of each other, and neither of the other's balance", async () => {
    const { hub, payment, eventsOf, as, sealed } = await setUp();
    const [alice, bob] = [lower(hub.alice), lower(hub.bob)];
    expect((await eventsOf(hub.alice)).at(-1).changes).to.deep.equal([
      { account: alice, tokenAddress: ETH, amount: -PAID, balance: HELD - PAID },
      { account: bob, tokenAddress: ETH, amount: PAID },
    ]);
    const { events, balances } = await as(hub.bob).eventPage(sealed.app, { before: "end", limit: 1 });
    expect(events[0]).to.deep.include({
      id: payment.id,
      sender: alice,
      changes: [{ account: bob, tokenAddress: ETH, amount: PAID, balance: PAID }],
    });
    expect([events.length, balances]).to.deep.equal([1, [{ tokenAddress: ETH, amount: PAID }]]);
    expect((await eventsOf(hub.carol)).map(({ sender }) => sender)).to.deep.equal([lower(hub.carol)]);
  });

  it("tells each account of other code only its own, and nothing that leads to the request", async () => {
    const { hub, payment, eventsOf, loop } = await setUp(tipping);
    const [sent, paid, told] = await Promise.all(
      [hub.alice, hub.bob, hub.carol].map(async (user) => (await eventsOf(user)).at(-1)),
    );
    expect(sent).to.deep.include({ id: payment.id, result: "0xfeedface", notices: [] });
    expect(sent.changes.map(({ account }) => account)).to.deep.equal([lower(hub.alice)]);
    const { cursor, time, blockNumber, transactionHash } = sent;
    const common = { cursor, id: id(cursor), state: "completed", time, blockNumber, transactionHash, withdrawals: [] };
    expect(paid).to.deep.equal({
      ...common,
      notices: [],
      changes: [{ account: lower(hub.bob), tokenAddress: ETH, amount: PAID, balance: PAID }],
    });
    expect(told).to.deep.equal({ ...common, notices: [{ account: lower(hub.carol), data: "0xc0ffee" }], changes: [] });
    // A cursor's place in its update would name the request.
    expect(cursor).to.match(/^1-[0-9a-f]{160}$/);

    const whole = (await loop.events()).events.at(-1);
    expect([whole.sender, whole.changes.length, whole.notices.length, whole.cursor]).to.deep.equal([
      lower(hub.alice),
      2,
      1,
      cursor,
    ]);
  });

  it("opens a reason for its sender, keeps a report out, and follows a key that is replaced", async () => {
    const { hub, sealed, eventsOf, as, sync } = await setUp();
    await sealed.bundle([sealed.message(hub.bob, 0, takeOut(HELD))]);
    await sealed.sendOpenly(hub.admin, encodeAuthority(hub.carol.address, true));
    await sealed.send(hub.carol, "0x", { purpose: "report", keys: sealed.keysOf(hub.carol, "report") });
    await sync();
    expect((await eventsOf(hub.bob)).at(-1).reason).to.equal(
      `insufficient balance: ${PAID} held, ${HELD} needed, in base units`,
    );
    expect((await eventsOf(hub.carol)).at(-1)).to.deep.include({ state: "completed", result: "0x", changes: [] });

    const keys = sealed.keysOf(hub.bob, "second");
    await sealed.send(hub.bob, "0x", { order: "replace", keys });
    await sync();
    expect(await eventsOf(hub.bob).catch(({ code }) => code)).to.equal("wrongViewingKey");
    expect((await as(hub.bob, keys).eventPage(sealed.app)).events).to.have.length(4);
  });

  it("gives no plaintext on any route or on the disk, and answers of one size whatever they say", async () => {
    const { hub, sealed, url, post, get, stop } = await setUp(tipping, { dataDir: scratch.path, relay: {} });
    const open = [
      await get("/events"),
      await get(`/events?account=${hub.bob.address}`),
      await get("/entries/0x01"),
      await post("/query", { payload: "0x", account: hub.bob.address }),
    ];
    expect(open.map(({ status, code }) => [status, code])).to.deep.equal(Array(4).fill([403, "confidential"]));
    expect((await fetch(`${url}/events`, { headers: { accept: "text/event-stream" } })).status).to.equal(403);
    expect((await post("/events", { sealed: `0x${"ab".repeat(200)}` })).status).to.equal(400);

    const [questions, answers, said] = [[], [], []];
    for (const [path, keys, fields] of [
      ["/events", sealed.keysOf(hub.alice), {}],
      ["/events", sealed.keysOf(hub.alice), { since: 2 ** 39 }],
      ["/events", sealed.keysOf(hub.alice), { after: "1-1-0-0-0000000000000000" }],
      ["/events", sealed.keysOf(hub.alice), { limit: -1 }],
      ["/events", sealed.keysOf(hub.alice, "wrong"), {}],
      ["/events", sealed.keysOf(hub.admin), {}],
      ["/query", sealed.keysOf(hub.bob), { payload: "0x" }],
      ["/query", sealed.keysOf(hub.bob), { payload: "0x01", pending: true }],
      ["/query", sealed.keysOf(hub.alice, "wrong"), { payload: "0x" }],
    ]) {
      const question = sealQuestion(keys, sealed.publicKey, fields);
      const answer = await post(path, { sealed: question.sealed });
      const { events, result, error } = question.open(answer.sealed);
      expect(sealQuestion(keys, sealed.publicKey, fields).open(answer.sealed), "another question's answer").to.equal(
        undefined,
      );
      [questions[questions.length], answers[answers.length]] = [question.sealed, answer];
      said.push(error?.code ?? events?.length ?? result);
    }
    expect(said).to.deep.equal([
      2,
      0,
      "badCursor",
      "malformed",
      "wrongKey",
      "wrongKey",
      lower(hub.bob),
      "queryFailed",
      "wrongKey",
    ]);
    expect(new Set(questions.map(({ length }) => length)).size).to.equal(1);
    expect(new Set(answers.map(({ status, sealed }) => `${status} ${sealed.length}`)).size).to.equal(1);

    const message = await sealed.message(hub.alice, 0, lower(hub.bob) + lower(hub.carol).slice(2), {
      deadline: BigInt((await get("/relay")).time) + 60n,
    });
    const taken = await post("/messages", { sealed: message.sealed });
    expect(taken).to.include({ status: 202, provisional: true });
    await stop();
    const seen =
      toJsonText([open, answers, questions, taken]).toLowerCase() +
      readFileSync(join(scratch.path, "feed.mdb"), "latin1");
    for (const secret of [
      String(PAID),
      String(HELD),
      "c0ffee",
      "feedface",
      ...[hub.alice, hub.bob].map((user) => lower(user).slice(2)),
    ]) {
      expect(seen).not.to.contain(secret);
    }
  });

  it("answers a query with the largest result", async () => {
    const { hub, sealed, as } = await setUp(tipping, { query: () => new Uint8Array(65_536) });
    expect(getBytes((await as(hub.bob).query(sealed.app, "0x")).result)).to.have.length(65_536);
  });

  it("fills a page however many tokens are listed", async () => {
    const { hub, loop, eventsOf } = await setUp();
    const { replica } = loop.parts.follower;
    replica.tokens = [...replica.tokens, ...Array.from({ length: 200 }, (_, i) => id(String(i)).slice(0, 42))];
    expect(await eventsOf(hub.alice)).to.have.length(2);
  });

  it("cuts a long history into pages of that size, with the same cursors from a verifier", async () => {
    const { hub, sealed, sync, post, options, as } = await setUp();
    await sealed.bundle(Array.from({ length: 40 }, (_, nonce) => sealed.message(hub.alice, nonce, pay(hub.bob, 1n))));
    await sync();
    const question = sealQuestion(sealed.keysOf(hub.alice), sealed.publicKey, { limit: 1_000 });
    const answer = await post("/events", { sealed: question.sealed });
    expect([question.open(answer.sealed).isEnd, answer.sealed.length]).to.deep.equal([
      false,
      2 + 2 * (5 + 12 + 16_384 + 16),
    ]);

    const { url: service } = await serve(hub, { ...options, verifies: true });
    const lists = [];
    for (const terms of [{}, { service }]) {
      const events = [];
      for await (const event of as(hub.bob).events(sealed.app, terms)) if (events.push(event) === 42) break;
      lists.push(events);
    }
    expect(lists[0]).to.deep.equal(lists[1]);
    expect(lists[0].at(-1).changes[0].balance).to.equal(PAID + 40n);
  });
});
