import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Contract, Wallet, encryptKeystoreJsonSync, id, parseEther, toQuantity } from "ethers";
import { fileRecords } from "../../src/operations/deploy/records";
import { DEFAULT_UPGRADE_DELAY, ROLES } from "../../src/operations/deploy/roles";
import { IGateway__factory, ProcessorEndpoint__factory } from "../../src/typechain";
import { WALLETS, liveChains } from "../helpers/live";
import { Project } from "../helpers/project";
import { deploySafe, executeBatch } from "../helpers/safe";

const OWNERS = ["first", "second", "third"].map((name) => new Wallet(id(`${name} owner`)));
const FOUNDER = new Wallet(id("founder"));
const IMPLEMENTATION_SLOT = "0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc";

/** The commands under a heading of the runbook. */
function commandsOf(heading) {
  const section = readFileSync("docs/operators/runbook.md", "utf8").split(`\n## ${heading}\n`)[1].split("\n## ")[0];
  return [...section.matchAll(/^npx hardhat (.*)$/gm)].map(([, line]) => line);
}

describe("The runbook", () => {
  const live = liveChains({ remotes: 2 });
  let project;
  beforeEach(() => (project = new Project()));
  afterEach(() => project.remove());

  const founderOn = (name) => FOUNDER.connect(live.chains[name].provider);
  const addressOf = (network, name) => fileRecords(join(project.root, "deployments", network)).get(name).address;

  /** One key creates the Safe on each chain, so that it has one address. */
  async function createSafes() {
    let safe;
    for (const [name, { rpc }] of Object.entries(live.chains)) {
      await rpc.send("hardhat_setBalance", [FOUNDER.address, toQuantity(parseEther("10"))]);
      safe = await deploySafe(founderOn(name), OWNERS, 2);
      await founderOn(name).sendTransaction({ to: safe, value: parseEther("1") });
    }
    return safe;
  }

  function configure(safe) {
    for (const name of Object.keys(live.env)) {
      const use = name.replace(/^[A-Z]+_/, "").toLowerCase();
      if (use in ROLES || use.startsWith("oapp_")) live.env[name] = safe;
    }
    Object.assign(live.networks.yonder.processorEndpoint.layerZero, { owner: safe, delegate: safe });
    project.setNetworks(live.ownNetworks());

    // As Foundry writes it, with no address.
    const keystore = JSON.parse(encryptKeystoreJsonSync(WALLETS.deployer, "a passphrase", { scrypt: { N: 2 } }));
    writeFileSync(join(project.root, "deployer.json"), JSON.stringify({ ...keystore, address: undefined }));
    writeFileSync(join(project.root, "passphrase"), "a passphrase\n");
    project.setVariables({
      ...Object.fromEntries(Object.entries(live.env).filter(([name]) => name.endsWith("_RPC_URL"))),
      HOME_DEPLOYER_KEY: "deployer.json",
      HOME_DEPLOYER_KEY_PASSPHRASE_FILE: "passphrase",
      HOME_SIGNER_KEY: WALLETS.signer.privateKey,
    });
  }

  /** Runs a command, and executes its batches. `wire` is repeated for as long as it writes any. */
  async function run(line) {
    const result = await project.json(line);
    for (const { network, path, purpose } of result.files ?? []) {
      if (purpose === "execute") await live.chains[network].rpc.send("evm_increaseTime", [DEFAULT_UPGRADE_DELAY]);
      await executeBatch(founderOn(network), OWNERS.slice(0, 2), path);
    }
    return line.startsWith("wire ") && result.files.length > 0 ? run(line) : result;
  }

  it("works word for word with a Safe in every role, a keystore for the deployer and two remote chains", async () => {
    const SAFE = await createSafes();
    configure(SAFE);
    const { provider, rpc, records } = live.chains.home;
    const [NEW_SIGNER, NEW_PAUSER] = [WALLETS.payer.address, WALLETS.pauser.address];
    const TOKEN = records.get("DemoToken").address;
    const shell = { HUB: "home", ZETA: "omni", SAFE, TOKEN, PRICE: "2000", NEW_SIGNER, NEW_PAUSER };
    const follow = async (heading) => {
      const results = [];
      for (const line of commandsOf(heading)) {
        for (const REMOTE of line.includes("$REMOTE") ? ["away", "yonder"] : [""]) {
          results.push(await run(line.replace(/\$(\w+)/g, (_, name) => ({ ...shell, REMOTE })[name])));
        }
      }
      return results;
    };

    await follow("Deploy");
    const endpoint = ProcessorEndpoint__factory.connect(addressOf("home", "ProcessorEndpoint"), provider);
    const { applications } = (await follow("List a token, and register")).at(-1);
    expect(await endpoint.isTokenAllowed(TOKEN)).to.equal(true);
    expect(applications).to.have.length(1);
    expect(applications[0]).to.include({ applicationId: "1", owner: SAFE, signer: WALLETS.signer.address });

    expect((await follow("Wire")).at(-1)).to.include({ failed: 0, unchecked: 0 });
    for (const remote of ["away", "yonder"]) {
      const abi = ["function owner() view returns (address)"];
      const spoke = new Contract(addressOf(remote, "LayerZeroSpoke"), abi, live.chains[remote].provider);
      expect(await spoke.owner()).to.equal(SAFE);
    }
    for (const { holders } of await follow("Hand over")) {
      expect([...new Set(holders.map(({ account }) => account))]).to.eql([SAFE]);
    }

    const paused = (await follow("Pause")).map(({ calls: [{ network, to }] }) =>
      ProcessorEndpoint__factory.connect(to, live.chains[network].provider).depositsPaused(),
    );
    expect(await Promise.all(paused)).to.eql([true, true, true, true]);

    await follow("A bridge that is gone");
    expect(await IGateway__factory.connect(addressOf("home", "ZetaReceiver"), provider).tripsPaused()).to.equal(true);

    await follow("Rotate a key");
    expect((await endpoint.getApplication(1)).signer).to.equal(NEW_SIGNER);
    const { holders } = await project.json("roles --network home");
    expect(holders.filter(({ role }) => role === "pauser").map(({ account }) => account)).to.eql([NEW_PAUSER]);

    // One more byte of code makes what is deployed an older build.
    const implementation = async () => `0x${(await provider.getStorage(endpoint, IMPLEMENTATION_SLOT)).slice(26)}`;
    const old = await implementation();
    await rpc.send("hardhat_setCode", [old, `${await provider.getCode(old)}00`]);
    expect((await follow("Upgrade")).at(-1)).to.include({ matchesBuild: true });
    expect(await implementation()).not.to.equal(old);
  }).timeout(600_000);
});
