import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { takeSnapshot, mine } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import hre from "hardhat";
import { deployAccessManager, deployHub, deployLocalHub } from "../../../../src/operations/deploy/hub";
import { fileRecords } from "../../../../src/operations/deploy/records";
import { ROLES, handOverRoles } from "../../../../src/operations/deploy/roles";
import { UserError } from "../../../../src/errors";
import { analysisOf } from "../../../../src/operations/upgrade/build";
import { DELAY, govern, newDeployer, sendingNothing } from "../../../helpers/administration";
import { loadHub } from "../../../helpers/hub";

const TRANSACTIONS = 8;

/** A signer whose process stops just before, or just after, it sends its transaction number `count`. */
function interrupted(signer, count, moment) {
  let sent = 0;
  const sendTransaction = async (transaction) => {
    if (++sent !== count) return signer.sendTransaction(transaction);
    if (moment === "after") await signer.sendTransaction(transaction);
    throw new Error("Interrupted");
  };
  return Object.assign(Object.create(signer), { sendTransaction });
}

describe("Deployer", () => {
  let signer, others, directory, records;
  beforeEach(async () => {
    [signer, ...others] = (await loadHub()).others;
    directory = mkdtempSync(join(tmpdir(), "records-"));
    records = fileRecords(directory);
  });
  afterEach(() => rmSync(directory, { recursive: true }));

  const run = (from = signer) => deployLocalHub(newDeployer(from, { records }), [signer.address]);

  for (const moment of ["before", "after"]) {
    it(`finishes a run that stopped ${moment} any transaction, and repeats none`, async () => {
      const start = await takeSnapshot();
      for (let count = 1; count <= TRANSACTIONS; count++) {
        await start.restore();
        records = fileRecords(join(directory, String(count)));
        await expect(run(interrupted(signer, count, moment))).to.be.rejectedWith("Interrupted");

        const { endpoint, manager, token } = await run();
        expect(await signer.getNonce()).to.equal(TRANSACTIONS);
        expect(await endpoint.authority()).to.equal(manager.target);
        expect(await endpoint.applicationCount()).to.equal(1n);
        expect(await endpoint.listedTokens()).to.include(token.target);
      }
    });
  }

  it("sends nothing on a second run", async () => {
    const first = await run();
    expect((await sendingNothing(run)).endpoint.target).to.equal(first.endpoint.target);
  });

  it("stores the storage layout with the implementation, and lists every record", async () => {
    await deployHub(newDeployer(signer, { records }));
    expect(records.get("ProcessorEndpoint_Implementation").layout).to.eql(analysisOf("ProcessorEndpoint").layout);
    expect(records.keys()).to.have.members(["AccessManager", "ProcessorEndpoint", "ProcessorEndpoint_Implementation"]);
  });

  it("deploys again on a restarted local chain, even if other code is at the old address", async () => {
    const start = await takeSnapshot();
    await mine(1, { interval: 1 });
    const old = await deployAccessManager(newDeployer(signer, { records }));
    await start.restore();
    expect((await deployAccessManager(newDeployer(signer))).target).to.equal(old.target);

    const fresh = await deployAccessManager(newDeployer(signer, { records }));
    expect(fresh.target).to.equal(hre.ethers.getCreateAddress({ from: signer.address, nonce: 1 }));
  });

  it("refuses to replace a contract that a live network's node does not have", async () => {
    const start = await takeSnapshot();
    const { target } = await deployAccessManager(newDeployer(signer, { records, live: true }));
    await start.restore();
    await sendingNothing(() =>
      expect(deployAccessManager(newDeployer(signer, { records, live: true }))).to.be.rejectedWith(
        UserError,
        `AccessManager was deployed at ${target}, but this node has no code there.`,
      ),
    );
  });

  it("refuses a deployment file of another version", async () => {
    writeFileSync(join(directory, "AccessManager.json"), '{"formatVersion":2}');
    await sendingNothing(() => expect(run()).to.be.rejectedWith(UserError, "is not a version 1 deployment file"));
  });

  describe("handOverRoles", () => {
    it("leaves every role with its holder and none with the deployer, and then sends nothing", async () => {
      const deployer = newDeployer(signer);
      const { manager } = await deployLocalHub(deployer, []);
      const holders = Object.fromEntries(Object.keys(ROLES).map((role, index) => [role, others[index].address]));
      await govern(deployer, holders);

      for (const [role, id] of Object.entries(ROLES)) {
        const delay = role === "admin" || role === "upgrader" ? BigInt(DELAY) : 0n;
        expect([...(await manager.hasRole(id, holders[role]))], role).to.eql([true, delay]);
        expect((await manager.hasRole(id, signer)).isMember, role).to.equal(false);
      }
      await sendingNothing(() => handOverRoles(deployer, manager, { holders, upgradeDelay: DELAY }));
    });

    it("makes a deployer who stays the admin wait like any other", async () => {
      const deployer = newDeployer(signer);
      const { manager } = await deployHub(deployer);
      await govern(deployer);
      await expect(manager.grantRole(ROLES.upgrader, others[0], 0)).to.be.revertedWithCustomError(
        manager,
        "AccessManagerNotScheduled",
      );
    });
  });
});
