import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { ETH } from "../../src/protocol/types";
import { CostlyBalanceToken__factory, PlainToken__factory, SurchargeToken__factory } from "../../src/typechain";
import {
  Manner,
  balanceTree,
  cancelLater,
  deployPayee,
  eventsOf,
  expectBooks,
  failed,
  fund,
  loadCore,
  owe,
  paying,
  reverts,
} from "../helpers/core";
import { FEE, settle, submit } from "../helpers/requests";
import { FUNDING, Reading, listToken } from "../helpers/tokens";

describe("Claims", () => {
  it("pay ETH to the payee, whoever calls, and only once", async () => {
    const hub = await loadCore();
    await owe(hub, ETH, hub.bob, 100n);
    const sent = await hub.endpoint.connect(hub.carol).claim(ETH, hub.bob);
    await expect(sent).to.changeEtherBalances([hub.bob, hub.carol], [100n, 0n]);
    expect(await eventsOf(hub, sent)).to.deep.equal([["Claimed", ETH, hub.bob.address, hub.bob.address, 100n]]);
    await expect(await hub.endpoint.claim(ETH, hub.bob)).to.changeEtherBalance(hub.bob, 0n);
    await expectBooks(hub, ETH, { claims: FEE });
  });

  it("add up, and pay one asset without touching another", async () => {
    const hub = await loadCore();
    await owe(hub, hub.PLAIN, hub.bob, 100n);
    await owe(hub, hub.PLAIN, hub.bob, 20n);
    await owe(hub, hub.ODD, hub.bob, 3n);
    await expect(await hub.endpoint.claim(hub.PLAIN, hub.bob)).to.changeTokenBalance(hub.plain, hub.bob, 120n);
    await expectBooks(hub, hub.PLAIN, {});
    expect(await hub.endpoint.pendingClaims(hub.PLAIN, hub.bob)).to.equal(0n);
    expect(await hub.endpoint.pendingClaims(hub.ODD, hub.bob)).to.equal(3n);
  });

  it("do nothing when nothing is owed, even for an address that is no token", async () => {
    const hub = await loadCore();
    for (const token of [ETH, hub.PLAIN, hub.carol]) {
      expect(await eventsOf(hub, hub.endpoint.claim(token, hub.bob))).to.deep.equal([]);
    }
  });

  it("can be redirected by the payee and by nobody else", async () => {
    const hub = await loadCore();
    const { endpoint, bob, carol, PLAIN } = hub;
    await owe(hub, PLAIN, bob, 100n);
    expect(await eventsOf(hub, endpoint.connect(carol).claimTo(PLAIN, carol))).to.deep.equal([]);
    const sent = await endpoint.connect(bob).claimTo(PLAIN, carol);
    expect(await eventsOf(hub, sent)).to.deep.equal([["Claimed", PLAIN, bob.address, carol.address, 100n]]);
    await expect(sent).to.changeTokenBalances(hub.plain, [bob, carol], [0n, 100n]);
  });

  it("cannot be redirected to address zero or to the endpoint", async () => {
    const hub = await loadCore();
    await owe(hub, ETH, hub.bob, 100n);
    for (const recipient of [ZeroAddress, hub.endpoint]) {
      await reverts(hub.endpoint.connect(hub.bob).claimTo(ETH, recipient), "InvalidRecipient", recipient);
    }
  });

  it("do not copy what a payee returns", async () => {
    const hub = await loadCore();
    const payee = await deployPayee(hub, Manner.ReturnsBomb);
    await owe(hub, ETH, payee, 100n);
    // Half a megabyte costs the payee 524,000 gas, and would cost the endpoint as much again.
    await expect(await hub.endpoint.claim(ETH, payee, { gasLimit: 800_000 })).to.changeEtherBalance(payee, 100n);
  });
});

describe("The allowlist", () => {
  it("gives a token one short id for good", async () => {
    const hub = await loadCore();
    const { endpoint } = hub;
    const before = [...(await endpoint.listedTokens())];
    const { target } = await new PlainToken__factory(hub.admin).deploy("NEW");
    expect(await eventsOf(hub, endpoint.setTokenAllowed(target, true))).to.deep.equal([
      ["TokenListed", target, BigInt(before.length)],
      ["TokenAllowedSet", target, true],
    ]);
    for (const allowed of [false, true, true]) {
      const events = await eventsOf(hub, endpoint.setTokenAllowed(target, allowed));
      expect(events).to.deep.equal([["TokenAllowedSet", target, allowed]]);
      expect(await endpoint.isTokenAllowed(target)).to.equal(allowed);
    }
    expect(await endpoint.listedTokens()).to.deep.equal([...before, target]);
    expect(await endpoint.listedToken(0)).to.deep.equal([true, ETH]);
    expect(await endpoint.listedToken(before.length)).to.deep.equal([true, target]);
    expect(await endpoint.listedToken(before.length + 1)).to.deep.equal([false, ZeroAddress]);
  });

  it("always holds ETH, and never an address without code", async () => {
    const { endpoint, bob } = await loadCore();
    await reverts(endpoint.setTokenAllowed(ETH, false), "NotAToken", ETH);
    await reverts(endpoint.setTokenAllowed(ETH, true), "NotAToken", ETH);
    await reverts(endpoint.setTokenAllowed(bob, true), "NotAToken", bob);
  });

  it("does not list an address by removing it", async () => {
    const hub = await loadCore();
    const events = await eventsOf(hub, hub.endpoint.setTokenAllowed(hub.bob, false));
    expect(events).to.deep.equal([["TokenAllowedSet", hub.bob.address, false]]);
  });
});

describe("Stopping deposits", () => {
  const stops = {
    "a delisted token": [
      (hub) => hub.endpoint.setTokenAllowed(hub.PLAIN, false),
      (hub) => ["TokenNotAllowed", hub.PLAIN],
    ],
    "a paused endpoint": [(hub) => hub.endpoint.setDepositsPaused(true), () => ["DepositsPaused"]],
  };
  for (const [subject, [stop, error]] of Object.entries(stops)) {
    it(`leaves ${subject} to settle, withdraw, refund, cancel, exit and claim`, async () => {
      const hub = await loadCore();
      const { endpoint, alice, PLAIN } = hub;
      const queue = [];
      for (const amount of [100n, 20n, 3n, 4_000n]) queue.push(await submit(hub, alice, { token: PLAIN, amount }));
      await stop(hub);
      await reverts(submit(hub, alice, { token: PLAIN, amount: 1n }), ...error(hub));
      await submit(hub, alice);

      const { root } = await balanceTree([alice, PLAIN, 60n]);
      await settle(hub, [paying(queue[0], [PLAIN, alice, 40n]), failed(queue[1])], { newRoot: root });
      await cancelLater(hub, queue[2]);
      await endpoint.freeze(1);
      await endpoint.refund(queue[3]);
      await endpoint.exit(1, alice, PLAIN, 60n, []);
      await endpoint.claim(PLAIN, alice);
      expect(await hub.plain.balanceOf(alice)).to.equal(FUNDING);
      await expectBooks(hub, PLAIN, {});
    });
  }

  it("pauses ETH deposits too, until the pause is lifted", async () => {
    const hub = await loadCore();
    const { endpoint } = hub;
    await expect(endpoint.setDepositsPaused(true)).to.emit(endpoint, "DepositsPausedSet").withArgs(true);
    expect(await endpoint.depositsPaused()).to.equal(true);
    await reverts(submit(hub, hub.alice, { amount: 1n }), "DepositsPaused");
    await expect(endpoint.setDepositsPaused(false)).to.emit(endpoint, "DepositsPausedSet").withArgs(false);
    await submit(hub, hub.alice, { amount: 1n });
    await expectBooks(hub, ETH, { custody: 1n, queued: 1n, fees: FEE });
  });
});

describe("Surplus recovery", () => {
  it("sends exactly what lies above custody, queued deposits and claims", async () => {
    const hub = await loadCore();
    const { endpoint, carol, PLAIN } = hub;
    await fund(hub, PLAIN, 100n);
    await owe(hub, PLAIN, hub.bob, 20n);
    await submit(hub, hub.alice, { token: PLAIN, amount: 3n });
    await hub.plain.mint(endpoint, 7n);
    const sent = await endpoint.recoverSurplus(PLAIN, carol);
    expect(await eventsOf(hub, sent)).to.deep.equal([["SurplusRecovered", PLAIN, carol.address, 7n]]);
    await expect(sent).to.changeTokenBalance(hub.plain, carol, 7n);
    await expectBooks(hub, PLAIN, { custody: 103n, queued: 3n, claims: 20n });
  });

  it("returns a token that was never listed", async () => {
    const hub = await loadCore();
    const token = await new PlainToken__factory(hub.admin).deploy("LOST");
    await token.mint(hub.endpoint, 7n);
    await hub.endpoint.recoverSurplus(token, hub.carol);
    expect(await token.balanceOf(hub.carol)).to.equal(7n);
  });

  it("finds none in an asset that is even or short", async () => {
    const hub = await loadCore();
    await fund(hub, hub.ODD, 100n);
    await reverts(hub.endpoint.recoverSurplus(hub.ODD, hub.carol), "NoSurplus", hub.ODD);
    await hub.odd.seize(hub.endpoint, 1n);
    await reverts(hub.endpoint.recoverSurplus(hub.ODD, hub.carol), "NoSurplus", hub.ODD);
  });

  it("refuses address zero and the endpoint as recipients", async () => {
    const { endpoint, plain } = await loadCore();
    await plain.mint(endpoint, 7n);
    for (const to of [ZeroAddress, endpoint]) await reverts(endpoint.recoverSurplus(plain, to), "InvalidRecipient", to);
  });

  it("reverts if the transfer takes more than the surplus", async () => {
    const hub = await loadCore();
    const token = await listToken(hub, await new SurchargeToken__factory(hub.admin).deploy());
    await fund(hub, token, 100n);
    await token.mint(hub.endpoint, 7n);
    await reverts(hub.endpoint.recoverSurplus(token, hub.carol), "Insolvent", token, 99, 100);
  });
});

describe("Reading a balance", () => {
  const costlyToken = (hub, gasNeeded, answerSize = 32) =>
    new CostlyBalanceToken__factory(hub.admin).deploy(gasNeeded, answerSize);

  for (const reading of ["Reverts", "BurnsGas", "ReturnsNothing"]) {
    it(`counts as zero, and stops deposits and recovery, when balanceOf is in mode ${reading}`, async () => {
      const hub = await loadCore();
      const { endpoint, ODD } = hub;
      await fund(hub, ODD, 100n);
      await hub.odd.setReading(Reading[reading]);
      expect(await endpoint.solvency(ODD)).to.deep.equal([0n, 100n]);
      await reverts(submit(hub, hub.alice, { token: ODD, amount: 1n }), "BalanceUnreadable", ODD);
      await reverts(endpoint.recoverSurplus(ODD, hub.carol), "BalanceUnreadable", ODD);
    });
  }

  it("takes no number from an address without code or from a short answer", async () => {
    const hub = await loadCore();
    for (const token of [hub.bob, await costlyToken(hub, 0, 31)]) {
      expect(await hub.endpoint.solvency(token)).to.deep.equal([0n, 0n]);
      await reverts(hub.endpoint.recoverSurplus(token, hub.carol), "BalanceUnreadable", token);
    }
  });

  it("copies one word of a huge answer", async () => {
    const hub = await loadCore();
    // 190 kB cost the token 87,000 gas, and would cost the endpoint as much again.
    const token = await costlyToken(hub, 0, 190_000);
    expect(await hub.endpoint.solvency(token, { gasLimit: 170_000 })).to.deep.equal([42n, 0n]);
  });

  it("gives a token 100,000 gas and no more", async () => {
    const hub = await loadCore();
    expect(await hub.endpoint.solvency(await costlyToken(hub, 99_500))).to.deep.equal([42n, 0n]);
    expect(await hub.endpoint.solvency(await costlyToken(hub, 100_000))).to.deep.equal([0n, 0n]);
  });

  it("reverts rather than let a caller starve a sound token of gas", async () => {
    const hub = await loadCore();
    const token = await costlyToken(hub, 99_500);
    // Homes in on the least gas limit that gets an answer, where the token is closest to starving.
    let [refused, answered] = [100_000, 200_000];
    while (answered - refused > 1) {
      const gasLimit = Math.floor((refused + answered) / 2);
      const call = hub.endpoint.solvency(token, { gasLimit });
      const answer = await call.catch(() => undefined);
      if (answer === undefined) {
        await reverts(call, "InsufficientGas", 107_087);
        refused = gasLimit;
      } else {
        expect(answer).to.deep.equal([42n, 0n]);
        answered = gasLimit;
      }
    }
    expect(answered).to.be.within(107_087, 199_999);
  });
});
