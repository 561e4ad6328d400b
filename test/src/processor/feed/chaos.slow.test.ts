import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id, parseEther } from "ethers";
import hre from "hardhat";
import { EndpointClient } from "../../../../src/client";
import { decodeBundle, decodeOutcomes } from "../../../../src/protocol/bundle";
import { identify } from "../../../../src/protocol/message";
import { ETH } from "../../../../src/protocol/types";
import { pay, queueBundle, signed, takeOut } from "../../../helpers/bundles";
import { loadCore } from "../../../helpers/core";
import { faultyNode } from "../../../helpers/faulty-node";
import { scratchDirectory, until } from "../../../helpers/processor";
import { services } from "../../../helpers/reading";
import { keyOf } from "../../../helpers/relay";
import { register, submit } from "../../../helpers/requests";

const SEED = process.env.SEED ?? "feed";
const [STEPS, CONFIRMATIONS] = [250, 5];
const rpc = (method, ...params) => hre.network.provider.send(method, params);
let draws = 0;
const random = (below) => Number(BigInt(id(`${SEED} ${draws++}`)) % BigInt(below));
const pick = (list) => list[random(list.length)];

describe("The feed, in chaos", () => {
  const [serve, scratch, node] = [services(), scratchDirectory(), faultyNode()];
  let child;
  afterEach(() => child?.kill("SIGKILL"));

  it(`gives each event once to a consumer that keeps only its cursor (seed ${SEED})`, async () => {
    const hub = await loadCore();
    const [operator, users] = [keyOf("operator"), [hub.alice, hub.bob, hub.carol]];
    await setBalance(operator.address, parseEther("10000"));
    const app = await register(hub, { signer: operator.address });
    const tokens = [...(await hub.endpoint.listedTokens())];

    // A reorg is one step to whoever asks.
    let gate = Promise.resolve();
    node.fault = async (_, forward) => (await gate, forward());
    const { address, startBlock } = hub.deployment;
    const terms = {
      confirmations: CONFIRMATIONS,
      settleMined: true,
      batchSize: 3,
      pollMs: 20,
      replaceAfterMs: 300,
      relay: {},
    };
    const settings = {
      url: node.url,
      key: operator.privateKey,
      address,
      startBlock,
      app: Number(app),
      dataDir: scratch.path,
      ...terms,
    };
    let [url, stderr] = ["", ""];
    async function start() {
      const env = { PROCESSOR: JSON.stringify({ ...settings, port: url ? Number(new URL(url).port) : 0 }) };
      child = spawn(process.execPath, [require.resolve("../../../helpers/processor-child.cjs")], { env });
      child.stderr.on("data", (chunk) => (stderr = (stderr + chunk).slice(-2_000)));
      url = String((await once(child.stdout, "data"))[0]).trim();
    }
    await start();

    // It dies after a few events, and its heir has nothing but the cursor.
    const [seen, stop] = [[], new AbortController()];
    const consumer = (async () => {
      while (!stop.signal.aborted) {
        const options = {
          service: url,
          after: seen.at(-1)?.cursor,
          limit: 1 + (seen.length % 7),
          pollMs: 10,
          signal: stop.signal,
        };
        for await (const event of new EndpointClient(hub.deployment, hub.admin.provider).events(app, options)) {
          if (seen.push(event) % 11 === 0) break;
        }
      }
    })();

    const order = () => {
      const [amount, tokenId] = [BigInt(1 + random(60)), pick([0, tokens.indexOf(hub.PLAIN)])];
      return pick([
        pay(pick(users), amount, tokenId),
        pay(pick(users), amount, tokenId),
        takeOut(amount, tokenId),
        "0xdead",
      ]);
    };
    const nonces = users.map(() => 0);
    const traffic = [
      () =>
        submit(hub, pick(users), {
          app,
          token: pick([ETH, hub.PLAIN]),
          amount: BigInt(1 + random(100)),
          payload: pick(["0x", order()]),
        }),
      () => submit(hub, pick(users), { app, payload: order() }),
      () => {
        const senders = Array.from({ length: 1 + random(5) }, () => random(users.length));
        return queueBundle(
          hub,
          senders.map((i) => signed(hub, users[i], nonces[i]++, order(), { app })),
          { app },
        );
      },
    ];
    const counts = { kills: 0, reorgs: 0, undone: 0 };
    async function reorg() {
      const [fork, from, before] = [await rpc("evm_snapshot"), Number(await rpc("eth_blockNumber")), [...nonces]];
      await pick(traffic)();
      await sleep(random(150));
      gate = (async () => {
        await sleep(20);
        const depth = Number(await rpc("eth_blockNumber")) - from;
        if (depth >= CONFIRMATIONS) return;
        counts.undone += (await hub.endpoint.queryFilter(hub.endpoint.filters.StateUpdated(app), from + 1)).length;
        await rpc("evm_revert", fork);
        await rpc("evm_increaseTime", 3);
        for (let i = 0; i <= depth; i++) await rpc("evm_mine");
        [counts.reorgs, nonces[0], nonces[1], nonces[2]] = [counts.reorgs + 1, ...before];
      })();
      await gate;
    }
    async function kill() {
      await sleep(random(30));
      child.kill("SIGKILL");
      await once(child, "close");
      counts.kills++;
      await start();
    }
    for (let step = 0; step < STEPS; step++) {
      const roll = random(20);
      await (roll === 0 ? kill : roll < 4 ? reorg : pick(traffic))();
      await Promise.race([sleep(random(40)), consumer]);
      expect(child.exitCode, stderr).to.equal(null);
    }

    await until(async () => {
      await Promise.all([rpc("evm_mine"), sleep(50)]);
      const { head, tail } = await hub.endpoint.getApplication(app);
      return head === tail;
    });
    for (let i = 0; i < CONFIRMATIONS; i++) await rpc("evm_mine");
    const expected = [];
    for (const { args } of await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSettled(app))) {
      const outcomes = decodeOutcomes(args.result);
      if (outcomes === undefined) expected.push(args.requestId);
      const [submitted] = outcomes
        ? await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSubmitted(app, args.requestId))
        : [];
      for (const [i, { fate }] of outcomes?.entries() ?? []) {
        if (["completed", "failed"].includes(fate))
          expected.push(identify(hub.deployment, decodeBundle(app, submitted.args.payload)[i]).id);
      }
    }
    await Promise.race([until(() => seen.length >= expected.length, { what: stderr }), consumer]);
    stop.abort();
    await consumer;
    expect(seen.map((event) => event.id)).to.deep.equal(expected);

    const [chain, reader] = [{}, { service: url }].map(
      (options) => new EndpointClient(hub.deployment, hub.admin.provider, options),
    );
    for (const user of users) {
      const account = user.address.toLowerCase();
      const own = seen.filter(
        ({ sender, changes }) => sender === account || changes.some((each) => each.account === account),
      );
      const indexed = [];
      for await (const event of reader.events(app, { account })) if (indexed.push(event) === own.length) break;
      expect(indexed).to.deep.equal(own);
      const sums = new Map();
      for (const { tokenAddress, amount, balance } of own.flatMap(({ changes }) =>
        changes.filter((each) => each.account === account),
      )) {
        expect(sums.set(tokenAddress, (sums.get(tokenAddress) ?? 0n) + amount).get(tokenAddress)).to.equal(balance);
      }
      const proven = (await chain.balances(app, user.address)).map(({ token, amount }) => [
        token.address.toLowerCase(),
        amount,
      ]);
      expect([...sums].filter(([, amount]) => amount > 0n)).to.have.deep.members(proven);
    }
    const replica = await serve(hub, { verifies: true, applicationId: app });
    expect((await replica.loop.events({ limit: 1 })).knownFromBlock).to.equal(undefined);
    const replayed = [];
    for await (const event of replica.client().events(app)) if (replayed.push(event) === seen.length) break;
    expect(replayed).to.deep.equal(seen);
    expect(Math.min(...Object.values(counts)), JSON.stringify(counts)).to.be.above(3);
  }).timeout(600_000);
});
