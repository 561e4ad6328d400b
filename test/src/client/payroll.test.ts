import { expect } from "chai";
import { dataLength, getAddress, id } from "ethers";
import { EndpointClient, directRoute, encodeManifest, planPayments, routeViaRelay, wasmManifest } from "../../../src";
import { linesOf } from "../../../src/client/statement/lines";
import { UNUSED, encodePayments, encodeStanding, standingAfter } from "../../../src/host/payments-codec";
import { ETH } from "../../../src/protocol/types";
import { clientOf, failureOf } from "../../helpers/client";
import { FaultyNode } from "../../helpers/faulty-node";
import { example } from "../../helpers/guests";
import { loadHub } from "../../helpers/hub";
import { drain, openProcessor } from "../../helpers/processor";
import { keyOf, relays } from "../../helpers/relay";
import { falseRelay } from "../../helpers/relay-route";
import { register, submit } from "../../helpers/requests";
import { confidentialApp } from "../../helpers/sealed-client";

const WAIT = { wait: true, timeoutMs: 30_000, pollMs: 20 };
const PAYEES = Array.from({ length: 20 }, (_, i) => getAddress(id(`payee ${i}`).slice(0, 42)));
/** Three parts. Each payee gets 26. */
const LIST = Array.from({ length: 520 }, (_, i) => ({ to: PAYEES[i % 20], amount: 1n }));

describe("Paying a list", () => {
  const open = relays();
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  /** Each call is a machine with nothing kept. */
  async function plan(payments, { via = directRoute, service = undefined, signer = hub.alice, ...order } = {}) {
    const route = await via(new EndpointClient(hub.deployment, signer, { service }));
    return planPayments(route, { applicationId: 1n, reference: "January", payments, ...order });
  }
  const figuresOf = ({ paid, queued, parts, amount, source }) => [paid, queued, parts, amount, source];
  const balanceOf = async (account, app = 1n) => (await clientOf(hub).balances(app, account))[0]?.amount;
  const KILLED = { onProgress: () => expect.fail("It is stopped after its first part.") };

  it("goes on by any route from where a stopped run had got to, with or without a service, and pays nobody twice", async () => {
    const relay = await open(hub);
    await submit(hub, hub.alice, { amount: 520n });
    await relay.drain();
    const viaRelay = { via: routeViaRelay, service: relay.url };
    expect(figuresOf(await plan(LIST))).to.deep.equal([0, 0, 3, 520n, "chain"]);

    await failureOf((await plan(LIST, viaRelay)).send(KILLED));
    expect(figuresOf(await plan(LIST, viaRelay))).to.deep.equal([0, 254, 2, 266n, "service"]);
    await relay.drain();
    await failureOf((await plan(LIST)).send(KILLED));
    const third = await plan(LIST, { reference: " JANUARY " });
    expect(figuresOf(third)).to.deep.equal([254, 254, 1, 12n, "chain"]);
    expect(await third.send()).to.include({ paid: 254, queued: 266 });

    const waiting = (await plan(LIST)).send(WAIT);
    await relay.drain();
    expect(await waiting).to.deep.equal({ paid: 520, queued: 0, ids: [] });
    expect(figuresOf(await plan(LIST, viaRelay))).to.deep.equal([520, 0, 0, 0n, "chain"]);
    expect(await Promise.all([hub.alice.address, ...PAYEES.slice(-2)].map((each) => balanceOf(each)))).to.deep.equal([
      undefined,
      26n,
      26n,
    ]);
  });

  it("pays each once when two machines run it at the same time, by different routes", async () => {
    const relay = await open(hub, { waitMs: 10 });
    await submit(hub, hub.alice, { amount: 2_000n });
    await relay.drain();
    const small = async (client) => ({ ...(await directRoute(client)), maxPayloadBytes: 4_000 });
    const plans = [await plan(LIST, { via: routeViaRelay, service: relay.url }), await plan(LIST, { via: small })];
    relay.watch();
    for (const { paid } of await Promise.all(plans.map((each) => each.send(WAIT)))) expect(paid).to.equal(520);
    expect([await balanceOf(hub.alice.address), await balanceOf(PAYEES[7])]).to.deep.equal([1_480n, 26n]);
  });

  /** A service that says the same of every reference. */
  const fixedService = (result) =>
    falseRelay(() => [
      200,
      {
        ...hub.deployment,
        endpoint: hub.deployment.address.toLowerCase(),
        applicationId: 1n,
        blockNumber: 1,
        provisional: false,
        result,
      },
    ]);

  it("believes the ledger over a service that lags, and the chain over one that calls it all paid", async () => {
    const [relay, list] = [await open(hub), LIST.slice(0, 300)];
    await submit(hub, hub.alice, { amount: 900n });
    relay.watch();
    await (await plan(list)).send(WAIT);
    const [lagging, lying] = [
      await fixedService("0x"),
      await fixedService(encodeStanding(standingAfter(UNUSED, 0, list))),
    ];
    try {
      const { paid, ids } = await (await plan(list, { service: lagging.url })).send(WAIT);
      expect([paid, ids.length, await balanceOf(hub.alice.address)]).to.deep.equal([300, 2, 600n]);
      expect((await failureOf((await plan(list.toReversed(), { service: lagging.url })).send(WAIT))).code).to.equal(
        "referenceUsed",
      );
      expect(figuresOf(await plan(list, { service: lying.url, reference: "February" }))).to.deep.equal([
        0,
        0,
        2,
        300n,
        "chain",
      ]);
    } finally {
      for (const each of [lagging, lying]) each.stop();
    }
  });

  it("counts queued parts that the service does not, and other lists against the balance, and stops waiting at a freeze", async () => {
    const [service, list] = [await fixedService("0x"), LIST.slice(0, 3)];
    await submit(hub, hub.alice, { amount: 3n });
    await (await plan(list)).send();
    const again = await plan(list, { service: service.url }).finally(service.stop);
    expect(figuresOf(again)).to.deep.equal([0, 3, 0, 0n, "service"]);
    expect((await failureOf(plan(list, { reference: "Bonus" }))).code).to.equal("noBalance");
    await hub.endpoint.freeze(1);
    expect((await failureOf(again.send(WAIT))).message).to.contain("frozen");
  });

  it("tells a payee at most 33 rows of a batch, with their joiners", async () => {
    const [relay, memo] = [await open(hub), "\u{1f469}\u200d\u{1f4bb}"];
    await submit(hub, hub.alice, { amount: 100n });
    await (await plan(Array(100).fill({ ...LIST[0], memo }))).send();
    await relay.drain();
    const [{ payments }] = (await clientOf(hub).eventPage(1n, { service: relay.url, account: PAYEES[0] })).events;
    expect(payments.map((each) => [each.amount, each.memo])).to.deep.equal([
      ...Array(32).fill([1n, memo]),
      [68n, undefined],
    ]);
  });

  it("refuses a list whose paid rows have changed, and takes one that only goes on", async () => {
    const list = LIST.slice(0, 3);
    await submit(hub, hub.alice, { amount: 10n });
    await (await plan(list)).send();
    const changed = [
      list.slice(0, 2),
      list.with(1, { ...list[1], amount: 2n }),
      list.with(2, { ...list[2], memo: "x" }),
      list.toReversed(),
    ];
    expect((await failureOf(plan(changed[1]))).message).to.contain("has made or queued 3 payments");
    await drain(hub);
    for (const each of changed) expect((await failureOf(plan(each))).code).to.equal("referenceUsed");
    expect((await failureOf(plan(list, { tokenAddress: hub.token.target }))).code).to.equal("referenceUsed");
    expect(figuresOf(await plan(LIST.slice(0, 5)))).to.deep.equal([3, 0, 1, 2n, "chain"]);
    expect(figuresOf(await plan(list, { reference: "February" }))).to.deep.equal([0, 0, 1, 3n, "chain"]);
  });

  it("refuses bad input with its row, before anything is sent", async () => {
    await submit(hub, hub.alice, { amount: 10n });
    const withSecond = (payment) => [LIST[0], { ...LIST[1], row: 7, ...payment }];
    const cases = [
      ["Row 7: Funds sent to", withSecond({ to: hub.token.target })],
      ["Row 7: Funds sent to", withSecond({ to: hub.deployment.address })],
      ['Row 7: "12" is not an address', withSecond({ to: "12" })],
      ["Row 7: The amount 0", withSecond({ amount: 0n })],
      ["Row 7: The memo is too long", withSecond({ memo: "é".repeat(17) })],
      ["and this needs 0.000000000000000011 ETH", withSecond({ amount: 10n })],
      ["There are no payments", []],
      ["The reference is empty", LIST, { reference: " " }],
      ["is not a ledger", LIST, { applicationId: await register(hub, {}, "0x") }],
    ];
    for (const [cause, ...args] of cases) expect((await failureOf(plan(...args))).message).to.contain(cause);
    expect((await hub.endpoint.getApplication(1)).tail).to.equal(1n);
  });

  it("names the payees that are unknown contracts", async () => {
    await submit(hub, hub.alice, { amount: 10n });
    await hub.admin.provider.send("hardhat_setCode", [PAYEES[1], "0x60006000fd"]);
    expect((await plan(LIST.slice(0, 3))).contracts).to.deep.equal([PAYEES[1]]);
  });

  it("says so if neither a service nor the node can tell what was paid", async () => {
    await submit(hub, hub.alice, { amount: 10n });
    await clientOf(hub).describe(1n);
    const node = await new FaultyNode().start();
    try {
      const client = new EndpointClient(hub.deployment, node.as(hub.alice).payer);
      await client.describe(1n, {});
      node.on("eth_getLogs", () => []);
      const failure = await failureOf(
        planPayments(await directRoute(client), { applicationId: 1n, reference: "a", payments: LIST }),
      );
      expect(failure.code).to.equal("standingUnknown");
    } finally {
      await node.stop();
    }
  });

  it("works in the ledger as a guest, whose feed has each row and memo", async () => {
    const applicationId = await register(
      hub,
      {},
      encodeManifest(wasmManifest((await example("ledger")).module, { config: "0x0101" })),
    );
    const relay = await open(hub, {}, { applicationId });
    await submit(hub, hub.alice, { app: applicationId, amount: 600n });
    const list = [
      { to: PAYEES[0], amount: 2n, memo: "=bonus" },
      { to: hub.alice.address, amount: 5n },
      ...LIST.slice(0, 300),
    ];
    await relay.drain();
    await (await plan(list, { applicationId, service: relay.url })).send();
    await relay.drain();
    expect(figuresOf(await plan(list, { applicationId, service: relay.url }))).to.deep.equal([302, 0, 0, 0n, "chain"]);
    const { events } = await relay.processor.events({ account: PAYEES[0] });
    const lines = events.flatMap((event) => linesOf(event, PAYEES[0], () => clientOf(hub).tokens.coin));
    expect(
      lines
        .slice(0, 2)
        .map(({ kind, counterparty, amount, balance, memo }) => [kind, counterparty, amount, balance, memo]),
    ).to.deep.equal([
      ["received", hub.alice.address, 2n, 2n, "=bonus"],
      ["received", hub.alice.address, 1n, 3n, undefined],
    ]);
    expect(lines.at(-1).balance).to.equal(17n);
  });

  it("is not told by the feed of code that has a ledger's config and pays otherwise, and a memo there stays text", async () => {
    const payload = encodePayments({ tokenId: 0, rows: [{ to: PAYEES[0], amount: 5n, memo: "0x1b5b324aff" }] });
    const application = ({ assetAmount }, context) => void context.credit(PAYEES[0], ETH, assetAmount);
    const told = [];
    for (const options of [{ applicationId: 1n }, { applicationId: await register(hub), application }]) {
      await submit(hub, hub.alice, { app: options.applicationId, payload, amount: 6n });
      const processor = await openProcessor(hub, options);
      await processor.drain();
      told.push((await processor.events().finally(() => processor.close())).events[0].payments?.[0].memo);
    }
    expect(told).to.deep.equal(["\ufffd[2J\ufffd", undefined]);
  });

  describe("in a confidential ledger", () => {
    async function setUp() {
      const { id: applicationId, options } = await confidentialApp(hub);
      const relay = await open(hub, { waitMs: 10 }, options);
      const [alice, bob, carol] = [hub.alice, hub.bob, hub.carol].map(
        (signer) => new EndpointClient(hub.deployment, signer, { service: relay.url }),
      );
      await alice.ledger(applicationId).deposit({ amount: 100n });
      await bob.join(applicationId);
      await relay.drain();
      const list = [hub.bob, hub.carol, hub.bob, hub.others[0]].map(({ address }, i) => ({
        to: address,
        amount: BigInt(i + 1),
        memo: `no. ${i}`,
        row: i + 2,
      }));
      return { applicationId, relay, alice, bob, carol, list };
    }

    it("names the rows whose payees have not joined, and goes on once they have, showing each only their own", async () => {
      const { applicationId, relay, bob, carol, list } = await setUp();
      const named = `row 3 (${hub.carol.address}), row 5 (${hub.others[0].address}).`;
      expect((await failureOf(plan(list, { applicationId, service: relay.url }))).message).to.contain(named);
      relay.watch();
      // With no service only the ledger can tell.
      expect((await failureOf((await plan(list, { applicationId })).send(WAIT))).message).to.contain(named);
      for (const each of [carol, clientOf(hub, hub.others[0])]) await each.join(applicationId);
      expect(await (await plan(list, { applicationId })).send(WAIT)).to.include({ paid: 4 });
      expect(figuresOf(await plan(list, { applicationId }))).to.deep.equal([4, 0, 0, 0n, "chain"]);

      const { sender, payments, changes } = (await bob.eventPage(applicationId)).events.at(-1);
      expect([sender, payments.map(({ memo }) => memo), changes.length]).to.deep.equal([
        hub.alice.address.toLowerCase(),
        ["no. 0", "no. 2"],
        1,
      ]);
    });

    it("is paid by a session key, and found again on chain by the account", async () => {
      const { applicationId, relay, alice, list } = await setUp();
      const key = keyOf("payroll").connect(hub.admin.provider);
      await alice.submit(
        await alice.grantRequest(applicationId, { key: key.address, lifetime: 600, limits: [{ amount: 4n }] }),
      );
      await relay.drain();
      const client = new EndpointClient(hub.deployment, key, {
        service: relay.url,
        viewingKey: await alice.viewingKey(applicationId),
      });
      const route = await routeViaRelay(client, { as: hub.alice.address });
      const order = { applicationId, reference: "January", payments: [list[0], list[2]] };
      await (await planPayments(route, order)).send();
      await relay.drain();
      expect(figuresOf(await plan(order.payments, { applicationId }))).to.deep.equal([2, 0, 0, 0n, "chain"]);
      const over = await planPayments(route, { ...order, reference: "February" });
      expect((await failureOf(over.send())).message).to.match(
        /^Row 2 to row 4 and any after them were not paid by this run: over the key's limit .* units\.$/,
      );
    });

    it("seals every transfer with a memo to one size", async () => {
      const { applicationId, relay, alice, bob } = await setUp();
      const sizes = [];
      for (const [amount, memo] of [
        [1n, "a"],
        [99n, "é".repeat(16)],
      ]) {
        const { request } = await alice.ledger(applicationId).transfer({ to: hub.bob.address, amount, memo });
        sizes.push(dataLength(request.payload));
      }
      await relay.drain();
      const { events } = await bob.eventPage(applicationId);
      expect([sizes, events.at(-1).payments[0].memo]).to.deep.equal([[228, 228], "é".repeat(16)]);
    });
  });
});
