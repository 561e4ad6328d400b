import { inspect } from "node:util";
import { mine, takeSnapshot } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { FallbackProvider, JsonRpcSigner } from "ethers";
import { Transport } from "../../../src/chain/transport";
import { ETH } from "../../../src/protocol/types";
import { PlainToken__factory } from "../../../src/typechain";
import { clientOf, failureOf } from "../../helpers/client";
import { API_KEY, HttpFault, RpcFault, actAsProvider, faultyNode, hang, randomLag } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { drain } from "../../helpers/processor";
import { listPlainToken } from "../../helpers/tokens";

const fail = (error) => () => Promise.reject(error);

describe("The transport", () => {
  const [node, second] = [faultyNode(), faultyNode()];
  const both = (options = {}) => new Transport([node.url, second.url], { pauseMs: 1, ...options });
  let hub, head;
  beforeEach(async () => {
    hub = await loadHub();
    head = await hub.alice.provider.getBlockNumber();
  });

  for (const [name, fault] of Object.entries({
    "a rate limit inside HTTP 200": fail(new RpcFault(-32016, "over rate limit")),
    "a 429": fail(new HttpFault(429)),
    "a 502": fail(new HttpFault(502, "<html>Bad gateway</html>")),
    "a cut connection": fail(new HttpFault()),
    "an error that it does not know": fail(new Error("oops")),
  })) {
    it(`outlasts ${name}, and falls over from a node that stays so`, async () => {
      node.on("eth_blockNumber", fault, 4);
      expect(await node.transport().getBlockNumber()).to.equal(head);

      node.fault = fault;
      node.calls.length = 0;
      const transport = both();
      for (let i = 0; i < 3; i++) expect(await transport.getBlockNumber()).to.equal(head);
      expect([node.calls.length, second.count("eth_blockNumber")]).to.deep.equal([1, 3]);
    });
  }

  it("falls over from a node that hangs, and to one that has the history", async () => {
    node.fault = hang;
    expect(await both({ timeoutMs: 1_000 }).getBlockNumber()).to.equal(head);
    actAsProvider(node, { prunedBefore: 2, prunedAs: 4444 });
    expect((await both().getBlock(1)).number).to.equal(1);
  });

  it("starts with a node that is down, and a second that is over its rate limit at first", async () => {
    node.fault = fail(new HttpFault());
    second.on("eth_chainId", fail(new RpcFault(-32016, "over rate limit")), 1);
    expect((await both().getNetwork()).chainId).to.equal(31337n);
  });

  it("refuses to fall over to another chain", async () => {
    const transport = both();
    await transport.getBlockNumber();
    node.fault = fail(new HttpFault(503));
    second.on("eth_chainId", () => "0x1");
    expect((await failureOf(transport.getBlockNumber())).message).to.equal(
      "RPC address 2 serves chain 1, and not chain 31337.",
    );
  });

  it("waits for a backend that answers null for a block's state", async () => {
    node.on("eth_call", () => null, 3);
    expect(await clientOf(hub, node.transport()).endpoint.applicationCount()).to.equal(1n);
  });

  it("asks once about a call that reverts", async () => {
    const error = await failureOf(clientOf(hub, node.transport()).endpoint.minFee(9));
    expect([error.revert.name, node.count("eth_call")]).to.deep.equal(["UnknownApplication", 1]);
  });

  it("shows the address in no error, even if the server repeats it", async () => {
    node.fault = fail(new HttpFault(500, `no route to ${node.url}, key ${API_KEY}`));
    expect(inspect(await failureOf(node.transport().getBlockNumber()), { depth: null })).not.to.contain(API_KEY);
  });

  it("never goes back before a block that it has seen, unless a local chain was rolled back", async () => {
    const [transport, before] = [node.transport(), await takeSnapshot()];
    await mine(2);
    expect(await transport.getBlockNumber()).to.equal(head + 2);
    let lagging = 5;
    actAsProvider(node, { lag: () => (lagging-- > 0 ? 2 : 0) });
    expect((await transport.getBlock(head + 2)).number).to.equal(head + 2);
    lagging = 5;
    expect(await transport.getBlockNumber()).to.equal(head + 2);
    await before.restore();
    expect(await transport.getBlockNumber()).to.equal(head);
  });

  for (const seed of [1, 2, 3]) {
    it(`lets a client see its own approval, request and outcome behind backends that lag (seed ${seed})`, async () => {
      const token = await listPlainToken(hub);
      await token.connect(hub.alice).approve(hub.endpoint, 0n);
      await mine(2);
      actAsProvider(node, { lag: randomLag(seed) });
      const client = clientOf(hub, new JsonRpcSigner(node.transport(), hub.alice.address));
      const { request, authorization } = await client.ledger().deposit({ tokenAddress: token.target, amount: 9n });
      expect([authorization, (await client.status(request.id)).state]).to.deep.equal(["approval", "queued"]);
      const withdrawal = await client.ledger().withdraw({ tokenAddress: token.target, amount: "all" });
      await drain(hub);
      expect((await client.wait(withdrawal.request.id, { pollMs: 1 })).state).to.equal("completed");
      expect((await client.claim()).paid.map(({ amount }) => amount)).to.deep.equal([9n]);
      expect((await client.solvency()).map(({ solvent }) => solvent)).to.deep.equal([true, true, true]);
    });
  }

  it("does not take the estimate of a backend that lacks the contract that it has just seen created", async () => {
    const transport = node.transport();
    const token = await new PlainToken__factory(hub.alice).deploy("NEW");
    await transport.getTransactionReceipt(token.deploymentTransaction().hash);
    const call = await token.mint.populateTransaction(hub.bob, 1n);
    let lagging = 3;
    actAsProvider(node, { lag: () => (lagging-- > 0 ? 1 : 0) });
    expect(await transport.estimateGas(call)).to.equal(await hub.alice.estimateGas(call));
  });

  it("runs over a provider that has no JSON-RPC of its own", async () => {
    const provider = new FallbackProvider([node.as(hub.alice).payer.provider], 31337, { cacheTimeout: -1 });
    await clientOf(hub).ledger().deposit({ amount: 5n });
    expect(await clientOf(hub, provider).ledger().expectedBalance(hub.alice.address, ETH)).to.equal(5n);
  });
});
