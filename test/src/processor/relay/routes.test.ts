import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { expect } from "chai";
import { z } from "zod";
import { createKeys, signAll } from "../../../../scripts/bench/processor/workload";
import { loadHub } from "../../../helpers/hub";
import { until } from "../../../helpers/processor";
import { fund, keyOf, messageOf, relays, transfer } from "../../../helpers/relay";

const [ann, ben] = ["ann", "ben"].map(keyOf);

describe("a relay's HTTP interface", () => {
  const open = relays();
  let hub, relay, sound;
  beforeEach(async () => {
    hub = await loadHub();
    await fund(hub, ann, 1_000_000n);
    relay = await open(hub, { messagesPerMinute: 10_000 });
    await relay.drain();
    sound = await messageOf(hub, ann, 0, transfer(ben, 1n));
  });

  it("names what is wrong with a body", async () => {
    for (const [body, status, cause] of [
      ["", 400, "not JSON"],
      ["[".repeat(30_000), 400, "not JSON"],
      ["null", 400, "not a JSON object"],
      [{ ...sound, nonce: 0 }, 400, "nonce: must be a whole number in a string"],
      [{ ...sound, nonce: "-1" }, 400, "nonce: must be decimal digits"],
      [{ ...sound, deadline: 2n ** 64n }, 400, "deadline: must fit 64 bits"],
      [{ ...sound, payload: "0x123" }, 400, "payload: must be 0x and whole bytes"],
      [{ ...sound, signature: undefined }, 400, "signature"],
      [{ ...sound, payload: `0x${"00".repeat(16_384)}` }, 413, "payload: must have at most"],
      ["x".repeat(100_000), 413, "The body has over"],
    ]) {
      const answer = await relay.post(body);
      expect([answer.status, answer.formatVersion]).to.deep.equal([status, 1]);
      expect(answer.cause).to.contain(cause);
    }
    expect((await relay.get("/messages/0x12")).code).to.equal("malformed");
    expect((await relay.get(`/messages/0x${"12".repeat(32)}`)).code).to.equal("unknown");
  });

  it("refuses a body with no length as soon as it is too large", async () => {
    const call = request(`${relay.url}/messages`, { method: "POST" });
    call.write("x".repeat(50_000));
    const [response] = await once(call, "response");
    expect((await json(response)).error.code).to.equal("tooLarge");
    call.destroy();
  });

  it("refuses a flood of calls that never end, and recovers", async () => {
    const calls = Array.from({ length: 1_024 }, () => request(`${relay.url}/messages`, { method: "POST" }));
    try {
      for (const call of calls) call.on("error", () => undefined).write("{");
      await until(async () => (await relay.get("/relay")).cause === "The server has too many calls in hand.");
    } finally {
      for (const call of calls) call.destroy();
    }
    await until(async () => (await relay.post(sound)).status === 202);
  });

  // The relay times each message as it tries it, so the test sets the clock.
  for (const [limit, msEach, held] of [
    ["as many as it can", 0, 8_192],
    ["over two seconds of work", 150, 14],
  ]) {
    it(`stops taking messages when it holds ${limit}`, async () => {
      // No one account may fill it.
      const keys = await createKeys(9);
      for (const address of keys.keys()) await fund(hub, { address }, 10_000n);
      await relay.drain();
      const work = Array.from({ length: held + 1 }, (_, i) => ({
        sender: [...keys.keys()][i % 9],
        payload: sound.payload,
      }));
      const messages = await signAll(work, keys, { ...hub.deployment, applicationId: 1n }, new Map(), sound.deadline);
      const { now } = performance;
      let time = now.call(performance);
      performance.now = () => (time += msEach);
      try {
        for (let i = 0; i < held; i++, time += 10 * msEach) await relay.processor.relay.take(messages[i]);
      } finally {
        performance.now = now;
      }
      const answer = await relay.post(messages[held]);
      expect([answer.code, answer.headers.get("retry-after")]).to.deep.equal(["busy", "1"]);
      expect([answer.cause, relay.processor.relay.totals.held]).to.deep.equal([
        "The relay holds as many messages as it can.",
        held,
      ]);
    });
  }

  it("answers as its OpenAPI description says", async () => {
    const { openapi, paths } = await relay.get("/openapi.json");
    const taken = await relay.post(sound);
    expect(openapi).to.equal("3.1.0");
    for (const [operation, { status, code, ...whole }] of [
      [paths["/messages"].post, taken],
      [paths["/messages"].post, await relay.post("{}")],
      [paths["/relay"].get, await relay.get("/relay")],
      [paths["/accounts/{address}"].get, await relay.get(`/accounts/${ann.address}`)],
      [paths["/proofs/{account}"].get, await relay.get(`/proofs/${ann.address}`)],
      [paths["/messages/{id}"].get, await relay.get(`/messages/${taken.id}`)],
    ]) {
      // The helper adds these to the body.
      const answer = Object.fromEntries(
        Object.entries(whole).filter(([name]) => !/^(headers|cause|remedy)$/.test(name)),
      );
      const { schema } = operation.responses[code ? "default" : status].content["application/json"];
      expect(z.fromJSONSchema(schema).parse(answer)).to.deep.equal(answer);
    }
  });

  it("lets a page of any origin call it", async () => {
    const asked = { "access-control-request-method": "POST", "access-control-request-headers": "content-type" };
    const { headers } = await fetch(`${relay.url}/messages`, { method: "OPTIONS", headers: asked });
    expect(headers.get("access-control-allow-headers")).to.equal("content-type");
    expect((await relay.post("{}")).headers.get("access-control-allow-origin")).to.equal("*");
  });

  it("says so if the processor runs no relay", async () => {
    const plain = await open(hub, {}, { relay: undefined });
    expect(await plain.post(sound)).to.include({ status: 404, code: "noRelay" });
  });
});
