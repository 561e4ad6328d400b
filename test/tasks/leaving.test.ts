import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { parseEther } from "ethers";
import { ETH, Outcome } from "../../src/protocol/types";
import { clientOf } from "../helpers/client";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { FEE, settle, settlement } from "../helpers/requests";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("The tasks for leaving without the processor", () => {
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  const from = "1";
  const deposit = async (amount, token = "DEMO") => (await taskJson("deposit", { amount, token, from })).requestId;
  const owed = (token) => hub.endpoint.pendingClaims(token, hub.alice);
  const park = async (id) =>
    settle(hub, [settlement((await clientOf(hub).status(id)).request, { outcome: Outcome.Parked })]);

  it("cancels a request for its sender, after the wait, once", async () => {
    const request = await deposit("5");
    expect((await taskError("cancel", { request, from })).name).to.equal("TooEarly");
    expect((await taskError("refund", { request })).remedy).to.contain("cancel from 20");
    await time.increase(time.duration.days(1));
    expect((await taskError("cancel", { request })).cause).to.equal(
      `Only ${hub.alice.address} may do this, not ${hub.admin.address}.`,
    );

    expect(await taskJson("cancel", { request, from })).to.include({ state: "cancelled" });
    expect([await owed(hub.token), await owed(ETH)]).to.deep.equal([5_000_000n, FEE]);
    expect((await taskError("cancel", { request, from })).cause).to.equal(
      `Request ${request} has ended already, as cancelled.`,
    );
  });

  it("lets anyone refund a parked request", async () => {
    const request = await deposit("5");
    await park(request);
    expect((await runTask("status", { request })).stdout).to.contain(`refund --request ${request}`);
    expect((await taskError("cancel", { request, from })).cause).to.equal(`Request ${request} is parked.`);
    expect(await taskJson("refund", { request, from: "2" })).to.include({ state: "refunded" });
    expect(await owed(hub.token)).to.equal(5_000_000n);
  });

  it("cancels at once in a frozen application", async () => {
    const request = await deposit("5");
    await taskJson("freeze");
    await taskJson("cancel", { request, from });
    expect(await owed(hub.token)).to.equal(5_000_000n);
  });

  it("explains what a freeze needs, and passes over a cancelled request", async () => {
    expect((await taskError("freeze", { from })).remedy).to.equal(
      "Queue one, such as a withdraw. If no state update lands for 7d after that, run freeze again.",
    );
    const cancelled = await deposit("1");
    await time.increase(time.duration.days(7));
    await taskJson("cancel", { request: cancelled, from });
    const waiting = await deposit("1");
    const allowedAt = (await time.latest()) + time.duration.days(7);

    const when = new Date(allowedAt * 1000).toISOString().replace(".000", "");
    expect((await taskError("freeze", { from })).remedy).to.equal(
      `Leave request ${waiting} queued, and run freeze again from ${when}.`,
    );
    await time.increaseTo(allowedAt);
    expect(await taskJson("freeze", { from })).to.have.property("transactionHash");
    expect((await runTask("freeze", { from })).stdout).to.contain("Application 1 is frozen already.");
  });

  it("exits balances, queued and parked requests for any account, and is safe to rerun", async () => {
    await deposit("100");
    await deposit("2", "ETH");
    await drain(hub);
    await park(await deposit("10"));
    await deposit("1");
    expect((await taskError("exit", { from })).name).to.equal("ApplicationNotFrozen");
    await taskJson("freeze");

    const { refunds, exits } = await taskJson("exit", { account: "1", from: "2" });
    expect([refunds.map(({ state }) => state), exits.map(({ amount }) => amount)]).to.deep.equal([
      ["refunded", "cancelled"],
      ["100", "2"],
    ]);
    expect([await owed(hub.token), await owed(ETH)]).to.deep.equal([111_000_000n, parseEther("2") + 2n * FEE]);
    expect(await taskJson("exit", { from })).to.deep.include({ refunds: [], exits: [] });
    expect((await taskJson("balances", { from })).assets.map(({ settled }) => settled.amount)).to.deep.equal([
      "0",
      "0",
    ]);
  });
});
