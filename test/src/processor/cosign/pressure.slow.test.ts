import { setTimeout as sleep } from "node:timers/promises";
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { readCommittee, readProposal } from "../../../../src/chain/committee";
import { Approvals } from "../../../../src/processor/cosign/approvals";
import { ETH } from "../../../../src/protocol/types";
import { DELAY, callOf, installCommittee } from "../../../helpers/committee";
import { loadCore } from "../../../helpers/core";
import { asking, cosigners, planner } from "../../../helpers/cosigners";
import { scratchDirectory, until } from "../../../helpers/processor";
import { submit } from "../../../helpers/requests";

describe("A co-signer under pressure", () => {
  const [start, scratch] = [cosigners(), scratchDirectory()];

  async function setUp(options = {}) {
    const hub = await loadCore();
    const committee = await installCommittee(hub, [hub.admin, hub.bob]);
    await submit(hub, hub.alice, { amount: 1n });
    const update = await (await planner(hub)).plan();
    await committee.propose([callOf(hub.endpoint, "setSigner", [1, hub.admin.address])]);
    const hasObjected = async () => (await committee.proposal()).hasObjected.includes(true);
    return { hub, committee, update, hasObjected, ...(await start(hub, hub.bob, options)) };
  }

  /** Runs `work` before each call of a method. */
  function precede(object, name, work) {
    const method = object[name].bind(object);
    object[name] = async (...args) => (await work(...args), method(...args));
  }

  it("goes on looking for proposals during a flood of costly calls", async () => {
    const { hub, update, cosigner } = await setUp();
    const withdrawals = Array(1_300).fill({ tokenAddress: ETH, receiver: hub.carol.address, amount: 1n });
    const data = await asking(hub, hub.carol, { ...update, settlements: [{ ...update.settlements[0], withdrawals }] });
    const costOfOne = async () => {
      const began = performance.now();
      await expect(cosigner.sign(data)).to.be.rejectedWith("No member has signed");
      return performance.now() - began;
    };
    const ms = Math.min(await costOfOne(), await costOfOne(), await costOfOne());
    const looks = [performance.now()];
    precede(cosigner.parts.guard, "look", () => looks.push(performance.now()));

    await Promise.allSettled(Array.from({ length: 15_000 / ms }, () => cosigner.sign(data)));
    looks.push(performance.now());
    expect(Math.max(...looks.slice(1).map((at, i) => at - looks[i]))).to.be.below(9_000);
  });

  it("signs though its node takes over five seconds for each reading", async () => {
    const { hub, update, cosigner } = await setUp();
    const data = await asking(hub, hub.admin, update);
    precede(cosigner.parts.mined, "read", () => sleep(5_500));
    await cosigner.nextStep();
    await cosigner.sign(data);
  });

  it("objects in the middle of a long replay", async () => {
    const { cosigner, hasObjected } = await setUp({ pollMs: 10 });
    let finish;
    const replay = new Promise((resolve) => (finish = resolve));
    await new Promise((begin) => precede(cosigner.parts.follower, "sync", () => (begin(), replay)));
    await time.increase(DELAY / 2);
    await until(hasObjected, { timeoutMs: 10_000 }).finally(finish);
  });

  it("objects to an approved proposal only if its calls stay unreadable", async () => {
    const { hub, committee, cosigner, hasObjected, hasLooked } = await setUp({ dataDir: scratch.path, pollMs: 10 });
    const { provider } = hub.admin;
    const terms = await readCommittee(provider, hub.deployment, 1n, committee.target);
    const { id } = await readProposal(provider, terms, await provider.getBlockNumber());
    new Approvals(scratch.path, hub.bob.address).add(id);
    await time.increase(DELAY / 2);

    let failures = 2;
    precede(cosigner.parts.provider, "call", ({ data }) => {
      if (data === committee.interface.encodeFunctionData("proposedCalls") && failures-- > 0) throw new Error("No.");
    });
    await until(() => failures < 0 || hasObjected());
    await hasLooked();
    expect(await hasObjected()).to.equal(false);
    failures = Infinity;
    await until(hasObjected);
  });
});
