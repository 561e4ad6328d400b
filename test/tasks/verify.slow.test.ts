import { expect } from "chai";
import hre from "hardhat";
import { startExplorer, useExplorer } from "../helpers/explorer";
import { TRIAL, WALLETS, liveChains } from "../helpers/live";

describe("verify", () => {
  const live = liveChains();
  let explorer, restore;
  async function deploy({ name, chainId }) {
    await live.succeed(name, "deploy");
    explorer = await startExplorer(live.chains[name].provider);
    restore = useExplorer(explorer, chainId);
  }
  afterEach(() => (restore(), explorer.close()));
  const verify = (name, flags = {}) => live.run(name, "verify", { json: false, ...flags });

  it("gives the explorer every proxy, implementation and other contract of a hub, and nothing on a rerun", async () => {
    await deploy(TRIAL.hub);
    const { exitCode, stderr } = await verify("home");
    expect(exitCode, stderr).to.equal(0);
    const records = [...live.records("home").keys()].map((name) => live.records("home").get(name));
    expect(records).to.have.length(7);
    expect([...explorer.verified]).to.have.deep.members(
      records.map(({ address, contractName }) => [address, contractName]),
    );
    explorer.submitted.length = 0;
    expect([(await verify("home")).exitCode, explorer.submitted]).to.eql([0, []]);
  });

  it("takes a name, which brings its implementation, or an address with arguments, through Blockscout too", async () => {
    await deploy(TRIAL.zeta);
    const { address } = live.records("omni").get("AccessManager");
    // Without `contract` the plugin finds it too, but reads the whole build once for each artifact.
    const contract = "@openzeppelin/contracts/access/manager/AccessManager.sol:AccessManager";
    await verify("omni", { address, contract, constructorArgsParams: [WALLETS.deployer.address] });
    expect([...explorer.verified.values()]).to.eql(["AccessManager"]);

    const { etherscan } = hre.config;
    hre.config.blockscout = { enabled: true, customChains: etherscan.customChains };
    etherscan.enabled = false;
    expect((await verify("omni", { address: "ZetaRouter" })).stdout).to.include(
      "Verified: ZetaRouter, ZetaRouter_Implementation.",
    );
    expect([...explorer.verified.values()]).to.eql(["AccessManager", "ERC1967Proxy", "ZetaRouter"]);
  });

  it("names what the explorer refuses and goes on, and refuses an unknown name or a missing key", async () => {
    await deploy(TRIAL.remote);
    const records = live.records("away");
    records.set("LayerZeroSpoke", { ...records.get("LayerZeroSpoke"), constructorArgs: `0x${"00".repeat(64)}` });
    const { exitCode, stderr } = await verify("away");
    expect([exitCode, [...explorer.verified.values()]]).to.eql([1, ["SolvencyReader"]]);
    expect(stderr).to.include("Error: These are not verified: LayerZeroSpoke.");

    expect((await verify("away", { address: "Spoke" })).stderr).to.include(
      "Give one of LayerZeroSpoke, SolvencyReader.",
    );
    hre.config.etherscan.apiKey = "";
    expect((await verify("away")).stderr).to.include("ETHERSCAN_API_KEY is not set.");
  });

  it("refuses Sourcify, whose API the plugin no longer knows, before it submits anything", async () => {
    await deploy(TRIAL.remote);
    Object.assign(hre.config.sourcify, { enabled: true, apiUrl: explorer.url });
    const { exitCode, stderr } = await verify("away");
    expect([exitCode, explorer.submitted]).to.eql([1, []]);
    expect(stderr).to.include("Sourcify is enabled").and.include("npx hardhat sources --network away");
  });
});
