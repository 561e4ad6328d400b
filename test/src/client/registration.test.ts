import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { concat, toBeHex } from "ethers";
import hre from "hardhat";
import { mine } from "@nomicfoundation/hardhat-network-helpers";
import { EndpointClient } from "../../../src/client";
import { BRIEF_SEARCH } from "../../../src/client/registration";
import { wasmManifest } from "../../../src/host/wasm/publish";
import { FileCache } from "../../../src/input/file-cache";
import { encodeManifest } from "../../../src/protocol/manifest";
import { encodeAnswer } from "../../../src/protocol/result";
import { Outcome } from "../../../src/protocol/types";
import { codeOf } from "../../../tasks/actions/code";
import { clientOf, failureOf } from "../../helpers/client";
import { FaultyNode, actAsProvider, hang } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { assemble, manifestOf, messengerText } from "../../helpers/manifests";
import { scratchDirectory } from "../../helpers/processor";
import { register, settle, settlement, submit } from "../../helpers/requests";

describe("What a client learns from old logs", () => {
  const scratch = scratchDirectory();
  let hub, node, gaps;
  const head = () => hre.ethers.provider.getBlockNumber();
  const reader = (cache = new FileCache(scratch.path)) =>
    new EndpointClient(hub.deployment, node.transport(), { cache });

  async function skip(blocks) {
    gaps.push([await head(), (await head()) + blocks]);
    await mine(blocks);
  }

  /** Hardhat has no state for the blocks that it skips. */
  function request({ method, params }) {
    const gap = method === "eth_call" && gaps.find(([from, to]) => from < Number(params[1]) && Number(params[1]) < to);
    return hre.network.provider.request({ method, params: gap ? [params[0], hre.ethers.toQuantity(gap[0])] : params });
  }

  beforeEach(async () => {
    [hub, gaps] = [await loadHub(), []];
    node = await new FaultyNode({ request }).start();
  });
  afterEach(() => node.stop());

  describe("of a registration", () => {
    async function registerBetween(blocks, config = "0x01") {
      await skip(blocks);
      const app = await register(hub, {}, manifestOf({ config }));
      await skip(blocks);
      return app;
    }

    it("finds one that is half a year back in a few dozen calls, and then in a handful", async () => {
      const app = await registerBetween(75_000_000);
      actAsProvider(node, { statesKept: Infinity });
      expect((await reader().manifest(app, BRIEF_SEARCH)).config).to.equal("0x01");
      expect(node.calls.length).to.be.below(50);
      node.calls.length = 0;
      expect((await reader().manifest(app)).config).to.equal("0x01");
      expect(node.calls.length).to.be.below(7);
      expect(await reader().manifest(1n)).to.equal(undefined);
    });

    it("scans a node with no old states, as far as it is allowed to", async () => {
      const app = await registerBetween(4_000);
      actAsProvider(node);
      expect((await failureOf(reader().manifest(app, BRIEF_SEARCH))).message).to.contain("not found in a short search");
      expect(node.count("eth_getLogs")).to.be.below(8);
      expect(codeOf(await reader().describe(app)))
        .to.include({ kind: "unknown" })
        .and.to.have.property("reason");
      expect((await reader().manifest(app)).config).to.equal("0x01");
    });

    it("gives up on a node that does not answer", async () => {
      node.on("eth_getLogs", hang);
      const ended = new AbortController();
      const client = new EndpointClient(hub.deployment, node.transport({ signal: ended.signal }));
      expect((await failureOf(client.manifest(1n, { timeoutMs: 20 }))).message).to.contain("short search");
      ended.abort();
    });

    for (const prunedAs of ["nothing", "logs", 4444]) {
      it(`remembers one that a node has pruned as ${prunedAs}, and otherwise says so`, async () => {
        const app = await registerBetween(600);
        await reader().manifest(app);
        actAsProvider(node, { prunedBefore: (await head()) - 200, prunedAs });
        expect((await reader().manifest(app)).config).to.equal("0x01");
        expect((await failureOf(reader(null).manifest(app))).message).to.contain("The node lacks history");
      });
    }

    it("is not misled by a restarted chain or a damaged cache", async () => {
      await reader().manifest(await registerBetween(5));
      for (const [blocks, config] of [
        [5, "0x02"],
        [9, "0x03"],
        [1, "0x04"],
      ]) {
        [hub, gaps] = [await loadHub(), []];
        const app = await registerBetween(blocks, config);
        expect((await reader().manifest(app)).config).to.equal(config);
      }
      for (const text of ["{", "null", '{"formatVersion":1,"config":7}']) {
        writeFileSync(join(scratch.path, readdirSync(scratch.path)[0]), text);
        expect((await reader().manifest(2n)).config).to.equal("0x04");
      }
    });

    it("registers no manifest that nothing could run, and then spares a payload of the host's", async () => {
      const client = clientOf(hub, hub.admin);
      const { address } = hub.admin;
      const terms = { owner: address, signer: address, feeRecipient: address, minFee: 0n };
      const sound = wasmManifest(await assemble(messengerText()));
      const changed = (code) => encodeManifest({ ...sound, code: { ...sound.code, ...code } });
      const before = await head();
      for (const [config, cause] of [
        [manifestOf().slice(0, -2), "it is cut short"],
        [manifestOf({ kind: "ledger", config: "0xff" }), "config"],
        [changed({ hash: toBeHex(1, 32) }), "does not unpack"],
        [changed({ packed: Uint8Array.of(0xff) }), "does not unpack"],
        [changed({ costTable: 2 }), "names cost table 2"],
      ]) {
        expect((await failureOf(client.admin.register({ ...terms, config }))).message).to.contain(cause);
      }
      expect(await head()).to.equal(before);
      const { applicationId } = await client.admin.register({ ...terms, config: changed({}) });
      expect((await failureOf(client.submit({ applicationId, payload: "0xf1" }))).message).to.contain("to the host");
    });
  });

  describe("of notices", () => {
    let app;
    const told = (...data) =>
      encodeAnswer({ result: "0x", notices: data.map((data) => ({ account: hub.bob.address, data })) });
    const read = async (query) => {
      const page = await reader().notices(app, hub.bob.address.toLowerCase(), query);
      return { ...page, data: concat(page.notices.map(({ data }) => data)) };
    };

    async function log(result, outcome = Outcome.Completed) {
      const request = await submit(hub, hub.alice, { app });
      await settle(hub, [settlement(request, { result, outcome })]);
      return { id: request.id, block: await head() };
    }

    async function threeUpdates() {
      const blocks = [];
      for (const result of [told("0x01"), told("0x02", "0x03"), told("0x04")]) {
        blocks.push((await log(result)).block);
        await skip(600);
      }
      return blocks;
    }

    beforeEach(async () => (app = await register(hub, {}, manifestOf())));

    for (const statesKept of [128, Infinity]) {
      it(`reads them newest first, and on from any block, where ${statesKept} states are kept`, async () => {
        const [first, second] = await threeUpdates();
        actAsProvider(node, { statesKept });
        expect(await read())
          .to.include({ data: "0x04030201" })
          .and.not.to.have.property("missing");
        expect(await read({ limit: 2 })).to.include({ data: "0x040302", olderBlock: second - 1 });
        for (const [query, data] of [
          [{ toBlock: second - 1 }, "0x01"],
          [{ toBlock: first - 1 }, "0x"],
          [{ fromBlock: second }, "0x040302"],
          [{ fromBlock: second + 1 }, "0x04"],
          [{ fromBlock: (await head()) + 1 }, "0x"],
        ]) {
          const page = await read(query);
          expect([page.data, page.missing, page.olderBlock]).to.deep.equal([data, undefined, undefined]);
        }
      });
    }

    for (const prunedAs of ["nothing", 4444]) {
      it(`gives those that a node has which prunes as ${prunedAs}, and says that there may be more`, async () => {
        const [first, , third] = await threeUpdates();
        const settings = actAsProvider(node, { prunedBefore: first + 1, prunedAs });
        const page = await read();
        expect([page.data, page.missing.name]).to.deep.equal(["0x040302", "HistoryError"]);
        settings.prunedBefore = third + 1;
        for (const query of [{}, { toBlock: third }, { fromBlock: first }])
          expect((await read(query)).missing.name).to.equal("HistoryError");
      });
    }

    for (const [statesKept, between] of [
      [Infinity, 1_000_000],
      [128, 600],
    ]) {
      it(`leaps over a long silence, where ${statesKept} states are kept`, async () => {
        await log(told("0x01"));
        await skip(between);
        await log(told("0x02"));
        await skip(75_000_000);
        actAsProvider(node, { statesKept });
        expect(await read())
          .to.include({ data: "0x0201" })
          .and.not.to.have.property("missing");
        expect(node.calls.length).to.be.below(200);
      });
    }

    it("waits for a backend that leaves out the newest", async () => {
      await log(told("0x01"));
      await log(told("0x02"));
      let late = 3;
      actAsProvider(node, { lag: ({ method }) => (method === "eth_getLogs" && late-- > 0 ? 1 : 0) });
      const page = await read();
      expect([page.data, page.missing]).to.deep.equal(["0x0201", undefined]);
    });

    it("takes none from a failure's reason, and counts a cancelled request", async () => {
      const { id } = await log(told("0x01"), Outcome.Failed);
      const request = await submit(hub, hub.alice, { app });
      await hre.network.provider.send("evm_increaseTime", [86_401]);
      await hub.endpoint.connect(hub.alice).cancel(request);
      await settle(hub, [settlement(request, { outcome: Outcome.Cancelled })]);
      const page = await read();
      expect([page.data, page.missing]).to.deep.equal(["0x", undefined]);
      expect(await reader().status(id)).not.to.have.property("notices");
    });

    it("takes none from an application with no manifest, whose result stays whole", async () => {
      app = await register(hub, {}, "0x00");
      const { id } = await log(told("0x01"));
      expect(await read()).to.include({ data: "0x", hasManifest: false });
      expect(await reader().status(id))
        .to.include({ result: told("0x01") })
        .and.not.to.have.property("notices");
    });
  });
});
