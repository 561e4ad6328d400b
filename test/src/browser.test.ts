import { join } from "node:path";
import { createContext, runInContext } from "node:vm";
import { expect } from "chai";
import { build } from "esbuild";
import { devnetRoute } from "../../src/devnet/zeta/route";
import { ZETA } from "../../src/operations/networks/devnet";
import { ETH } from "../../src/protocol/types";
import { clientOf } from "../helpers/client";
import { loadDevnet } from "../helpers/devnet";
import { FaultyNode, faultyNode } from "../helpers/faulty-node";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { submit } from "../helpers/requests";

/** What a page has beside the language's own globals. `Uint8Array` must be the class that `TextEncoder` returns. */
const WEB_GLOBALS = `AbortController AbortSignal Blob Headers TextDecoder TextEncoder URL Uint8Array atob btoa
  clearInterval clearTimeout console crypto fetch performance setInterval setTimeout`.split(/\s+/);

describe("The client in a browser", () => {
  const node = faultyNode();
  let page;

  before(async () => {
    const contents = 'export * from "./src/browser"; export { JsonRpcSigner } from "ethers";';
    const { outputFiles } = await build({
      stdin: { contents, resolveDir: join(__dirname, "../..") },
      platform: "browser",
      bundle: true,
      globalName: "bundle",
      write: false,
    });
    page = createContext(Object.fromEntries(WEB_GLOBALS.map((name) => [name, globalThis[name]])));
    runInContext(`globalThis.self = globalThis.window = globalThis; ${outputFiles[0].text}`, page);
  });

  /** An account of the page's, through a node on loopback. */
  const signerOn = ({ url }, account) => new page.bundle.JsonRpcSigner(new page.bundle.Transport([url]), account);

  it("has none of Node's globals", () => {
    const kinds = runInContext("[typeof Buffer, typeof process, typeof require, typeof global].join()", page);
    expect(kinds).to.equal("undefined,undefined,undefined,undefined");
  });

  it("bundles a relay's route, with nothing of Node's", async () => {
    const contents = 'export { routeViaRelay } from "processor-endpoint/client";';
    const { metafile } = await build({
      stdin: { contents, loader: "ts", resolveDir: join(__dirname, "../..") },
      alias: { "processor-endpoint/client": "./src/browser", "processor-endpoint": "./src" },
      ...{ platform: "browser", format: "esm", bundle: true, write: false, metafile: true },
    });
    expect(metafile.inputs).to.have.property("src/client/relay/route.ts");
  });

  describe("on the hub", () => {
    let hub;
    const alice = (options) =>
      new page.bundle.EndpointClient(hub.deployment, signerOn(node, hub.alice.address), options);
    const balance = async (client) => (await client.balances(1n, hub.alice.address))[0].amount;
    beforeEach(async () => {
      hub = await loadHub();
      await submit(hub, hub.alice, { amount: 100n });
      await submit(hub, hub.bob, { amount: 40n });
      await drain(hub);
    });

    it("proves a balance from the logs", async () => {
      expect(await balance(alice())).to.equal(100n);
      expect(node.count("eth_getLogs")).to.be.above(0);
    });

    it("proves a balance from a snapshot, on a node that has no logs", async () => {
      const snapshot = await clientOf(hub).snapshot(1n);
      node.on("eth_getLogs", () => []);
      expect(await balance(alice({ snapshot }))).to.equal(100n);
    });

    it("sends a request, and follows it to its outcome", async () => {
      const client = alice();
      const { request } = await client.ledger().withdraw({ amount: 30n });
      await drain(hub);
      expect((await client.wait(request.id)).state).to.equal("completed");
      expect(await balance(client)).to.equal(70n);
    });
  });

  it("plans a deposit over ZetaChain, sends it, and follows it to the hub", async () => {
    const { EndpointClient, GatewayClient, ZetaClient, ZetaRoute } = page.bundle;
    const devnet = await loadDevnet();
    const nodes = await Promise.all(devnet.chains.map(({ rpc }) => new FaultyNode(rpc).start()));
    try {
      const [hub, remote, zeta] = nodes.map((each) => signerOn(each, devnet.remote.accounts[0]));
      const { gateway, deployment } = devnetRoute(devnet);
      const route = new ZetaRoute(
        new GatewayClient(new EndpointClient(devnet.deployment, hub), gateway.address),
        deployment,
        zeta,
      );
      const client = new ZetaClient(route, { chainId: devnet.remote.chainId, gateway: ZETA.gateway }, remote);
      const plan = await client.planner.deposit(await client.user(), {
        applicationId: 1n,
        tokenAddress: ETH,
        amount: 10n ** 17n,
      });
      const message = await client.submit(plan);
      await devnet.relay();
      expect((await client.wait(message)).delivery.request.assetAmount).to.equal(plan.output.amount);
    } finally {
      await Promise.all(nodes.map((each) => each.stop()));
    }
  });
});
