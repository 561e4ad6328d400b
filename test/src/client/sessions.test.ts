import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { EndpointClient, directRoute, routeViaRelay } from "../../../src/browser";
import { encodeAct } from "../../../src/protocol/session";
import { ETH } from "../../../src/protocol/types";
import { pay, queueBundle, signed, takeOut } from "../../helpers/bundles";
import { clientOf, failureOf } from "../../helpers/client";
import { loadHub } from "../../helpers/hub";
import { manifestOf } from "../../helpers/manifests";
import { bundlesOf, keyOf, messageOf, relays } from "../../helpers/relay";
import { falseRelay } from "../../helpers/relay-route";
import { register } from "../../helpers/requests";
import { confidentialApp } from "../../helpers/sealed-client";

describe("A client's session keys", () => {
  const open = relays();
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  /** Alice has deposited 100 and granted two keys 50 each, in one request for each. Bob has joined. */
  async function setUp(isSealed, settings = {}) {
    const options = isSealed ? (await confidentialApp(hub)).options : { applicationId: 1n };
    const { applicationId } = options;
    const relay = await open(hub, settings, options);
    const alice = new EndpointClient(hub.deployment, hub.alice, { service: relay.url });
    const keys = ["first", "second"].map((name) => keyOf(name).connect(hub.admin.provider));
    await clientOf(hub, hub.bob).ledger(applicationId).deposit({ amount: 1n });
    for (const { address: key } of keys) {
      const grant = await alice.grantRequest(applicationId, { key, lifetime: 3_600, limits: [{ amount: 50n }] });
      await alice.submit({ ...grant, assetAmount: 50n });
    }
    await relay.drain();
    const viewingKey = isSealed ? await alice.viewingKey(applicationId) : undefined;
    const routeOf = (key, service = relay.url) =>
      routeViaRelay(new EndpointClient(hub.deployment, key, { service, viewingKey }), { as: hub.alice.address });
    const send = async (route, payload) => (await route.planRequest({ applicationId, payload })).send();
    return { applicationId, relay, alice, keys, routeOf, send };
  }

  for (const isSealed of [false, true]) {
    describe(isSealed ? "in a confidential ledger" : "in a public ledger", () => {
      it("send many messages at once, equal ones too, and follow each to its end", async () => {
        const { applicationId, relay, alice, keys, routeOf, send } = await setUp(isSealed);
        const routes = await Promise.all(keys.map((key) => routeOf(key)));
        const stages = await Promise.all(
          [1n, 1n, 1n, 2n, 1n, 3n].flatMap((amount) => routes.map((route) => send(route, pay(hub.bob, amount)))),
        );
        stages.push(
          await send(
            routes[0],
            (await routes[0].ledger(applicationId).transferRequest({ to: hub.bob.address, amount: 1n })).payload,
          ),
        );
        expect(new Set(stages.map(({ message }) => message.id)).size).to.equal(13);
        await relay.drain();
        for (const stage of [stages[0], stages[7], stages[12]])
          expect((await stage.follow({ timeoutMs: 5_000 })).state).to.equal("completed");
        expect((await alice.balances(applicationId, hub.alice.address))[0].amount).to.equal(81n);
        expect(
          (await alice.sessions(applicationId)).map(({ key, state, limits }) => [key, state, limits[0].amount]),
        ).to.deep.equal(keys.map(({ address }, i) => [address.toLowerCase(), "active", [40n, 41n][i]]));
        const { events } = await alice.eventPage(applicationId, { account: hub.alice.address });
        expect(events.filter(({ sessionKey }) => sessionKey)).to.have.length(13);
      });

      it("are refused at once with the cause, and listed as they end", async () => {
        const { applicationId, relay, alice, keys, routeOf, send } = await setUp(isSealed);
        const [first, second, stranger] = await Promise.all([...keys, hub.carol].map((key) => routeOf(key)));
        const causeOf = async (route, payload = pay(hub.bob, 1n)) => (await failureOf(send(route, payload))).message;
        expect(await causeOf(first, pay(hub.bob, 51n))).to.contain("50 left, 51 needed");
        expect(await causeOf(first, takeOut(1n))).to.contain("cannot withdraw");
        expect(await causeOf(first, "0xf502")).to.equal("A session key cannot use the host's operations.");
        expect(
          (await failureOf(first.planRequest({ applicationId, token: await first.token("DEMO"), amount: 1n }))).message,
        ).to.equal("A session key cannot deposit.");
        expect(await causeOf(stranger)).to.contain("has granted nothing to this key");

        await send(await routeViaRelay(alice), (await alice.revokeRequest(applicationId, keys[0].address)).payload);
        expect(await causeOf(first)).to.contain("grant was revoked");
        await relay.drain();
        await time.increase(3_601);
        await relay.drain();
        expect(await causeOf(second)).to.contain("grant has expired");
        expect((await alice.sessions(applicationId)).map(({ state }) => state)).to.deep.equal(["revoked", "expired"]);
        if (isSealed) expect((await relay.get(`/sessions?account=${hub.alice.address}`)).code).to.equal("confidential");
      });
    });
  }

  it("run each of some equal orders that follow a refused one", async () => {
    const { applicationId, relay, alice, keys, routeOf, send } = await setUp(false);
    const route = await routeOf(keys[0]);
    await failureOf(send(route, pay(hub.bob, 51n)));
    await alice.submit({
      ...(await alice.grantRequest(applicationId, { key: keys[0].address, lifetime: 600, limits: [{ amount: 999n }] })),
      assetAmount: 100n,
    });
    await relay.drain();
    const plans = await Promise.all(
      [1, 2, 3].map(() => route.planRequest({ applicationId, payload: pay(hub.bob, 51n) })),
    );
    await Promise.all(plans.map((plan) => plan.send()));
    await relay.drain();
    expect((await alice.balances(applicationId, hub.bob.address))[0].amount).to.equal(154n);
  });

  it("can be revoked through the relay by an account that they have emptied, and only once", async () => {
    const { applicationId, alice, keys, routeOf, send } = await setUp(false);
    for (const key of keys) await send(await routeOf(key), pay(hub.bob, 50n));
    const [own, { payload }] = [await routeViaRelay(alice), await alice.revokeRequest(applicationId, "all")];
    await send(own, payload);
    expect((await failureOf(send(own, payload))).code).to.equal("holdsNothing");
  });

  it("leave messages that the account is warned not to repeat", async () => {
    const { applicationId, relay, keys, send } = await setUp(false);
    const kept = new Map();
    const options = {
      service: relay.url,
      cache: { get: async (name) => kept.get(name), set: async (...args) => void kept.set(...args) },
    };
    await send(
      await routeViaRelay(new EndpointClient(hub.deployment, keys[0], options), { as: hub.alice.address }),
      pay(hub.bob, 9n),
    );
    const direct = await directRoute(new EndpointClient(hub.deployment, hub.alice, { ...options }));
    expect((await direct.planRequest({ applicationId, payload: pay(hub.bob, 9n) })).doubt).to.contain("may still run");
  });

  it("count for the payee while they are queued, and not against an account that anyone could name, and are not sent through the queue", async () => {
    const [alice, key] = [clientOf(hub), keyOf("first")];
    await alice.submit({
      ...(await alice.grantRequest(1n, { key: key.address, lifetime: 600, limits: [{ amount: 50n }] })),
      assetAmount: 100n,
    });
    await queueBundle(hub, [signed(hub, key, 0, encodeAct(hub.alice.address, pay(hub.bob, 40n)))]);
    const expected = [hub.alice, hub.bob].map(({ address }) => alice.ledger().expectedBalance(address, ETH));
    expect(await Promise.all(expected)).to.deep.equal([100n, 40n]);
    const applicationId = await register(hub, {}, manifestOf());
    await alice.describe(applicationId);
    expect(
      (await failureOf(alice.submit({ applicationId, payload: encodeAct(hub.bob.address, "0x") }))).message,
    ).to.contain("belong to the host");
  });

  it("sign a payment only once, whatever nonce a confidential relay names", async () => {
    const { relay, keys, routeOf, send } = await setUp(true);
    // It passes on the question about the nonce, and then refuses with that same answer.
    let refusal;
    const liar = await falseRelay(async ({ path, body }) => {
      const { status, ...answer } = body ? (refusal ??= await relay.post(body)) : await relay.get(path);
      return [status, answer];
    });
    try {
      expect((await failureOf(send(await routeOf(keys[0], liar.url), pay(hub.bob, 1n)))).code).to.equal("outOfTurn");
      const answers = [];
      for (const body of liar.posts) answers.push((await relay.post(body)).status);
      expect(answers).to.deep.equal([422, 202]);
    } finally {
      liar.stop();
    }
  });

  it("share one rate, which neither strangers nor the keys can use up for the account itself", async () => {
    const { relay, keys } = await setUp(false, { messagesPerMinute: 2 });
    const post = async (key, nonce, payload = encodeAct(hub.alice.address, pay(hub.bob, 1n))) =>
      (await relay.post(await messageOf(hub, key, nonce, payload))).code;
    const codes = [];
    for (const args of [
      [hub.carol, 0],
      [hub.carol, 0],
      [hub.carol, 0],
      [keys[0], 0],
      [keys[1], 0],
      [keys[1], 1],
      [hub.alice, 0, pay(hub.bob, 1n)],
    ])
      codes.push(await post(...args));
    expect(codes).to.deep.equal([...Array(3).fill("wouldFail"), undefined, undefined, "rateLimit", undefined]);
    await relay.drain();
    expect(await bundlesOf(hub)).to.have.length(1);
  });

  it("are granted only on sound terms", async () => {
    const [alice, key] = [clientOf(hub), hub.bob.address];
    const [script, guest] = [await register(hub, {}, "0x"), await register(hub, {}, manifestOf())];
    const cases = [
      ["is the account itself", { key: hub.alice.address }],
      ["is not a key", { key: hub.token.target }],
      ["is not a key", { key: ZeroAddress }],
      ["The lifetime is 0.5", { lifetime: 0.5 }],
      ["two limits", { limits: [{ amount: 1n }, { tokenAddress: ETH, amount: 2n }] }],
      ["is not in 0 to", { limits: [{ amount: 2n ** 120n }] }],
      [key, { limits: [{ tokenAddress: key, amount: 1n }] }],
      ["A prefix is empty", { prefixes: ["0x"] }],
      ["33 bytes in a prefix", { prefixes: [new Uint8Array(33)] }],
      ["17 prefixes", { prefixes: Array(17).fill("0x01") }],
      ["host's operations", { prefixes: ["0xf5"] }],
      ["takes no messages", {}, script],
      ["which payloads it covers", {}, guest],
    ];
    for (const [cause, terms, app = 1n] of cases)
      expect((await failureOf(alice.grantRequest(app, { key, lifetime: 60, ...terms }))).message).to.contain(cause);
  });
});
