import { once } from "node:events";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { mine, takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { JsonRpcSigner, ZeroHash, id } from "ethers";
import { EndpointClient, FileCache, Service, Transport, downloadSnapshot } from "../../../../src";
import { readSnapshot } from "../../../../src/client/state/read-snapshot";
import { MAX_SNAPSHOT_BYTES, decodeSnapshot, encodeSnapshot } from "../../../../src/protocol/snapshot";
import { encodeFrames } from "../../../../src/protocol/snapshot-frames";
import { ETH, Outcome } from "../../../../src/protocol/types";
import { clientOf, failureOf } from "../../../helpers/client";
import { actAsProvider, every, faultyNode, randomLag } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { drain, openProcessor, scratchDirectory, withdrawal } from "../../../helpers/processor";
import { FEE, register, settle, settlement, submit } from "../../../helpers/requests";

const LACKS_HISTORY = /^The node lacks history: it has no logs of /;

describe("A client reading an application's state", () => {
  const [node, archive, scratch] = [faultyNode(), faultyNode(), scratchDirectory()];
  let hub, provider, notices, queued;

  const head = () => hub.alice.provider.getBlockNumber();
  const cache = () => new FileCache(scratch.path);
  const snapshotNow = () => clientOf(hub).snapshot(1n);
  const client = (options = {}, transport = node.transport()) =>
    new EndpointClient(hub.deployment, new JsonRpcSigner(transport, hub.alice.address), {
      onNotice: (text) => notices.push(text),
      ...options,
    });
  /** Alice's settled and queued ETH. */
  const funds = async (...settings) => {
    const { assets, missing } = await client(...settings).position(1n, hub.alice.address);
    if (missing !== undefined) throw missing;
    return [assets[0].settled, assets[0].queued];
  };
  const prune = async (prunedAs = "nothing") => {
    await mine(200);
    Object.assign(provider, { prunedBefore: (await head()) - 150, prunedAs });
  };

  /** Alice has 100 settled and 5 queued, and Bob 40 settled. */
  beforeEach(async () => {
    [hub, notices] = [await loadHub(), []];
    await submit(hub, hub.alice, { amount: 100n });
    await submit(hub, hub.bob, { amount: 40n });
    await drain(hub);
    queued = await submit(hub, hub.alice, { amount: 5n });
    provider = actAsProvider(node);
  });

  describe("from the logs", () => {
    beforeEach(async () => {
      await mine(20_000);
      await submit(hub, hub.bob, withdrawal(0, 1n));
      await drain(hub);
      await submit(hub, hub.alice, { amount: 3n });
    });
    const required = async () => Math.ceil(((await head()) - hub.deployment.startBlock + 1) / 500);

    it("makes at most 1.1 times the queries that the limit requires, and reports its progress", async () => {
      const reports = [];
      expect(await funds({ onProgress: (...report) => reports.push(report) })).to.deep.equal([105n, 3n]);
      expect(node.count("eth_getLogs")).to.be.at.most(1.1 * (await required()));
      expect([reports[0][0], reports.at(-1)[0]]).to.deep.equal([500, reports[0][1]]);
    });

    it("withdraws while somebody deposits and is settled between any two queries", async () => {
      const [serve, isTime] = [node.fault, every(8)];
      node.fault = async (call, forward) => {
        if (call.method === "eth_getLogs" && isTime())
          await submit(hub, hub.bob, { amount: 1n }).then(() => drain(hub));
        return serve(call, forward);
      };
      const { request } = await client().ledger().withdraw({ amount: "all" });
      expect(request.payload).to.equal(withdrawal(0, 108n).payload);
      expect(node.count("eth_getLogs")).to.be.at.most(1.1 * (await required()));
    });

    it("loses no progress to a rate limit, and goes on after an outage from where it stopped", async () => {
      provider.isLimited = ({ method }) => method === "eth_getLogs" && node.count(method) > 30;
      expect((await failureOf(funds({ cache: cache() }))).message).to.equal(
        "The node keeps limiting this client: over rate limit",
      );
      node.calls.length = 0;
      provider.isLimited = ({ method }) => method === "eth_getLogs" && node.count(method) === 5;
      expect(await funds({ cache: cache() })).to.deep.equal([105n, 3n]);
      expect(node.count("eth_getLogs")).to.be.at.most((await required()) - 28 + 4);
      expect(readdirSync(scratch.path).map((name) => name.split("-").at(-1))).to.deep.equal(["checked.bin"]);
    });

    for (const seed of [1, 2, 3, 4]) {
      it(`is right when backends lag, and silently leave the last logs out (seed ${seed})`, async () => {
        const [transport, lag] = [node.transport(), randomLag(seed)];
        await transport.getBlockNumber();
        provider.lag = ({ method }) => (method === "eth_getLogs" ? 2 * Math.sign(lag()) : lag());
        expect(await funds({}, transport)).to.deep.equal([105n, 3n]);
      });
    }

    it("needs one query for the queue, and for a request that is in it", async () => {
      const [{ request }] = await client().openRequests(1n, hub.alice.address);
      expect((await client().status(request.id)).state).to.equal("queued");
      expect(
        node.calls.filter(
          ({ method, params: [query] }) => method === "eth_getLogs" && query.toBlock - query.fromBlock < 500,
        ),
      ).to.have.length(2);
    });
  });

  for (const source of ["snapshot", "binary snapshot", "cache"]) {
    const prepare = async () => {
      if (source === "binary snapshot")
        return { snapshot: Buffer.concat([...(await clientOf(hub).snapshotBytes(1n))]) };
      if (source === "snapshot") return { snapshot: await snapshotNow() };
      await funds({ cache: cache() });
      node.calls.length = 0;
      return { cache: cache() };
    };

    it(`needs no logs with a ${source} that the contract vouches for, and few calls however long the queue`, async () => {
      for (let i = 0; i < 130; i++) await submit(hub, hub.bob, { amount: 1n });
      const options = await prepare();
      await mine(1_000_000);
      await prune(4444);
      expect(await funds(options)).to.deep.equal([100n, 5n]);
      expect([node.count("eth_getLogs"), node.calls.length < 25]).to.deep.equal([0, true]);
    });

    it(`catches up from a ${source} with a query for each page of new blocks`, async () => {
      await mine(1_000_000);
      const options = await prepare();
      await mine(2_000);
      await submit(hub, hub.alice, withdrawal(0, 30n));
      await drain(hub);
      expect(await funds(options)).to.deep.equal([75n, 0n]);
      expect(node.count("eth_getLogs")).to.be.at.most(5 + 2);
    });

    it(`sees what was cancelled, parked and refunded since a ${source}, on a node with no logs`, async () => {
      const [cancelled, last] = [
        await submit(hub, hub.alice, { amount: 20n }),
        await submit(hub, hub.alice, { amount: 300n }),
      ];
      const options = await prepare();
      await settle(hub, [settlement(queued, { outcome: Outcome.Parked })]);
      await time.increase(86_400);
      await hub.endpoint.connect(hub.alice).cancel(cancelled);
      await prune();
      const open = await client(options).openRequests(1n, hub.alice.address);
      expect(open.map(({ request, state }) => [request.id, state])).to.deep.equal([
        [queued.id, "parked"],
        [last.id, "queued"],
      ]);
      expect((await client(options).refund(queued.id)).state).to.equal("refunded");
      expect((await client(options).cancel(last.id)).state).to.equal("cancelled");
      expect(await funds(options)).to.deep.equal([100n, 0n]);
    });

    it(`says that history is missing after a ${source} that is too old, and keeps the ${source} for a better node`, async () => {
      const options = await prepare();
      await drain(hub);
      await prune();
      expect((await failureOf(funds(options))).message).to.match(LACKS_HISTORY);
      provider.prunedBefore = (await head()) - 202;
      expect(await funds(options)).to.deep.equal([105n, 0n]);
    });
  }

  for (const prunedAs of ["nothing", 4444]) {
    describe(`on a node that answers ${prunedAs} for old blocks`, () => {
      it("says that history is missing, and never that there is nothing", async () => {
        await prune(prunedAs);
        const bob = client().connect(new JsonRpcSigner(node.transport(), hub.bob.address));
        const failures = [
          () => funds(),
          () => client().openRequests(1n, hub.alice.address),
          () => client().status(queued.id),
          () => client().cancel(queued.id),
          () => bob.freeze(1n),
          () => client().ledger().withdraw({ amount: 1n }),
        ];
        for (const fails of failures) expect((await failureOf(fails())).message).to.match(LACKS_HISTORY);
        await hub.endpoint.freeze(1);
        expect((await failureOf(client().exit(1n))).message).to.match(LACKS_HISTORY);
      });

      it("exits what can be proved, and then says that more may be missing", async () => {
        const snapshot = await snapshotNow();
        await submit(hub, hub.alice, { amount: 20n });
        await prune(prunedAs);
        await submit(hub, hub.alice, { amount: 300n });
        await hub.endpoint.freeze(1);
        const { message, report } = await failureOf(client({ snapshot }).exit(1n));
        expect(message).to.contain("no logs of 1 of the queued requests of application 1");
        expect([report.exits.length, report.refunds.length]).to.deep.equal([1, 2]);
        expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(405n + 2n * FEE);
      });

      it("exits with a warning when the missing requests hold no deposit, but then never says that nothing is left", async () => {
        const snapshot = await snapshotNow();
        await submit(hub, hub.alice, withdrawal(0, 1n));
        await hub.endpoint.freeze(1);
        await prune(prunedAs);
        const { exits, refunds, missing } = await client({ snapshot }).exit(1n);
        expect([exits[0].amount, refunds[0].request.id]).to.deep.equal([100n, queued.id]);
        expect(missing.message).to.contain("which hold no deposit, but may hold a fee");
        expect((await failureOf(client({ snapshot }).exit(1n))).message).to.equal(missing.message);
      });

      it("asks for few logs however old the deployment is", async () => {
        await mine(1_000_000);
        await prune(prunedAs);
        expect((await failureOf(funds())).message).to.match(LACKS_HISTORY);
        expect(node.count("eth_getLogs")).to.be.below(100);
      });

      it("freezes with a request that the node still has", async () => {
        await prune(prunedAs);
        await submit(hub, hub.alice, withdrawal(0, 1n));
        await time.increase(7 * 86_400);
        await client().freeze(1n);
        expect((await hub.endpoint.getApplication(1)).frozen).to.equal(true);
      });

      it("turns to the next RPC address", async () => {
        await prune(prunedAs);
        const both = () => new Transport([node.url, archive.url], { pauseMs: 1 });
        expect(await funds({}, both())).to.deep.equal([100n, 5n]);
        expect((await client({}, both()).status(queued.id)).state).to.equal("queued");
      });
    });
  }

  it("searches a long queue on a chain that moves on meanwhile, and goes on from where it was stopped", async () => {
    const options = { snapshot: await snapshotNow(), cache: cache() };
    for (let i = 0; i < 8; i++) await submit(hub, hub.alice, { amount: 1n }).then(() => mine(2_500));
    const serve = node.fault;
    node.fault = async (call, forward) => (call.method === "eth_getLogs" && (await mine(30)), serve(call, forward));
    provider.isLimited = ({ method }) => method === "eth_getLogs" && node.count(method) > 35;
    expect((await failureOf(funds(options))).message).to.contain("over rate limit");
    node.calls.length = 0;
    expect(await funds(options)).to.deep.equal([100n, 13n]);
  });

  it("does not call a request cancelled that a reorg gave a new id", async () => {
    const [fork, alice] = [await takeSnapshot(), clientOf(hub)];
    const { request } = await alice.ledger().deposit({ amount: 7n });
    await fork.restore();
    await time.increase(60);
    await submit(hub, hub.alice, { amount: 7n });
    expect((await failureOf(alice.wait(request.id))).message).to.contain(`Request ${request.id} is not on this chain`);
  });

  it("does not call a request gone that the node settles while it answers for the block before", async () => {
    const [serve, { selector }] = [node.fault, hub.endpoint.isQueued.fragment];
    node.fault = async (call, forward) => {
      if (call.method !== "eth_call" || !call.params[0].data.startsWith(selector)) return serve(call, forward);
      node.fault = serve;
      await settle(hub, [settlement(queued)]);
      return forward([call.params[0], "latest"]);
    };
    expect((await client().status(queued.id)).state).to.equal("completed");
  });

  it("notices a parked deposit whose logs are missing, although the queue is empty", async () => {
    await settle(hub, [settlement(queued, { outcome: Outcome.Parked })]);
    await mine(2_000);
    expect(await funds()).to.deep.equal([100n, 5n]);
    await prune();
    expect((await failureOf(client().openRequests(1n, hub.alice.address))).message).to.contain(
      "no logs of a parked request",
    );
  });

  describe("with a cache", () => {
    it("survives a reorg with no old logs", async () => {
      await funds({ cache: cache() });
      await mine(20_000);
      await funds({ cache: cache() });
      await prune();
      await funds({ cache: cache() });
      const fork = await takeSnapshot();
      await submit(hub, hub.carol, { amount: 9n });
      await submit(hub, hub.alice, withdrawal(0, 50n));
      await drain(hub);
      await submit(hub, hub.alice, { amount: 1n });
      expect(await funds({ cache: cache() })).to.deep.equal([55n, 1n]);

      await fork.restore();
      await submit(hub, hub.alice, withdrawal(0, 7n));
      await drain(hub);
      await submit(hub, hub.alice, { amount: 2n });
      await mine(5);
      expect(await funds({ cache: cache() })).to.deep.equal([98n, 2n]);
    });

    it("is right after a local chain has restarted", async () => {
      await funds({ cache: cache() });
      await loadHub();
      expect(await funds({ cache: cache() })).to.deep.equal([0n, 0n]);
      await submit(hub, hub.alice, { amount: 8n });
      await drain(hub);
      expect(await funds({ cache: cache() })).to.deep.equal([8n, 0n]);
    });

    it("rebuilds one that is damaged or forged", async () => {
      await funds({ cache: cache() });
      const file = join(scratch.path, readdirSync(scratch.path)[0]);
      const bytes = readFileSync(file);
      const cached = await readSnapshot(bytes, hub.deployment);
      const forged = (change) => Buffer.concat([...encodeFrames({ ...cached, ...change })]);
      for (const damaged of [
        "",
        bytes.subarray(0, -40),
        Buffer.from(bytes.toString("latin1").replace('"assetAmount":"5"', '"assetAmount":"6"'), "latin1"),
        forged({ leaves: cached.leaves.slice(1) }),
        forged({ requests: [{ ...cached.requests[0], sender: hub.bob.address }] }),
      ]) {
        writeFileSync(file, damaged);
        expect(await funds({ cache: cache() })).to.deep.equal([100n, 5n]);
        expect((await readSnapshot(readFileSync(file), hub.deployment)).requests).to.deep.equal(cached.requests);
      }
    });

    it("keeps version 1 in one that takes only strings", async () => {
      const texts = new Map();
      const strings = Object.fromEntries(
        ["get", "set", "delete"].map((name) => [name, async (...args) => texts[name](...args)]),
      );
      await funds({ cache: strings });
      expect([...texts.values()].map((text) => JSON.parse(text).formatVersion)).to.deep.equal([1]);
      await prune();
      expect(await funds({ cache: strings })).to.deep.equal([100n, 5n]);
    });

    it("does without one that cannot be written, and says so once", async () => {
      writeFileSync(join(scratch.path, "file"), "");
      expect(await funds({ cache: new FileCache(join(scratch.path, "file")) })).to.deep.equal([100n, 5n]);
      expect(notices.map((text) => text.split(":")[0])).to.deep.equal([
        "Doing without the cache, which cannot be written",
      ]);
    });

    it("shares it between clients that run at once", async () => {
      const all = await Promise.all(Array.from({ length: 6 }, () => funds({ cache: cache() })));
      expect([all, notices, readdirSync(scratch.path).length]).to.deep.equal([Array(6).fill([100n, 5n]), [], 1]);
    });
  });

  describe("with a bad snapshot", () => {
    const forged = (change) => (text) => {
      const snapshot = decodeSnapshot(text, hub.deployment);
      return encodeSnapshot({ ...snapshot, ...change(snapshot) });
    };
    for (const [name, [spoil, cause]] of Object.entries({
      "cut short": [(text) => text.slice(0, text.length / 2), "is cut short"],
      empty: [() => "", "is cut short"],
      "a web page": [() => "<html>", "is damaged, or is no snapshot: it is not JSON"],
      "another file": [() => '{"name":"x"}', "is damaged, or is no snapshot: its formatVersion is missing"],
      altered: [(text) => text.replace('"head":2', '"head":3'), "was altered or damaged"],
      "too large": [() => " ".repeat(MAX_SNAPSHOT_BYTES + 1), "is too large: the limit is 256 MiB"],
      "of a later version": [(text) => text.replace('"formatVersion":1', '"formatVersion":3'), "has version 3"],
      "of another chain": [
        forged(({ endpoint }) => ({ endpoint: { ...endpoint, chainId: 8453n } })),
        "is of chain 8453, and not of chain 31337",
      ],
      "of another endpoint": [
        forged(({ endpoint }) => ({ endpoint: { ...endpoint, address: ETH } })),
        `is of endpoint ${ETH}`,
      ],
      "of another application": [
        forged(() => ({ applicationId: 2n })),
        "is of application 2, and not of application 1",
      ],
      "of another fork": [forged(() => ({ blockHash: ZeroHash, stateRoot: id("other") })), "of another chain or fork"],
      "without a balance": [
        forged(({ leaves }) => ({ leaves: leaves.slice(1) })),
        "is false: the leaves lead to the root",
      ],
      "with a larger balance": [
        forged(({ leaves }) => ({ leaves: leaves.with(0, { ...leaves[0], amount: 101n }) })),
        "is false",
      ],
      "with a root of its own": [forged(() => ({ stateRoot: id("other") })), "is false"],
      "with a request under another's name": [
        forged(({ requests }) => ({ requests: [{ ...requests[0], sender: hub.bob.address }] })),
        "is false: it has a request that the chain does not",
      ],
    })) {
      it(`refuses one that is ${name}, and caches nothing of it`, async () => {
        const { message } = await failureOf(funds({ snapshot: spoil(await snapshotNow()), cache: cache() }));
        expect(message)
          .to.match(/^The snapshot /)
          .and.to.contain(cause);
        expect(readdirSync(scratch.path)).to.deep.equal([]);
      });
    }

    it("refuses one although the cache is newer", async () => {
      const text = await snapshotNow();
      const [larger, empty] = [
        forged(({ leaves }) => ({ leaves: leaves.with(0, { ...leaves[0], amount: 101n }) }))(text),
        forged(() => ({ leaves: [], stateRoot: ZeroHash }))(text),
      ];
      const refusal = async (snapshot) => (await failureOf(funds({ snapshot, cache: cache() }))).message;
      for (const moveOn of [() => mine(5), () => drain(hub)]) {
        await moveOn();
        const expected = await funds({ cache: cache() });
        expect(await refusal(larger)).to.match(/^The snapshot is false: (the|its) leaves/);
        expect(await refusal(empty)).to.match(/^The snapshot is false, or of another fork/);
        expect(await funds({ snapshot: text, cache: cache() })).to.deep.equal(expected);
      }
      expect(notices).to.deep.equal([]);
    });

    it("finds a request that it leaves out, or says that one is missing", async () => {
      const snapshot = forged(() => ({ requests: [], notes: { refunded: [queued.id], undo: [] } }))(
        await snapshotNow(),
      );
      expect(await funds({ snapshot })).to.deep.equal([100n, 5n]);
      await prune();
      expect((await failureOf(funds({ snapshot }))).message).to.match(LACKS_HISTORY);
    });

    it("keeps no false head, which would look like missing logs ever after", async () => {
      const snapshot = forged(() => ({ head: 1 }))(await snapshotNow());
      expect((await client({ snapshot, cache: cache() }).balances(1n, hub.alice.address))[0].amount).to.equal(100n);
      await drain(hub);
      expect(await funds({ cache: cache() })).to.deep.equal([105n, 0n]);
    });

    it("takes one that a tool has laid out anew", async () => {
      const reordered = Object.fromEntries(Object.entries(JSON.parse(await snapshotNow())).reverse());
      await prune();
      expect(await funds({ snapshot: JSON.stringify(reordered, null, 2) })).to.deep.equal([100n, 5n]);
    });

    it("stops a download that never ends, or breaks off", async () => {
      const chunk = Buffer.alloc(2 ** 24, " ");
      const server = createServer(({ url }, response) => {
        const write = () =>
          response.write(chunk, (error) => error || (url === "/endless" ? write() : response.destroy()));
        if (url === "/absent") response.writeHead(404).end();
        else write();
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      const failure = async (path) =>
        (await failureOf(downloadSnapshot(`http://127.0.0.1:${server.address().port}${path}`))).message;
      try {
        expect(await failure("/endless")).to.equal("The snapshot is too large: the limit is 256 MiB.");
        expect(await failure("/broken")).to.match(/^The snapshot is cut short: /);
        expect(await failure("/absent")).to.equal("The snapshot cannot be downloaded: the server answered 404.");
      } finally {
        server.closeAllConnections();
        server.close();
      }
    });
  });

  describe("with the application's service", () => {
    let service;
    beforeEach(async () => (service = await Service.start({ port: 0 })));
    afterEach(() => service.close());

    it("gets balances, and queued and parked requests, from a processor that has restarted", async () => {
      await settle(hub, [settlement(queued, { outcome: Outcome.Parked })]);
      await drain(hub, { dataDir: scratch.path });
      const waiting = await submit(hub, hub.alice, { amount: 20n });
      const processor = await openProcessor(hub, { dataDir: scratch.path, signer: hub.bob });
      await failureOf(processor.drain());
      service.observe(processor);
      await prune();
      expect(await funds({ service: service.url })).to.deep.equal([100n, 25n]);
      expect((await client({ service: { 1: service.url } }).status(waiting.id)).state).to.equal("queued");
      await processor.close();
    });

    it("does without one that is not ready, or is another application's, and says so", async () => {
      await mine(3_000);
      expect(await funds({ service: service.url })).to.deep.equal([100n, 5n]);
      const other = await openProcessor(hub, { applicationId: await register(hub) });
      await other.drain();
      service.observe(other);
      expect(await funds({ service: service.url })).to.deep.equal([100n, 5n]);
      expect(notices).to.deep.equal([
        "Doing without the application's service. The snapshot cannot be downloaded: the server answered 503.",
        "Doing without the application's service. The snapshot is of application 2, and not of application 1.",
      ]);
    });

    it("answers any page's GET on loopback, and nothing else", async () => {
      const statusOf = async (path, method) => (await fetch(service.url + path, { method })).status;
      expect([await statusOf("/metrics", "GET"), await statusOf("/snapshot", "POST")]).to.deep.equal([404, 405]);
      expect((await fetch(`${service.url}/snapshot`)).headers.get("access-control-allow-origin")).to.equal("*");
      expect(new URL(service.url).hostname).to.equal("127.0.0.1");
    });
  });
});
