import { setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { WeiPerEther, ZeroAddress, ZeroHash, id } from "ethers";
import { requestId } from "../../src/protocol/typed-data";
import { ETH } from "../../src/protocol/types";
import {
  cancelLater,
  cancelled,
  countCalls,
  eventsOf,
  expectBooks,
  failed,
  fund,
  loadCore,
  owe,
  parked,
  paying,
  reverts,
  sign,
} from "../helpers/core";
import { FEE, buildUpdate, settle, settlement, submit } from "../helpers/requests";

describe("State updates", () => {
  const ROOT = id("a root");

  it("keeps a completed deposit, splits the fee and moves the root and the head", async () => {
    const hub = await loadCore();
    const { endpoint, admin, alice } = hub;
    const request = await submit(hub, alice, { amount: 100n });
    const verdict = settlement(request, { fee: 30n, result: "0xbeef" });
    expect(await eventsOf(hub, settle(hub, [verdict], { newRoot: ROOT, diff: "0x0102" }))).to.deep.equal([
      ["RequestSettled", 1n, request.id, 0n, 30n, "0xbeef"],
      ["ClaimCredited", ETH, alice.address, FEE - 30n],
      ["ClaimCredited", ETH, admin.address, 30n],
      ["StateUpdated", 1n, 1n, ROOT, "0x0102"],
    ]);
    const { head, stateRoot, updatedAt } = await endpoint.getApplication(1);
    expect([head, stateRoot, updatedAt]).to.deep.equal([1n, ROOT, BigInt(await time.latest())]);
    expect(await endpoint.isQueued(request)).to.equal(false);
    expect(await endpoint.pendingClaims(ETH, alice)).to.equal(FEE - 30n);
    await expectBooks(hub, ETH, { custody: 100n, claims: FEE });
  });

  it("refunds a failed deposit in its own asset and the unused fee in ETH", async () => {
    const hub = await loadCore();
    const { admin, alice, PLAIN } = hub;
    const request = await submit(hub, alice, { token: PLAIN, amount: 100n });
    expect(await eventsOf(hub, settle(hub, [failed(request, { fee: 30n, result: "0x6e6f" })]))).to.deep.equal([
      ["RequestSettled", 1n, request.id, 1n, 30n, "0x6e6f"],
      ["ClaimCredited", ETH, alice.address, FEE - 30n],
      ["ClaimCredited", PLAIN, alice.address, 100n],
      ["ClaimCredited", ETH, admin.address, 30n],
      ["StateUpdated", 1n, 1n, ZeroHash, "0x01"],
    ]);
    await expectBooks(hub, PLAIN, { claims: 100n });
    await expectBooks(hub, ETH, { claims: FEE });
  });

  it("turns withdrawals of several assets into claims and sends nothing", async () => {
    const hub = await loadCore();
    const { admin, bob, carol, PLAIN } = hub;
    await fund(hub, ETH, 100n);
    const request = await submit(hub, hub.alice, { token: PLAIN, amount: 50n });
    const verdict = { ...paying(request, [PLAIN, bob, 20n], [ETH, carol, 60n], [PLAIN, bob, 30n]), fee: FEE };
    expect((await eventsOf(hub, settle(hub, [verdict]))).slice(1, -1)).to.deep.equal([
      ["ClaimCredited", PLAIN, bob.address, 20n],
      ["Withdrawn", 1n, request.id, PLAIN, bob.address, 20n],
      ["ClaimCredited", ETH, carol.address, 60n],
      ["Withdrawn", 1n, request.id, ETH, carol.address, 60n],
      ["ClaimCredited", PLAIN, bob.address, 30n],
      ["Withdrawn", 1n, request.id, PLAIN, bob.address, 30n],
      ["ClaimCredited", ETH, admin.address, FEE],
    ]);
    expect(await hub.endpoint.pendingClaims(PLAIN, bob)).to.equal(50n);
    await expectBooks(hub, PLAIN, { claims: 50n });
    await expectBooks(hub, ETH, { custody: 40n, claims: 2n * FEE + 60n });
  });

  it("settles all four outcomes under one signature, whoever posts it", async () => {
    const hub = await loadCore();
    const queue = [];
    for (const amount of [1n, 20n, 300n, 4_000n, 50_000n]) {
      queue.push(await submit(hub, hub.alice, { token: hub.PLAIN, amount }));
    }
    await cancelLater(hub, queue[3]);
    const verdicts = [
      settlement(queue[0], { fee: 5n }),
      failed(queue[1], { fee: 6n }),
      parked(queue[2]),
      cancelled(queue[3]),
    ];
    const update = await buildUpdate(hub, verdicts);
    await hub.endpoint.connect(hub.carol).stateUpdate(update, await sign(hub, update));

    await expectBooks(hub, hub.PLAIN, { custody: 50_301n, queued: 50_300n, claims: 4_020n });
    await expectBooks(hub, ETH, { claims: 4n * FEE, fees: FEE });
    expect(await hub.endpoint.pendingClaims(ETH, hub.admin)).to.equal(11n);
    expect(await hub.endpoint.isQueued(queue[4])).to.equal(true);
  });

  it("refuses an update of an unknown application", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    await reverts(settle(hub, [settlement(request)], { applicationId: 3n }), "UnknownApplication", 3);
  });

  it("refuses an update that settles nothing", async () => {
    await reverts(settle(await loadCore(), [], { applicationId: 1n }), "EmptyUpdate");
  });

  it("refuses an update from a stale root", async () => {
    const hub = await loadCore();
    await settle(hub, [settlement(await submit(hub, hub.alice))], { newRoot: ROOT });
    const request = await submit(hub, hub.alice);
    await reverts(settle(hub, [settlement(request)], { previousRoot: ZeroHash }), "StaleRoot", ROOT, ZeroHash);
  });

  it("refuses a replayed update, even one that left the root alone", async () => {
    const hub = await loadCore();
    const update = await buildUpdate(hub, [settlement(await submit(hub, hub.alice))]);
    const signature = await sign(hub, update);
    await hub.endpoint.stateUpdate(update, signature);
    await reverts(hub.endpoint.stateUpdate(update, signature), "WrongQueuePosition", 1, 0);
  });

  it("refuses requests that are reordered, skipped or repeated", async () => {
    const hub = await loadCore();
    const [first, second] = [settlement(await submit(hub, hub.alice)), settlement(await submit(hub, hub.bob))];
    await reverts(settle(hub, [second, first]), "WrongQueuePosition", 0, 1);
    await reverts(settle(hub, [second], { firstIndex: 1n }), "WrongQueuePosition", 0, 1);
    await reverts(settle(hub, [first], { firstIndex: 1n }), "WrongQueuePosition", 0, 1);
    await reverts(settle(hub, [first, first]), "WrongQueuePosition", 1, 0);
  });

  it("refuses a request that was never submitted", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    const invented = { ...request, index: 1n };
    await reverts(settle(hub, [settlement(request), settlement(invented)]), "RequestNotQueued", requestId(invented));
  });

  it("refuses to call a queued request cancelled", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    await reverts(settle(hub, [cancelled(request)]), "RequestNotCancelled", request.id);
  });

  it("charges no more than the request reserved", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    for (const verdict of [settlement, failed]) {
      await reverts(settle(hub, [verdict(request, { fee: FEE + 1n })]), "FeeTooHigh", request.id, FEE + 1n, FEE);
    }
  });

  it("charges nothing for a parked or a cancelled request", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    await reverts(settle(hub, [parked(request, { fee: 1n })]), "FeeTooHigh", request.id, 1, 0);
    await cancelLater(hub, request);
    await reverts(settle(hub, [cancelled(request, { fee: 1n })]), "FeeTooHigh", request.id, 1, 0);
  });

  it("lets only a completed request withdraw", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { amount: 1n });
    const { withdrawals } = paying(request, [ETH, hub.bob, 1n]);
    await reverts(settle(hub, [failed(request, { withdrawals })]), "UnexpectedWithdrawals", request.id);
    await reverts(settle(hub, [parked(request, { withdrawals })]), "UnexpectedWithdrawals", request.id);
    await cancelLater(hub, request);
    await reverts(settle(hub, [cancelled(request, { withdrawals })]), "UnexpectedWithdrawals", request.id);
  });

  it("refuses a withdrawal to address zero or to the endpoint", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { amount: 1n });
    for (const receiver of [ZeroAddress, hub.deployment.address]) {
      await reverts(settle(hub, [paying(request, [ETH, receiver, 1n])]), "InvalidRecipient", receiver);
    }
  });
});

describe("Isolation", () => {
  for (const asset of ["ETH", "PLAIN"]) {
    it(`keeps one application from paying out another's ${asset}`, async () => {
      const hub = await loadCore();
      const token = hub[asset] ?? ETH;
      await fund(hub, token, 1_000n, 2n);
      const request = await submit(hub, hub.alice, { token, amount: 10n });
      await reverts(settle(hub, [paying(request, [token, hub.bob, 11n])]), "InsufficientCustody", 1, token, 10, 11);
      await settle(hub, [paying(request, [token, hub.bob, 10n])]);
      expect(await hub.endpoint.appCustody(1, token)).to.equal(0n);
      expect(await hub.endpoint.appCustody(2, token)).to.equal(1_000n);
    });
  }

  it("keeps an application from settling another's request", async () => {
    const hub = await loadCore();
    await submit(hub, hub.alice);
    const foreign = await submit(hub, hub.alice, { app: 2n, amount: 100n });
    await reverts(settle(hub, [settlement(foreign)], { applicationId: 1n }), "RequestNotQueued", foreign.id);
  });

  it("keeps reserved fees, claims and surplus from being withdrawn", async () => {
    const hub = await loadCore();
    await owe(hub, ETH, hub.bob, 100n);
    const request = await submit(hub, hub.alice);
    await setBalance(hub.deployment.address, WeiPerEther);
    await reverts(settle(hub, [paying(request, [ETH, hub.bob, 1n])]), "InsufficientCustody", 1, ETH, 0, 1);
  });

  it("counts all of an update's withdrawals against the same custody", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { amount: 10n });
    const verdict = paying(request, [ETH, hub.bob, 6n], [ETH, hub.carol, 6n]);
    await reverts(settle(hub, [verdict]), "InsufficientCustody", 1, ETH, 4, 6);
  });

  it("does not cut an oversized withdrawal down to the width of the books", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { amount: 10n });
    const amount = 2n ** 120n + 1n;
    await reverts(settle(hub, [paying(request, [ETH, hub.bob, amount])]), "InsufficientCustody", 1, ETH, 10, amount);
  });
});

describe("Solvency in a state update", () => {
  it("checks the application's custody before the asset's solvency", async () => {
    const hub = await loadCore();
    const { ODD, bob } = hub;
    const request = await submit(hub, hub.alice, { token: ODD, amount: 100n });
    await hub.odd.seize(hub.endpoint, 1n);
    await reverts(settle(hub, [paying(request, [ODD, bob, 101n])]), "InsufficientCustody", 1, ODD, 100, 101);
    await reverts(settle(hub, [paying(request, [ODD, bob, 1n])]), "Insolvent", ODD, 99, 100);
  });

  it("checks every asset that it pays out, not only the first", async () => {
    const hub = await loadCore();
    await fund(hub, hub.ODD, 100n);
    await hub.odd.seize(hub.endpoint, 1n);
    const verdict = paying(await submit(hub, hub.alice, { amount: 5n }), [ETH, hub.bob, 5n], [hub.ODD, hub.bob, 5n]);
    await reverts(settle(hub, [verdict]), "Insolvent", hub.ODD, 99, 100);
  });

  it("reads an asset's balance once, however often it pays it out", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { token: hub.PLAIN, amount: 2n });
    const { hash } = await settle(hub, [paying(request, [hub.PLAIN, hub.bob, 1n], [hub.PLAIN, hub.carol, 1n])]);
    expect(await countCalls(hash)).to.equal(1);
  });

  it("fails a request without a deposit even while ETH is short", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    await setBalance(hub.deployment.address, FEE - 1n);
    await settle(hub, [failed(request)]);
    await expectBooks(hub, ETH, { claims: FEE, surplus: -1n });
  });
});
