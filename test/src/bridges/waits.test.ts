import { expect } from "chai";
import { JsonRpcSigner, ZeroAddress, parseEther, toQuantity } from "ethers";
import {
  EndpointClient,
  GatewayClient,
  LayerZeroClient,
  LayerZeroGatewayClient,
  ZetaClient,
  ZetaRoute,
} from "../../../src";
import { ReaderClient } from "../../../src/bridges/layerzero/reader/client";
import { LogCursor } from "../../../src/chain/logs";
import { Transport } from "../../../src/chain/transport";
import { devnetRoute } from "../../../src/devnet/zeta/route";
import { EIDS, ZETA } from "../../../src/operations/networks/devnet";
import { loadDevnet, onNetwork, relayAndSettle } from "../../helpers/devnet";
import { behindProviders, hang, pass } from "../../helpers/faulty-node";
import { taskJson } from "../../helpers/tasks";

const LOOKS = 24;

const waiting = (test) => async () => {
  const devnet = await loadDevnet();
  const ended = new AbortController();
  await onNetwork(devnet, "remote", () =>
    behindProviders(devnet, (nodes) => {
      const signerOn = ({ name, chainId, accounts }) =>
        new JsonRpcSigner(new Transport([nodes[name].url], { chainId, pauseMs: 1, signal: ended.signal }), accounts[0]);
      return test({ devnet, nodes, signerOn }).finally(() => ended.abort());
    }),
  );
};

const depositOf = ({ hub }) => ({
  applicationId: 1n,
  tokenAddress: hub.addressOf("DemoToken"),
  assetAmount: 10n ** 7n,
});

function layerZeroClient({ devnet: { hub, remote, deployment }, signerOn }) {
  const endpoint = new EndpointClient(deployment, signerOn(hub));
  const address = remote.addressOf("LayerZeroSpoke");
  const spoke = { chainId: remote.chainId, eid: EIDS.remote, hubEid: EIDS.hub, address };
  const gateway = new LayerZeroGatewayClient(endpoint, hub.addressOf("LayerZeroGateway"));
  return new LayerZeroClient(gateway, spoke, signerOn(remote));
}

function zetaClient({ devnet, signerOn }) {
  const { gateway, deployment } = devnetRoute(devnet);
  const endpoint = new EndpointClient(devnet.deployment, signerOn(devnet.hub));
  const route = new ZetaRoute(new GatewayClient(endpoint, gateway.address), deployment, signerOn(devnet.zetaChain));
  return new ZetaClient(route, { chainId: devnet.remote.chainId, gateway: ZETA.gateway }, signerOn(devnet.remote));
}

/** Each sends something, and gives a wait for it that resolves to true if it ended well. */
const SENDS = {
  async "a deposit over LayerZero"(fixture) {
    const client = layerZeroClient(fixture);
    const message = await client.submit(await client.quoteRequest(depositOf(fixture.devnet)));
    return async (options) => (await client.waitForDelivery(message, options)).request.assetAmount === 10n ** 7n;
  },
  async "a solvency read"({ devnet: { remote, deployment }, signerOn }) {
    const client = new ReaderClient(remote.addressOf("SolvencyReader"), signerOn(remote), remote.chainId);
    const target = { eid: EIDS.hub, processorEndpoint: deployment.address, tokenAddress: ZeroAddress };
    const sent = await client.sendRead([target]);
    return async (options) => (await client.waitForAnswer(sent, options)).verdict.solvent;
  },
  async "a deposit of the gas coin over ZetaChain"(fixture) {
    const client = zetaClient(fixture);
    const deposit = { applicationId: 1n, tokenAddress: ZeroAddress, amount: parseEther("0.1") };
    const message = await client.submit(await client.planner.deposit(await client.user(), deposit));
    return async (options) => (await client.wait(message, options)).delivery.request.assetAmount > 0n;
  },
};

/** Runs `act(look)` whenever a node is asked for its latest block, as each look begins. */
function onEachLook(nodes, act, fault = (call, forward) => forward()) {
  let looks = 0;
  for (const node of Object.values(nodes)) {
    node.fault = async (call, forward) => {
      if (call.method === "eth_blockNumber") await act(++looks);
      return fault(call, forward);
    };
  }
}

describe("A wait for a bridge", () => {
  for (const [what, send] of Object.entries(SENDS)) {
    it(
      `makes at most three calls a look for ${what}, however many blocks have passed`,
      waiting(async (fixture) => {
        const { devnet, nodes } = fixture;
        const wait = await send(fixture);
        const totals = [];
        onEachLook(nodes, async (look) => {
          totals.push(Object.values(nodes).flatMap(({ calls }) => calls).length);
          if (look < LOOKS) await pass(devnet, 20);
          if (look === LOOKS) await devnet.relay();
        });
        expect(await wait({ pollMs: 1 })).to.equal(true);
        const costs = totals.slice(LOOKS / 2, LOOKS).map((total, i) => total - totals[LOOKS / 2 + i - 1]);
        expect(Math.max(...costs)).to.be.within(2, 3);
      }),
    );

    it(
      `sees the end of ${what} that a lagging backend left out, and whose receipt it lacked`,
      waiting(async (fixture) => {
        const { devnet, nodes } = fixture;
        const wait = await send(fixture);
        const asked = new Set();
        let lags = true;
        const act = async (look) => {
          if (look === 6) await devnet.relay();
          if (look > 6 && look < 12) await pass(devnet, 2);
          lags = look < 12;
        };
        onEachLook(nodes, act, ({ method, params: [hash] = [] }, forward) => {
          if (method === "eth_getTransactionReceipt" && !asked.has(hash)) return (asked.add(hash), null);
          return method === "eth_getLogs" && lags ? [] : forward();
        });
        expect(await wait({ pollMs: 1, timeoutMs: 20_000 })).to.equal(true);
        expect(lags).to.equal(false);
      }),
    );

    it(
      `ends when the nodes hang, and does not advise sending ${what} again`,
      waiting(async (fixture) => {
        const wait = await send(fixture);
        for (const node of Object.values(fixture.nodes)) node.fault = hang;
        const { message, remedy } = await wait({ timeoutMs: 0 }).catch((error) => error);
        expect(message).to.equal("The node cannot be read: it gave no answer before the time ran out.");
        expect(remedy).to.include("Follow it by its transaction");
      }),
    );
  }

  it(
    "does not take a send home that the delegate cleared for a payment",
    waiting(async (fixture) => {
      const { devnet } = fixture;
      const client = layerZeroClient(fixture);
      const deposit = depositOf(devnet);
      await client.submit(await client.quoteRequest({ ...deposit, payload: "0xff" }));
      await relayAndSettle(devnet);
      const message = await client.submit(await client.quoteSendHome(deposit.tokenAddress));
      const [out] = await devnet.layerZero.takePackets();
      await devnet.layerZero.verify(out);
      await devnet.layerZero.execute(out);
      const delivery = await client.waitForDelivery(message);
      await devnet.layerZero.verify((await devnet.layerZero.takePackets())[0]);
      await onNetwork(devnet, "localhost", () =>
        taskJson("message:clear", { tx: delivery.transactionHash, yes: true }),
      );
      await expect(client.waitForReturn(message, delivery)).to.be.rejectedWith("was cleared");
    }),
  );

  it(
    "finds a log that a backend 100 blocks behind left out, where a query holds ten blocks",
    waiting(async ({ devnet, nodes, signerOn }) => {
      const { provider } = signerOn(devnet.remote);
      const cursor = new LogCursor(provider, await pass(devnet, 1));
      const { transactionHash } = await taskJson("deposit", { via: "layerzero", token: "DEMO", amount: "1" });
      nodes.remote.fault = async ({ method, params }, forward) => {
        if (method !== "eth_getLogs") return forward();
        const [from, to] = [Number(params[0].fromBlock), Number(params[0].toBlock)];
        if (to - from >= 10) throw new Error("limited to a 10 block range");
        const reached = Math.min(to, (await devnet.remote.provider.getBlockNumber()) - 100);
        return reached < from ? [] : forward([{ ...params[0], toBlock: toQuantity(reached) }]);
      };
      const seen = new Set();
      for (let look = 0; look < 30; look++) {
        await pass(devnet, 1);
        const filter = { address: devnet.remote.addressOf("DemoToken"), topics: [] };
        for await (const log of cursor.read(filter)) seen.add(log.transactionHash);
      }
      expect([...seen]).to.deep.equal([transactionHash]);
    }),
  );
});
