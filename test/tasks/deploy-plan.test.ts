import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { ROLES } from "../../src/operations/deploy/roles";
import { DELAY, delegate } from "../helpers/administration";
import { WALLETS, liveChains } from "../helpers/live";
import { Project } from "../helpers/project";
import { deploySafe, executeBatch } from "../helpers/safe";
import { atTerminal } from "../helpers/terminal";

describe("A live deploy", () => {
  const live = liveChains();
  const owners = [WALLETS.owner];
  const payer = () => live.chains.home.signer();
  const withoutBridges = ({ processorEndpoint: settings }) => delete settings.zeta && delete settings.layerZero;

  it("shows the holders first, flags those without code, and sends nothing in a dry run or unless it is confirmed", async () => {
    const safe = (live.env.HOME_ADMIN = await deploySafe(payer(), owners, 1));
    const { plan } = await live.succeed("home", "deploy", { dryRun: true });
    expect(plan.contracts).to.eql(["AccessManager", "ProcessorEndpoint", "LayerZeroGateway", "ZetaReceiver"]);
    expect(plan.holders.filter(({ hasCode }) => hasCode)).to.eql([
      { role: "admin", account: safe, delay: DELAY, hasCode: true },
    ]);

    const { stdout, stderr } = await atTerminal("no", () => live.run("home", "deploy", { json: false }));
    expect(stdout)
      .to.include(`The admin is ${safe}, who waits 10d.\n`)
      .and.include(`The pauser is ${WALLETS.pauser.address}. NO CODE\n`);
    expect(stderr).to.include("It was not confirmed.");
    expect([await live.nonce("home"), live.records("home").keys()]).to.eql([0, []]);
  });

  it("warns of one key in every role, though it delegates by EIP-7702", async () => {
    await delegate(live.chains.home, WALLETS.admin, await deploySafe(payer(), owners, 1));
    for (const role of [...Object.keys(ROLES), "oapp_owner", "oapp_delegate"])
      live.env[`HOME_${role.toUpperCase()}`] = WALLETS.admin.address;
    const { plan, stderr } = await live.succeed("home", "deploy", { dryRun: true });
    expect(plan.holders.map(({ hasCode }) => hasCode)).to.eql(Array(10).fill(false));
    expect(stderr).to.include("is no multisig on home, but one key");
  });

  it("gives an admin that is a Safe the batches for a later gateway", async () => {
    live.env.HOME_ADMIN = await deploySafe(payer(), owners, 1);
    const flags = { outDir: live.folder };
    await atTerminal("yes", () => live.succeed("home", "deploy", flags, withoutBridges));
    const { files } = await live.run("home", "deploy", flags, (config) => delete config.processorEndpoint.layerZero);
    await executeBatch(payer(), owners, files[0].path);
    await live.chains.home.rpc.send("evm_increaseTime", [DELAY]);
    await executeBatch(payer(), owners, files[1].path);
    await live.succeed("home", "deploy", flags, (config) => delete config.processorEndpoint.layerZero);
    expect(files.map(({ path }) => existsSync(path))).to.eql([false, false]);
  });

  for (const [fees, paid] of [
    [
      { maxfee: "7000000000", priorityfee: "3000000000" },
      { maxFeePerGas: 7_000_000_000n, maxPriorityFeePerGas: 3_000_000_000n },
    ],
    [{ gasprice: "9000000000" }, { gasPrice: 9_000_000_000n }],
  ]) {
    it(`honours --${Object.keys(fees).join(", --")} and --report-gas`, async () => {
      const { gasUsed } = await live.succeed("away", "deploy", { ...fees, reportGas: true });
      let gas = 0n;
      for (const name of ["LayerZeroSpoke", "SolvencyReader"]) {
        const { transactionHash } = live.records("away").get(name);
        const transaction = await live.chains.away.provider.getTransaction(transactionHash);
        expect(transaction).to.include(paid);
        gas += (await transaction.wait()).gasUsed;
      }
      expect(gasUsed).to.equal(String(gas));
    });
  }

  // hardhat-deploy fixes the folder of its files when it loads, so this needs a process of its own.
  it("exports the contracts that the same run created", async () => {
    const project = new Project({ own: { url: live.env.AWAY_RPC_URL, live: false } });
    try {
      const { endpoint } = await project.json("deploy --export all.json --network own");
      const { contracts } = JSON.parse(readFileSync(join(project.root, "all.json"), "utf8"));
      expect(contracts.ProcessorEndpoint.address).to.equal(endpoint);
    } finally {
      await project.remove();
    }
  });

  it("refuses the flags that it cannot honour", async () => {
    for (const [flags, cause] of [
      [{ write: false }, "--write false cannot be honoured"],
      [{ watch: true }, "--watch would send to a live network"],
      [{ gasprice: "1", maxfee: "1" }, "--maxfee does not go with --gasprice"],
      [{ maxfee: "1", priorityfee: "2" }, "--priorityfee is above --maxfee"],
      [{ maxfee: "7gwei" }, "is not a price of gas"],
      [{ dryRun: true, tags: "other" }, "--tags does not go with --dry-run"],
      [{ tagsRequireAll: true }, "--tags-require-all needs --tags"],
    ]) {
      expect((await live.run("away", "deploy", flags)).error.cause).to.include(cause);
    }
    expect(await live.nonce("away")).to.equal(0);
  });
});
