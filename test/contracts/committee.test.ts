import { setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { N, Signature, ZeroAddress, concat, dataSlice, getAddress, id, toBeHex } from "ethers";
import { stateUpdateDigest } from "../../src/protocol/typed-data";
import { ETH } from "../../src/protocol/types";
import { Committee__factory } from "../../src/typechain";
import { DELAY, addressesOf, ascending, callOf, installCommittee, pass, signedBy } from "../helpers/committee";
import {
  DAY,
  FREEZE_AFTER,
  Manner,
  balanceTree,
  cancelLater,
  deployPayee,
  eventsOf,
  expectBooks,
  loadCore,
  refusesSignature,
  requestOf,
  reverts,
  sign,
} from "../helpers/core";
import { FEE, buildUpdate, register, settlement, submit } from "../helpers/requests";

const committeeAbi = Committee__factory.createInterface();
const [VALID, INVALID] = ["0x1626ba7e", "0xffffffff"];

/** Asserts that a call reverts with exactly this error of the committee's. */
const refuses = (call, error, ...values) =>
  expect(call)
    .to.be.revertedWithCustomError({ interface: committeeAbi }, error)
    .withArgs(...values);

/** Application 1, with a committee of three whose operator is the admin. `members` ascend, and `spare` is none. */
async function withCommittee(terms = {}) {
  const hub = await loadCore();
  const [members, spare] = [ascending(hub.others.slice(0, 3)), hub.others[3]];
  return { hub, members, spare, committee: await installCommittee(hub, members, terms) };
}

const deploy = (hub, members, threshold = 1, delay = DELAY, app = 1n) =>
  new Committee__factory(hub.carol).deploy(hub.endpoint, app, members, threshold, delay);

/** Ascending addresses, from 1. */
const numbered = (count) => Array.from({ length: count }, (_, i) => getAddress(toBeHex(i + 1, 20)));

const termsOf = async (committee) => {
  const terms = await committee.terms();
  return { ...terms.toObject(), members: [...terms.members] };
};

const nextUpdate = async (hub, fields = {}) =>
  buildUpdate(hub, [settlement(await submit(hub, hub.alice, fields), { fee: FEE })], { newRoot: id("root") });

const post = async (hub, keys, update) => hub.endpoint.stateUpdate(update, await signedBy(hub, keys, update));

const raisingFee = (hub) => callOf(hub.endpoint, "setFees", [1n, hub.carol.address, 2n * FEE]);

describe("A new committee", () => {
  it("has the application's owner as its operator whoever deploys it, and no proposal", async () => {
    const hub = await loadCore();
    const app = await register(hub, { owner: hub.bob });
    const committee = await deploy(hub, numbered(3), 2, DAY, app);
    const deployment = committee.deploymentTransaction();
    await expect(deployment).to.emit(committee, "OperatorSet").withArgs(hub.bob);
    await expect(deployment).to.emit(committee, "Configured").withArgs(numbered(3), 2, DAY);
    expect(await termsOf(committee)).to.deep.equal({
      endpoint: hub.deployment.address,
      applicationId: app,
      operator: hub.bob.address,
      pendingOperator: ZeroAddress,
      threshold: 2n,
      delay: DAY,
      members: numbered(3),
    });
    expect((await committee.proposal()).readyAt).to.equal(0n);
    expect(await committee.proposedCalls()).to.deep.equal([]);
    await refuses(committee.execute(0n), "ProposalNotPending", 0n);
  });

  it("takes up to 16 members, in ascending order, with none twice and none zero", async () => {
    const hub = await loadCore();
    const [low, high] = numbered(2);
    for (const members of [numbered(17), [high, low], [low, high, high], [ZeroAddress, low]]) {
      await refuses(deploy(hub, members), "InvalidMembers", 16);
    }
    expect(await termsOf(await deploy(hub, numbered(16), 16))).to.deep.include({ members: numbered(16) });
  });

  it("needs a threshold from one to all of its members, and a delay of a day", async () => {
    const hub = await loadCore();
    await refuses(deploy(hub, numbered(3), 0), "InvalidThreshold", 0, 3);
    await refuses(deploy(hub, numbered(3), 4), "InvalidThreshold", 4, 3);
    await refuses(deploy(hub, [], 1), "InvalidThreshold", 1, 0);
    await refuses(deploy(hub, numbered(3), 3, DAY - 1n), "DelayTooShort", DAY - 1n, DAY);
  });

  it("becomes owner and signer in one step once it is offered the application, whoever asks", async () => {
    const hub = await loadCore();
    const committee = await deploy(hub, numbered(3));
    await reverts(committee.takeOver(), "WrongCaller", ZeroAddress, committee);
    await hub.endpoint.proposeOwner(1n, committee);
    expect(await eventsOf(hub, committee.takeOver())).to.deep.equal([
      ["OwnerSet", 1n, committee.target],
      ["SignerSet", 1n, committee.target],
    ]);
    await reverts(hub.endpoint.setSigner(1n, hub.admin), "WrongCaller", committee, hub.admin);
  });

  it("gains nothing from a proposal that fell due before it took over", async () => {
    const hub = await loadCore();
    const committee = (await deploy(hub, numbered(3))).connect(hub.admin);
    await committee.propose([
      callOf(hub.endpoint, "acceptOwner", [1n]),
      callOf(hub.endpoint, "setSigner", [1n, hub.bob.address]),
    ]);
    await time.increase(DELAY);
    await hub.endpoint.proposeOwner(1n, committee);
    await refuses(committee.execute(1n), "NotTheOwner");
    await committee.takeOver();
    await refuses(committee.execute(1n), "ProposalNotPending", 1n);
  });

  it("takes over only an application with a fee, and a freezeAfter of at least a day", async () => {
    const hub = await loadCore();
    const install = async (minFee, freezeAfter) =>
      installCommittee(hub, [hub.bob], { app: await register(hub, { minFee, cancelAfter: 600, freezeAfter }) });
    await refuses(install(0n, DAY), "UnfitApplication", 0n, DAY);
    await refuses(install(1n, DAY - 1n), "UnfitApplication", 1n, DAY - 1n);
    const committee = await install(1n, DAY);
    expect((await hub.endpoint.getApplication(5n)).owner).to.equal(committee.target);
  });
});

describe("A committee's signature", () => {
  /** With each member's own signature, and a check that both the committee and the endpoint refuse some joined. */
  async function signedUpdate(terms = {}) {
    const { hub, committee, members, spare } = await withCommittee(terms);
    const update = await nextUpdate(hub);
    const verdictOn = (parts) => committee.isValidSignature(stateUpdateDigest(hub.deployment, update), concat(parts));
    const isRefused = async (...parts) => {
      expect(await verdictOn(parts)).to.equal(INVALID);
      await refusesSignature(hub, update, concat(parts), committee);
    };
    const signatures = await Promise.all(members.map((member) => sign(hub, update, member)));
    return { hub, members, spare, update, signatures, verdictOn, isRefused };
  }

  it("settles an update that every member has signed, and none that lacks one", async () => {
    const { hub, update, signatures, isRefused } = await signedUpdate();
    const [a, b, c] = signatures;
    for (const parts of [[], [a], [a, b], [a, c], [b, c]]) await isRefused(...parts);
    await expect(hub.endpoint.stateUpdate(update, concat(signatures)))
      .to.emit(hub.endpoint, "StateUpdated")
      .withArgs(1n, 1n, update.newRoot, update.diff);
  });

  it("counts no member twice, and takes them only in ascending order", async () => {
    const { signatures, isRefused } = await signedUpdate();
    const [a, b, c] = signatures;
    for (const parts of [
      [a, a, a],
      [a, b, b],
      [a, c, c],
      [a, b, c, c],
      [b, a, c],
      [a, c, b],
    ]) {
      await isRefused(...parts);
    }
  });

  it("is spoilt by a stranger's, the former signer's or another update's, even beside enough good ones", async () => {
    const { hub, members, spare, update, signatures, isRefused } = await signedUpdate({ threshold: 2 });
    const [a, b] = signatures;
    const rival = await sign(hub, { ...update, newRoot: id("rival") }, members[2]);
    for (const bad of [await sign(hub, update, spare), await sign(hub, update, hub.admin), rival]) {
      for (const parts of [[bad], [a, bad], [bad, a, b], [a, b, bad]]) await isRefused(...parts);
    }
  });

  it("takes no signature that is malleated, blank or has a wrong v", async () => {
    const { signatures, isRefused } = await signedUpdate();
    const [a, b, c] = signatures;
    const { r, s, v } = Signature.from(c);
    await isRefused(a, b, concat([r, toBeHex(N - BigInt(s), 32), toBeHex(55 - v)]));
    await isRefused(a, b, concat([r, s, toBeHex(v - 27)]));
    await isRefused(a, b, new Uint8Array(65));
  });

  it("takes only whole signatures of 65 bytes", async () => {
    const { signatures, isRefused } = await signedUpdate({ threshold: 2 });
    const [a, b, c] = signatures;
    await isRefused(a, b, "0x00");
    await isRefused(a, b, dataSlice(c, 0, 64));
    await isRefused(...signatures.map((signature) => Signature.from(signature).compactSerialized));
  });

  for (const threshold of [1, 2]) {
    it(`is any ${threshold} or more of three members' at that threshold`, async () => {
      const { signatures, verdictOn } = await signedUpdate({ threshold });
      for (let chosen = 0; chosen < 8; chosen++) {
        const parts = signatures.filter((_, i) => chosen & (1 << i));
        expect(await verdictOn(parts), `set ${chosen}`).to.equal(parts.length >= threshold ? VALID : INVALID);
      }
    });
  }
});

describe("An overdue request", () => {
  it("lets anyone freeze an application that drips, which the endpoint alone does not, and exit", async () => {
    const { hub, committee, members } = await withCommittee();
    const tree = await balanceTree([hub.alice, ETH, 9n]);
    const [drip, waiting] = [await submit(hub, hub.alice, { amount: 9n }), await submit(hub, hub.bob)];
    await time.increase(FREEZE_AFTER - DAY);
    await post(hub, members, await buildUpdate(hub, [settlement(drip)], { newRoot: tree.root }));
    const { updatedAt } = await hub.endpoint.getApplication(1n);

    await time.setNextBlockTimestamp(waiting.submittedAt + FREEZE_AFTER - 1n);
    await refuses(committee.connect(hub.carol).freezeOverdue(waiting), "NotOverdue");
    await time.setNextBlockTimestamp(waiting.submittedAt + FREEZE_AFTER);
    expect(await eventsOf(hub, committee.connect(hub.carol).freezeOverdue(waiting))).to.deep.equal([["Frozen", 1n]]);
    await reverts(hub.endpoint.freezeStalled(waiting), "TooEarly", updatedAt + FREEZE_AFTER);

    await hub.endpoint.exit(1n, hub.alice, ETH, 9n, tree.proof(0));
    await hub.endpoint.refund(waiting);
    await expectBooks(hub, ETH, { claims: 9n + 2n * FEE });
  });

  it("is none that is settled, cancelled, backdated or another application's", async () => {
    const { hub, committee, members } = await withCommittee();
    const update = await nextUpdate(hub);
    await post(hub, members, update);
    const [cancelled, foreign] = [await submit(hub, hub.alice), await submit(hub, hub.alice, { app: 2n })];
    await cancelLater(hub, cancelled);
    await time.increase(FREEZE_AFTER);
    const backdated = { ...(await submit(hub, hub.alice)), submittedAt: foreign.submittedAt };
    for (const request of [update.settlements[0].request, cancelled, backdated, foreign]) {
      await refuses(committee.freezeOverdue(request), "NotOverdue");
    }
  });
});

describe("A committee's proposal", () => {
  it("is public for the whole delay, and then anyone can execute it once", async () => {
    const { hub, committee } = await withCommittee();
    const call = raisingFee(hub);
    const proposing = await committee.propose([call]);
    const readyAt = BigInt((await time.latest()) + DELAY);
    await expect(proposing)
      .to.emit(committee, "Proposed")
      .withArgs(1n, readyAt, [Object.values(call)]);
    expect(await committee.proposal()).to.deep.equal([1n, readyAt, [false, false, false]]);
    expect(await committee.proposedCalls()).to.deep.equal([Object.values(call)]);

    await time.setNextBlockTimestamp(readyAt - 1n);
    await refuses(committee.execute(1n), "ProposalNotReady", readyAt);
    await time.setNextBlockTimestamp(readyAt);
    const executing = await committee.connect(hub.bob).execute(1n);
    await expect(executing).to.emit(committee, "Executed").withArgs(1n);
    expect(await eventsOf(hub, executing)).to.deep.equal([["FeesSet", 1n, hub.carol.address, 2n * FEE]]);
    expect(await committee.proposal()).to.deep.equal([1n, 0n, [false, false, false]]);
    await refuses(committee.execute(1n), "ProposalNotPending", 1n);
  });

  it("is the only way to change the members, the threshold and the delay", async () => {
    const { hub, committee, members, spare } = await withCommittee();
    const kept = [members[0], spare];
    const terms = [addressesOf(kept), 1n, DAY];
    for (const caller of [hub.admin, members[0]]) {
      await refuses(committee.connect(caller).configure(...terms), "NeedsProposal");
    }
    const unsound = callOf(committee, "configure", [addressesOf(kept), 0n, DAY]);
    await refuses(pass(committee, [unsound]), "InvalidThreshold", 0, 2);
    await expect(pass(committee, [callOf(committee, "configure", terms)]))
      .to.emit(committee, "Configured")
      .withArgs(...terms);
    expect(await termsOf(committee)).to.deep.include({ members: addressesOf(kept), threshold: 1n, delay: DAY });

    await committee.propose([raisingFee(hub)]);
    expect(await committee.proposal()).to.deep.equal([3n, BigInt(await time.latest()) + DAY, [false, false]]);
  });

  it("makes all of its calls in order, or none", async () => {
    const { hub, committee } = await withCommittee();
    const calls = [raisingFee(hub), callOf(hub.endpoint, "freeze", [1n])];
    await reverts(pass(committee, [...calls, calls[1]]), "ApplicationFrozen", 1n);
    const toNoContract = { target: hub.bob.address, value: 0n, data: "0x" };
    await refuses(pass(committee, [...calls, toNoContract]), "AddressEmptyCode", hub.bob);
    expect(await eventsOf(hub, pass(committee, calls))).to.deep.equal([
      ["FeesSet", 1n, hub.carol.address, 2n * FEE],
      ["Frozen", 1n],
    ]);
  });

  it("cannot take the fee away", async () => {
    const { hub, committee } = await withCommittee();
    const call = callOf(hub.endpoint, "setFees", [1n, hub.carol.address, 0n]);
    await refuses(pass(committee, [call]), "UnfitApplication", 0n, FREEZE_AFTER);
  });

  it("sends an owner's request, whose fee refund only the operator can collect", async () => {
    const { hub, committee, members } = await withCommittee();
    const call = callOf(hub.endpoint, "submitRequest", [1n, ETH, 0n, 3n * FEE, "0x1234"], 3n * FEE);
    const request = await requestOf(hub, pass(committee, [call]));
    expect(request).to.include({ sender: committee.target, feePayer: committee.target, maxFeeValue: 3n * FEE });
    await post(hub, members, await buildUpdate(hub, [settlement(request, { fee: FEE })]));

    await reverts(hub.endpoint.claim(ETH, committee), "EthTransferFailed", committee, 2n * FEE);
    await expect(committee.collect(hub.carol)).to.changeEtherBalances([hub.carol, committee], [2n * FEE, 0n]);
    await expectBooks(hub, ETH, { claims: FEE });
  });

  it("is paid for exactly by whoever executes it, even if the committee holds ETH", async () => {
    const { hub, committee } = await withCommittee();
    const call = callOf(hub.endpoint, "submitRequest", [1n, ETH, 0n, FEE, "0x"], FEE);
    await committee.propose([call, call]);
    await time.increase(DELAY);
    await refuses(committee.execute(1n, { value: 2n * FEE - 1n }), "InsufficientBalance", FEE - 1n, FEE);
    await setBalance(committee.target, 1n);
    for (const value of [2n * FEE - 1n, 2n * FEE + 1n]) {
      await refuses(committee.execute(1n, { value }), "WrongCallValue", 2n * FEE, value);
    }
    await expect(committee.execute(1n, { value: 2n * FEE })).to.changeEtherBalances(
      [hub.endpoint, committee],
      [2n * FEE, 0n],
    );
  });

  it("can hand the application away, and can then execute nothing", async () => {
    const { hub, committee } = await withCommittee();
    await pass(committee, [callOf(hub.endpoint, "proposeOwner", [1n, hub.bob.address])]);
    await hub.endpoint.connect(hub.bob).acceptOwner(1n);
    await reverts(committee.freeze(), "WrongCaller", hub.bob, committee);
    await reverts(committee.takeOver(), "WrongCaller", ZeroAddress, committee);

    await refuses(pass(committee, [callOf(committee, "configure", [numbered(1), 1, DAY])]), "NotTheOwner");
  });

  it("replaces the one before, with a new delay and no objections", async () => {
    const { hub, committee, members } = await withCommittee();
    await committee.propose([callOf(hub.endpoint, "freeze", [1n]), raisingFee(hub)]);
    await committee.connect(members[0]).object(1n);
    await time.increase(DELAY);
    await committee.propose([raisingFee(hub)]);
    const readyAt = BigInt((await time.latest()) + DELAY);
    expect(await committee.proposal()).to.deep.equal([2n, readyAt, [false, false, false]]);
    await refuses(committee.execute(2n), "ProposalNotReady", readyAt);

    await time.increase(DELAY);
    await refuses(committee.connect(members[0]).object(1n), "ProposalNotPending", 1n);
    for (const number of [1n, 3n]) await refuses(committee.execute(number), "ProposalNotPending", number);
    expect(await eventsOf(hub, committee.execute(2n))).to.deep.equal([["FeesSet", 1n, hub.carol.address, 2n * FEE]]);
  });

  it("is withdrawn by one with no calls", async () => {
    const { hub, committee, members } = await withCommittee();
    await committee.propose([raisingFee(hub)]);
    await expect(committee.propose([])).to.emit(committee, "Proposed").withArgs(2n, 0n, []);
    await time.increase(DELAY);
    for (const number of [1n, 2n]) await refuses(committee.execute(number), "ProposalNotPending", number);
    await refuses(committee.connect(members[0]).object(2n), "ProposalNotPending", 2n);
  });

  it("cannot be executed again from one of its own calls", async () => {
    const { hub, committee } = await withCommittee();
    const payee = await deployPayee(hub, Manner.Accepts);
    await payee.arm(committee, committeeAbi.encodeFunctionData("execute", [1n]));
    await expect(pass(committee, [{ target: payee.target, value: 5n, data: "0x" }])).to.changeEtherBalance(payee, 5n);
    expect(await payee.answer()).to.equal(committeeAbi.encodeErrorResult("ProposalNotPending", [1n]));
  });

  it("keeps its calls if the operator proposes others in the middle of them, and those must wait", async () => {
    const { hub, committee } = await withCommittee();
    const operator = await deployPayee(hub, Manner.Accepts);
    const [wake, seize] = [
      { target: operator.target, value: 0n, data: "0x" },
      callOf(hub.endpoint, "setSigner", [1n, operator.target]),
    ];
    await committee.propose([wake, raisingFee(hub)]);
    await committee.proposeOperator(operator);
    await operator.execute(committee, committeeAbi.encodeFunctionData("acceptOperator"));
    await operator.arm(committee, committeeAbi.encodeFunctionData("propose", [[wake, seize]]));
    await time.increase(DELAY);

    expect(await eventsOf(hub, committee.execute(1n))).to.deep.equal([["FeesSet", 1n, hub.carol.address, 2n * FEE]]);
    const readyAt = (await time.latest()) + DELAY;
    await refuses(committee.execute(2n), "ProposalNotReady", readyAt);
  });
});

describe("An objection", () => {
  it("comes only from a member, and counts once", async () => {
    const { hub, committee, members, spare } = await withCommittee({ threshold: 2 });
    await committee.propose([raisingFee(hub)]);
    for (const caller of [hub.admin, spare]) await refuses(committee.connect(caller).object(1n), "NotMember", caller);
    const member = committee.connect(members[2]);
    await expect(member.object(1n)).to.emit(committee, "Objected").withArgs(1n, members[2]);
    await member.object(1n);
    expect((await committee.proposal()).hasObjected).to.deep.equal([false, false, true]);
    await time.increase(DELAY);
    await expect(committee.execute(1n)).to.emit(committee, "Executed").withArgs(1n);
  });

  for (const [threshold, needed] of [
    [3, 1],
    [2, 2],
    [1, 3],
  ]) {
    it(`blocks a proposal at a threshold of ${threshold} of three once ${needed} made it, even after the delay`, async () => {
      const { hub, committee, members } = await withCommittee({ threshold });
      const executeAgainst = async (objectors, number) => {
        await committee.propose([raisingFee(hub)]);
        await time.increase(DELAY);
        for (const member of members.slice(0, objectors)) await committee.connect(member).object(number);
        return committee.execute(number);
      };
      await refuses(executeAgainst(needed, 1n), "ProposalBlocked", needed);
      await expect(executeAgainst(needed - 1, 2n))
        .to.emit(committee, "Executed")
        .withArgs(2n);
    });
  }

  it("keeps a live key from being pushed out, while a lost one is replaced", async () => {
    const { hub, committee, members, spare } = await withCommittee();
    const [first, live, lost] = members;
    const keeping = (member) => [callOf(committee, "configure", [addressesOf([first, member, spare]), 3, DELAY])];
    await committee.propose(keeping(lost));
    await committee.connect(live).object(1n);
    await time.increase(DELAY);
    await refuses(committee.execute(1n), "ProposalBlocked", 1);

    await pass(committee, keeping(live));
    const update = await nextUpdate(hub);
    await refusesSignature(hub, update, await signedBy(hub, members, update), committee);
    await expect(post(hub, [first, live, spare], update))
      .to.emit(hub.endpoint, "StateUpdated")
      .withArgs(1n, 1n, update.newRoot, update.diff);
    await committee.propose([raisingFee(hub)]);
    await refuses(committee.connect(lost).object(3n), "NotMember", lost);
  });
});

describe("A committee's operator", () => {
  it("alone can propose, freeze, collect and offer its role", async () => {
    const { hub, committee, members } = await withCommittee();
    const asMember = committee.connect(members[0]);
    for (const act of [
      () => asMember.propose([]),
      () => asMember.freeze(),
      () => asMember.collect(members[0]),
      () => asMember.proposeOperator(members[0]),
    ]) {
      await refuses(act(), "NotOperator", hub.admin, members[0]);
    }
    expect(await eventsOf(hub, committee.freeze())).to.deep.equal([["Frozen", 1n]]);
  });

  it("hands its role on in two steps, and can withdraw the offer", async () => {
    const { hub, committee } = await withCommittee();
    const { admin, bob, carol } = hub;
    await committee.proposeOperator(carol);
    await committee.proposeOperator(ZeroAddress);
    await refuses(committee.connect(carol).acceptOperator(), "NotOperator", ZeroAddress, carol);

    await expect(committee.proposeOperator(bob)).to.emit(committee, "OperatorProposed").withArgs(bob);
    expect(await termsOf(committee)).to.include({ operator: admin.address, pendingOperator: bob.address });
    await refuses(committee.connect(carol).acceptOperator(), "NotOperator", bob, carol);
    await expect(committee.connect(bob).acceptOperator()).to.emit(committee, "OperatorSet").withArgs(bob);
    expect(await termsOf(committee)).to.include({ operator: bob.address, pendingOperator: ZeroAddress });
    await refuses(committee.freeze(), "NotOperator", bob, admin);
  });
});
