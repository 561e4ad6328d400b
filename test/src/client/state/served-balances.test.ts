import { once } from "node:events";
import { createServer } from "node:http";
import { mine } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { JsonRpcSigner, ZeroHash } from "ethers";
import { EndpointClient, FileCache, Service, directAccount } from "../../../../src";
import { encodeSnapshot } from "../../../../src/protocol/snapshot";
import { ETH } from "../../../../src/protocol/types";
import { failureOf } from "../../../helpers/client";
import { actAsProvider, faultyNode } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { drain, openProcessor, scratchDirectory, withdrawal } from "../../../helpers/processor";
import { submit } from "../../../helpers/requests";

const LARGE = { leaves: 1_000_000 };

describe("A client reading balances through a service's proofs", () => {
  const [node, scratch] = [faultyNode(), scratchDirectory()];
  let hub, provider, processor, service, front, notices, asked, tamper;

  const head = () => hub.alice.provider.getBlockNumber();
  const client = (options = {}) =>
    new EndpointClient(hub.deployment, new JsonRpcSigner(node.transport(), hub.alice.address), {
      service: `http://127.0.0.1:${front.address().port}`,
      onNotice: (text) => notices.push(text.replace("Doing without the application's service. ", "")),
      ...options,
    });
  /** An account's settled and queued ETH, and the block of the proofs. */
  const funds = async (options, { address } = hub.alice) => {
    const { assets, servedAt } = await client(options).position(1n, address);
    return [assets[0].settled, assets[0].queued, servedAt];
  };
  /** Another processor settles it, so the service falls behind. */
  const settleAside = (sender, request) => submit(hub, sender, request).then(() => drain(hub));

  /** Alice has 100 settled, and Bob 40. A server in front of the service lets a test change its proofs. */
  beforeEach(async () => {
    [hub, notices, asked, tamper] = [await loadHub(), [], [], (proofs) => proofs];
    await submit(hub, hub.alice, { amount: 100n });
    await submit(hub, hub.bob, { amount: 40n });
    [processor, service] = [await openProcessor(hub), await Service.start({ port: 0 })];
    await processor.drain();
    service.observe(processor);
    front = createServer(async ({ url, headers: { accept } }, response) => {
      const [, route] = url.split("/");
      asked.push(route);
      const answer = await fetch(service.url + url, { headers: { accept } });
      if (route !== "proofs") return response.end(Buffer.from(await answer.arrayBuffer()));
      const proofs = await tamper(await answer.json());
      response.writeHead(proofs ? 200 : 404).end(JSON.stringify(proofs));
    });
    await once(front.listen(0, "127.0.0.1"), "listening");
    provider = actAsProvider(node);
  });
  afterEach(async () => {
    front.close().closeAllConnections();
    await Promise.all([service.close(), processor.close()]);
  });

  it("needs no snapshot and no logs, for an account that has something or nothing", async () => {
    await mine(5_000);
    expect(await funds()).to.deep.equal([100n, 0n, await head()]);
    expect(node.count("eth_getLogs")).to.equal(0);
    // The registration then shows that the application is public.
    expect(await funds({}, hub.carol)).to.deep.equal([0n, 0n, await head()]);
    expect([asked, notices]).to.deep.equal([["proofs", "proofs"], []]);
  });

  it("keeps the service's word out of a statement, which has no field for it", async () => {
    tamper = (proofs) => ({ ...proofs, balances: [] });
    expect(await funds()).to.deep.equal([0n, 0n, await head()]);
    expect((await directAccount(client(), hub.alice.address).statement(1n)).assets[0].settled).to.equal(100n);
  });

  it("gives proofs that the contract takes", async () => {
    const { balances } = await (await fetch(`${service.url}/proofs/${hub.bob.address}`)).json();
    await hub.endpoint.freeze(1);
    await expect(hub.endpoint.exit(1, hub.bob, ETH, balances[0].amount, balances[0].proof)).to.emit(
      hub.endpoint,
      "Exited",
    );
  });

  it("reads the present of a busy application whose service is some updates behind", async () => {
    const servedAt = await head();
    for (const sender of [hub.bob, hub.carol, hub.bob]) await settleAside(sender, { amount: 1n });
    await submit(hub, hub.alice, { amount: 5n });
    expect([await funds(), notices]).to.deep.equal([[100n, 5n, servedAt], []]);
  });

  it("reads a small state whole, rather than wait for a change that the service has not seen", async () => {
    await settleAside(hub.alice, withdrawal(0, 30n));
    await settleAside(hub.carol, { amount: 9n });
    expect(await funds()).to.deep.equal([70n, 0n, undefined]);
    expect([await funds({}, hub.carol), notices]).to.deep.equal([[9n, 0n, undefined], []]);
  });

  it("waits for that in a large state, and shows an account that never rests as it was during the call", async () => {
    await settleAside(hub.alice, withdrawal(0, 30n));
    const first = await head();
    tamper = async (proofs) => {
      if (asked.length === 1) await processor.drain();
      else await settleAside(hub.alice, withdrawal(0, 1n));
      return { ...proofs, ...LARGE };
    };
    expect([await funds(), asked]).to.deep.equal([
      [70n, 0n, first],
      ["proofs", "proofs"],
    ]);
  });

  it("takes no amount from a diff, so a false position cannot lend it another's balance", async () => {
    const servedAt = await head();
    await settleAside(hub.bob, { amount: 1_000n });
    for (const [position, expected] of [
      [1, undefined],
      [7, servedAt],
    ]) {
      tamper = (proofs) => ({ ...proofs, balances: [{ ...proofs.balances[0], position }] });
      expect(await funds()).to.deep.equal([100n, 0n, expected]);
    }
  });

  const withBalance = (change) => (proofs) => ({ ...proofs, balances: [{ ...proofs.balances[0], ...change }] });
  for (const [name, [lie, notice]] of Object.entries({
    "raises a balance": [withBalance({ amount: "101" }), /^Its proofs are false/],
    "gives no proof": [withBalance({ proof: [] }), /^Its proofs are false/],
    "has a root of its own": [(proofs) => ({ ...proofs, stateRoot: ZeroHash, balances: [] }), /chain did not have/],
    "names a far block": [(proofs) => ({ ...proofs, stateRoot: ZeroHash, balances: [], blockNumber: 1e9 }), /of block/],
    "answers nonsense": [() => "<html>", /^Its proofs are malformed/],
    "answers without end": [(proofs) => ({ ...proofs, more: " ".repeat(2 ** 20) }), /^$/],
    "has no such route, as release 2's": [() => undefined, /^$/],
  })) {
    it(`does without a service that ${name}`, async () => {
      tamper = lie;
      expect(await funds()).to.deep.equal([100n, 0n, undefined]);
      expect(notices.join()).to.match(notice);
    });
  }

  it("marks a hidden balance as the service's word, and neither refuses a withdrawal nor exits on that word", async () => {
    tamper = (proofs) => ({ ...proofs, balances: [] });
    expect(await funds()).to.deep.equal([0n, 0n, await head()]);
    expect((await client().balances(1n, hub.alice.address))[0].amount).to.equal(100n);
    expect((await client().ledger().withdrawRequest({ amount: 60n })).payload).to.equal(withdrawal(0, 60n).payload);
    await hub.endpoint.freeze(1);
    expect(await funds()).to.deep.equal([100n, 0n, undefined]);
    expect((await client().exit(1n)).exits.map(({ amount }) => amount)).to.deep.equal([100n]);
  });

  it("refuses proofs full of empty objects in little memory", async () => {
    tamper = (proofs) => ({ ...proofs, balances: Array(340_000).fill({}) });
    const before = process.memoryUsage().heapUsed;
    expect([await funds(), notices]).to.deep.equal([[100n, 0n, undefined], ["Its proofs are malformed."]]);
    expect(process.memoryUsage().heapUsed - before).to.be.below(100e6);
  });

  it("exits with all, past a service whose snapshot has an amount over 256 bits", async () => {
    const snapshot = processor.snapshot();
    snapshot.leaves[0].amount += 2n ** 256n;
    front.removeAllListeners("request").on("request", (_, response) => response.end(encodeSnapshot(snapshot)));
    await hub.endpoint.freeze(1);
    await mine(3_000);
    expect((await client().exit(1n)).exits.map(({ amount }) => amount)).to.deep.equal([100n]);
    expect(notices.join()).to.contain("an amount is too large");
  });

  it("checks a withdrawal by the proofs alone if they cover it", async () => {
    await client().ledger().withdrawRequest({ amount: 100n });
    expect([asked, node.count("eth_getLogs")]).to.deep.equal([["proofs"], 0]);
    expect((await failureOf(client().ledger().withdrawRequest({ amount: 101n }))).code).to.equal("overBalance");
  });

  it("prefers a small cache, which proves more, and leaves a large one unread", async () => {
    const cache = new FileCache(scratch.path);
    await client({ cache }).balances(1n, hub.alice.address);
    expect(await funds({ cache })).to.deep.equal([100n, 0n, undefined]);
    tamper = (proofs) => ({ ...proofs, ...LARGE });
    expect(await funds({ cache })).to.deep.equal([100n, 0n, await head()]);
  });

  it("takes the open requests from a snapshot's start, and caches no state without its leaves", async () => {
    const { id } = await submit(hub, hub.alice, { amount: 5n });
    const idle = await openProcessor(hub, { signer: hub.bob });
    await failureOf(idle.drain());
    service.observe(idle);
    await mine(3_000);
    provider.prunedBefore = (await head()) - 100;
    const kept = [];
    const cache = { get: async () => undefined, set: async (key) => kept.push(key), delete: async () => undefined };
    expect(await funds({ cache })).to.deep.equal([100n, 5n, await head()]);
    expect((await client({ cache }).openRequests(1n, hub.alice.address))[0].request.id).to.equal(id);
    expect(kept).to.deep.equal([]);
    await idle.close();
  });
});
