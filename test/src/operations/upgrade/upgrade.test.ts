import { readFileSync } from "node:fs";
import { expect } from "chai";
import { Contract, ContractFactory } from "ethers";
import hre from "hardhat";
import solc from "solc";
import { deployAccessManager } from "../../../../src/operations/deploy/hub";
import { assignFunctions, handOverRoles, soleGovernance } from "../../../../src/operations/deploy/roles";
import { UserError } from "../../../../src/errors";
import { analyser } from "../../../../src/operations/upgrade/analysis";
import { hasCodeOf } from "../../../../src/operations/upgrade/bytecode";
import { checkUpgrade, upgrade } from "../../../../src/operations/upgrade/upgrade";
import { newDeployer, sendingNothing } from "../../../helpers/administration";
import { loadHub } from "../../../helpers/hub";

const version = (name, fields, { parameter = "uint256", extra = "" } = {}) => `
  contract ${name} is AccessManagedUpgradeable, UUPSUpgradeable {
    /// @custom:storage-location erc7201:sample
    struct Data { ${fields} }
    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    uint256 public immutable limit;
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(${parameter} value) { limit = value; _disableInitializers(); }
    function initialize(address manager) external initializer { __AccessManaged_init(manager); }
    function _authorizeUpgrade(address) internal override restricted {}
    ${extra}
  }`;

const SOURCE = `pragma solidity 0.8.26;
  import "@openzeppelin/contracts-upgradeable/access/manager/AccessManagedUpgradeable.sol";
  import "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
  ${version("First", "uint256 a; address b;")}
  ${version("Appended", "uint256 a; address b; bool c;", { extra: "uint256 public constant VERSION = 2;" })}
  ${version("Inserted", "bool c; uint256 a; address b;")}
  ${version("Unsafe", "uint256 a; address b;", { extra: 'function run(address to) external { to.delegatecall(""); }' })}
  ${version("Narrowed", "uint256 a; address b;", { parameter: "uint8" })}`;

/** Compiled here, so that these contracts stay out of the package. */
function compileVersions() {
  const outputSelection = { "*": { "": ["ast"], "*": ["abi", "evm.bytecode"] } };
  const sources = { "Sample.sol": { content: SOURCE } };
  const input = { language: "Solidity", sources, settings: { evmVersion: "cancun", outputSelection } };
  const read = (path) => {
    sources[path] = { content: readFileSync(require.resolve(path), "utf8") };
    return { contents: sources[path].content };
  };
  const output = JSON.parse(solc.compile(JSON.stringify(input), { import: read }));
  const analyse = analyser({ input, output, solcVersion: "0.8.26" });
  const builds = Object.entries(output.contracts["Sample.sol"]).map(([name, { abi, evm }]) => [
    name,
    { ...analyse(name), factory: new ContractFactory(abi, evm.bytecode.object) },
  ]);
  return Object.fromEntries(builds);
}

describe("upgrading a proxy whose implementation has constructor arguments", () => {
  const name = "Gateway";
  let builds, deployer, proxy;
  before(() => (builds = compileVersions()));

  beforeEach(async () => {
    deployer = newDeployer((await loadHub()).alice);
    const manager = await deployAccessManager(deployer);
    const address = await deployer.deployProxy(name, { contractName: name, ...builds.First, args: [7] }, [
      manager.target,
    ]);
    proxy = new Contract(address, builds.Appended.factory.interface, deployer.signer);
    await assignFunctions(deployer, manager, proxy, { upgradeToAndCall: "upgrader" });
    await handOverRoles(deployer, manager, soleGovernance(deployer.signer.address));
  });

  const refusal = (build, message) =>
    sendingNothing(() => expect(upgrade(deployer, { name, build })).to.be.rejectedWith(UserError, message));

  it("installs a build that appends a field, with the same arguments, and records its ABI and layout", async () => {
    const { status, implementation } = await upgrade(deployer, { name, build: builds.Appended });
    expect([status, await proxy.VERSION(), await proxy.limit()]).to.eql(["executed", 2n, 7n]);
    expect(deployer.records.get("Gateway_Implementation")).to.deep.include({
      address: implementation,
      layout: builds.Appended.layout,
    });
    expect(deployer.records.get(name).abi.map((entry) => entry.name)).to.include("VERSION");
    await refusal(builds.First, "Deleted `c`");
  });

  it("refuses a build that moves a field, before any transaction", () => refusal(builds.Inserted, "Inserted `c`"));

  it("refuses a build that is not upgrade-safe", () => refusal(builds.Unsafe, "Use of delegatecall is not allowed"));

  it("refuses a build whose constructor takes other arguments", () =>
    refusal(builds.Narrowed, "The constructor of Gateway took (uint256) and now takes (uint8)."));

  it("refuses to replace an implementation whose layout is unknown, but still compares its code", async () => {
    const stranger = await builds.Appended.factory.connect(deployer.signer).deploy(7);
    await proxy.upgradeToAndCall(stranger, "0x");
    await refusal(builds.First, `Gateway runs the implementation at ${stranger.target}, which has no deployment file`);
    expect(await checkUpgrade(deployer, { name, build: builds.Appended })).to.include({ matchesBuild: true });
  });

  it("tells apart two implementations that differ only in an immutable", async () => {
    const { address } = deployer.records.get("Gateway_Implementation");
    const matches = async (limit) =>
      hasCodeOf(deployer.provider, address, (await builds.First.factory.getDeployTransaction(limit)).data);
    expect([await matches(7), await matches(8)]).to.eql([true, false]);
  });

  it("deploys no second implementation after an interruption, and checks the first before it goes on", async () => {
    const sendTransaction = async (transaction) => {
      await deployer.signer.sendTransaction(transaction);
      throw new Error("Interrupted");
    };
    const signer = Object.assign(Object.create(deployer.signer), { sendTransaction });
    const options = { name, build: builds.Appended };
    await expect(upgrade(newDeployer(signer, { records: deployer.records }), options)).to.be.rejectedWith(
      "Interrupted",
    );

    const { address } = [...deployer.records.values()].at(-1);
    const code = await deployer.provider.getCode(address);
    await hre.network.provider.send("hardhat_setCode", [address, `${code}00`]);
    await refusal(builds.Appended, `The code at ${address} differs from this build of Gateway.`);

    await hre.network.provider.send("hardhat_setCode", [address, code]);
    const nonce = await deployer.signer.getNonce();
    expect(await upgrade(deployer, options)).to.include({ status: "executed", implementation: address });
    expect(await deployer.signer.getNonce()).to.equal(nonce + 1);
  });
});
