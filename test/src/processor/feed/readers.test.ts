import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { mine, takeSnapshot } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { getBytes, hexlify } from "ethers";
import { routeViaRelay } from "../../../../src";
import { Pacer } from "../../../../src/processor/api/pacer";
import { loadCore } from "../../../helpers/core";
import { manifestOf } from "../../../helpers/manifests";
import { until } from "../../../helpers/processor";
import { services } from "../../../helpers/reading";
import { messageOf } from "../../../helpers/relay";
import { register, submit } from "../../../helpers/requests";

const KEY = Uint8Array.of(1);

/** Keeps its last payload, and answers with the one before. */
function application({ sender, tokenAddress, assetAmount, payload }, context) {
  const before = context.get(KEY);
  context.credit(sender, tokenAddress, assetAmount);
  context.put(KEY, payload);
  context.notify(sender, payload.subarray(0, 1));
  return before;
}

function query({ sender, payload }, context) {
  while (payload[0] === 0xff);
  if (payload[0] === 0xfe) return new Uint8Array(70_000);
  if (payload[0] === 0xfd) throw new Error("no\u001b[2J");
  return payload[0] === 2 ? getBytes(sender) : context.get(KEY);
}

describe("A service's readers", () => {
  const serve = services();

  async function setUp(options = {}) {
    const hub = await loadCore();
    const app = await register(hub, {}, manifestOf());
    const send = (payload) => submit(hub, hub.alice, { app, amount: 1n, payload });
    await send("0xaa");
    const code = { applicationId: app, application, query };
    return { hub, app, send, code, ...(await serve(hub, { ...code, ...options })) };
  }

  /** Reads a stream until `close`. `blocks` has each event's fields. */
  async function listen(url, headers = {}) {
    const controller = new AbortController();
    const response = await fetch(url, {
      headers: { accept: "text/event-stream", ...headers },
      signal: controller.signal,
    });
    let text = "";
    const ended = (async () => {
      for await (const chunk of response.body) text += Buffer.from(chunk).toString();
    })().catch(() => undefined);
    const fieldsOf = (block) =>
      Object.fromEntries(block.split("\n").map((line) => /^(\w*): ?(.*)/.exec(line).slice(1)));
    const blocks = () =>
      text
        .split("\n\n")
        .slice(0, -1)
        .map(fieldsOf)
        .filter(({ data }) => data);
    return { response, blocks, ended, text: () => text, close: () => controller.abort() };
  }

  it("get a stream that goes on as events come, and that resumes from Last-Event-ID", async () => {
    const { url, send, sync, all } = await setUp();
    const first = await listen(`${url}/events?limit=1`);
    expect(first.response.headers.get("content-type")).to.equal("text/event-stream");
    expect(first.response.headers.get("access-control-allow-origin")).to.equal("*");
    await until(() => first.blocks().length === 1);
    for (const payload of ["0xbb", "0xcc"]) await send(payload);
    await sync();
    await until(() => first.blocks().length === 3);
    first.close();
    const events = await all();
    expect(first.blocks().map(({ id, data }) => [id, JSON.parse(data)])).to.deep.equal(
      events.map((each) => [each.cursor, each]),
    );

    const second = await listen(`${url}/events?after=${events[0].cursor}`, { "last-event-id": events[1].cursor });
    await until(() => second.blocks().length === 1);
    expect(second.blocks()[0].id).to.equal(events[2].cursor);
    expect((await listen(`${url}/events`, { "last-event-id": "soon" })).response.status).to.equal(400);
  });

  it("are told when a reorg removes the last event of their stream, and so is the library's iterator", async () => {
    const { hub, app, url, send, sync, client } = await setUp();
    const fork = await takeSnapshot();
    await send("0xbb");
    await sync();
    const [stream, events] = [await listen(`${url}/events`), client().events(app, { pollMs: 10 })];
    await until(() => stream.blocks().length === 2);
    for (const expected of ["0x", "0xaa"]) expect((await events.next()).value.result).to.equal(expected);
    await fork.restore();
    for (let i = 0; i < 2; i++) await submit(hub, hub.bob, { app });
    await mine();
    await sync();
    await stream.ended;
    const { event, data } = stream.blocks().at(-1);
    expect([stream.blocks().length, event, JSON.parse(data).error.code]).to.deep.equal([3, "refusal", "cursorGone"]);
    expect(await events.next().catch(({ code }) => code)).to.equal("cursorGone");
  });

  it("get each event once from the iterator, through a restart of the service", async () => {
    const { hub, app, send, code, url, stop, client } = await setUp();
    const [controller, seen, retries] = [new AbortController(), [], []];
    const options = { pollMs: 5, limit: 1, signal: controller.signal, onRetry: ({ code }) => retries.push(code) };
    const reading = (async () => {
      for await (const { changes } of client().events(app, options)) seen.push(changes[0].balance);
    })();
    await until(() => seen.length === 1);
    await stop();
    await until(() => retries.length > 0);
    for (const payload of ["0xbb", "0xcc"]) await send(payload);
    await serve(hub, { ...code, port: Number(new URL(url).port) });
    await until(() => seen.length === 3);
    controller.abort();
    await reading;
    expect([seen, retries[0]]).to.deep.equal([[1n, 2n, 3n], "serviceSilent"]);
    await expect(client().eventPage(1n)).to.be.rejectedWith(`The service serves application ${app} of`);
  });

  it("can open only so many streams, and one that never reads is given no more than it has room for", async function () {
    const { hub, app, url, sync, loop, get } = await setUp();
    for (let i = 0; i < 40; i++) await submit(hub, hub.alice, { app, payload: `0x${"ab".repeat(4_000)}` });
    await sync();
    const { feed } = loop.parts;
    // Every page is a full one, without end.
    const [page, read] = [await get("/events?limit=30"), feed.read];
    let pages = 0;
    feed.read = () => (pages++, { ...page, isEnd: false });
    const open = async () => {
      const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => undefined);
      await once(socket, "connect");
      return (socket.pause().write("GET /events HTTP/1.1\r\nHost: x\r\nAccept: text/event-stream\r\n\r\n"), socket);
    };
    const sockets = [await open()];
    await until(async () => ((before) => sleep(1_000).then(() => before > 0 && pages === before))(pages));
    expect(pages).to.be.below(200);

    feed.read = () => ({ events: [], cursor: "", isEnd: true });
    while (sockets.length < 256) sockets.push(await open());
    await until(async () => (await listen(`${url}/events`)).response.status === 503);
    feed.read = read;
    for (const socket of sockets) socket.destroy();
    await until(async () => (await listen(`${url}/events`)).response.status === 200);
  });

  it("give back the streams that waited behind another on a connection that has closed", async () => {
    const { url } = await setUp();
    const socket = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => undefined);
    socket.resume().write("GET /events HTTP/1.1\r\nHost: x\r\nAccept: text/event-stream\r\n\r\n".repeat(256));
    await once(socket, "data");
    expect((await listen(`${url}/events`)).response.status).to.equal(503);
    socket.destroy();
    let open = 0;
    await until(async () => (await listen(`${url}/events`)).response.ok && ++open === 3, { timeoutMs: 20_000 });
  });

  it("get an answer to HEAD, and no stream", async () => {
    const { url } = await setUp();
    const asked = { method: "HEAD", headers: { accept: "text/event-stream" }, signal: AbortSignal.timeout(20_000) };
    expect((await fetch(`${url}/events`, asked)).status).to.equal(200);
  });

  it("rest between pages that are empty, even if the service says that there are more", async () => {
    const { app, loop, client } = await setUp();
    let pages = 0;
    loop.parts.feed.read = () => (pages++, { events: [], cursor: "", isEnd: false });
    const controller = new AbortController();
    const next = client().events(app, { pollMs: 600_000, signal: controller.signal }).next();
    await until(() => pages > 0);
    await sleep(300);
    controller.abort();
    expect([(await next).done, pages]).to.deep.equal([true, 1]);
  });

  it("are not told the result of another message that used the nonce", async () => {
    const { hub, app, loop, post } = await setUp({ relay: {} });
    const message = await messageOf(hub, hub.alice, 0, "0xbb", { applicationId: app });
    const { id } = await post("/messages", message);
    const { pool, journal } = loop.relay;
    // As for a message that is held again after a restart, and that another has overtaken.
    pool.held.get(id).trial = undefined;
    journal.turn = () => ({ id: `0x${"11".repeat(32)}`, state: "completed", result: "0xdd" });
    expect(await post("/messages", message))
      .to.include({ id })
      .and.not.to.have.property("result");
  });

  it("ask queries and read entries, of a processor and of a verifier", async () => {
    const { hub, app, code, ...processor } = await setUp();
    for (const { client, get, post } of [processor, await serve(hub, { ...code, verifies: true })]) {
      expect(await client().query(app, "0x01")).to.include({ result: "0xaa", provisional: false });
      expect((await client().query(app, "0x02", { account: hub.bob.address })).result).to.equal(
        hub.bob.address.toLowerCase(),
      );
      expect((await post("/query", { payload: "0x02" })).result).to.equal(`0x${"00".repeat(20)}`);
      expect([(await get("/entries/0x01")).value, (await get("/entries/0x02")).value]).to.deep.equal(["0xaa", "0x"]);
      expect([(await get("/entries/one")).status, (await get(`/entries/0x${"f0".repeat(257)}`)).status]).to.deep.equal([
        400, 413,
      ]);
      expect((await get("/snapshot")).status).to.equal(200);
    }
    expect((await processor.loop.query({ payload: "0x01" })).result).to.equal("0xaa");
  });

  it("lose only their own query if it loops, returns too much or throws", async () => {
    const { app, post, client, send, sync } = await setUp();
    for (const [payload, cause] of [
      ["0xff", "ran for over 100 ms"],
      ["0xfe", "70000 bytes, over 65536"],
      ["0xfd", "no\ufffd[2J"],
    ]) {
      const answer = await post("/query", { payload });
      expect([answer.status, answer.code]).to.deep.equal([422, "queryFailed"]);
      expect(answer.cause).to.contain(cause);
    }
    expect((await post("/query", { payload: `0x${"00".repeat(4_097)}` })).code).to.equal("tooLarge");
    expect((await post("/query", { sealed: "0x00" })).cause).to.contain("is not confidential");
    await send("0xbb");
    await sync();
    expect((await client().query(app, "0x01")).result).to.equal("0xbb");
  });

  it("get a message's result at once, the pending state before it is settled, and the result after", async () => {
    const { hub, app, code, post, get, client, sync } = await setUp({ relay: {} });
    const notices = [{ account: hub.alice.address, data: "0xbb" }];
    const message = await messageOf(hub, hub.alice, 0, "0xbb", { applicationId: app });
    const { id, ...taken } = await post("/messages", message);
    for (const answer of [taken, await post("/messages", message)]) {
      expect(answer).to.deep.include({ status: 202, result: "0xaa", notices, provisional: true });
    }
    expect(await get(`/messages/${id}`)).not.to.have.property("result");
    expect(await client().query(app, "0x01", { pending: true })).to.include({ result: "0xbb", provisional: true });
    expect((await client().query(app, "0x01")).result).to.equal("0xaa");
    const verifier = await serve(hub, { ...code, verifies: true });
    await expect(verifier.client().query(app, "0x01", { pending: true })).to.be.rejectedWith("Only a processor has");

    const route = await routeViaRelay(client(hub.alice));
    const stage = await (await route.planRequest({ applicationId: app, payload: "0xcc" })).send();
    expect([stage.provisional.result, stage.notes[0]]).to.deep.equal([
      "0xbb",
      "The relay expects the result 0xbb. That is provisional until it is settled.",
    ]);
    await sync();
    expect(await get(`/messages/${id}`)).to.deep.include({ state: "completed", result: "0xaa", notices });
    expect(await post("/messages", message)).to.include({ result: "0xaa", provisional: false });
  });

  it("find every route in the OpenAPI description", async () => {
    const { paths } = await (await setUp()).get("/openapi.json");
    expect(paths).to.include.keys("/events", "/query", "/entries/{key}");
    const { get, post } = paths["/events"];
    expect(get.parameters.map(({ name, required }) => [name, required])).to.deep.equal(
      ["after", "before", "account", "since", "limit"].map((name) => [name, false]),
    );
    expect(get.responses[200].content).to.have.keys("application/json", "text/event-stream");
    expect(post.requestBody.content["application/json"].schema.required).to.deep.equal(["sealed"]);
  });
});

describe("A pacer", () => {
  it("owes a rest in proportion to its work, and refuses what would wait too long or in too long a line", async () => {
    const pacer = new Pacer(() => 0.01);
    const spin = (ms) => () => {
      for (const end = performance.now() + ms; performance.now() < end;);
      return hexlify(KEY);
    };
    const line = await Promise.allSettled(Array.from({ length: 300 }, (_, i) => pacer.run(spin(i === 0 ? 300 : 0))));
    // 300 ms of work, less the 100 that a quiet time allows, is paid for by 20 s.
    expect(line.map(({ value, reason }) => value ?? reason.code)).to.deep.equal(["0x01", ...Array(299).fill("busy")]);
    expect(pacer.waiting).to.equal(0);

    const other = new Pacer(() => 0.01);
    await other.run(spin(0)).then(spin(300));
    expect(await other.run(spin(0)).catch(({ code }) => code), "after an answer that is slow to write").to.equal(
      "busy",
    );
  });
});
