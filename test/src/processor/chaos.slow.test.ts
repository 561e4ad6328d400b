import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, id, parseEther, toQuantity } from "ethers";
import hre from "hardhat";
import { EndpointClient } from "../../../src/client";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { decodeBundle, decodeOutcomes } from "../../../src/protocol/bundle";
import { submittedRequests } from "../../../src/protocol/events";
import { identify } from "../../../src/protocol/message";
import { ETH } from "../../../src/protocol/types";
import { faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { expectHonest, openProcessor, scratchDirectory, until } from "../../helpers/processor";
import { ask, keyOf, messageOf, transfer } from "../../helpers/relay";
import { FEE, register, submit } from "../../helpers/requests";

const SEED = process.env.SEED ?? "chaos";
const [SENDERS, ROUNDS, CANCEL_AFTER] = [4, 4, 600];
const rpc = (method, ...params) => hre.network.provider.send(method, params);
let draws = 0;
const random = (below) => Number(BigInt(id(`${SEED} ${draws++}`)) % BigInt(below));

describe("a processor with a relay, in chaos", () => {
  const [scratch, node] = [scratchDirectory(), faultyNode()];
  let child;
  afterEach(async () => (child?.kill("SIGKILL"), rpc("evm_setAutomine", true)));

  it(`runs each accepted message at most once, and tells its sender how it ended (seed ${SEED})`, async () => {
    const hub = await loadHub();
    const [wallet, payee, keys] = [
      keyOf("operator"),
      keyOf("payee"),
      Array.from({ length: SENDERS }, (_, i) => keyOf(i)),
    ];
    await setBalance(wallet.address, parseEther("10000"));
    const app = await register(hub, { signer: wallet.address, cancelAfter: CANCEL_AFTER });
    for (const { address: to } of keys) {
      await submit(hub, hub.alice, { app, amount: 10_000n, payload: encodeLedgerAction({ type: "deposit", to }) });
    }
    await rpc("hardhat_mine", "0x5");
    await rpc("evm_setAutomine", false);

    // A reorg is one step to whoever asks, and a real node simulates on what is mined.
    let gate = Promise.resolve();
    node.fault = async ({ method, params }, forward) => {
      await gate;
      return forward(method === "eth_estimateGas" ? [params[0], "latest"] : params);
    };
    const { address, startBlock } = hub.deployment;
    const terms = { confirmations: 4, settleMined: true, batchSize: 3, pollMs: 20, replaceAfterMs: 500 };
    const settings = { url: node.url, key: wallet.privateKey, address, startBlock, dataDir: scratch.path, ...terms };
    const env = { PROCESSOR: JSON.stringify({ ...settings, app: Number(app), relay: { waitMs: 1 } }) };
    let [url, stderr] = ["", ""];
    async function start() {
      child = spawn(process.execPath, [require.resolve("../../helpers/processor-child.cjs")], { env });
      child.stderr.on("data", (chunk) => (stderr = (stderr + chunk).slice(-2_000)));
      url = String((await once(child.stdout, "data"))[0]).trim();
    }

    const [accepted, forks] = [[], []];
    const seen = { inFlight: 0, dropped: 0, cancelled: 0, rival: 0 };
    const pool = async () =>
      (await rpc("eth_pendingTransactions")).filter(({ from }) => from === wallet.address.toLowerCase());
    const deposit = () =>
      hub.endpoint.connect(hub.bob).submitRequest(app, ETH, 5n, FEE, "0x", { gasLimit: 300_000, value: FEE + 5n });
    async function post(key) {
      const { nonce } = await ask(`${url}/accounts/${key.address}`);
      if (nonce === undefined) return;
      const terms = {
        applicationId: app,
        deadline: BigInt((await ask(`${url}/relay`)).time ?? 0) + 900n + BigInt(accepted.length),
      };
      const answer = await ask(`${url}/messages`, await messageOf(hub, key, nonce, transfer(payee, 1n), terms));
      if (answer.status === 202) accepted.push(answer.id);
    }
    async function block() {
      forks.push(await rpc("evm_snapshot"));
      await rpc("evm_mine");
    }
    /** Some traffic, which is left in flight. */
    async function traffic() {
      await block();
      for (let i = random(4); i >= 0; i--) await deposit();
      for (const key of keys) await post(key).then(() => sleep(random(40)));
      await sleep(100);
      const selector = hub.endpoint.interface.getFunction("stateUpdate").selector;
      seen.inFlight = Math.max(seen.inFlight, (await pool()).filter(({ input }) => input.startsWith(selector)).length);
    }

    const faults = {
      async kill() {
        child.kill("SIGKILL");
        await Promise.all([once(child, "close"), block()]);
        await start();
      },
      async reorg() {
        // Some are deeper than the confirmations.
        const depth = Math.min(1 + random(6), forks.length);
        gate = (async () => {
          await rpc("evm_revert", forks.splice(-depth)[0]);
          await rpc("evm_increaseTime", 1 + random(2));
          for (let i = 0; i <= depth; i++) await block();
        })();
        await gate;
      },
      async drop() {
        const pending = await pool();
        if (pending.length > 0)
          seen.dropped += Number(await rpc("hardhat_dropTransaction", pending[random(pending.length)].hash));
      },
      async spike() {
        const { baseFeePerGas } = await hub.admin.provider.getBlock("latest");
        await rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(20n * baseFeePerGas + 3_000_000_000n));
        await block();
        await sleep(150);
        await block();
        await rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(baseFeePerGas));
      },
      async cancel() {
        const { head } = await hub.endpoint.getApplication(app);
        const logs = await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSubmitted(app, null, hub.bob));
        const request = submittedRequests(address, logs).findLast(({ index }) => index >= head);
        if (request === undefined) return;
        // It outbids the update that is in flight for that request.
        await rpc("evm_increaseTime", CANCEL_AFTER);
        const price = { maxFeePerGas: 10n ** 12n, maxPriorityFeePerGas: 10n ** 11n };
        const { hash } = await hub.endpoint.connect(hub.bob).cancel(request, { gasLimit: 300_000, ...price });
        await block();
        seen.cancelled += (await hub.admin.provider.getTransactionReceipt(hash))?.status ?? 0;
      },
      async rival() {
        const options = {
          ...terms,
          ...node.as(hub.carol),
          applicationId: app,
          signer: new Wallet(wallet.privateKey),
          batchSize: 3,
        };
        const [rival, stop] = [await openProcessor(hub, options), new AbortController()];
        const watching = rival.watch({ signal: stop.signal });
        for (let i = 0; i < 3; i++) await traffic();
        stop.abort();
        await watching.finally(() => rival.close());
        seen.rival += rival.totals.updates;
      },
    };

    const calm = async () => (await rpc("evm_mine"), sleep(60));
    const isSettled = async () => {
      const { head, tail } = await hub.endpoint.getApplication(app);
      // A reorg can leave others behind a gap, where they wait until their nonces are used again.
      const next = await rpc("eth_getTransactionCount", wallet.address);
      return head === tail && !(await pool()).some(({ nonce }) => nonce === next);
    };
    async function settle() {
      for (let quiet = 0, turns = 0; quiet < 8; await calm()) {
        quiet = (await isSettled()) ? quiet + 1 : 0;
        expect(++turns, stderr).to.be.below(200);
      }
    }

    await start();
    for (let round = 0; round < ROUNDS; round++) {
      const order = Object.values(faults).map((fault) => [random(1_000), fault]);
      for (const [, fault] of order.sort(([a], [b]) => a - b)) {
        await traffic();
        await traffic();
        await fault();
        expect(child.exitCode, stderr).to.equal(null);
      }
      // Until its backlog is gone, a processor whose requests could be cancelled goes one at a time.
      await settle();
    }

    // What a fault has left behind an expired message ends with its own deadline.
    const stateOf = async (messageId) => (await ask(`${url}/messages/${messageId}`)).state;
    await rpc("evm_increaseTime", 3_600);
    const states = new Map();
    for (const messageId of accepted) {
      const hasEnded = async () =>
        !["queued", undefined].includes(states.set(messageId, await stateOf(messageId)).get(messageId));
      await until(async () => (await hasEnded()) || (await calm(), false), { what: `${messageId}. ${stderr}` });
    }
    child.kill("SIGKILL");

    const ran = [];
    for (const { args } of await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSettled(app))) {
      const [submitted] = await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSubmitted(app, args.requestId));
      for (const [i, { fate }] of (decodeOutcomes(args.result) ?? []).entries()) {
        if (fate === "completed") ran.push(identify(hub.deployment, decodeBundle(app, submitted.args.payload)[i]).id);
      }
    }
    const completed = [...states].flatMap(([messageId, state]) => (state === "completed" ? messageId : []));
    expect(ran.sort()).to.deep.equal(completed.sort());
    const [{ amount }] = await new EndpointClient(hub.deployment, hub.admin).balances(app, payee.address);
    expect(amount).to.equal(BigInt(ran.length));
    expect(ran.length, "most messages complete").to.be.above(accepted.length / 2);

    const replay = await openProcessor(hub, { applicationId: app });
    expect(await replay.drain()).to.deep.equal([]);
    expect(replay.root).to.equal((await hub.endpoint.getApplication(app)).stateRoot);
    expect(await expectHonest(hub, { applicationId: app })).to.deep.equal([]);
    expect(Object.values({ ...seen, inFlight: seen.inFlight - 1 }), JSON.stringify(seen)).not.to.include(0);
  }).timeout(600_000);
});
