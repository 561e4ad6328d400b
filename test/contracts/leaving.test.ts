import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroHash } from "ethers";
import { requestId } from "../../src/protocol/typed-data";
import { ETH } from "../../src/protocol/types";
import {
  CANCEL_AFTER,
  DAY,
  FREEZE_AFTER,
  balanceTree,
  cancelLater,
  cancelled,
  eventsOf,
  expectBooks,
  failed,
  freezeAt,
  fund,
  loadCore,
  parked,
  paying,
  reverts,
} from "../helpers/core";
import { FEE, register, settle, settlement, submit } from "../helpers/requests";
import { FUNDING, Reading } from "../helpers/tokens";

describe("Cancelling", () => {
  it("refunds the deposit and the fee from cancelAfter on, and not a second earlier", async () => {
    const hub = await loadCore();
    const { alice, PLAIN } = hub;
    const endpoint = hub.endpoint.connect(alice);
    const request = await submit(hub, alice, { token: PLAIN, amount: 100n });
    const allowedAt = request.submittedAt + CANCEL_AFTER;
    await time.setNextBlockTimestamp(allowedAt - 1n);
    await reverts(endpoint.cancel(request), "TooEarly", allowedAt);
    await time.setNextBlockTimestamp(allowedAt);
    expect(await eventsOf(hub, endpoint.cancel(request))).to.deep.equal([
      ["ClaimCredited", ETH, alice.address, FEE],
      ["ClaimCredited", PLAIN, alice.address, 100n],
      ["RequestRefunded", 1n, request.id, PLAIN, 100n],
    ]);
    expect(await endpoint.isQueued(request)).to.equal(false);
    await expectBooks(hub, PLAIN, { claims: 100n });
    await expectBooks(hub, ETH, { claims: FEE });
  });

  it("keeps to the application's own waiting time", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { app: await register(hub, { cancelAfter: 600 }) });
    await reverts(hub.endpoint.connect(hub.alice).cancel(request), "TooEarly", request.submittedAt + 600n);
  });

  it("is for the sender alone", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    await time.increase(CANCEL_AFTER);
    await reverts(hub.endpoint.cancel(request), "WrongCaller", hub.alice, hub.admin);
  });

  it("works while the token is broken", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { token: hub.ODD, amount: 100n });
    await hub.odd.setReading(Reading.Reverts);
    await cancelLater(hub, request);
    expect(await hub.endpoint.pendingClaims(hub.ODD, hub.alice)).to.equal(100n);
  });
});

describe("Parking", () => {
  it("returns the fee and keeps the deposit queued, until anyone refunds it", async () => {
    const hub = await loadCore();
    const { endpoint, alice, ODD } = hub;
    const request = await submit(hub, alice, { token: ODD, amount: 100n });
    await hub.odd.seize(endpoint, 1n);
    await reverts(settle(hub, [failed(request)]), "Insolvent", ODD, 99, 100);
    await settle(hub, [parked(request)]);
    expect([await endpoint.isParked(request.id), await endpoint.isQueued(request)]).to.deep.equal([true, false]);
    await expectBooks(hub, ODD, { custody: 100n, queued: 100n, surplus: -1n });

    await hub.odd.mint(endpoint, 1n);
    expect(await eventsOf(hub, endpoint.connect(hub.carol).refund(request))).to.deep.equal([
      ["ClaimCredited", ODD, alice.address, 100n],
      ["RequestRefunded", 1n, request.id, ODD, 100n],
    ]);
    expect(await endpoint.isParked(request.id)).to.equal(false);
    await expectBooks(hub, ODD, { claims: 100n });
    await expectBooks(hub, ETH, { claims: FEE });
  });

  it("keeps the deposit out of the application's reach", async () => {
    const hub = await loadCore();
    await settle(hub, [parked(await submit(hub, hub.alice, { amount: 100n }))]);
    const request = await submit(hub, hub.bob);
    await reverts(settle(hub, [paying(request, [ETH, hub.bob, 1n])]), "InsufficientCustody", 1, ETH, 0, 1);
  });

  it("outlives the reuse of its queue slot, and a freeze", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { token: hub.PLAIN, amount: 100n });
    await settle(hub, [parked(request)]);
    const next = await submit(hub, hub.bob, { token: hub.PLAIN, amount: 5n });
    await hub.endpoint.freeze(1);
    await hub.endpoint.refund(request);
    expect(await hub.endpoint.isQueued(next)).to.equal(true);
    await expectBooks(hub, hub.PLAIN, { custody: 5n, queued: 5n, claims: 100n });
  });
});

describe("A request that has ended", () => {
  const endings = {
    completed: (hub, request) => settle(hub, [settlement(request)]),
    failed: (hub, request) => settle(hub, [failed(request)]),
    cancelled: cancelLater,
    "cancelled and passed": (hub, request) => cancelLater(hub, request).then(() => settle(hub, [cancelled(request)])),
    "parked and refunded": (hub, request) => settle(hub, [parked(request)]).then(() => hub.endpoint.refund(request)),
  };
  for (const [ending, end] of Object.entries(endings)) {
    it(`as ${ending} can be neither cancelled nor refunded, and justifies no freeze`, async () => {
      const hub = await loadCore();
      const request = await submit(hub, hub.alice, { amount: 100n });
      // This one keeps the slot from being reused, and holds enough for a second refund to take.
      await submit(hub, hub.bob, { amount: 100n });
      await end(hub, request);
      await time.increase(FREEZE_AFTER);
      await reverts(hub.endpoint.connect(hub.alice).cancel(request), "RequestNotQueued", request.id);
      await reverts(hub.endpoint.freezeStalled(request), "RequestNotQueued", request.id);
      await hub.endpoint.freeze(1);
      await reverts(hub.endpoint.refund(request), "RequestNotQueued", request.id);
    });
  }

  it("as parked cannot be cancelled, and justifies no freeze", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { amount: 100n });
    await settle(hub, [parked(request)]);
    await time.increase(FREEZE_AFTER);
    await reverts(hub.endpoint.connect(hub.alice).cancel(request), "RequestNotQueued", request.id);
    await reverts(hub.endpoint.freezeStalled(request), "RequestNotQueued", request.id);
  });
});

describe("Freezing", () => {
  async function expectFreezeFrom(hub, request, allowedAt) {
    const endpoint = hub.endpoint.connect(hub.carol);
    await time.setNextBlockTimestamp(allowedAt - 1n);
    await reverts(endpoint.freezeStalled(request), "TooEarly", allowedAt);
    await time.setNextBlockTimestamp(allowedAt);
    expect(await eventsOf(hub, endpoint.freezeStalled(request))).to.deep.equal([["Frozen", 1n]]);
    expect((await endpoint.getApplication(1)).frozen).to.equal(true);
  }

  it("is open to anyone once a request has waited freezeAfter, however long the application was idle", async () => {
    const hub = await loadCore();
    await time.increase(2n * FREEZE_AFTER);
    const request = await submit(hub, hub.alice);
    await expectFreezeFrom(hub, request, request.submittedAt + FREEZE_AFTER);
  });

  it("waits afresh after each update", async () => {
    const hub = await loadCore();
    const [first, second] = [await submit(hub, hub.alice), await submit(hub, hub.alice)];
    await time.increase(DAY);
    await settle(hub, [settlement(first)]);
    await expectFreezeFrom(hub, second, BigInt(await time.latest()) + FREEZE_AFTER);
  });

  it("cannot be hastened by backdating a request", async () => {
    const hub = await loadCore();
    await time.increase(FREEZE_AFTER);
    const backdated = { ...(await submit(hub, hub.alice)), submittedAt: 1n };
    await reverts(hub.endpoint.freezeStalled(backdated), "RequestNotQueued", requestId(backdated));
  });

  it("ends requests and updates for good, in that application only", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    await expect(hub.endpoint.freeze(1)).to.emit(hub.endpoint, "Frozen").withArgs(1);
    await reverts(submit(hub, hub.alice), "ApplicationFrozen", 1);
    await reverts(settle(hub, [settlement(request)]), "ApplicationFrozen", 1);
    await reverts(hub.endpoint.freeze(1), "ApplicationFrozen", 1);
    await fund(hub, hub.PLAIN, 5n, 2n);
    await expectBooks(hub, hub.PLAIN, { app: 2n, custody: 5n });
  });

  it("lets anyone refund the queued requests, in any order, once each", async () => {
    const hub = await loadCore();
    const endpoint = hub.endpoint.connect(hub.carol);
    const [first, second] = [await submit(hub, hub.alice, { amount: 100n }), await submit(hub, hub.bob)];
    await reverts(endpoint.refund(first), "ApplicationNotFrozen", 1);
    await hub.endpoint.freeze(1);
    await endpoint.refund(second);
    await reverts(endpoint.refund(second), "RequestNotQueued", second.id);
    await endpoint.refund(first);
    expect(await endpoint.pendingClaims(ETH, hub.alice)).to.equal(FEE + 100n);
    expect(await endpoint.pendingClaims(ETH, hub.bob)).to.equal(FEE);
    await expectBooks(hub, ETH, { claims: 2n * FEE + 100n });
  });
});

describe("Exits", () => {
  async function frozenLedger() {
    const hub = await loadCore();
    const { alice, bob, carol, PLAIN } = hub;
    await fund(hub, PLAIN, 100n);
    await fund(hub, ETH, 30n);
    const balances = [
      [alice, PLAIN, 50n],
      [alice, ETH, 10n],
      [bob, PLAIN, 45n],
      [bob, ETH, 20n],
      [carol, PLAIN, 5n],
    ];
    const tree = await balanceTree(...balances);
    await freezeAt(hub, tree.root);
    return { ...hub, balances, tree };
  }

  it("turn every balance into its account's claim, whoever sends the proof", async () => {
    const hub = await frozenLedger();
    for (const [position, [account, token, amount]] of hub.balances.entries()) {
      expect(await hub.endpoint.hasExited(1, account, token)).to.equal(false);
      const sent = hub.endpoint.connect(hub.others[0]).exit(1, account, token, amount, hub.tree.proof(position));
      expect(await eventsOf(hub, sent)).to.deep.equal([
        ["ClaimCredited", token, account.address, amount],
        ["Exited", 1n, account.address, token, amount],
      ]);
      expect(await hub.endpoint.hasExited(1, account, token)).to.equal(true);
    }
    await expectBooks(hub, hub.PLAIN, { claims: 100n });
    await expectBooks(hub, ETH, { claims: 3n * FEE + 30n });
  });

  it("happen once", async () => {
    const { endpoint, alice, PLAIN, tree } = await frozenLedger();
    await endpoint.exit(1, alice, PLAIN, 50n, tree.proof(0));
    await reverts(endpoint.exit(1, alice, PLAIN, 50n, tree.proof(0)), "AlreadyExited", 1, alice, PLAIN);
  });

  it("refuse a forged account, token, amount or proof", async () => {
    const { endpoint, alice, bob, PLAIN, tree } = await frozenLedger();
    const proof = tree.proof(0);
    const forgeries = [
      [bob, PLAIN, 50n, proof],
      [alice, ETH, 50n, proof],
      [alice, PLAIN, 51n, proof],
      [alice, PLAIN, 0n, proof],
      [alice, PLAIN, 50n, []],
      [alice, PLAIN, 50n, proof.slice(0, -1)],
      [alice, PLAIN, 50n, [...proof, ZeroHash]],
      [alice, PLAIN, 50n, tree.proof(2)],
    ];
    for (const forgery of forgeries) await reverts(endpoint.exit(1, ...forgery), "InvalidProof", tree.root);
  });

  it("wait for the freeze", async () => {
    const hub = await loadCore();
    const { root } = await balanceTree([hub.alice, ETH, 10n]);
    await settle(hub, [settlement(await submit(hub, hub.alice, { amount: 10n }))], { newRoot: root });
    await reverts(hub.endpoint.exit(1, hub.alice, ETH, 10n, []), "ApplicationNotFrozen", 1);
  });

  it("find nothing in an empty state", async () => {
    const { endpoint, alice } = await loadCore();
    await endpoint.freeze(1);
    await reverts(endpoint.exit(1, alice, ETH, 0n, []), "InvalidProof", ZeroHash);
  });

  it("are counted for each application on its own", async () => {
    const hub = await loadCore();
    const { root } = await balanceTree([hub.bob, hub.PLAIN, 10n]);
    for (const app of [1n, 2n]) {
      await fund(hub, hub.PLAIN, 10n, app);
      await freezeAt(hub, root, app);
      await hub.endpoint.exit(app, hub.bob, hub.PLAIN, 10n, []);
    }
    expect(await hub.endpoint.pendingClaims(hub.PLAIN, hub.bob)).to.equal(20n);
  });

  it("reach neither queued deposits nor another application, whatever the root says", async () => {
    const hub = await loadCore();
    const { endpoint, bob, PLAIN } = hub;
    await fund(hub, PLAIN, 100n, 2n);
    const request = await submit(hub, hub.alice, { token: PLAIN, amount: 10n });
    await submit(hub, hub.alice, { token: PLAIN, amount: 100n });
    await settle(hub, [settlement(request)], { newRoot: (await balanceTree([bob, PLAIN, 11n])).root });
    await endpoint.freeze(1);
    await reverts(endpoint.exit(1, bob, PLAIN, 11n, []), "InsufficientCustody", 1, PLAIN, 10, 11);
  });

  it("give a user everything back after the processor has stopped", async () => {
    const hub = await loadCore();
    const { alice, PLAIN } = hub;
    const endpoint = hub.endpoint.connect(alice);
    const { root } = await balanceTree([alice, PLAIN, 100n]);
    await settle(hub, [settlement(await submit(hub, alice, { token: PLAIN, amount: 100n }))], { newRoot: root });
    const stalled = await submit(hub, alice, { token: PLAIN, amount: 20n });
    await time.increase(FREEZE_AFTER);
    await endpoint.freezeStalled(stalled);
    await endpoint.refund(stalled);
    await endpoint.exit(1, alice, PLAIN, 100n, []);
    await endpoint.claim(PLAIN, alice);
    await expect(await endpoint.claim(ETH, alice)).to.changeEtherBalance(alice, 2n * FEE);
    expect(await hub.plain.balanceOf(alice)).to.equal(FUNDING);
    await expectBooks(hub, PLAIN, {});
    await expectBooks(hub, ETH, {});
  });
});
