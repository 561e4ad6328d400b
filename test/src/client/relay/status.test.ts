import { expect } from "chai";
import { concat, hexlify } from "ethers";
import {
  EndpointClient,
  HistoryError,
  bundleEntries,
  directAccount,
  identify,
  signMessage,
} from "../../../../src/browser";
import { encodeLedgerAction } from "../../../../src/host/ledger-codec";
import { failureOf } from "../../../helpers/client";
import { loadDevnet, relayAndSettle } from "../../../helpers/devnet";
import { FaultyNode, actAsProvider, every } from "../../../helpers/faulty-node";
import { manifestOf, messenger } from "../../../helpers/manifests";
import { falseRelay } from "../../../helpers/relay-route";

describe("A message's status, from the chain", () => {
  let devnet, alice, stranger, bob, servers;
  beforeEach(async () => {
    [devnet, servers] = [await loadDevnet(), []];
    [alice, stranger] = [1, 3].map((index) => new EndpointClient(devnet.deployment, devnet.hub.signer(index)));
    bob = devnet.hub.accounts[2];
    await alice.ledger().deposit({ amount: 100n });
    await relayAndSettle(devnet);
  });
  afterEach(() => Promise.all(servers.map((server) => server.stop())));

  async function signed(nonce, action = {}, more = {}) {
    const payload = hexlify(encodeLedgerAction({ type: "transfer", to: bob, tokenId: 0, amount: 10n, ...action }));
    const deadline = BigInt((await devnet.hub.provider.getBlock("latest")).timestamp + 300);
    const fields = { applicationId: 1n, nonce: BigInt(nonce), deadline, payload, ...more };
    const message = await signMessage(alice.signer, devnet.deployment, fields);
    return { ...message, id: identify(devnet.deployment, message).id };
  }
  const bundle = async (...messages) => (await stranger.submitBundle(messages)).request;
  const statusOf = ({ id }, query) =>
    new EndpointClient(devnet.deployment, devnet.hub.provider).messageStatus(id, query);
  const expire = async () => {
    await devnet.hub.rpc.send("evm_increaseTime", [400]);
    await devnet.hub.rpc.send("evm_mine");
  };
  async function relaySaying(said) {
    servers.push(await falseRelay(() => [200, said]));
    return { service: servers.at(-1).url };
  }

  it("gives each message of a stranger's bundle its own outcome and withdrawals", async () => {
    const withdrawal = (amount) => ({ type: "withdraw", to: undefined, amount });
    const messages = [
      await signed(0, withdrawal(3n)),
      await signed(1, { amount: 500n }),
      await signed(2, withdrawal(5n)),
    ];
    const request = await bundle(...messages);
    expect(request.maxFeeValue).to.equal(3n * (await alice.application(1n)).minFee);
    expect(await statusOf(messages[0])).to.include({ state: "queued", requestId: request.id });

    await relayAndSettle(devnet);
    const seen = await Promise.all(messages.map((message) => statusOf(message)));
    expect(seen.map(({ state, withdrawals }) => [state, ...withdrawals.map(({ amount }) => amount)])).to.deep.equal([
      ["completed", 3n],
      ["failed"],
      ["completed", 5n],
    ]);
    expect(seen[1].reason).to.match(/balance/);
  });

  it("finds the one bundle that ran a message which stands in three, whichever the relay names", async () => {
    const [first, second] = [await signed(0), await signed(1)];
    const [early, real, late] = [await bundle(second), await bundle(first, second, second), await bundle(second)];
    await relayAndSettle(devnet);
    const fates = await bundleEntries(alice, await alice.status(real.id));
    expect(fates.map(({ fate }) => fate)).to.deep.equal(["completed", "completed", "outOfTurn"]);
    for (const requestId of [early.id, real.id, late.id, `0x${"ab".repeat(32)}`]) {
      const relay = await relaySaying({ state: "failed", message: second, requestId });
      expect(await statusOf(second, relay)).to.include({ state: "completed", requestId: real.id });
    }
  });

  it("does not believe a relay that says a message ran or is cancelled, or shows another", async () => {
    const [ran, withheld] = [await signed(0), await signed(1)];
    const { id: requestId } = await bundle(ran);
    await relayAndSettle(devnet);
    for (const state of ["completed", "cancelled"]) {
      expect((await statusOf(withheld, await relaySaying({ state, message: withheld, requestId }))).state).to.equal(
        "queued",
      );
    }
    const swapped = await relaySaying({ state: "completed", message: ran, requestId });
    expect((await failureOf(statusOf(withheld, swapped))).message).to.match(/^No bundle of application 1 holds/);
    await expire();
    expect((await statusOf(withheld, await relaySaying({ message: withheld }))).reason).to.match(/^it expired at/);
  });

  it("keeps a message queued past its deadline while a bundle from before that waits", async () => {
    const [timely, late] = [await signed(0), await signed(1)];
    await bundle(timely);
    await expire();
    await bundle(late);
    expect([(await statusOf(timely)).state, (await statusOf(late)).state]).to.deep.equal(["queued", "cancelled"]);
    expect((await failureOf(alice.waitForMessage(timely.id, { timeoutMs: 0 }))).remedy).to.match(
      /^Do not send it again/,
    );
    await relayAndSettle(devnet);
    expect((await alice.waitForMessage(timely.id, { timeoutMs: 0 })).state).to.equal("completed");
  });

  it("is cancelled once another message has used its nonce, or the application is frozen", async () => {
    const [winner, loser, stranded] = [await signed(0), await signed(0, { amount: 11n }), await signed(1)];
    await bundle(winner, loser);
    await relayAndSettle(devnet);
    expect(await statusOf(loser)).to.include({ state: "cancelled", reason: `message ${winner.id} used its nonce` });
    await bundle(stranded);
    await alice.connect(devnet.hub.signer(0)).freeze(1n);
    expect(await statusOf(stranded)).to.include({ state: "cancelled", reason: "the application is frozen" });
  });

  it("reads through a node that limits and lags, and never says cancelled where it lacks a log", async () => {
    const message = await signed(0);
    await bundle(message);
    await relayAndSettle(devnet);
    const block = await devnet.hub.provider.getBlockNumber();
    await expire();
    const node = await new FaultyNode(devnet.hub.rpc).start();
    servers.push(node);
    const settings = actAsProvider(node, {
      maxBlocks: 20,
      isLimited: every(7),
      lag: ({ method }) => (method === "eth_getLogs" && lags() ? 3 : 0),
    });
    const lags = every(3);
    const relay = await relaySaying({ message });
    const through = (query) => new EndpointClient(devnet.deployment, node.transport()).messageStatus(message.id, query);
    expect([(await through()).state, (await through(relay)).state]).to.deep.equal(["completed", "completed"]);
    Object.assign(settings, { prunedBefore: block + 1, prunedAs: "logs" });
    expect(await failureOf(through(relay))).to.be.instanceOf(HistoryError);
  });

  it("never calls a message that ran expired because the start block lies after its deadline", async () => {
    const message = await signed(0);
    await bundle(message);
    await relayAndSettle(devnet);
    await expire();
    await expire();
    const { provider } = devnet.hub;
    const late = new EndpointClient({ ...devnet.deployment, startBlock: await provider.getBlockNumber() }, provider);
    const query = { kind: "message", ...(await relaySaying({ message })) };
    expect(await failureOf(late.receipt(message.id, query))).to.be.instanceOf(HistoryError);
  });

  it("counts a queued bundle in balances, but lets no replayed message block a request", async () => {
    const message = await signed(0, { amount: 60n });
    await bundle(message);
    expect(await alice.ledger().expectedBalance(bob, `0x${"00".repeat(20)}`)).to.equal(60n);
    expect((await directAccount(alice, bob).statement(1n)).queuedMessages).to.equal(1);
    await relayAndSettle(devnet);
    const next = await signed(1, { amount: 30n });
    await bundle(next);
    await relayAndSettle(devnet);
    await alice.ledger().deposit({ amount: 20n });
    await bundle(next);
    const { request } = await alice.ledger().withdraw({ amount: 30n });
    await relayAndSettle(devnet);
    expect((await alice.status(request.id)).state).to.equal("completed");
  });

  it("lists the notices of messages, and refuses a bundle that no application would run", async () => {
    const owner = alice.connect(devnet.hub.signer(0));
    const register = async (config) =>
      (await owner.admin.register({ ...(await owner.application(1n)), config })).applicationId;
    const applicationId = await register(manifestOf());
    const message = await signed(0, {}, { applicationId, payload: concat([bob, "0x6869"]) });
    const { id: requestId } = await bundle(message);
    await (await devnet.openProcessor({ applicationId, application: messenger })).drain();
    expect((await alice.notices(applicationId, bob)).notices[0]).to.include({ data: "0x6869", requestId });
    expect(await statusOf(message, { applicationId })).to.deep.include({
      result: "0x2a",
      notices: [{ account: bob, data: "0x6869" }],
    });

    const old = await signed(0, {}, { applicationId: await register("0xabcdef") });
    expect((await failureOf(bundle(old))).message).to.match(/takes no messages/);
    expect((await failureOf(bundle(message, old))).message).to.match(/another application/);
    expect((await failureOf(bundle({ ...message, signature: "0x" }))).message).to.match(/no valid signature/);
    expect((await failureOf(bundle())).message).to.match(/take 0 bytes/);
  });
});
