import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ZeroAddress, formatEther } from "ethers";
import { expect } from "chai";
import hre from "hardhat";
import { Transport } from "../../src/chain/transport";
import { Deployer } from "../../src/operations/deploy/deployer";
import { deployNetwork } from "../../src/operations/deploy/network";
import { remainingGas } from "../../src/operations/deploy/preflight";
import { memoryRecords } from "../../src/operations/deploy/records";
import { ROLES } from "../../src/operations/deploy/roles";
import { LAYERZERO, ZETA } from "../../src/operations/networks/devnet";
import { liveGraphSet } from "../../src/operations/networks/layerzero";
import { layerZeroGraph } from "../../src/operations/wiring/layerzero/graph";
import { liveNetworks } from "../../src/operations/networks/networks";
import { AccessManager__factory, OApp__factory } from "../../src/typechain";
import { DELAY } from "../helpers/administration";
import { TRIAL, WALLETS, liveChains } from "../helpers/live";
import { lzEndpoint } from "../helpers/wiring";

const DEPLOYER = WALLETS.deployer.address;
const NOWHERE = `0x${"12".repeat(20)}`;
const HUB_TRANSACTIONS = 11;

describe("Local chains configured as live", () => {
  const live = liveChains();
  const settingsOf = (name) => liveNetworks(TRIAL, live.env).find((network) => network.name === name).settings;
  const signerOn = (name, use = "deployer") => WALLETS[use].connect(live.chains[name].provider);
  const deployerOn = (name, records = live.records(name), signer = signerOn(name)) =>
    new Deployer({ signer, records, live: true });
  const withProxies = (...names) => names.flatMap((name) => [name, `${name}_Implementation`]);

  async function expectHandedOver(name, roles = Object.keys(ROLES)) {
    const { address } = live.records(name).get("AccessManager");
    const manager = AccessManager__factory.connect(address, live.chains[name].provider);
    for (const [role, id] of Object.entries(ROLES)) {
      const delay = ["admin", "upgrader"].includes(role) ? BigInt(DELAY) : 0n;
      const holder = WALLETS[roles.includes(role) ? role : "admin"];
      expect([...(await manager.hasRole(id, holder))], role).to.eql([true, delay]);
      expect((await manager.hasRole(id, DEPLOYER)).isMember, role).to.equal(false);
    }
  }

  it("go through deploy, token:allow, app:register, wire and wire:check, with no demo contract and no power left with the deployer", async () => {
    const { stdout, stderr } = await live.succeed("home", "deploy", { json: false });
    expect(stdout).to.include(`The upgrader is ${WALLETS.upgrader.address}, who waits 10d.`);
    expect(stderr).to.include(`until wire passes them to ${WALLETS.owner.address} and ${WALLETS.delegate.address}.`);
    await live.succeed("away", "deploy");
    await live.succeed("omni", "deploy");
    expect(live.records("home").keys()).to.have.members([
      "AccessManager",
      ...withProxies("ProcessorEndpoint", "LayerZeroGateway", "ZetaReceiver"),
    ]);
    expect(live.records("away").keys()).to.have.members(["LayerZeroSpoke", "SolvencyReader"]);
    expect(live.records("omni").keys()).to.have.members(["AccessManager", ...withProxies("ZetaRouter")]);
    await expectHandedOver("home");
    await expectHandedOver("omni", ["admin", "upgrader", "pauser", "wiring"]);

    const token = live.chains.home.addressOf("DemoToken");
    const as = (role) => ({ from: WALLETS[role].address });
    expect((await live.run("home", "token:allow", { token })).error.name).to.equal("AccessManagedUnauthorized");
    await live.succeed("home", "token:allow", { token, ...as("allowlist") });
    expect(await live.succeed("home", "app:register", { signer: "1", ...as("registrar") })).to.include({
      applicationId: "1",
      signer: WALLETS.signer.address,
    });
    const float = { via: "zeta", ...as("float") };
    await live.succeed("home", "float:fund", { amount: "0.1", ...float });
    await live.succeed("home", "float:price", { token, price: "2000", ...float });
    await live.succeed("home", "float:terms", { collector: "1", maxAdvance: "0.001", ...float });

    expect((await live.succeed("home", "wire")).files).to.eql([]);
    expect(await live.succeed("home", "wire:check")).to.include({ failed: 0, unchecked: 0 });
    for (const [name, contract] of [
      ["home", "LayerZeroGateway"],
      ["away", "LayerZeroSpoke"],
      ["away", "SolvencyReader"],
    ]) {
      const [chain, { address }] = [live.chains[name], live.records(name).get(contract)];
      expect(await OApp__factory.connect(address, chain.provider).owner()).to.equal(WALLETS.owner.address);
      expect(await lzEndpoint(chain).delegates(address)).to.equal(WALLETS.delegate.address);
    }
  });

  for (const [fault, change, cause] of [
    ["no RPC address", { HOME_RPC_URL: " " }, "HOME_RPC_URL is not set."],
    ["no key", { TRIAL_DEPLOYER_KEY: "" }, "TRIAL_DEPLOYER_KEY is not set."],
    ["a bad key", { TRIAL_DEPLOYER_KEY: "0xabc" }, "TRIAL_DEPLOYER_KEY is not a private key of 64 hex digits."],
    ["missing holders", { HOME_PAUSER: "", HOME_OAPP_OWNER: "" }, "These are not set: HOME_PAUSER, HOME_OAPP_OWNER."],
    ["no second DVN", { HOME_SECOND_DVN: "" }, "HOME_SECOND_DVN is not set."],
    ["a DVN with no code", { HOME_SECOND_DVN: NOWHERE }, `LayerZero's second DVN has no code at ${NOWHERE}.`],
    [
      "a holder who is the zero address",
      { HOME_ADMIN: ZeroAddress },
      "HOME_ADMIN is not an address other than zero, in one case or with a right checksum.",
    ],
    [
      "a holder who is the deployer",
      { HOME_SURPLUS: DEPLOYER },
      `The surplus role's holder is the deployer, ${DEPLOYER}, which must end with no power.`,
    ],
    [
      "an OApp owner who is the deployer",
      { HOME_OAPP_OWNER: DEPLOYER },
      `The OApps' owner is the deployer, ${DEPLOYER}, which must end with no power.`,
    ],
    [
      "a delay with no unit",
      { TRIAL_UPGRADE_DELAY: "10" },
      "TRIAL_UPGRADE_DELAY is not a duration with its unit, such as 10d or 12h.",
    ],
  ]) {
    it(`get nothing from a deploy with ${fault}`, async () => {
      Object.assign(live.env, change);
      expect((await live.run("home", "deploy")).error.cause).to.equal(cause);
      expect(await live.nonce("home")).to.equal(0);
    });
  }

  for (const [fault, change, cause] of [
    [
      "no chain id",
      (config) => delete config.chainId,
      "The live network home has no chainId, so its node cannot be checked.",
    ],
    [
      "no governance",
      (config) => delete config.processorEndpoint.governance,
      "This live network names no role holders.",
    ],
    [
      "no upgrade delay",
      (config) => (config.processorEndpoint.governance.upgradeDelay = 0),
      "A live network needs an upgrade delay.",
    ],
    [
      "another chain's endpoint id",
      (config) => (config.processorEndpoint.layerZero.eid = 7),
      `${LAYERZERO.endpoint} is not LayerZero's endpoint with id 7.`,
    ],
  ]) {
    it(`get nothing from a deploy whose config has ${fault}`, async () => {
      expect((await live.run("home", "deploy", {}, change)).error.cause).to.equal(cause);
      expect(await live.nonce("home")).to.equal(0);
    });
  }

  it("get nothing from a deploy through the node of another chain", async () => {
    live.env.HOME_RPC_URL = live.env.AWAY_RPC_URL;
    expect((await live.run("home", "deploy")).error).to.eql({
      cause: "The node of network home serves chain 31338, and not chain 31337.",
      remedy: "Check HOME_RPC_URL, and that the node is up.",
    });
    expect(await live.nonce("away")).to.equal(0);
  });

  it("get nothing from a deploy if a protocol's contract has no code, or Bitcoin's address is wrong", async () => {
    live.env.OMNI_BITCOIN_DEPOSIT_ADDRESS = "bc1qnonsense";
    expect((await live.run("omni", "deploy")).error.cause).to.match(/^Bitcoin's deposit address is wrong: /);
    await live.chains.omni.rpc.send("hardhat_setCode", [ZETA.uniswapRouter, "0x"]);
    const { error } = await live.run("omni", "deploy");
    expect(error.cause).to.equal(`ZetaChain's Uniswap router has no code at ${ZETA.uniswapRouter}.`);
    expect(await live.nonce("omni")).to.equal(0);
  });

  it("get nothing from a deployer whose balance covers the first transactions, but not the whole run", async () => {
    const { provider, rpc } = live.chains.home;
    const gas = await remainingGas(deployerOn("home"), settingsOf("home"));
    const needed = gas * (await provider.getFeeData()).maxFeePerGas;
    await rpc.send("hardhat_setBalance", [DEPLOYER, `0x${(needed / 2n).toString(16)}`]);
    expect((await live.run("home", "deploy")).stderr).to.equal(
      `Error: The deployer ${DEPLOYER} holds ${formatEther(needed / 2n)} ETH, and this run may need ${formatEther(needed)} ETH.\nFund it, and run deploy again. Nothing was sent.\n`,
    );
    expect(await live.nonce("home")).to.equal(0);
  });

  it("take less gas than deploy allows for, by under a third, and need none for a rerun", async () => {
    for (const [name, { provider }] of Object.entries(live.chains)) {
      const deployer = deployerOn(name, memoryRecords());
      const [allowed, start] = [await remainingGas(deployer, settingsOf(name)), await provider.getBlockNumber()];
      await deployNetwork(deployer, settingsOf(name), []);
      let used = 0n;
      for (let block = await provider.getBlockNumber(); block > start; block--)
        used += (await provider.getBlock(block)).gasUsed;
      expect(used, name).to.be.within((allowed * 2n) / 3n, allowed);
      expect(await remainingGas(deployer, settingsOf(name)), name).to.equal(0n);
    }
  });

  it("finish a deploy that is interrupted after every transaction, with no duplicates, and only with its own key", async () => {
    const onSent = () => {
      throw new Error("Interrupted");
    };
    const signer = WALLETS.deployer.connect(new Transport([live.chains.home.rpc], { inProcess: true, onSent }));
    for (let sent = 1; sent < HUB_TRANSACTIONS; sent++) {
      const run = deployNetwork(deployerOn("home", undefined, signer), settingsOf("home"), []);
      await expect(run).to.be.rejectedWith("Interrupted");
    }
    await expect(
      deployNetwork(deployerOn("home", undefined, signerOn("home", "payer")), settingsOf("home"), []),
    ).to.be.rejectedWith(`${DEPLOYER} began this deployment, and is still its admin.`);
    expect((await live.succeed("home", "deploy")).steps).to.eql(["Gave every role to its holder"]);
    expect(await live.nonce("home")).to.equal(HUB_TRANSACTIONS);
    await expectHandedOver("home");
  });

  it("give a gateway that comes after the handover its roles through the admin, under the delay", async () => {
    await live.succeed("home", "deploy", {}, (config) => delete config.processorEndpoint.zeta);
    const first = await live.run("home", "deploy");
    expect(first.error).to.eql({
      cause: "Only the admin can now tie the functions of ZetaReceiver to their roles.",
      remedy: `${WALLETS.admin.address} must send the schedule call now and the execute call 10d later. Then run deploy again, and only then wire.`,
    });
    const [schedule, execute] = first.calls;
    const admin = signerOn("home", "admin");
    await admin.sendTransaction(schedule);
    expect(await live.run("home", "deploy")).to.deep.include({ exitCode: 1, steps: [], calls: [execute] });
    await expect(admin.sendTransaction(execute)).to.be.rejectedWith("execution reverted");

    await live.chains.home.rpc.send("evm_increaseTime", [DELAY]);
    await live.chains.home.rpc.send("evm_mine");
    await admin.sendTransaction(execute);
    expect((await live.succeed("home", "deploy")).steps).to.eql([]);
    live.env.TRIAL_OTHER_KEYS = WALLETS.pauser.privateKey;
    await live.succeed("home", "pause", { via: "zeta", from: "3" });
  });

  describe("once the hub is deployed", () => {
    beforeEach(() => deployNetwork(deployerOn("home"), settingsOf("home"), []));
    const folder = () => join(live.folder, "deployments", "home");

    it("read deployment files with a byte-order mark, UTF-16 and CRLF, in deploy too", async () => {
      const forms = [
        (text) => Buffer.from(`\ufeff${text}`),
        (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
        (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
      ];
      for (const [i, file] of readdirSync(folder()).entries()) {
        const text = readFileSync(join(folder(), file), "utf8").replaceAll("\n", "\r\n");
        writeFileSync(join(folder(), file), forms[(i + 1) % forms.length](text));
      }
      await live.succeed("home", "solvency");
      expect((await live.succeed("home", "deploy")).steps).to.eql([]);

      writeFileSync(join(folder(), "AccessManager.json"), "{");
      expect((await live.run("home", "deploy")).error.cause).to.include("AccessManager.json is not valid JSON");
    });

    it("keep their records through --reset, and are compared with the config by a rerun", async () => {
      expect((await live.run("home", "deploy", { reset: true })).error.cause).to.equal(
        "--reset would delete the only record of this live network's contracts.",
      );
      live.env.HOME_PAUSER = NOWHERE;
      expect((await live.run("home", "deploy")).error.cause).to.equal(`${NOWHERE} does not hold the pauser role.`);
      expect(await live.nonce("home")).to.equal(HUB_TRANSACTIONS);
    });

    it("keep each key's account number, and name a bad key only to a task that needs it", async () => {
      await live.succeed("away", "deploy");
      Object.assign(live.env, {
        TRIAL_DEPLOYER_KEY: "",
        TRIAL_PAYER_KEY: `${WALLETS.payer.privateKey}0`,
        AWAY_RPC_URL: "",
      });
      expect((await live.succeed("home", "app:register", { owner: "1", from: "4" })).owner).to.equal(
        WALLETS.signer.address,
      );
      for (const from of ["2", WALLETS.payer.address]) {
        expect((await live.run("home", "claim", { from })).stderr).to.equal(
          "Error: TRIAL_PAYER_KEY is not a private key of 64 hex digits.\nMend it in .env or the environment.\n",
        );
      }
      expect((await live.run("home", "wire")).error.cause).to.equal("AWAY_RPC_URL is not set.");
    });

    it("name a bad key to wire, which would otherwise take its address for a multisig", async () => {
      for (const name of ["away", "omni"]) await live.succeed(name, "deploy");
      live.env.TRIAL_DEPLOYER_KEY = "oops";
      expect((await live.run("home", "wire")).error.cause).to.equal(
        "TRIAL_DEPLOYER_KEY is not a private key of 64 hex digits.",
      );
    });

    it("get no wiring without an OApp owner, and have no reader without its DVNs", async () => {
      live.env.AWAY_READ_DVNS = "";
      await live.succeed("away", "deploy");
      expect(live.records("away").keys()).to.eql(["LayerZeroSpoke"]);
      live.env.AWAY_OAPP_OWNER = "";
      expect((await live.run("home", "wire")).error.cause).to.equal("AWAY_OAPP_OWNER is not set.");
      const layerzeroConfig = live.saveGraph(layerZeroGraph(liveGraphSet(TRIAL, live.env)));
      expect((await live.run("home", "wire", { layerzeroConfig })).error.cause).to.equal(
        'The LayerZero config is invalid: contracts.1.config.owner: "unset AWAY_OAPP_OWNER" is not an address.',
      );
    });

    it("give each contract's compiler input and constructor arguments, which are those that created it", async () => {
      const { contracts } = await live.succeed("home", "sources", { outDir: live.folder });
      expect(contracts.map(({ name }) => name)).to.have.members(live.records("home").keys());
      for (const { name, contract, compilerVersion, constructorArgs, input } of contracts) {
        const { data } = await live.chains.home.provider.getTransaction(live.records("home").get(name).transactionHash);
        expect(data, name).to.equal((await hre.artifacts.readArtifact(contract)).bytecode + constructorArgs);
        expect(compilerVersion).to.equal("v0.8.26+commit.8a97fa7a");
        expect(JSON.parse(readFileSync(input, "utf8")).sources).to.have.property(contract.split(":")[0]);
      }

      const other = live.records("home").get("ZetaReceiver_Implementation");
      live.records("home").set("ZetaReceiver_Implementation", { ...other, contractName: "ZetaRouter" });
      expect((await live.run("home", "sources", { outDir: live.folder })).error.cause).to.equal(
        "Other sources than these made ZetaReceiver_Implementation.",
      );
    });
  });
});
