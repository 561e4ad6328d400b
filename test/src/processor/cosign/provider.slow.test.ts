import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import hre from "hardhat";
import { ETH } from "../../../../src/protocol/types";
import { takeOut } from "../../../helpers/bundles";
import { DELAY, callOf, installCommittee } from "../../../helpers/committee";
import { cosigners } from "../../../helpers/cosigners";
import { actAsProvider, every, faultyNode, randomLag } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { expectHonest, scratchDirectory, until, whileWatching } from "../../../helpers/processor";
import { FEE, submit } from "../../../helpers/requests";

const rpc = (method, ...params) => hre.network.provider.send(method, params);

describe("A committee behind providers that lag and limit their rate", () => {
  const [start, scratch, nodes] = [cosigners(), scratchDirectory(), [faultyNode(), faultyNode(), faultyNode()]];
  afterEach(async () => (await rpc("evm_setIntervalMining", 0), rpc("evm_setAutomine", true)));

  it("settles each request through reorgs and restarts, calls no true update false, and objects in time", async () => {
    const hub = await loadHub();
    const members = [hub.admin, ...hub.others.slice(0, 2)];
    const committee = await installCommittee(hub, members);
    await submit(hub, hub.alice, { amount: 1_000n });
    for (let i = 0; i < 10; i++) await rpc("evm_mine");
    await rpc("evm_setAutomine", false);
    await rpc("evm_setIntervalMining", 300);
    nodes.slice(1).forEach((node, i) => actAsProvider(node, { lag: randomLag(i + 1), isLimited: every(23) }));
    nodes[0].on("eth_estimateGas", ({ params }, forward) => forward([params[0], "latest"]));

    const launch = (i, port) => {
      const { payer: signer } = nodes[i].as(members[i]);
      return start(hub, signer, {
        provider: signer.provider,
        confirmations: 5,
        pollMs: 50,
        dataDir: `${scratch.path}/${i}`,
        port,
      });
    };
    const running = [await launch(1), await launch(2)];
    const all = [...running];
    const terms = { cosigners: running.map(({ url }) => url), confirmations: 5, settleMined: true, batchSize: 2 };
    const withdraw = () =>
      hub.endpoint.connect(hub.alice).submitRequest(1, ETH, 0, FEE, takeOut(1n), { value: FEE, gasLimit: 200_000 });

    await whileWatching(hub, { ...terms, ...nodes[0].as(hub.carol), pollMs: 50, replaceAfterMs: 2_000 }, async () => {
      for (let round = 0; round < 6; round++) {
        for (let i = 0; i < 5; i++) await withdraw();
        await sleep(700);
        const fork = await rpc("evm_snapshot");
        await withdraw();
        await sleep(700);
        if (round % 2 === 0) await rpc("evm_revert", fork).then(() => rpc("evm_increaseTime", 2));
        if (round % 3 !== 1) continue;
        await running[1].stop();
        all.push((running[1] = await launch(2, Number(new URL(running[1].url).port))));
      }
      await (await committee.propose([callOf(hub.endpoint, "setSigner", [1, hub.admin.address])])).wait();
      await rpc("evm_increaseTime", DELAY / 2);
      await until(async () => (await committee.proposal()).hasObjected.includes(true));
      await until(async () => {
        const { head, tail } = await hub.endpoint.getApplication(1);
        return head === tail;
      });
    });

    const { head } = await hub.endpoint.getApplication(1);
    expect(head).to.be.above(30n);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(head - 1n);
    expect(all.map(({ cosigner }) => cosigner.refused.falseUpdate ?? 0)).to.deep.equal([0, 0, 0, 0]);
    expect(await expectHonest(hub)).to.deep.equal([]);
  });
});
