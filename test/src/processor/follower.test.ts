import { join } from "node:path";
import { mine, takeSnapshot } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { toQuantity } from "ethers";
import { ETH } from "../../../src/protocol/types";
import { API_KEY, HttpFault, faultyNode, hang } from "../../helpers/faulty-node";
import { failureOf } from "../../helpers/client";
import { loadHub } from "../../helpers/hub";
import {
  countingLedger,
  drain,
  expectSettledOnce,
  openProcessor,
  outcomes,
  recordingLogger,
  scratchDirectory,
  until,
  whileWatching,
  withdrawal,
} from "../../helpers/processor";
import { register, submit } from "../../helpers/requests";

const REBUILDING = "Rebuilding the state from the chain";
const fail = (error) => () => Promise.reject(error);
const headOf = async (hub) => (await hub.endpoint.getApplication(1)).head;

describe("a processor following the chain", () => {
  const scratch = scratchDirectory();
  const node = faultyNode();

  /** One settled deposit in the store, and its withdrawal in the queue. */
  async function stored() {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub, { dataDir: scratch.path });
    await submit(hub, hub.alice, withdrawal(0, 10n));
    const [logger, application] = [recordingLogger(), countingLedger()];
    return { hub, logger, application, options: { ...node.as(hub.admin), dataDir: scratch.path, logger, application } };
  }

  it("never acts on a request that a reorg within its confirmations removes", async () => {
    const [hub, logger] = [await loadHub(), recordingLogger()];
    await mine(3);
    await whileWatching(hub, { ...node.as(hub.admin), confirmations: 3, logger }, async () => {
      const looks = async () => {
        const seen = node.count("eth_blockNumber");
        await until(() => node.count("eth_blockNumber") > seen + 2);
      };
      const fork = await takeSnapshot();
      await submit(hub, hub.alice, { amount: 10n });
      await mine(2);
      await looks();
      expect(node.count("eth_estimateGas")).to.equal(0);
      await fork.restore();
      await submit(hub, hub.bob, { amount: 7n });
      await mine(3);
      await until(async () => (await headOf(hub)) === 1n);
    });
    expect(logger.warnings).not.to.contain(REBUILDING);
    expect(await hub.endpoint.appCustody(1, ETH)).to.equal(7n);
    await expectSettledOnce(hub, 1);
  });

  it("posts an update again when a reorg removes it before it is confirmed", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await mine(2);
    const fork = await takeSnapshot();
    await whileWatching(hub, { ...node.as(hub.admin), confirmations: 2 }, async ({ totals }) => {
      await until(() => totals.updates === 1);
      await fork.restore();
      await mine(1);
      await until(() => totals.updates === 2);
    });
    await expectSettledOnce(hub, 1);
  });

  for (const when of ["running", "stopped"]) {
    it(`rebuilds after a reorg deeper than its confirmations, while it was ${when}`, async () => {
      const [hub, logger] = [await loadHub(), recordingLogger()];
      const open = () => openProcessor(hub, { dataDir: scratch.path, logger });
      const fork = await takeSnapshot();
      await submit(hub, hub.alice, { amount: 10n });
      let processor = await open();
      await processor.drain();
      if (when === "stopped") processor = await processor.close().then(open);
      await fork.restore();
      await submit(hub, hub.bob, { amount: 7n });
      await submit(hub, hub.alice, withdrawal(0, 10n));
      const updates = await processor.drain().finally(() => processor.close());
      expect([outcomes(updates), logger.warnings]).to.deep.equal([["Completed", "Failed"], [REBUILDING]]);
      await expectSettledOnce(hub, 2);
    });
  }

  it("goes back to its store when a node served it a request from a fork that lost", async () => {
    const [hub, logger] = [await loadHub(), recordingLogger()];
    await drain(hub, { dataDir: scratch.path });
    const fork = await takeSnapshot();
    await submit(hub, hub.alice, { amount: 10n });
    const orphans = await hub.admin.provider.send("eth_getLogs", [{ address: hub.endpoint.target }]);
    await fork.restore();
    await submit(hub, hub.bob, { amount: 7n });
    node.on("eth_getLogs", () => orphans, 1);
    const updates = await drain(hub, { ...node.as(hub.admin), dataDir: scratch.path, logger });
    expect(updates[0].settlements[0].request.sender).to.equal(hub.bob.address);
    expect(logger.warnings).to.deep.equal(["Trying again"]);
    await expectSettledOnce(hub, 1);
  });

  for (const shared of [false, true]) {
    it(`settles each request once beside a second processor with ${shared ? "the same" : "its own"} directory`, async () => {
      const hub = await loadHub();
      for (let i = 0; i < 12; i++) await submit(hub, hub.alice, i % 2 ? withdrawal(0, 1n) : { amount: 3n });
      const dirs = [scratch.path, shared ? scratch.path : join(scratch.path, "second")];
      const both = [hub.bob, hub.carol].map((payer, i) =>
        drain(hub, { ...node.as(payer), dataDir: dirs[i], batchSize: 2 + i }),
      );
      expect(outcomes((await Promise.all(both)).flat())).to.deep.equal(Array(12).fill("Completed"));
      expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(6n);
      const application = countingLedger();
      for (const dataDir of dirs) await drain(hub, { dataDir, application });
      expect(application.runs).to.equal(0);
      await expectSettledOnce(hub, 12);
    });
  }

  it("pages under limits on a query's blocks and results", async () => {
    const [hub, logger] = [await loadHub(), recordingLogger()];
    for (let i = 0; i < 8; i++) await submit(hub, hub.alice, { amount: 1n });
    await mine(40);
    node.on("eth_getLogs", async ({ params: [{ fromBlock, toBlock }] }, forward) => {
      if (toBlock - fromBlock >= 10) throw new HttpFault(400, "block range is too wide");
      const logs = await forward();
      if (logs.length > 3) throw new Error("query returned more than 3 results");
      return logs;
    });
    expect(await drain(hub, { ...node.as(hub.admin), batchSize: 2, logger })).to.have.length(4);
    expect(logger.warnings).to.deep.equal([]);
    await expectSettledOnce(hub, 8);
  });

  for (const [name, fault] of Object.entries({
    "a 429": fail(new HttpFault(429)),
    "a 503": fail(new HttpFault(503)),
    "a cut connection": fail(new HttpFault()),
    "an answer that is not JSON": fail(new HttpFault(200, "<html>")),
  })) {
    it(`settles once, with no replay, whichever call meets ${name}`, async () => {
      const { hub, options, logger } = await stored();
      const met = new Set();
      node.fault = ({ method }, forward) => (met.has(method) ? forward() : (met.add(method), fault()));
      await whileWatching(hub, options, ({ totals }) => until(() => totals.updates === 1));
      expect([...met]).to.include.members(["eth_getLogs", "eth_estimateGas", "eth_getTransactionReceipt"]);
      expect(logger.warnings).not.to.contain(REBUILDING);
      await expectSettledOnce(hub, 2);

      node.fault = fault;
      const { message } = await failureOf(openProcessor(hub, options));
      expect(message)
        .to.match(/^The node /)
        .and.not.to.contain(API_KEY);
    });
  }

  it("gives up a request that hangs, and asks again", async () => {
    const { hub, options, logger } = await stored();
    node.on("eth_blockNumber", hang, 1);
    await drain(hub, { ...options, timeoutMs: 1_000 });
    expect(logger.reasons[0]).to.equal("no answer to getBlockNumber within 1000 ms");
    await expectSettledOnce(hub, 2);
  });

  it("stops when told to while a request hangs", async () => {
    const { hub, options, logger } = await stored();
    node.on("eth_estimateGas", hang);
    await whileWatching(hub, { ...options, timeoutMs: 2 ** 30 }, () =>
      until(() => node.count("eth_estimateGas") === 1),
    );
    expect([await headOf(hub), logger.warnings]).to.deep.equal([1n, []]);
  });

  it("outlasts an outage with one call for each try, and says that it is failing meanwhile", async () => {
    const { hub, options } = await stored();
    node.on("eth_blockNumber", fail(new HttpFault(502)), 8);
    await whileWatching(hub, options, async (processor) => {
      await until(() => processor.health === "failing");
      await until(() => processor.totals.updates === 1);
      expect([processor.totals.errors, processor.health]).to.deep.equal([8, "ok"]);
    });
    expect(node.calls.slice(1, 10).map(({ method }) => method)).to.deep.equal(Array(9).fill("eth_blockNumber"));
  });

  it("gives up a drain after six tries, and shows the RPC address nowhere", async () => {
    const { hub, options, logger } = await stored();
    node.on("eth_blockNumber", fail(new Error(`${node.url} is down, and the key ${API_KEY} is over its quota`)));
    const error = await failureOf(drain(hub, options));
    const reason = "[hidden] is down, and the key [hidden] is over its quota";
    expect([error.message, error.cause]).to.deep.equal([`Gave up after 6 tries: ${reason}`, undefined]);
    expect(logger.reasons).to.deep.equal(Array(5).fill(reason));
  });

  for (const [lag, install] of Object.entries({
    "reports a head from before the store's": (hub) =>
      node.on("eth_blockNumber", () => toQuantity(hub.deployment.startBlock), 5),
    "silently leaves out logs": () => node.on("eth_getLogs", () => [], 5),
  })) {
    it(`keeps its store while the node ${lag}`, async () => {
      const { hub, options, logger, application } = await stored();
      install(hub);
      expect(outcomes(await drain(hub, options))).to.deep.equal(["Completed"]);
      expect([application.runs, logger.warnings]).to.deep.equal([1, Array(5).fill("Trying again")]);
    });
  }

  it("keeps its store when the node lacks the endpoint's first block", async () => {
    const { hub, options, application } = await stored();
    node.on("eth_getBlockByNumber", () => null, 1);
    expect(outcomes(await drain(hub, options))).to.deep.equal(["Completed"]);
    await drain(hub, options);
    expect(application.runs).to.equal(1);
  });

  it("replays a history on a node that has only its latest block's state", async () => {
    const { hub, options, logger } = await stored();
    await mine(200);
    node.fault = async ({ method, params }, forward) => {
      const isOld =
        ["eth_call", "eth_getCode"].includes(method) && params[1] < (await hub.admin.provider.getBlockNumber());
      if (isOld) throw new Error("missing trie node");
      return forward();
    };
    expect(outcomes(await drain(hub, { ...options, dataDir: undefined }))).to.deep.equal(["Completed"]);
    expect(logger.warnings).to.deep.equal([]);
  });

  it("refuses to run the ledger on another application, with or without a store, and charges nothing", async () => {
    const hub = await loadHub();
    const applicationId = await register(hub, {}, "0xe5c0");
    await drain(hub, { applicationId, dataDir: scratch.path, application: () => undefined });
    await submit(hub, hub.alice, { app: applicationId, amount: 1n });
    for (const dataDir of [undefined, scratch.path]) {
      await expect(drain(hub, { applicationId, dataDir })).to.be.rejectedWith("Application 2 is not a ledger");
    }
    expect((await hub.endpoint.getApplication(2)).head).to.equal(0n);
  });
});
