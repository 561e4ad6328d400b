import { expect } from "chai";
import hre from "hardhat";
import { ETH } from "../../src/protocol/types";
import { Deployer } from "../../src/operations/deploy/deployer";
import { deployLocalHub } from "../../src/operations/deploy/hub";
import { memoryRecords } from "../../src/operations/deploy/records";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { taskError, taskJson } from "../helpers/tasks";

describe("--endpoint", () => {
  it("lets a user leave an endpoint that no deployment file names", async () => {
    const { admin, alice, deployment } = await loadHub();
    const other = await deployLocalHub(new Deployer({ signer: admin, records: memoryRecords(), live: false }), []);
    const flags = { endpoint: other.endpoint.target, from: "1" };
    await taskJson("deposit", { ...flags, amount: "2" });
    await drain({ admin, deployment: { ...deployment, address: other.endpoint.target } });
    await other.endpoint.freeze(1);

    await taskJson("exit", flags);
    expect(await other.endpoint.pendingClaims(ETH, alice)).to.equal(hre.ethers.parseEther("2"));
    await taskJson("claim", flags);
    expect(await other.endpoint.pendingClaims(ETH, alice)).to.equal(0n);
  });

  it("refuses an address that holds no endpoint", async () => {
    const { token, alice } = await loadHub();
    for (const endpoint of [token.target, alice.address]) {
      expect((await taskError("exit", { endpoint })).cause).to.equal(
        `There is no endpoint at ${endpoint} on network hardhat.`,
      );
    }
  });
});
