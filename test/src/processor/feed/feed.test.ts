import { copyFileSync, existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { mine, takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { identify } from "../../../../src/protocol/message";
import { ETH } from "../../../../src/protocol/types";
import { pay, queueBundle, signed, takeOut } from "../../../helpers/bundles";
import { cancelLater, loadCore } from "../../../helpers/core";
import { actAsProvider, faultyNode } from "../../../helpers/faulty-node";
import { manifestOf, messenger } from "../../../helpers/manifests";
import { drain, recordingLogger, scratchDirectory } from "../../../helpers/processor";
import { services } from "../../../helpers/reading";
import { register, submit } from "../../../helpers/requests";

const lower = ({ address }) => address.toLowerCase();
const idsOf = (events) => events.map(({ id }) => id);

describe("The feed", () => {
  const [serve, scratch, node] = [services(), scratchDirectory(), faultyNode()];

  /** Deposits of 1, 2, 3 and so on by Alice and Bob in turn, in updates of two. */
  async function deposits(count, options = {}) {
    const hub = await loadCore();
    const requests = [];
    for (let i = 1; i <= count; i++)
      requests.push(await submit(hub, i % 2 ? hub.alice : hub.bob, { amount: BigInt(i) }));
    return { hub, ids: idsOf(requests), ...(await serve(hub, { batchSize: 2, ...options })) };
  }

  it("has one event for each request and message, with all that it did", async () => {
    const hub = await loadCore();
    const [alice, bob] = [lower(hub.alice), lower(hub.bob)];
    const deposit = await submit(hub, hub.alice, { amount: 10n });
    const bad = await submit(hub, hub.bob, { amount: 3n, payload: "0xdead" });
    const gone = await submit(hub, hub.alice, { amount: 4n });
    await cancelLater(hub, gone);
    const drafts = [
      [0, pay(hub.bob, 4n)],
      [1, takeOut(99n)],
      [7, pay(hub.bob, 1n)],
      [2, takeOut(5n)],
    ];
    const messages = await Promise.all(drafts.map((each) => signed(hub, hub.alice, ...each)));
    const bundle = await queueBundle(hub, messages);
    const events = await (await serve(hub)).all();

    const [log] = await hub.endpoint.queryFilter(hub.endpoint.filters.StateUpdated(1));
    const place = {
      blockNumber: log.blockNumber,
      transactionHash: log.transactionHash,
      time: (await log.getBlock()).timestamp,
    };
    const event = (id, sender, state, more) => ({
      id,
      sender,
      state,
      ...place,
      notices: [],
      withdrawals: [],
      changes: [],
      ...more,
    });
    const message = (i, state, more) =>
      event(identify(hub.deployment, messages[i]).id, alice, state, { requestId: bundle.id, ...more });
    const change = (account, amount, balance) => ({ account, tokenAddress: ETH, amount, balance });
    const of = (amount) => ({ tokenAddress: ETH, amount });
    expect(events.map(({ cursor, ...rest }) => (expect(cursor).to.be.a("string"), rest))).to.deep.equal([
      event(deposit.id, alice, "completed", { deposit: of("10"), result: "0x", changes: [change(alice, "10", "10")] }),
      event(bad.id, bob, "failed", { deposit: of("3"), reason: "unreadable payload: no operation starts with 0xde" }),
      event(gone.id, alice, "cancelled", { deposit: of("4") }),
      message(0, "completed", { result: "0x", changes: [change(alice, "-4", "6"), change(bob, "4", "4")] }),
      message(1, "failed", { reason: "insufficient balance: 6 held, 99 needed, in base units" }),
      message(3, "completed", {
        result: "0x",
        changes: [change(alice, "-5", "1")],
        withdrawals: [{ ...of("5"), receiver: alice }],
      }),
    ]);
  });

  it("has any application's results and notices, under the account that is told", async () => {
    const hub = await loadCore();
    const applicationId = await register(hub, {}, manifestOf());
    await submit(hub, hub.alice, { app: applicationId, payload: `${lower(hub.carol)}c0ffee` });
    const [event] = await (
      await serve(hub, { applicationId, application: messenger })
    ).all(`account=${hub.carol.address}`);
    expect(event).to.deep.include({ result: "0x2a", notices: [{ account: lower(hub.carol), data: "0xc0ffee" }] });
  });

  it("gives pages after a cursor, before one, of an account, and from a time", async () => {
    const { hub, ids, get, all, sync } = await deposits(7);
    const events = await all("limit=3");
    expect(idsOf(events)).to.deep.equal(ids);
    const page = async (search) => ((found) => [idsOf(found.events), found.isEnd])(await get(`/events?${search}`));
    const bob = `account=${hub.bob.address}`;
    expect(await page(`after=${events[2].cursor}&limit=2`)).to.deep.equal([ids.slice(3, 5), false]);
    expect(await page(`after=${events[4].cursor}&limit=2`)).to.deep.equal([ids.slice(5), true]);
    expect(await page(`after=${events[2].cursor}&${bob}`)).to.deep.equal([[ids[3], ids[5]], true]);
    expect(await page("before=end&limit=2")).to.deep.equal([ids.slice(5), false]);
    expect(await page(`before=${events[5].cursor}&${bob}`)).to.deep.equal([[ids[1], ids[3]], true]);
    expect(await page("after=&account=&limit=")).to.deep.equal([ids, true]);
    const end = await get(`/events?after=${events[6].cursor}&${bob}`);
    expect(end).to.deep.include({
      events: [],
      cursor: events[6].cursor,
      balances: [{ tokenAddress: ETH, amount: "12" }],
    });

    const since = await time.increase(1_000);
    const late = await submit(hub, hub.bob, { amount: 1n });
    expect(await page(`since=${since}`)).to.deep.equal([[], true]);
    await sync();
    expect(await page(`since=${since}&${bob}`)).to.deep.equal([[late.id], true]);
    expect(await page(`since=${events[2].time}`)).to.deep.equal([[...ids.slice(2), late.id], true]);
  });

  it("refuses a false cursor, time, limit or account by name", async () => {
    const { get, all } = await deposits(2);
    const [{ cursor }] = await all();
    for (const [search, status, code, words] of [
      ["after=yesterday", 400, "badCursor", '"yesterday" is not a cursor'],
      [`before=2${cursor.slice(1)}`, 400, "badCursor", "is not a cursor"],
      [`after=${cursor.replace(/.{16}$/, "0".repeat(16))}`, 410, "cursorGone", "not on the chain"],
      [`after=${cursor.replace("-0-0-", "-0-2-")}`, 410, "cursorGone", "not on the chain"],
      [`after=${cursor.replace(/^1-\d+/, "1-999999")}`, 503, "busy", "block 999999"],
      [`after=${"1".repeat(201)}`, 400, "malformed", "The field after"],
      ["since=May", 400, "malformed", "The field since"],
      ["limit=0", 400, "malformed", "The field limit: must be from 1 to 1000"],
      ["limit=1001", 400, "malformed", "The field limit"],
      ["account=bob", 400, "malformed", "The field account"],
    ]) {
      const answer = await get(`/events?${search}`);
      expect([answer.status, answer.code], search).to.deep.equal([status, code]);
      expect(answer.cause).to.contain(words);
    }
  });

  it("is the same after a restart, after a rebuild, from a verifier, and where logs carry their time", async () => {
    const { hub, all, stop } = await deposits(5, { dataDir: scratch.path });
    const events = await all();
    await stop();
    const logger = recordingLogger();
    const again = async (options) => {
      const server = await serve(hub, { logger, ...options });
      expect(await server.all()).to.deep.equal(events);
      await server.stop();
    };
    await again({ dataDir: scratch.path });
    rmSync(join(scratch.path, "state.mdb"));
    await again({ dataDir: scratch.path });
    await again({ verifies: true, dataDir: scratch.path });
    const timed = async (log) => ({
      ...log,
      blockTimestamp: `0x${(await hub.admin.provider.getBlock(log.blockHash)).timestamp.toString(16)}`,
    });
    node.on("eth_getLogs", async (_, forward) => Promise.all((await forward()).map(timed)));
    await again({ verifies: true, provider: node.transport() });
    const asked = node.calls
      .filter(({ method }) => method === "eth_getBlockByNumber")
      .map(({ params }) => Number(params[0]));
    expect(asked).not.to.include(events[0].blockNumber);
    expect(logger.warnings).to.deep.equal([]);
  });

  it("holds only what is confirmed", async () => {
    const { hub, ids } = await deposits(2);
    const { all, sync } = await serve(hub, { verifies: true, confirmations: 1 });
    expect(await all()).to.deep.equal([]);
    await mine();
    await sync();
    expect(idsOf(await all())).to.deep.equal(ids);
  });

  it("refuses a cursor that a deep reorg has removed, and goes on from an earlier one", async () => {
    const { hub, all, get, sync } = await deposits(2, { dataDir: scratch.path });
    const fork = await takeSnapshot();
    await submit(hub, hub.alice, { amount: 50n });
    await sync();
    const [, kept, removed] = await all();
    await fork.restore();
    for (let block = 0; block < 3; block++) await mine();
    await sync();
    expect((await get(`/events?after=${removed.cursor}`)).code).to.equal("cursorGone");
    expect(await all(`account=${hub.alice.address}`)).to.have.length(1);

    const { id } = await submit(hub, hub.bob, { amount: 60n });
    await sync();
    expect((await get(`/events?after=${removed.cursor}`)).code).to.equal("cursorGone");
    expect(idsOf((await get(`/events?after=${kept.cursor}`)).events)).to.deep.equal([id]);
    expect(await all(`account=${hub.alice.address}`)).to.have.length(1);
  });

  it("follows an update that a deep reorg has moved to another block, though the state is the same", async () => {
    const hub = await loadCore();
    await submit(hub, hub.alice, { amount: 5n });
    const fork = await takeSnapshot();
    await drain(hub);
    const { all, sync } = await serve(hub, { verifies: true });
    const [before] = await all();
    await fork.restore();
    await time.increase(100).then(() => fork.restore());
    await time.setNextBlockTimestamp((await time.latest()) + 500);
    await drain(hub);
    await sync();
    const [after] = await all();
    expect([after.id, after.blockNumber]).to.deep.equal([before.id, before.blockNumber]);
    expect([after]).to.deep.equal(await (await serve(hub, { verifies: true })).all());
    expect(after.cursor).not.to.equal(before.cursor);
  });

  it("begins afresh, and lets the queue settle, if an update has moved and the node cannot replay", async () => {
    const hub = await loadCore();
    await submit(hub, hub.alice, { amount: 5n });
    const [fork, prunedBefore] = [await takeSnapshot(), await time.latestBlock()];
    await drain(hub);
    const { all, get, sync } = await serve(hub, { dataDir: scratch.path, ...node.as(hub.admin) });
    const [moved] = await all();
    actAsProvider(node, { prunedBefore, prunedAs: "logs" });
    await fork.restore();
    await time.setNextBlockTimestamp((await time.latest()) + 500);
    await drain(hub);
    const { id } = await submit(hub, hub.bob, { amount: 6n });
    await sync();
    expect(idsOf(await all())).to.deep.equal([id]);
    expect((await get(`/events?after=${moved.cursor}`)).status).to.equal(410);
  });

  it("gives no event from a file that is of another fork than the store", async () => {
    const { hub, stop } = await deposits(2, { dataDir: scratch.path });
    await stop();
    const [fork, file] = [await takeSnapshot(), join(scratch.path, "feed.mdb")];
    const lost = await submit(hub, hub.alice, { amount: 50n });
    await drain(hub, { dataDir: scratch.path });
    copyFileSync(file, `${file}.backup`);
    await fork.restore();
    await submit(hub, hub.bob, { amount: 60n });
    await mine();
    await drain(hub, { dataDir: scratch.path });
    copyFileSync(`${file}.backup`, file);

    const { events, knownFromBlock } = await (await serve(hub, { dataDir: scratch.path })).get("/events");
    expect(idsOf(events)).not.to.include(lost.id);
    expect(knownFromBlock).to.equal((await time.latestBlock()) + 1);
  });

  it("drops the events of a replay that was given up for the store", async () => {
    const { hub, ids, loop, all, sync } = await deposits(2, { dataDir: scratch.path });
    const { feed, follower } = loop.parts;
    const place = { blockNumber: 1, blockHash: `0x${"ab".repeat(32)}`, transactionHash: ids[0], time: 1 };
    follower.startOver();
    feed.add({ ...place, first: 0, head: 2 }, [[ids[1], lower(hub.carol), 0, []]]);
    follower.restore();
    await sync();
    expect(idsOf(await all())).to.deep.equal(ids);
  });

  it("waits for the chain to be read after it has gone back to the store", async () => {
    const { hub, loop, get, sync } = await deposits(1, { dataDir: scratch.path });
    loop.parts.follower.restore();
    const account = hub.alice.address;
    const pages = Promise.all([get(`/events?account=${account}`), loop.events({ account })]);
    await sleep(100).then(sync);
    expect((await pages).map(({ balances }) => balances.length)).to.deep.equal([1, 1]);
  });

  describe("that began after the first update", () => {
    it("starts no stream and no iterator where it may lack events", async () => {
      const { hub, all, stop } = await deposits(2, { dataDir: scratch.path });
      const [early] = await all();
      await stop();
      rmSync(join(scratch.path, "feed.mdb"));
      const { url, client, sync } = await serve(hub, { dataDir: scratch.path });
      const { id } = await submit(hub, hub.bob, { amount: 9n });
      await sync();
      const first = (since) => client().events(1n, { since }).next();
      expect(await first(early.time).catch(({ code }) => code)).to.equal("feedIncomplete");
      expect((await first(early.time + 1)).value.id).to.equal(id);
      expect((await fetch(`${url}/events`, { headers: { accept: "text/event-stream" } })).status).to.equal(410);
    });

    const cases = {
      "the store had none": () => rmSync(join(scratch.path, "feed.mdb")),
      "its file is damaged": () => writeFileSync(join(scratch.path, "feed.mdb"), Buffer.alloc(65_536, 7)),
      "the store went on without it": async (hub) => {
        await submit(hub, hub.alice, { amount: 1n });
        await drain(hub, { dataDir: scratch.path, feed: false });
      },
    };
    for (const [name, lose] of Object.entries(cases)) {
      it(`says from when it knows, where ${name}, and is whole again after a rebuild`, async () => {
        const { hub, all, stop } = await deposits(2, { dataDir: scratch.path });
        const [early] = await all();
        await stop();
        await lose(hub);
        const late = await serve(hub, { dataDir: scratch.path });
        const knownFromBlock = (await time.latestBlock()) + 1;
        expect(await late.get("/events")).to.deep.include({ events: [], knownFromBlock });
        expect(await late.get(`/events?after=${early.cursor}`)).to.include({ status: 410, code: "cursorTooOld" });
        await expect(late.client().events(1n).next()).to.be.rejectedWith(
          `lacks the events before block ${knownFromBlock}`,
        );
        expect(readdirSync(scratch.path).filter((file) => /^feed\.mdb\.\w+-/.test(file))).to.have.length(
          Number(name !== "the store had none"),
        );

        await submit(hub, hub.bob, { amount: 9n });
        await late.sync();
        const [newest] = await late.all();
        await late.stop();
        rmSync(join(scratch.path, "state.mdb"));
        const whole = await serve(hub, { dataDir: scratch.path });
        const { events, ...page } = await whole.get("/events");
        expect([events[0], events.at(-1), page.knownFromBlock]).to.deep.equal([early, newest, undefined]);
      });
    }
  });

  it("is left out on request", async () => {
    const { get } = await deposits(1, { dataDir: scratch.path, feed: false });
    expect(await get("/events")).to.include({ status: 404, code: "noFeed" });
    expect(existsSync(join(scratch.path, "feed.mdb"))).to.equal(false);
  });

  it("keeps the store from passing it while it cannot be written, and catches up", async () => {
    const { hub, ids, loop, get, all, sync } = await deposits(1, { dataDir: scratch.path });
    const { feed, store, follower } = loop.parts;
    feed.write = () => {
      throw new Error("No space left on device");
    };
    const { id } = await submit(hub, hub.bob, { amount: 9n });
    await sync();
    expect([follower.replica.head, store.load().checkpoint.head]).to.deep.equal([2, 1]);
    expect(loop.trouble).to.equal("the feed cannot be written: No space left on device");
    delete feed.write;
    follower.saveAgainAt = 0;
    await sync();
    expect([idsOf(await all()), (await get("/events")).knownFromBlock, loop.health]).to.deep.equal([
      [...ids, id],
      undefined,
      "ok",
    ]);
  });
});
