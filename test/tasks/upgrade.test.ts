import { setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ContractFactory, parseEther } from "ethers";
import hre from "hardhat";
import { recordsOf } from "../../tasks/runtime/deployer";
import { ETH } from "../../src/protocol/types";
import { ProcessorEndpoint__factory } from "../../src/typechain";
import { analysisOf } from "../../src/operations/upgrade/build";
import { upgrade } from "../../src/operations/upgrade/upgrade";
import { DELAY, govern, newDeployer, rebuilt, restoreRecords, sendingNothing } from "../helpers/administration";
import { loadHub } from "../helpers/hub";
import { FEE, settle, settlement, submit } from "../helpers/requests";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const name = "ProcessorEndpoint";
const MULTISIG = "0x1111111111111111111111111111111111111111";
const WEEK = 7 * 86_400;

function otherBuild(byte) {
  const { abi, bytecode } = ProcessorEndpoint__factory;
  return { ...analysisOf(name), factory: new ContractFactory(abi, rebuilt(bytecode, byte)) };
}

describe("upgrade task", () => {
  let hub, deployer;
  restoreRecords(async () => {
    hub = await loadHub();
    deployer = newDeployer(hub.admin, { records: recordsOf(hre) });
  });
  const recorded = () => deployer.records.get(`${name}_Implementation`);

  it("says when there is nothing to upgrade", async () => {
    const { stdout } = await sendingNothing(() => runTask("upgrade"));
    expect(stdout).to.equal(
      `Nothing to upgrade: the code of ${name}'s implementation, ${recorded().address}, matches this build.\n`,
    );
    expect(await taskJson("upgrade", { check: true })).to.deep.include({ matchesBuild: true, scheduled: [] });
  });

  it("refuses a contract that is not a proxy, and flags that conflict", async () => {
    expect(await taskError("upgrade", { contract: "DemoToken" })).to.include({
      cause: "This network has no proxy named DemoToken.",
    });
    expect((await taskError("upgrade", { check: true, cancel: true })).cause).to.equal(
      "--check and --cancel do not go together.",
    );
  });

  describe("when another build is deployed", () => {
    beforeEach(() => upgrade(deployer, { name, build: otherBuild("ab") }));

    it("keeps custody, the queue and claims", async () => {
      const { endpoint, alice, bob } = hub;
      const withdrawals = [{ tokenAddress: ETH, receiver: bob.address, amount: 30n }];
      await settle(hub, [settlement(await submit(hub, alice, { amount: 100n }), { withdrawals })]);
      const queued = await submit(hub, alice, { amount: 5n });

      const { status, implementation } = await taskJson("upgrade");
      expect([status, recorded().address]).to.eql(["executed", implementation]);
      expect(await taskJson("upgrade", { check: true })).to.include({ implementation, matchesBuild: true });
      expect(await endpoint.appCustody(1, ETH)).to.equal(75n);
      expect(await endpoint.queuedDeposits(1, ETH)).to.equal(5n);
      expect(await endpoint.reservedFees()).to.equal(FEE);
      await settle(hub, [settlement(queued)]);
      await expect(endpoint.claim(ETH, bob)).to.changeEtherBalance(bob, 30n);
    });

    it("reports the difference with --check", async () => {
      const { cause } = await sendingNothing(() => taskError("upgrade", { check: true }));
      expect(cause).to.equal(`The deployed code of ${name} differs from this build.`);
    });

    it("refuses an incompatible layout before any transaction", async () => {
      const layout = structuredClone(recorded().layout);
      layout.namespaces["erc7201:processor-endpoint.TokenCustody"].shift();
      deployer.records.set(`${name}_Implementation`, { ...recorded(), layout });
      for (const check of [false, true]) {
        const { cause } = await sendingNothing(() => taskError("upgrade", { check }));
        expect(cause).to.include("would misread the proxy's storage").and.include("Inserted `reservedFees`");
      }
    });

    it("names the right account when the sender is not the upgrader", async () => {
      expect(await sendingNothing(() => taskError("upgrade", { from: "1" }))).to.eql({
        cause: `${hub.alice.address} does not hold the upgrader role.`,
        remedy: `Add --from ${hub.admin.address}.`,
      });
    });

    it("schedules, sends nothing early, and executes once the delay has passed", async () => {
      await govern(deployer);
      const before = recorded().address;
      const { status, readyAt, expiresAt, implementation } = await taskJson("upgrade");
      expect([status, readyAt, expiresAt]).to.eql(["scheduled", (await time.latest()) + DELAY, readyAt + WEEK]);
      const { scheduled } = await taskJson("upgrade", { check: true });
      expect(scheduled.map((next) => [next.implementation, next.matchesBuild])).to.eql([[implementation, true]]);

      await time.increaseTo(readyAt - 3600);
      expect(await sendingNothing(() => taskJson("upgrade"))).to.include({ status: "waiting", readyAt });
      expect(recorded().address).to.equal(before);

      // No block is mined, as on an idle chain.
      await time.setNextBlockTimestamp(readyAt);
      expect(await taskJson("upgrade")).to.include({ status: "executed", implementation });
      expect(recorded().address).to.equal(implementation);
    });

    it("schedules the same implementation again after a cancellation or an expiry", async () => {
      await govern(deployer);
      const { implementation } = await taskJson("upgrade");
      expect((await taskJson("upgrade", { cancel: true })).status).to.equal("cancelled");
      expect((await sendingNothing(() => taskJson("upgrade", { cancel: true }))).status).to.equal("unchanged");
      expect(await taskJson("upgrade")).to.include({ status: "scheduled", implementation });
      await time.increase(DELAY + WEEK);
      expect(await taskJson("upgrade")).to.include({ status: "scheduled", implementation });
    });

    it("stops at a scheduled upgrade to another build, until an admin cancels it", async () => {
      await govern(deployer, { admin: hub.alice.address });
      await upgrade(deployer, { name, build: otherBuild("cd") });
      expect((await taskError("upgrade", { check: true })).cause).to.equal(
        `A scheduled upgrade of ${name} differs from this build.`,
      );
      expect((await sendingNothing(() => taskError("upgrade"))).cause).to.equal(
        "A different version of this change is already scheduled.",
      );
      expect((await taskJson("upgrade", { cancel: true, from: "1" })).status).to.equal("cancelled");
      expect((await taskJson("upgrade")).status).to.equal("scheduled");
    });

    it("gives a multisig the calls to make, and updates the records once it has", async () => {
      await govern(deployer, { upgrader: MULTISIG });
      await setBalance(MULTISIG, parseEther("1"));
      const multisig = await hre.ethers.getImpersonatedSigner(MULTISIG);
      const { status, calls, delay, implementation } = await taskJson("upgrade");
      expect([status, delay, calls.map(({ purpose }) => purpose)]).to.eql(["unsent", DELAY, ["schedule", "execute"]]);
      expect((await sendingNothing(() => runTask("upgrade"))).stdout)
        .to.include("schedule now, and execute 10d later.")
        .and.include(
          `The execute call, to upgrade ${name} to ${implementation}.\n  from: ${MULTISIG}\n  to:   ${hub.endpoint.target}\n  data: ${calls[1].data}\n`,
        );

      await multisig.sendTransaction(calls[0]);
      expect((await taskJson("upgrade")).status).to.equal("waiting");
      await time.increase(DELAY);
      expect((await taskJson("upgrade")).calls).to.eql([calls[1]]);
      await multisig.sendTransaction(calls[1]);
      expect(await sendingNothing(() => taskJson("upgrade"))).to.include({ status: "unchanged", implementation });
      expect(recorded().address).to.equal(implementation);
    });
  });
});
