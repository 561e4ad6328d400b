import { expect } from "chai";
import { zeroPadValue } from "ethers";
import { onNetwork, relayAndSettle } from "../helpers/devnet";
import { DEPOSIT, withMessages } from "../helpers/messages";
import { DAY, MINUTE, behindProviders, counting, pass } from "../helpers/faulty-node";
import { runTask, taskError, taskJson } from "../helpers/tasks";

/** Reading all the logs of this time takes 1,728 queries. */
const AGE = 2 * DAY;

const aged = (test, prepare?) =>
  withMessages(async (messages) => {
    await prepare?.(messages.devnet);
    await pass(messages.devnet, AGE);
    await behindProviders(messages.devnet, (nodes) => test({ ...messages, nodes }));
  });
const prune = (node, from, prunedAs) => Object.assign(node, { statesFrom: from, prunedBefore: from, prunedAs });

describe("Following LayerZero on an old deployment", () => {
  it(
    "reads only around a transfer that is days old, on nodes with no old state, and names its beneficiary",
    aged(async ({ devnet, nodes, deposit, status, gateway }) => {
      const tx = await deposit({ ...DEPOSIT, beneficiary: zeroPadValue(devnet.remote.accounts[2], 32) });
      await gateway.setDepositsPaused(true);
      await pass(devnet, MINUTE);
      await devnet.relay();
      const statesFrom = await pass(devnet, AGE);
      for (const node of Object.values(nodes)) node.statesFrom = statesFrom;

      const { result, of } = await counting(nodes, () => status(tx));
      expect(result.next.command).to.equal("npx hardhat claim --via layerzero --from 2 --network remote");
      expect(of("eth_getLogs")).to.be.at.most(15);
    }),
  );

  it(
    "finds a delivery that came days late by the endpoint's state",
    aged(async ({ devnet, nodes, command, status }) => {
      const tx = await command();
      await pass(devnet, AGE);
      await devnet.relay();
      await pass(devnet, AGE);
      const { result, of } = await counting(nodes, () => status(tx));
      expect(result.stage).to.equal("request");
      expect(of("eth_getLogs")).to.be.at.most(35);
    }),
  );

  it(
    "needs no logs to see that the DVNs have signed",
    aged(async ({ devnet, nodes, relayer, command, takePacket, standing }) => {
      const tx = await command();
      await relayer.attest(await takePacket());
      prune(nodes.localhost, await pass(devnet, AGE), "logs");
      const { result, of } = await counting(nodes, () => standing(tx));
      expect([result, of("eth_getLogs")]).to.deep.equal(["committed waiting", 0]);
    }),
  );

  for (const prunedAs of [4444, "nothing", "logs"]) {
    it(
      `says that the node lacks the history of a delivered message (${prunedAs})`,
      aged(async ({ devnet, nodes, deposit, status }) => {
        const tx = await deposit();
        const { id: guid } = await status(tx);
        await devnet.relay();
        prune(nodes.localhost, (await pass(devnet, AGE)) - 1_000, prunedAs);
        for (const task of ["status", "message:retry", "message:skip"]) {
          const { result, of } = await counting(nodes, () => taskError(task, { tx }));
          expect(result.cause).to.match(/^The node lacks history: message 0x\w+ is no longer under way/);
          expect(of("eth_getLogs")).to.be.at.most(120);
        }
        nodes.remote.prunedBefore = nodes.localhost.prunedBefore;
        nodes.remote.prunedAs = prunedAs;
        expect((await taskError("message:retry", { guid })).cause).to.match(/^The node lacks history/);
      }),
    );

    it(
      `delivers a committed message whose logs are gone (${prunedAs})`,
      aged(async ({ devnet, nodes, relayer, deposit, takePacket, status, custody }) => {
        const tx = await deposit();
        await relayer.verify(await takePacket());
        prune(nodes.localhost, (await pass(devnet, AGE)) - 1_000, prunedAs);
        const step = (await status(tx)).steps.at(-1);
        expect(step).to.include({ stage: "delivered", state: "stuck" });
        expect(step.detail).to.include("The node lacks history");
        await taskJson("message:retry", { tx });
        expect(await custody()).to.equal(25_000_000n);
      }),
    );
  }

  it(
    "finds an earlier nonce, and a message by its guid, from the newest block back",
    aged(async ({ devnet, nodes, relayer, command }) => {
      const [, tx] = [await command(), await command()];
      const [first, second] = await relayer.takePackets();
      await relayer.attest(first);
      await relayer.verify(second);
      await relayer.execute(second);
      const { result, of } = await counting(nodes, () => taskJson("message:retry", { tx, nonce: "1" }));
      expect([result.guid, result.transactions.length]).to.deep.equal([first.guid, 2]);
      expect(of("eth_getLogs")).to.be.at.most(15);

      const byGuid = await onNetwork(devnet, "localhost", () =>
        behindProviders(devnet, (hub) => counting(hub, () => taskJson("message:retry", { guid: first.guid }))),
      );
      expect(byGuid.result.transactions).to.deep.equal([]);
      expect(byGuid.of("eth_getLogs")).to.be.at.most(10);
    }),
  );

  it(
    "asks again for receipts and logs that a lagging backend lacks",
    aged(async ({ devnet, nodes, deposit, standing }) => {
      const tx = await deposit();
      await devnet.relay();
      for (const node of Object.values(nodes)) {
        let calls = 0;
        const stale = { eth_getTransactionReceipt: null, eth_getLogs: [] };
        node.fault = ({ method }, forward) => (method in stale && ++calls % 3 !== 0 ? stale[method] : forward());
      }
      expect(await standing(tx)).to.equal("request waiting");
    }),
  );
});

describe("Following ZetaChain on an old deployment", () => {
  const via = "zeta";
  async function withClaim(devnet) {
    await taskJson("deposit", { via, amount: "0.3" });
    await relayAndSettle(devnet);
    await taskJson("withdraw", { via, amount: "all" });
    await relayAndSettle(devnet);
  }
  /** Sends the claimed ETH home as far as ZetaChain, whose signer has yet to pay. */
  async function claim(devnet) {
    const { claims } = await taskJson("claim", { via, amount: "all" });
    for (let leg = 0; leg < 3; leg++) await carry(devnet, 20);
    return claims[0].transactionHash;
  }
  async function carry(devnet, seconds) {
    await pass(devnet, seconds);
    return devnet.zeta.carry((await devnet.zeta.take())[0]);
  }

  it(
    "finds a payment of the gas coin that came ten minutes late, without reading each block",
    aged(async ({ devnet, nodes, status, standing }) => {
      const tx = await claim(devnet);
      await pass(devnet, 5 * MINUTE);
      expect(await standing(tx)).to.equal("paid waiting");
      const { transactionHash } = await carry(devnet, 5 * MINUTE);
      await pass(devnet, AGE);
      const { result, calls, of } = await counting(nodes, () => status(tx));
      expect(result.steps.at(-1)).to.include({ stage: "paid", state: "done", transactionHash });
      expect(of("eth_getLogs")).to.be.at.most(150);
      expect(calls).to.be.at.most(600);
    }, withClaim),
  );

  for (const [what, seconds, state, detail] of [
    ["finds a prompt payment", 20, "done", "ZetaChain paid"],
    ["says that the search for a late one was cut short", 10 * MINUTE, "stuck", "the search was cut short"],
  ] as const) {
    it(
      `reads each block where the node has no old state, and ${what}`,
      aged(async ({ devnet, nodes, status }) => {
        const tx = await claim(devnet);
        await carry(devnet, seconds);
        nodes.remote.statesFrom = await pass(devnet, MINUTE);
        const step = (await status(tx)).steps.at(-1);
        expect(step).to.include({ stage: "paid", state });
        expect(step.detail).to.include(detail);
      }, withClaim),
    );
  }

  for (const prunedAs of [4444, "nothing"]) {
    it(
      `needs no old blocks for a new transfer, and says that an old one's are missing (${prunedAs})`,
      aged(async ({ devnet, nodes, standing }) => {
        const deposit = async () => {
          const { transactionHash } = await taskJson("deposit", { via, token: "DEMO", amount: "10" });
          for (let leg = 0; leg < 2; leg++) await carry(devnet, 20);
          return transactionHash;
        };
        const old = await deposit();
        const kept = await pass(devnet, AGE);
        await pass(devnet, AGE);
        const fresh = await deposit();
        for (const node of [nodes.zeta, nodes.localhost]) prune(node, kept, prunedAs);
        expect(await standing(fresh)).to.equal("request waiting");
        expect((await taskError("status", { tx: old })).cause).to.match(/^The node lacks history/);
      }),
    );
  }

  it(
    "does not take the arrival of a like deposit from ten minutes before for its own",
    aged(async ({ devnet, status, standing }) => {
      const deposit = async () => (await taskJson("deposit", { via, token: "DEMO", amount: "10" })).transactionHash;
      const first = await deposit();
      await pass(devnet, 10 * MINUTE);
      const second = await deposit();
      const { transactionHash } = await carry(devnet, 20);
      expect(await standing(second)).to.equal("arrived waiting");
      expect((await status(first)).steps[1]).to.include({ state: "done", transactionHash });
    }),
  );

  it(
    "does not say that an old transfer is waiting when the node answers with no logs",
    aged(async ({ devnet, nodes, status }) => {
      const { transactionHash: tx } = await taskJson("deposit", { via, token: "DEMO", amount: "10" });
      await carry(devnet, 20);
      await carry(devnet, 20);
      Object.assign(nodes.localhost, { prunedBefore: await pass(devnet, AGE), prunedAs: "logs" });
      const step = (await status(tx)).steps.at(-1);
      expect(step).to.include({ stage: "delivered", state: "stuck" });
      expect(step.detail).to.include("the node lacks history");
    }),
  );

  it(
    "finds the user of an old account from a transaction on ZetaChain",
    aged(async ({ devnet }) => {
      const deposit = () => taskJson("deposit", { via, token: "DEMO", amount: "10", from: "1" });
      await deposit();
      await devnet.relay();
      await pass(devnet, AGE);
      await deposit();
      const { transactionHash: tx } = await carry(devnet, 20);
      await pass(devnet, 20);
      await devnet.zeta.carry((await devnet.zeta.take())[0], { delivery: 40_000n });
      const { result, of } = await onNetwork(devnet, "zeta", () =>
        behindProviders(devnet, (all) => counting(all, () => taskJson("status", { tx }))),
      );
      expect(result.transfers[0].next.command).to.match(/--via zeta --from 1 --network remote$/);
      expect(of("eth_getLogs")).to.be.at.most(50);
    }),
  );
});

describe("The solvency read's tasks, with a node that cannot be read", () => {
  const failing = (method) => (call, forward) =>
    call.method === method ? Promise.reject(new Error("missing trie node")) : forward();

  it(
    "exit with 2, and still name a read that was sent",
    aged(async ({ nodes }) => {
      nodes.localhost.fault = failing("eth_call");
      for (const task of ["solvency:read", "solvency:verdict"]) expect((await runTask(task)).exitCode).to.equal(2);

      [nodes.localhost.fault, nodes.remote.fault] = [undefined, failing("eth_getLogs")];
      const { exitCode, stdout } = await runTask("solvency:read", { wait: true, json: true });
      const { transactionHash, error } = JSON.parse(stdout);
      expect([exitCode, error.remedy]).to.deep.equal([
        2,
        `The read was sent. Follow it with status --tx ${transactionHash}`,
      ]);
    }),
  );
});
