import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { parseEther } from "ethers";
import { DemoToken__factory, ProcessorEndpoint__factory } from "../../src/typechain";
import { ETH } from "../../src/protocol/types";
import { Project } from "../helpers/project";
import { FEE } from "../helpers/requests";

describe("The tasks, from a shell, against hardhat node", function () {
  // Each command starts Hardhat anew.
  this.timeout(600_000);

  let project;
  beforeEach(() => (project = new Project()));
  afterEach(() => project.remove());

  async function deploy() {
    const { endpoint, demoToken } = await project.json("deploy");
    const { provider } = project;
    const { address: user } = await provider.getSigner(1);
    const token = DemoToken__factory.connect(demoToken, provider);

    /** The user's DEMO, and their ETH with all that they have spent on gas added back. */
    async function wallet() {
      let eth = await provider.getBalance(user);
      for (let block = await provider.getBlockNumber(); block > 0; block--) {
        for (const hash of (await provider.getBlock(block)).transactions) {
          const receipt = await provider.getTransactionReceipt(hash);
          if (receipt.from === user) eth += receipt.fee;
        }
      }
      return [await token.balanceOf(user), eth];
    }
    const hub = ProcessorEndpoint__factory.connect(endpoint, provider);
    return { wallet, custody: () => Promise.all([hub.appCustody(1, demoToken), hub.appCustody(1, ETH)]) };
  }

  it("leaves the wallet down by 60, and custody at 60, after depositing 100 and withdrawing 40", async () => {
    await project.startNode("--no-deploy");
    const { wallet, custody } = await deploy();
    const [demo, eth] = await wallet();

    for (const [task, amount] of [
      ["deposit", 100],
      ["withdraw", 40],
    ]) {
      for (const token of ["DEMO", "ETH"]) await project.json(`${task} --amount ${amount} --token ${token} --from 1`);
      await project.json("process");
    }
    await project.json("claim --from 1");

    expect(await wallet()).to.deep.equal([demo - 60_000_000n, eth - parseEther("60") - 4n * FEE]);
    expect(await custody()).to.deep.equal([60_000_000n, parseEther("60")]);
  });

  it("gives back every balance and queued deposit once the processor and its store are gone", async () => {
    await project.startNode("--no-deploy");
    const { wallet, custody } = await deploy();
    const [demo, eth] = await wallet();
    await project.json("deposit --amount 100 --token DEMO --from 1");
    await project.json("process --data-dir store");
    rmSync(join(project.root, "store"), { recursive: true });
    await project.json("deposit --amount 2 --from 1");

    expect((await project.run("freeze --from 1")).stderr).to.match(
      /^Error: No request of application 1 has yet waited 7d/,
    );
    await project.provider.send("evm_increaseTime", [time.duration.days(7)]);
    for (const task of ["freeze", "exit", "claim"]) await project.json(`${task} --from 1`);

    expect(await wallet()).to.deep.equal([demo, eth - FEE]);
    expect(await custody()).to.deep.equal([0n, 0n]);
  });

  it("waits for an outcome on a node that deployed by itself, and fails if the request does", async () => {
    await project.startNode();
    const start = await project.provider.getBlockNumber();
    const runs = [
      project.run("deposit --amount 1 --from 1 --wait --json"),
      project.run("request --payload ff --from 2 --wait --json"),
    ];
    let endedEarly = false;
    Promise.race(runs).then(() => (endedEarly = true));
    while (!endedEarly && (await project.provider.getBlockNumber()) < start + 2) await sleep(100);
    await project.json("process");

    const outcomes = (await Promise.all(runs)).map(({ stdout, exitCode }) => [JSON.parse(stdout).state, exitCode]);
    expect(outcomes).to.deep.equal([
      ["completed", 0],
      ["failed", 1],
    ]);
  });

  it("says what to run for an undeployed network, a node that is down and a restarted chain", async () => {
    const failure = (stderr) => ({ stdout: "", stderr: `Error: ${stderr}\n`, exitCode: 1 });
    const deployAgain = "Run npx hardhat deploy --network localhost";
    await project.startNode("--no-deploy");
    expect(await project.run("status")).to.deep.equal(
      failure(`ProcessorEndpoint is not deployed on network localhost.\n${deployAgain}`),
    );

    await project.json("deploy");
    await project.stopNode();
    expect(await project.run("status")).to.deep.equal(
      failure(
        "The node of network localhost does not answer.\nStart it in another terminal, with npx hardhat devnet or npx hardhat node.",
      ),
    );

    await project.startNode("--no-deploy", "--no-reset");
    expect(await project.run("status")).to.deep.equal(
      failure(`The chain of network localhost has restarted since ProcessorEndpoint was deployed.\n${deployAgain}`),
    );
    expect((await project.json("deploy")).steps).to.include("Registered the ledger as application 1");
  });
});
