import { setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { MaxUint256 } from "ethers";
import { requestId } from "../../src/protocol/typed-data";
import { ETH, MAX_LIABILITIES, MAX_PAYLOAD_SIZE } from "../../src/protocol/types";
import { PlainToken__factory } from "../../src/typechain";
import { eventsOf, expectBooks, failed, fund, loadCore, owe, requestOf, reverts } from "../helpers/core";
import { FEE, settle, submit } from "../helpers/requests";
import { FUNDING } from "../helpers/tokens";

describe("Submitting a request", () => {
  it("queues an ETH deposit, reserves the fee and logs every field", async () => {
    const hub = await loadCore();
    const { endpoint, alice } = hub;
    const sent = await endpoint.connect(alice).submitRequest(1, ETH, 100n, FEE + 5n, "0xabcd", { value: FEE + 105n });
    const request = await requestOf(hub, sent);
    const now = BigInt(await time.latest());
    expect(await eventsOf(hub, sent)).to.deep.equal([
      [
        "RequestSubmitted",
        1n,
        requestId(request),
        alice.address,
        0n,
        alice.address,
        ETH,
        100n,
        FEE + 5n,
        now,
        "0xabcd",
      ],
    ]);
    expect(await endpoint.isQueued(request)).to.equal(true);
    await expectBooks(hub, ETH, { custody: 100n, queued: 100n, fees: FEE + 5n });
  });

  it("takes a token deposit from the sender and the fee in ETH", async () => {
    const hub = await loadCore();
    await submit(hub, hub.alice, { token: hub.PLAIN, amount: 100n });
    expect(await hub.plain.balanceOf(hub.alice)).to.equal(FUNDING - 100n);
    await expectBooks(hub, hub.PLAIN, { custody: 100n, queued: 100n });
    await expectBooks(hub, ETH, { fees: FEE });
  });

  it("books only the fee of a request without a deposit", async () => {
    const hub = await loadCore();
    await submit(hub, hub.alice);
    await expectBooks(hub, ETH, { fees: FEE });
  });

  it("returns the id that it logs", async () => {
    const hub = await loadCore();
    await time.setNextBlockTimestamp((await time.latest()) + 100);
    const { submitRequest } = hub.endpoint.connect(hub.alice);
    const returned = await submitRequest.staticCall(1, ETH, 0, FEE, "0x", { value: FEE, blockTag: "pending" });
    expect(returned).to.equal((await submit(hub, hub.alice)).id);
  });

  it("numbers each application's requests on their own", async () => {
    const hub = await loadCore();
    const indexes = [];
    for (const app of [1n, 1n, 2n, 1n, 2n]) indexes.push((await submit(hub, hub.alice, { app })).index);
    expect(indexes).to.deep.equal([0n, 1n, 0n, 2n, 1n]);
  });

  it("does not count a surplus towards a deposit", async () => {
    const hub = await loadCore();
    await hub.plain.mint(hub.endpoint, 30n);
    await submit(hub, hub.alice, { token: hub.PLAIN, amount: 100n });
    await expectBooks(hub, hub.PLAIN, { custody: 100n, queued: 100n, surplus: 30n });
  });

  it("refuses any value but the fee plus an ETH deposit", async () => {
    const { endpoint, PLAIN } = await loadCore();
    for (const [token, amount, due] of [
      [ETH, 100n, FEE + 100n],
      [ETH, 0n, FEE],
      [PLAIN, 100n, FEE],
    ]) {
      for (const value of [0n, due - 1n, due + 1n]) {
        await reverts(endpoint.submitRequest(1, token, amount, FEE, "0x", { value }), "WrongValue", due, value);
      }
    }
  });

  it("refuses a token that was never listed", async () => {
    const hub = await loadCore();
    const token = await new PlainToken__factory(hub.admin).deploy("NEW");
    await reverts(submit(hub, hub.alice, { token, amount: 1n }), "TokenNotAllowed", token);
  });

  it("refuses a token with a zero amount", async () => {
    const hub = await loadCore();
    await reverts(submit(hub, hub.alice, { token: hub.PLAIN }), "ZeroAmountWithToken", hub.PLAIN);
  });

  it("passes on the token's error when the approval is missing", async () => {
    const hub = await loadCore();
    await expect(submit(hub, hub.alice, { token: hub.token, amount: 5n }))
      .to.be.revertedWithCustomError(hub.token, "ERC20InsufficientAllowance")
      .withArgs(hub.endpoint, 0, 5);
  });

  it("refuses an unknown application", async () => {
    const hub = await loadCore();
    for (const app of [0n, 3n]) await reverts(submit(hub, hub.alice, { app }), "UnknownApplication", app);
  });

  it("refuses a fee under the minimum", async () => {
    const hub = await loadCore();
    await reverts(submit(hub, hub.alice, { maxFee: FEE - 1n }), "FeeTooLow", FEE - 1n, FEE);
  });

  it("takes a payload of 16 KiB and not a byte more", async () => {
    const hub = await loadCore();
    const payload = "0x" + "ab".repeat(MAX_PAYLOAD_SIZE);
    expect((await submit(hub, hub.alice, { payload })).payload).to.equal(payload);
    await reverts(submit(hub, hub.alice, { payload: payload + "ab" }), "PayloadTooLarge", 16_385, 16_384);
  });

  it("takes no deposit of an asset that is short, until it is made whole", async () => {
    const hub = await loadCore();
    await fund(hub, hub.ODD, 100n);
    await hub.odd.seize(hub.endpoint, 1n);
    await reverts(submit(hub, hub.bob, { token: hub.ODD, amount: 50n }), "Insolvent", hub.ODD, 99n, 100n);
    await hub.odd.mint(hub.endpoint, 1n);
    await submit(hub, hub.bob, { token: hub.ODD, amount: 50n });
    await expectBooks(hub, hub.ODD, { custody: 150n, queued: 50n });
  });

  it("does not let an ETH deposit hide a shortfall of ETH", async () => {
    const hub = await loadCore();
    await fund(hub, ETH, 100n);
    await setBalance(hub.deployment.address, FEE + 99n);
    await reverts(submit(hub, hub.bob, { amount: 50n }), "Insolvent", ETH, 2n * FEE + 99n, 2n * FEE + 100n);
  });

  it("refuses ETH that comes without a request", async () => {
    const { endpoint, alice } = await loadCore();
    await expect(alice.sendTransaction({ to: endpoint, value: 1n })).to.be.revertedWithoutReason();
  });
});

describe("The bound on liabilities", () => {
  const MAX = MAX_LIABILITIES;

  it("carries the largest token deposit through settlement, withdrawal and claim", async () => {
    const hub = await loadCore();
    await hub.plain.mint(hub.alice, MAX);
    await owe(hub, hub.PLAIN, hub.bob, MAX);
    await expectBooks(hub, hub.PLAIN, { claims: MAX });
    await hub.endpoint.claim(hub.PLAIN, hub.bob);
    expect(await hub.plain.balanceOf(hub.bob)).to.equal(FUNDING + MAX);
  });

  it("refuses an amount that does not fit, even one that would overflow with its fee", async () => {
    const { endpoint, PLAIN } = await loadCore();
    for (const token of [ETH, PLAIN]) {
      for (const amount of [MAX + 1n, MaxUint256]) {
        const call = endpoint.submitRequest(1, token, amount, FEE, "0x", { value: FEE });
        await reverts(call, "DepositTooLarge", token, amount);
      }
    }
  });

  it("counts every application's custody and all claims against the bound", async () => {
    const hub = await loadCore();
    await hub.plain.mint(hub.alice, MAX);
    await owe(hub, hub.PLAIN, hub.bob, MAX - 10n);
    await fund(hub, hub.PLAIN, 4n, 2n);
    await reverts(submit(hub, hub.alice, { token: hub.PLAIN, amount: 7n }), "DepositTooLarge", hub.PLAIN, 7n);
    await submit(hub, hub.alice, { token: hub.PLAIN, amount: 6n });
    await expectBooks(hub, hub.PLAIN, { custody: 6n, queued: 6n, total: 10n, claims: MAX - 10n });
  });

  it("refuses a fee that does not fit", async () => {
    const { endpoint } = await loadCore();
    await reverts(endpoint.submitRequest(1, ETH, 1n, MaxUint256, "0x", { value: 1n }), "DepositTooLarge", ETH, 1n);
  });

  it("takes ETH up to the bound, fees included, and can refund it all", async () => {
    const hub = await loadCore();
    await setBalance(hub.alice.address, 2n * MAX);
    const request = await submit(hub, hub.alice, { maxFee: MAX });
    await reverts(submit(hub, hub.alice), "DepositTooLarge", ETH, FEE);
    await settle(hub, [failed(request)]);
    await reverts(submit(hub, hub.alice), "DepositTooLarge", ETH, FEE);
    await expectBooks(hub, ETH, { claims: MAX });
  });
});
