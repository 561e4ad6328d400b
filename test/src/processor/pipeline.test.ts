import { mine, takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, id, toQuantity } from "ethers";
import hre from "hardhat";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { LIVE_CONFIRMATIONS } from "../../../src/processor/confirmations";
import { signStateUpdate } from "../../../src/protocol/typed-data";
import { faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import {
  countingLedger,
  drain,
  expectSettledOnce,
  outcomes,
  recordingLogger,
  until,
  whileWatching,
  withdrawal,
} from "../../helpers/processor";
import { bundlesOf, fund, keyOf, messageOf, transfer } from "../../helpers/relay";
import { submit } from "../../helpers/requests";
import { listOddToken } from "../../helpers/tokens";

const SEND = "eth_sendTransaction";
const rpc = (method, ...params) => hre.network.provider.send(method, params);
/** As the defaults of a live network, with no clock. */
const LIVE = { confirmations: 3, settleMined: true };

describe("a processor with several updates in flight", () => {
  const node = faultyNode();
  let hub, logger, options;
  const sent = () => node.calls.filter(({ method }) => method === SEND).map(({ params }) => params[0]);
  const pending = async () => (await rpc("eth_pendingTransactions")).length;
  const head = async () => (await hub.endpoint.getApplication(1)).head;
  /** Lets the processor take some whole steps. */
  const looks = async (count = 4) => {
    const seen = node.count("eth_blockNumber");
    await until(() => node.count("eth_blockNumber") > seen + 3 * count);
  };
  const queue = async (count) => {
    for (let i = 0; i < count; i++) await submit(hub, hub.alice, { amount: 1n });
  };
  /** From here on only `mine` makes a block. Hardhat would simulate on top of what is pending, which no node must. */
  const byHand = async () => {
    await rpc("evm_setAutomine", false);
    node.fault = ({ method, params }, forward) =>
      forward(method === "eth_estimateGas" ? [params[0], "latest"] : params);
  };
  /** As `byHand`, with a node that takes no transaction while one is pending. */
  const oneAtATime = async () => {
    await byHand();
    const usual = node.fault;
    node.fault = async (call, forward) => {
      if (call.method === SEND && (await pending()) > 0)
        throw new Error("in-flight transaction limit reached for delegated accounts");
      return usual(call, forward);
    };
  };
  beforeEach(async () => {
    [hub, logger] = [await loadHub(), recordingLogger()];
    await mine(3);
    options = { ...node.as(hub.carol), ...LIVE, batchSize: 1, logger };
  });
  afterEach(() => rpc("evm_setAutomine", true));

  it("sends a chain of them before the first is mined, runs each request once, and stores only what is confirmed", async () => {
    const application = countingLedger();
    await queue(10);
    await byHand();
    await whileWatching(hub, { ...options, application }, async (processor) => {
      await until(async () => (await pending()) === 8);
      await looks();
      const empty = processor.root;
      expect(sent().map(({ nonce }) => nonce - sent()[0].nonce)).to.deep.equal([0, 1, 2, 3, 4, 5, 6, 7]);
      await mine();
      await until(async () => (await pending()) === 2);
      await mine();
      await until(() => processor.totals.updates === 10);
      expect([await head(), processor.root]).to.deep.equal([10n, empty]);
      await mine(3);
      const { stateRoot } = await hub.endpoint.getApplication(1);
      await until(() => processor.root === stateRoot);
    });
    expect([application.runs, logger.warnings]).to.deep.equal([10, []]);
    await expectSettledOnce(hub, 10);
  });

  it("waits for explicit confirmations of a request, but not of its own updates", async () => {
    await queue(3);
    await mine(2);
    await byHand();
    await whileWatching(hub, { ...options, settleMined: false }, async () => {
      await until(async () => (await pending()) === 2);
      await looks();
      expect(sent()).to.have.length(2);
      await mine();
      await until(() => sent().length === 3);
    });
  });

  for (const [what, cause, settledAtOnce] of [
    [
      "reads the owner",
      () =>
        submit(hub, hub.admin, {
          payload: encodeLedgerAction({ type: "setAccepted", tokenAddress: hub.token.target, accepted: true }),
        }),
      1n,
    ],
    ["follows a new listing", () => listOddToken(hub).then(() => queue(1)), 0n],
    ["follows a new fee", () => hub.endpoint.setFees(1, hub.admin, 1n).then(() => queue(1)), 0n],
  ]) {
    it(`holds back a request that ${what} until that is confirmed`, async () => {
      await mine(20);
      await queue(1);
      await cause();
      await byHand();
      await whileWatching(hub, { ...options, confirmations: 20 }, async () => {
        await looks(8);
        expect(BigInt(sent().length)).to.equal(settledAtOnce);
        await mine(20);
        await until(() => sent().length === 2);
      });
    });
  }

  it("takes no owner from logs that a lagging backend has cut short", async () => {
    await hub.endpoint.proposeOwner(1, hub.bob);
    await mine(3);
    await whileWatching(hub, options, async ({ totals }) => {
      await looks();
      let hasLagged = false;
      node.on("eth_getLogs", async (_, forward) => {
        const logs = await forward();
        return hasLagged || logs.length === 0 ? logs : ((hasLagged = true), []);
      });
      await hub.endpoint.connect(hub.bob).acceptOwner(1);
      await until(() => hasLagged).then(() => looks());
      const payload = encodeLedgerAction({ type: "setAccepted", tokenAddress: hub.token.target, accepted: false });
      await submit(hub, hub.admin, { payload });
      for (let i = 0; i < 3; i++) await looks().then(() => mine());
      await until(() => totals.updates === 1);
      expect(totals.requests).to.include({ completed: 0, failed: 1 });
    });
    await expectSettledOnce(hub, 1);
  });

  it("backs off from a request that reverts with no token to blame, until a drain gives up", async () => {
    await queue(1);
    // Hardhat's own estimate passes, and the transaction runs out of gas.
    node.on(SEND, ({ params }, forward) => {
      if (sent().length > 20) return forward();
      return forward([{ ...params[0], gas: toQuantity(60_000) }]).catch((error) => error.transactionHash);
    });
    await expect(drain(hub, { ...options, confirmations: 0 })).to.be.rejectedWith("request 0 keeps reverting");
    expect(sent().length).to.be.below(10);
  });

  it("gives a bundle its turn where the node takes one transaction, and requests keep coming", async () => {
    const signer = keyOf("ann");
    await fund(hub, signer, 5n);
    await queue(6);
    await oneAtATime();
    await whileWatching(hub, { ...options, relay: { waitMs: 1 } }, async ({ relay }) => {
      await until(async () => (await pending()) === 1);
      await relay.take(await messageOf(hub, signer, 0, transfer(hub.bob, 1n)));
      for (let i = 0; i < 3; i++)
        await looks()
          .then(() => until(async () => (await pending()) === 1))
          .then(() => mine());
      expect(await bundlesOf(hub)).to.have.length(1);
    });
  });

  it("goes one at a time while a request could be cancelled", async () => {
    await queue(3);
    await time.increase(86_400);
    await byHand();
    await whileWatching(hub, options, async () => {
      await until(async () => (await pending()) === 1);
      await looks();
      expect(sent()).to.have.length(1);
    });
  });

  it("goes one at a time where the node insists", async () => {
    await queue(3);
    await oneAtATime();
    await whileWatching(hub, options, async () => {
      for (let i = 0; i < 3; i++)
        await until(async () => (await pending()) === 1)
          .then(() => looks())
          .then(() => mine());
    });
    expect([await head(), sent().length, logger.warnings]).to.deep.equal([3n, 4, []]);
  });

  it("offers the new price for all of them in the block after the base fee has risen twentyfold", async () => {
    await queue(3);
    await byHand();
    await whileWatching(hub, options, async () => {
      await until(async () => (await pending()) === 3);
      await rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(20n * BigInt(sent()[0].maxFeePerGas)));
      await mine();
      await until(() => sent().length === 6).then(() => looks());
      expect(await head()).to.equal(0n);
      await mine();
      expect([await head(), sent().length]).to.deep.equal([3n, 6]);
    });
  });

  it("builds on another processor's update, and replaces its own voided ones with empty transactions", async () => {
    await queue(4);
    await whileWatching(hub, { ...options, replaceAfterMs: 300 }, async ({ totals }) => {
      // The node keeps none of them until the other processor has settled everything.
      node.on(SEND, () => id(String(Math.random())));
      await until(() => sent().length >= 4);
      await drain(hub);
      await looks();
      node.fault = undefined;
      await queue(1);
      await until(() => totals.updates === 1);
    });
    expect(
      sent()
        .slice(-5)
        .map(({ data }) => data === "0x"),
    ).to.deep.equal([true, true, true, true, false]);
    await expectSettledOnce(hub, 5);
  });

  it("drops only its layers when a reorg takes a request that it has settled", async () => {
    await whileWatching(hub, options, async ({ totals }) => {
      const fork = await takeSnapshot();
      await submit(hub, hub.alice, { amount: 10n });
      await until(() => totals.updates === 1);
      await fork.restore();
      await submit(hub, hub.bob, { amount: 7n });
      await mine(2);
      await until(async () => (await head()) === 1n);
    });
    expect(logger.warnings).not.to.contain("Rebuilding the state from the chain");
    await expectSettledOnce(hub, 1);
  });

  it("signs once, and shows the node no withdrawal of a token that is short", async () => {
    const token = await listOddToken(hub);
    await submit(hub, hub.alice, { token: token.target, amount: 50n });
    await submit(hub, hub.alice, withdrawal(2, 10n));
    await token.seize(hub.endpoint, 1n);
    const asked = [];
    const signer = { signUpdate: (update) => (asked.push(update), signStateUpdate(hub.admin, hub.deployment, update)) };
    expect(outcomes(await drain(hub, { ...node.as(hub.carol), signer }))).to.deep.equal(["Completed", "Failed"]);
    expect([asked.length, node.count("eth_estimateGas")]).to.deep.equal([1, 1]);
  });

  it("settles on a chain that makes a block only for a transaction, and confirms by the clock", async () => {
    const payload = encodeLedgerAction({
      type: "setAccepted",
      tokenAddress: Wallet.createRandom().address,
      accepted: true,
    });
    const confirmations = { ...LIVE_CONFIRMATIONS, seconds: 0.01, mostSeconds: 0.2 };
    await queue(1);
    await submit(hub, hub.admin, { payload });
    expect(outcomes(await drain(hub, { ...options, confirmations }))).to.deep.equal(["Completed", "Completed"]);
  });

  it("as a standby, posts only once the oldest request has waited", async () => {
    await queue(1);
    await whileWatching(hub, { ...options, standbyMs: 120_000 }, async (processor) => {
      await looks();
      expect([sent().length, processor.health]).to.deep.equal([0, "ok"]);
      await time.increaseTo(Math.max(await time.latest(), Math.ceil(Date.now() / 1000)) + 121);
      await until(() => processor.totals.updates === 1);
    });
    await expect(drain(hub, { standbyMs: 1, relay: {} })).to.be.rejectedWith("A standby cannot run a relay");
  });
});
