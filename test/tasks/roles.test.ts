import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroAddress } from "ethers";
import hre from "hardhat";
import { ROLES } from "../../src/operations/deploy/roles";
import { recordsOf } from "../../tasks/runtime/deployer";
import { DELAY, govern, newDeployer, sendingNothing } from "../helpers/administration";
import { loadHub } from "../helpers/hub";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("role tasks", () => {
  let hub;
  beforeEach(async () => (hub = await loadHub()));
  const governLive = (holders) => govern(newDeployer(hub.admin, { records: recordsOf(hre) }), holders);
  const holdersOf = async (role) =>
    (await taskJson("roles")).holders.filter((held) => held.role === role).map((held) => [held.account, held.delay]);

  it("grant and revoke at once where the admin has no delay, and do neither twice", async () => {
    const change = { role: " Pauser", account: "1" };
    expect((await taskJson("role:grant", change)).status).to.equal("executed");
    expect((await sendingNothing(() => taskJson("role:grant", change))).status).to.equal("unchanged");
    await expect(hub.endpoint.connect(hub.alice).setDepositsPaused(true)).to.emit(hub.endpoint, "DepositsPausedSet");

    expect((await taskJson("role:revoke", change)).status).to.equal("executed");
    expect((await sendingNothing(() => taskJson("role:revoke", change))).status).to.equal("unchanged");
    expect(await holdersOf("pauser")).to.eql([[hub.admin.address, 0]]);
  });

  it("make a grant of the upgrader role wait in public, and give the new upgrader the same delay", async () => {
    await governLive();
    const change = { role: "upgrader", account: "1" };
    const { status, readyAt } = await taskJson("role:grant", change);
    expect([status, readyAt]).to.eql(["scheduled", (await time.latest()) + DELAY]);
    expect((await runTask("roles")).stdout).to.include(`AccessManager.grantRole(1, ${hub.alice.address}, ${DELAY})`);
    expect((await sendingNothing(() => taskJson("role:grant", change))).status).to.equal("waiting");
    expect(await holdersOf("upgrader")).to.eql([[hub.admin.address, DELAY]]);

    await time.increaseTo(readyAt);
    expect((await taskJson("role:grant", change)).status).to.equal("executed");
    expect([...(await hub.manager.hasRole(ROLES.upgrader, hub.alice))]).to.eql([true, BigInt(DELAY)]);
    expect((await taskJson("roles")).scheduled).to.eql([]);
  });

  it("cancel only the change that is named", async () => {
    await governLive();
    await taskJson("role:revoke", { role: "pauser", account: "0" });
    await taskJson("role:grant", { role: "upgrader", account: "1", delay: "2d" });
    expect((await taskJson("role:grant", { role: "upgrader", account: "1", cancel: true })).status).to.equal(
      "cancelled",
    );
    expect((await taskJson("roles")).scheduled.map(({ call }) => call)).to.eql([
      `AccessManager.revokeRole(4, ${hub.admin.address})`,
    ]);
  });

  it("show when a shorter delay starts to apply", async () => {
    const change = { role: "upgrader", account: "1" };
    await taskJson("role:grant", { ...change, delay: "2d" });
    await taskJson("role:grant", { ...change, delay: "0" });
    const { delay, nextDelay } = (await taskJson("roles")).holders.find(({ account }) => account === hub.alice.address);
    expect([delay, nextDelay]).to.eql([172_800, { delay: 0, from: (await time.latest()) + 172_800 }]);
  });

  it("give the calls to an admin whose key is elsewhere", async () => {
    const admin = "0x2222222222222222222222222222222222222222";
    await governLive({ admin });
    const { calls } = await sendingNothing(() => taskJson("role:revoke", { role: "pauser", account: "0" }));
    const data = hub.manager.interface.encodeFunctionData("revokeRole", [ROLES.pauser, hub.admin.address]);
    const scheduling = hub.manager.interface.encodeFunctionData("schedule", [hub.manager.target, data, 0]);
    expect(calls.map(({ purpose, from, to, data }) => ({ purpose, from, to, data }))).to.eql([
      { purpose: "schedule", from: admin, to: hub.manager.target, data: scheduling },
      { purpose: "execute", from: admin, to: hub.manager.target, data },
    ]);
  });

  it("refuse bad input before any transaction", async () => {
    const grant = { role: "pauser", account: "1" };
    for (const [task, args, cause] of [
      ["role:grant", { ...grant, role: "owner" }, 'There is no role "owner".'],
      ["role:grant", { ...grant, account: ZeroAddress }, "The zero address cannot hold a role."],
      ["role:grant", { ...grant, delay: "1d" }, "The pauser role acts at once, so it takes no delay."],
      ["role:grant", { ...grant, from: "1" }, `${hub.alice.address} does not hold the admin role.`],
      [
        "role:revoke",
        { role: "admin", account: "0" },
        `${hub.admin.address} is the only admin, and without one no role could ever change.`,
      ],
    ]) {
      expect((await sendingNothing(() => taskError(task, args))).cause).to.equal(cause);
    }
  });
});
