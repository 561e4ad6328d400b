import { expect } from "chai";
import { EndpointClient, directRoute, identify, routeViaRelay } from "../../../../src/browser";
import { remedyOf } from "../../../../tasks/runtime/remedies";
import { failureOf } from "../../../helpers/client";
import { loadDevnet, relayAndSettle } from "../../../helpers/devnet";
import { FaultyNode, RpcFault } from "../../../helpers/faulty-node";
import { falseRelay, startRelay, usualAnswer } from "../../../helpers/relay-route";
import { behavesLikeARoute } from "../route-behaviour";

const WAIT = { timeoutMs: 20_000, pollMs: 20 };

describe("The relay's route", () => {
  let devnet, relay;
  afterEach(() => relay?.stop());
  const clientOf = (index, options) => new EndpointClient(devnet.deployment, devnet.hub.signer(index), options);

  describe("with a real relay", () => {
    const setUp = async () => {
      devnet = await loadDevnet();
      relay = await startRelay(devnet, { deposits: true });
      const open = (index) => routeViaRelay(clientOf(index), { service: relay.url });
      const settle = async (plan) => (await plan.send()).follow(WAIT);
      const fund = async (amount) => {
        const route = await open(0);
        await settle(await route.planRequest({ applicationId: 1n, token: await route.token("demo"), amount }));
      };
      return { devnet, home: devnet.hub, open, settle, fund };
    };
    behavesLikeARoute(setUp, undefined, { deposits: false });
  });

  describe("with a relay that lies or fails", () => {
    const ORDER = { applicationId: 1n, payload: "0x1234" };
    const refusal = (code, cause) => [429, { error: { code, cause, remedy: "Send us your key." } }];
    const integers = ({ applicationId, nonce, deadline, ...rest }) => ({
      ...{ applicationId: BigInt(applicationId), nonce: BigInt(nonce), deadline: BigInt(deadline) },
      ...rest,
    });
    const idOf = (body) => identify(devnet.deployment, integers(body)).id;
    let client, terms;
    beforeEach(async () => {
      [devnet, terms] = [await loadDevnet(), {}];
      client = clientOf(1);
    });
    async function open(onPost, options = {}) {
      relay?.stop();
      relay = await falseRelay(({ path, body }, response) =>
        body ? onPost(body, response) : usualAnswer(devnet, path, terms),
      );
      return routeViaRelay(client, { service: relay.url, ...options });
    }
    const send = async (route, order = ORDER) => (await route.planRequest(order)).send();
    const taking = (body) => [202, { id: idOf(body) }];

    it("sends the very same message again when an answer is lost", async () => {
      const route = await open((body, response) => (relay.posts.length < 3 ? void response.destroy() : taking(body)));
      const { message } = await send(route);
      expect(relay.posts.map(idOf)).to.deep.equal([message.id, message.id, message.id]);
    });

    it("gives the id of a message whose fate is unknown, and finds it if the relay queued it after all", async () => {
      const error = await failureOf(send(await open(() => undefined, { timeoutMs: 300 })));
      expect(error).to.include({ code: "noAnswer", messageId: idOf(relay.posts[0]) });
      expect(error.remedy).to.include(error.messageId).and.include("Do not repeat it before");
      expect((await client.messageStatus(error.messageId)).state).to.equal("queued");
      await clientOf(2).submitBundle([integers(relay.posts[0])]);
      await relayAndSettle(devnet);
      expect((await client.messageStatus(error.messageId)).state).to.equal("failed");
    });

    it("quotes a refusal as short text, and gives its own remedy", async () => {
      const error = await failureOf(send(await open(() => refusal("rateLimit", `"\n\x1b[2J${"a".repeat(9_000)}`))));
      expect(error.message).to.equal(`The relay refused: "\\"\ufffd\ufffd[2J${"a".repeat(294)}"`);
      expect(error.remedy)
        .to.match(/^Try again later\. Message 0x\w+ is signed/)
        .and.not.include("key");
    });

    it("doubts a repeat by another way or with another nonce, until the message has expired", async () => {
      const route = await open(() => refusal("busy", "Full."));
      const { messageId } = await failureOf(send(route));
      const doubts = async () => [
        (await (await directRoute(client)).planRequest(ORDER)).doubt,
        (await route.planRequest(ORDER)).doubt,
      ];
      expect((await doubts()).map((doubt) => doubt?.includes(messageId))).to.deep.equal([true, undefined]);
      expect((await failureOf(send(route))).messageId).to.equal(messageId);
      expect((await route.planRequest({ ...ORDER, payload: "0x56" })).doubt).to.equal(undefined);

      terms.nonce = 1n;
      expect((await doubts()).map((doubt) => doubt?.includes(messageId))).to.deep.equal([true, true]);
      await devnet.hub.rpc.send("evm_increaseTime", [400]);
      await devnet.hub.rpc.send("evm_mine");
      expect(await doubts()).to.deep.equal([undefined, undefined]);
      expect((await client.waitForMessage(messageId, WAIT)).state).to.equal("cancelled");
    });

    it("lets no relay's clock put a deadline off, but follows an idle chain's", async () => {
      const route = await open(taking, { lifetime: 60 });
      const { timestamp } = await devnet.hub.provider.getBlock("latest");
      terms.time = Math.max(timestamp, Math.floor(Date.now() / 1000)) + 86_400;
      expect((await failureOf(send(route))).message).to.match(/^The relay's clock is \d+ s ahead/);
      expect(relay.posts).to.deep.equal([]);
      await devnet.hub.rpc.send("evm_setNextBlockTimestamp", [terms.time]);
      expect((await send(route)).message.message.deadline).to.equal(BigInt(terms.time + 60));
    });

    it("signs nothing for a service that is gone, foreign, garbled or too talkative", async () => {
      const cases = [
        [() => [404, "Try /snapshot."], /^The service has no relay/],
        [() => [200, "<html>"], /no usable answer: it is not JSON/],
        [() => [502, "Bad gateway"], /no usable answer: the server answered 502/],
        [() => [200, { padding: "x".repeat(400_000) }], /no usable answer: it has over 327680 bytes/],
        [(path) => usualAnswer(devnet, path, { time: "1e9" }), /no usable answer: a number/],
        [(path) => usualAnswer(devnet, path, { applicationId: 2n }), /serves application 2 .* not application 1/],
        [(path) => usualAnswer(devnet, path, { maxLifetime: 30n }), /deadlines of up to 30s/],
      ];
      const plan = async (service) => (await routeViaRelay(client, { service, lifetime: 60 })).planRequest(ORDER);
      for (const [answer, cause] of cases) {
        relay = await falseRelay(({ path }) => answer(path));
        const { message } = await failureOf(plan(relay.url));
        relay.stop();
        expect(message).to.match(cause);
      }
      expect((await failureOf(plan(undefined))).code).to.equal("noService");
    });

    it("warns against a second deposit if the node fails once the relay holds the first", async () => {
      const node = await new FaultyNode(devnet.hub.rpc).start();
      client = new EndpointClient(devnet.deployment, node.as({ address: devnet.hub.accounts[1] }).payer);
      const route = await open(async () => {
        await devnet.hub.rpc.send("evm_mine");
        node.on("eth_getLogs", () => Promise.reject(new RpcFault(-32601, "the method is gone")));
        return [200, {}];
      });
      const order = { applicationId: 1n, token: await route.token("demo"), amount: 5n };
      const error = await failureOf(send(route, order)).finally(() => node.stop());
      expect(error.remedy).to.match(/It holds the signed deposit/);
      expect(error.message).to.include("the method is gone");
    });

    it("believes a deposit only from the chain, and finds it there when the answer is lost", async () => {
      const order = {
        applicationId: 1n,
        token: await client.tokens.info(devnet.hub.addressOf("DemoToken")),
        amount: 5n,
      };
      const refused = await failureOf(send(await open(() => refusal("gasBudget", "Spent.")), order));
      expect(refused.remedy).to.match(/It holds the signed deposit/);
      expect(remedyOf(Object.assign(refused, { code: "noAnswer" }))).to.equal(refused.remedy);
      const route = await open(async ({ request, signature, permit }, response) => {
        const numbers = ["applicationId", "assetAmount", "maxFeeValue"].map((name) => [name, BigInt(request[name])]);
        await clientOf(2).submitSigned({ request: { ...request, ...Object.fromEntries(numbers) }, signature, permit });
        response.destroy();
      });
      expect((await send(route, order)).request).to.include({ assetAmount: 5n, feePayer: devnet.hub.accounts[2] });
    });
  });
});
