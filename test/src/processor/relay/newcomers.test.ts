import { expect } from "chai";
import { getBytes } from "ethers";
import { EndpointClient, routeViaRelay } from "../../../../src/client";
import { Joins } from "../../../../src/processor/relay/joins";
import { DAY_MS, Limits, STRANGERS } from "../../../../src/processor/relay/limits";
import { openAnswer } from "../../../../src/protocol/sealed/answer";
import { ETH } from "../../../../src/protocol/types";
import { pay, textOf } from "../../../helpers/bundles";
import { failureOf } from "../../../helpers/client";
import { loadHub } from "../../../helpers/hub";
import { manifestOf } from "../../../helpers/manifests";
import { openProcessor, recordingLogger, scratchDirectory } from "../../../helpers/processor";
import { keyOf, messageOf, relays } from "../../../helpers/relay";
import { falseRelay } from "../../../helpers/relay-route";
import { register, submit } from "../../../helpers/requests";
import { sealedApplication } from "../../../helpers/sealed-host";

const [ann, ben, cat] = ["ann", "ben", "cat"].map(keyOf);
const [COLLECT, IDLE, FAIL, PAY_OWNER] = ["0x01", "0x02", "0x03", "0x04"];

/** It keeps deposits as the owner's, and gives 1 wei of them to whoever collects. */
function keeper({ sender, assetAmount, payload }, context) {
  const is = (order) => payload[0] === getBytes(order)[0];
  if (assetAmount > 0n) context.credit(context.owner, ETH, assetAmount);
  if (is(COLLECT)) context.transfer(context.owner, sender, ETH, 1n);
  if (is(PAY_OWNER)) context.transfer(context.owner, context.owner, ETH, 1n);
  if (is(FAIL)) throw new Error("nothing is kept for you");
}

describe("A relay and keys that hold nothing", () => {
  const [open, scratch] = [relays(), scratchDirectory()];
  let hub;
  beforeEach(async () => (hub = await loadHub()));
  const started = async (...args) => {
    const relay = await open(hub, ...args);
    await relay.drain();
    return relay;
  };
  const clientOf = (key, options) => new EndpointClient(hub.deployment, key.connect(hub.admin.provider), options);
  const send = async (client, service, applicationId, payload) =>
    (await (await routeViaRelay(client, { service })).planRequest({ applicationId, payload })).send();

  describe("in an application with code of its own", () => {
    async function keeping(settings = {}) {
      const applicationId = await register(hub, {}, manifestOf());
      await submit(hub, hub.admin, { app: applicationId, amount: 100n });
      const relay = await started(settings, { applicationId, application: keeper });
      const post = async (key, nonce, payload) =>
        relay.post(await messageOf(hub, key, nonce, payload, { applicationId }));
      return { relay, post };
    }

    it("takes a message only if it leaves its sender holding something", async () => {
      const { relay, post } = await keeping();
      for (const [payload, cause] of [
        [FAIL, "the message would fail: nothing is kept for you"],
        [IDLE, "the message would leave it nothing"],
        [PAY_OWNER, "the message would leave it nothing"],
      ]) {
        const answer = await post(ann, 0, payload);
        expect(answer).to.include({ status: 403, code: "holdsNothing" });
        expect(answer.cause).to.include(cause);
      }
      expect(relay.processor.relay.totals.gasLeft).to.equal(1e9);
      const taken = await post(ann, 0, COLLECT);
      await relay.drain();
      expect(await relay.stateOf(taken)).to.equal("completed");
      expect((await relay.get(`/accounts/${ann.address}`)).balances[0].amount).to.equal("1");
    });

    it("counts them all under one quota, which is no holder's", async () => {
      const { post } = await keeping({ messagesPerMinute: 2 });
      expect([(await post(ann, 0, COLLECT)).status, (await post(ben, 0, FAIL)).status]).to.deep.equal([202, 403]);
      expect((await post(cat, 0, COLLECT)).cause).to.include("hold nothing, all together, can send 2 messages");
      for (const nonce of [1, 2]) expect((await post(ann, nonce, IDLE)).status).to.equal(202);
    });

    it("leaves holders their time for trials", () => {
      const limits = new Limits({ gasPerDay: 1, accountGasPerDay: 1, messagesPerMinute: 1 });
      let now = 0;
      performance.now = () => now;
      try {
        limits.trial(() => (now += 5_000), STRANGERS);
        expect(() => limits.trial(() => 1, STRANGERS)).to.throw("too much to run");
        expect(limits.trial(() => 1, ann.address)).to.equal(1);
      } finally {
        delete performance.now;
      }
    });

    it("lets a newcomer's first sealed message bring its key, and never signs it again on the relay's word", async () => {
      const { app, options, ...sealed } = await sealedApplication(hub, { application: keeper });
      await sealed.send(hub.admin, "0x", { amount: 100n });
      const relay = await started({}, options);
      expect(await failureOf(send(clientOf(ann), relay.url, app, FAIL))).to.include({ code: "holdsNothing" });
      const { receipt } = await send(clientOf(ann), relay.url, app, COLLECT);
      await relay.drain();
      expect([receipt.message.nonce, (await clientOf(ann).balances(app, ann.address))[0].amount]).to.deep.equal([
        0n,
        1n,
      ]);

      const between = await falseRelay(async ({ path, body }) => {
        const answer = await (body ? relay.post(body) : relay.get(path));
        return [answer.status, answer];
      });
      const otherKey = clientOf(ann, { viewingKey: `0x${"11".repeat(32)}` });
      const error = await failureOf(send(otherKey, between.url, app, COLLECT)).finally(between.stop);
      expect([error.code, error.nonce, between.posts.length]).to.deep.equal(["outOfTurn", 1n, 1]);
      expect(error.remedy).to.include("Check the viewing key");
    });
  });

  describe("in a confidential ledger", () => {
    let sealed, deadline;
    beforeEach(async () => {
      sealed = await sealedApplication(hub);
      deadline = (await messageOf(hub, ann, 0, "0x")).deadline;
    });
    const joining = (settings, options = {}) => started(settings, { ...sealed.options, ...options });
    /** `taken`, or the refusal as the account reads it. */
    async function join(relay, key, { nonce = 0, payload = "0x", keys = sealed.keysOf(key), ...terms } = {}) {
      const message = await sealed.message(key, nonce, payload, { order: "join", deadline, keys, ...terms });
      const answer = await relay.post({ sealed: message.sealed });
      if (answer.status === 202) return { code: "taken" };
      expect(answer.code).to.equal("sealed");
      return JSON.parse(textOf(openAnswer(keys, "refusal", answer.sealed)));
    }

    it("takes no joins by default", async () => {
      const relay = await joining({});
      expect([(await join(relay, ann)).code, (await relay.get("/relay")).joinsPerDay]).to.deep.equal(["noJoins", 0]);
    });

    it("takes the day's joins and no more, through a restart, and counts none that it refuses", async () => {
      const settings = [{ joinsPerDay: 2, messagesPerMinute: 1 }, { dataDir: scratch.path }];
      const first = await joining(...settings);
      for (const [terms, code] of [
        [{ payload: "0x00" }, "holdsNothing"],
        [{ order: "replace" }, "holdsNothing"],
        [{ order: "run" }, "holdsNothing"],
        [{ nonce: 1 }, "outOfTurn"],
        [{ deadline: 1n }, "expired"],
        [{}, "taken"],
        [{ nonce: 1 }, "alreadyJoined"],
      ])
        expect((await join(first, ann, terms)).code).to.equal(code);
      expect((await join(first, ann, { keys: sealed.keysOf(ann, "other") })).cause).to.include(
        "with another viewing key",
      );
      await first.stop();

      const second = await joining(...settings);
      expect(await sealed.amountsOf(ann)).to.deep.equal([0n]);
      expect([second.processor.relay.totals.joinsLeft, (await join(second, ben)).code]).to.deep.equal([1, "taken"]);
      const refusal = await join(second, cat);
      expect(refusal.cause).to.match(/joins for the day are used up. It takes 2 more from 20/);
      expect(refusal.retryAfter).to.be.within(80_000, 86_400);
    });

    it("counts no join that the budget refuses", async () => {
      const relay = await joining({ joinsPerDay: 1, gasPerDay: 1 });
      expect([(await join(relay, ann)).code, relay.processor.relay.totals.joinsLeft]).to.deep.equal(["gasBudget", 1]);
    });

    it("starts afresh a day after the first", () => {
      const left = (age) => new Joins(3, { count: 3, since: Date.now() - age }).left;
      expect([left(DAY_MS - 3_600_000), left(DAY_MS)]).to.deep.equal([0, 3]);
    });

    it("refuses a count that is no whole number, and takes none in a public application", async () => {
      for (const joinsPerDay of [-1, 1.5])
        expect((await failureOf(openProcessor(hub, { relay: { joinsPerDay } }))).message).to.include("joinsPerDay");
      const logger = recordingLogger();
      expect(await (await started({ joinsPerDay: 5 }, { logger })).get("/relay")).to.include({ joinsPerDay: 0 });
      expect(logger.warnings.join()).to.include("not confidential");
    });

    it("lets a client join twice with one message, and stops any other of a newcomer's before it is signed", async () => {
      const [relay, client] = [await joining({ joinsPerDay: 5 }), clientOf(ann)];
      expect(await failureOf(send(client, relay.url, sealed.app, pay(ben, 1n)))).to.include({ code: "shutOut" });
      const again = async (from) =>
        send(
          from,
          relay.url,
          sealed.app,
          await from.secrecy.sealOrder(sealed.app, ann.address, { order: "join", payload: "0x" }),
        );
      const stages = [await again(client), await again(client), await again(clientOf(ann))];
      expect(stages.map(({ state }) => state)).to.deep.equal(["queued", "queued", "queued"]);
      await relay.drain();
      for (const stage of stages) expect((await stage.follow({ pollMs: 5 })).state).to.equal("completed");
      expect((await again(client)).notes[0]).to.include("already, so nothing was sent");
      expect(relay.processor.relay.totals).to.include({ accepted: 1, joinsLeft: 4 });
    });
  });
});
