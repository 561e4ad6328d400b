import { createRequire } from "node:module";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { BrowserProvider, JsonRpcSigner, NonceManager, Wallet, id, isHexString, parseEther, toQuantity } from "ethers";
import hre from "hardhat";
import { transact } from "../../../src/chain/send";
import { failureOf } from "../../helpers/client";
import { HttpFault, RpcFault, faultyNode, hang } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { until } from "../../helpers/processor";

const PAYEE = `0x${"12".repeat(20)}`;

/** A second copy, which knows as little of what the first is sending as another process would. */
function anotherTransact() {
  const path = require.resolve("../../../src/chain/send");
  const first = require.cache[path];
  delete require.cache[path];
  const { transact } = createRequire(__filename)(path);
  require.cache[path] = first;
  return transact;
}

for (const [kind, SEND] of Object.entries({
  "the node's account": "eth_sendTransaction",
  "a key": "eth_sendRawTransaction",
})) {
  describe(`Sending from ${kind}`, () => {
    const node = faultyNode();
    let hub, key, told;
    beforeEach(async () => {
      [hub, key, told] = [await loadHub(), Wallet.createRandom(), []];
      await setBalance(key.address, parseEther("1"));
    });
    const pay = (options = {}, send = transact) => {
      const transport = node.transport({ onSent: (hash) => told.push(hash), ...options });
      const signer =
        SEND === "eth_sendTransaction" ? new JsonRpcSigner(transport, hub.alice.address) : key.connect(transport);
      return send(transport, signer, { to: PAYEE, value: 7n });
    };
    const paid = () => hub.alice.provider.getBalance(PAYEE);

    it("tells the hash before it looks for the receipt, and outlasts look-ups that fail", async () => {
      const toldBefore = [];
      node.on(
        "eth_getTransactionReceipt",
        () => {
          toldBefore.push(told.length);
          throw new RpcFault(-32000, "transaction indexing is in progress");
        },
        30,
      );
      expect([(await pay()).hash, await paid(), toldBefore[0]]).to.deep.equal([told[0], 7n, 1]);
    });

    it("names a transaction that the node dropped, stops on time, and warns against a repeat", async () => {
      const hash = id("dropped");
      for (const lookUp of [(forward) => forward(), hang]) {
        node.fault = ({ method }, forward) =>
          method === SEND ? hash : method === "eth_getTransactionReceipt" ? lookUp(forward) : forward();
        const ended = new AbortController();
        const error = await failureOf(pay({ receiptTimeoutMs: 2_000, signal: ended.signal }));
        ended.abort();
        expect(error.message).to.equal(`Transaction ${hash} has not been seen in a block, and its fate is unknown.`);
        expect([error.transactionHash, error.remedy.split(",")[0]]).to.deep.equal([hash, "Do not send it again yet"]);
      }
    });

    it("pays once when the answer is lost, before or after the node had the transaction", async () => {
      node.on(SEND, (_, forward) => forward().then(() => Promise.reject(new HttpFault(504))), 1);
      expect([(await pay()).hash, await paid()]).to.deep.equal([told.at(-1), 7n]);
      node.on(SEND, () => Promise.reject(new HttpFault()), 2);
      expect([(await pay()).hash, await paid()]).to.deep.equal([told.at(-1), 14n]);
    });

    for (const words of ["already known", "nonce too low", "over rate limit", "replacement transaction underpriced"]) {
      it(`pays once when a node takes the transaction and answers "${words}"`, async () => {
        await pay();
        node.on(SEND, (_, forward) => forward().then(() => Promise.reject(new Error(words))), 1);
        expect([(await pay()).hash, await paid()]).to.deep.equal([told.at(-1), 14n]);
      });
    }

    it('pays once when the answer is "nonce too low" and the reads lag behind the block that has it', async () => {
      const before = toQuantity(await hub.alice.provider.getBlockNumber());
      let lagging = 20;
      node.fault = async ({ method }, forward) => {
        if (method === "eth_blockNumber" && lagging-- > 0) return before;
        const answer = await forward();
        if (method === SEND && node.count(SEND) === 1) throw new Error("nonce too low");
        return answer;
      };
      expect([(await pay()).hash, await paid()]).to.deep.equal([told.at(-1), 7n]);
    });

    it("uses no nonce twice, however many counts are stale", async () => {
      await pay();
      for (const times of [1, 2, Infinity]) {
        const stale = async ({ params }, forward) => toQuantity((await forward()) - (isHexString(params[1]) ? 0 : 1));
        node.on("eth_getTransactionCount", stale, times);
        await pay();
      }
      expect(await paid()).to.equal(28n);
    });

    it("goes back to the node's count if the node has never heard of an earlier transaction", async () => {
      node.on(SEND, () => id("dropped"), 1);
      const dropped = failureOf(pay());
      await until(() => told.length === 1);
      await pay();
      expect([(await dropped).fate, await paid()]).to.deep.equal(["replaced", 7n]);
    });

    it("sends many at once", async () => {
      await Promise.all(Array.from({ length: 10 }, () => pay()));
      expect(await paid()).to.equal(70n);
    });

    describe("on a node whose count leaves out its pool", () => {
      beforeEach(async () => {
        await hre.network.provider.send("evm_setAutomine", [false]);
        node.on("eth_getTransactionCount", ({ params: [account, tag] }, forward) =>
          forward([account, tag === "pending" ? "latest" : tag]),
        );
      });
      afterEach(() => hre.network.provider.send("evm_setAutomine", [true]));

      it("does not take for a refusal the unknown words that follow a lost answer", async () => {
        const stale = node.fault;
        node.fault = async (call, forward) => {
          if (call.method !== SEND) return stale(call, forward);
          if (node.count(SEND) > 1) throw new Error("tx already exists in cache");
          await forward();
          throw new HttpFault(504);
        };
        expect((await failureOf(pay({ receiptTimeoutMs: 500 }))).fate).to.equal("unknown");
        await hre.network.provider.send("evm_mine");
        expect(await paid()).to.equal(7n);
      });

      for (const [where, other] of Object.entries({
        "one process": () => transact,
        "two processes": anotherTransact,
      })) {
        it(`makes two transactions of two equal calls in ${where}`, async () => {
          const both = Promise.all([pay(), pay({}, other())]);
          await until(() => node.count(SEND) >= 2 && node.count("eth_getTransactionReceipt") > 4);
          await hre.network.provider.send("evm_setAutomine", [true]);
          await hre.network.provider.send("evm_mine");
          const [first, second] = await both;
          expect([first.hash === second.hash, await paid()]).to.deep.equal([false, 14n]);
        });
      }
    });

    it("says so when another transaction takes the nonce", async () => {
      const other = SEND === "eth_sendTransaction" ? hub.alice : key.connect(hub.alice.provider);
      let taker;
      node.on(SEND, async () => ((taker = await other.sendTransaction({ to: PAYEE, value: 1n })), id("dropped")), 1);
      const { message } = await failureOf(pay());
      expect(message).to.equal(
        `Transaction ${taker.hash} took nonce ${taker.nonce} of ${other.address}, so ${id("dropped")} can never be mined.`,
      );
    });

    it("fills the gap that a dropped transaction leaves, while a later one still waits", async () => {
      await hre.network.provider.send("evm_setAutomine", [false]);
      try {
        node.on(SEND, () => id("dropped"), 1);
        const ended = new AbortController();
        const dropped = failureOf(pay({ signal: ended.signal }));
        await until(() => told.length === 1);
        const second = pay();
        await until(() => told.length === 2);
        ended.abort();
        await dropped;
        const third = pay();
        await until(() => told.length === 3);
        await hre.network.provider.send("evm_mine");
        expect(await paid()).to.equal(14n);
        await Promise.all([second, third]);
      } finally {
        await hre.network.provider.send("evm_setAutomine", [true]);
      }
    });

    for (const words of ["already known", "replacement transaction underpriced"]) {
      it(`does not send again what was cancelled after the answer "${words}"`, async () => {
        const other = SEND === "eth_sendTransaction" ? hub.alice : key.connect(hub.alice.provider);
        node.on(
          SEND,
          () => other.sendTransaction({ to: other.address }).then(() => Promise.reject(new Error(words))),
          1,
        );
        expect([(await failureOf(pay())).fate, await paid()]).to.deep.equal(["replaced", 0n]);
      });
    }

    it("passes on a refusal in words that it does not know", async () => {
      node.on(SEND, () => Promise.reject(new Error("sender is not on the list")));
      expect([(await failureOf(pay())).message, told]).to.deep.equal([
        "The node cannot be read: sender is not on the list",
        [],
      ]);
    });
  });
}

describe("Sending from a signer that picks its own nonce", () => {
  const node = faultyNode();

  it("never repeats a transaction whose answer was lost", async () => {
    const hub = await loadHub();
    const { payer } = node.as(hub.alice);
    const request = ({ method, params }) =>
      payer.provider.send(
        method,
        method === "eth_sendTransaction" ? [{ ...params[0], nonce: undefined }] : (params ?? []),
      );
    const wallet = new JsonRpcSigner(new BrowserProvider({ request }, 31337, { cacheTimeout: -1 }), hub.alice.address);
    for (const signer of [new NonceManager(payer), wallet]) {
      node.on("eth_sendTransaction", (_, forward) => forward().then(() => Promise.reject(new HttpFault(502))), 1);
      expect((await transact(signer.provider, signer, { to: PAYEE, value: 7n })).status).to.equal(1);
    }
    expect([node.count("eth_sendTransaction"), await hub.alice.provider.getBalance(PAYEE)]).to.deep.equal([2, 14n]);
  });
});
