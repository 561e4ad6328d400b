import { expect } from "chai";
import { Transaction, toQuantity } from "ethers";
import { Transport } from "../../src/chain/transport";
import { Deployer } from "../../src/operations/deploy/deployer";
import { deployAccessManager } from "../../src/operations/deploy/hub";
import { deployNetwork } from "../../src/operations/deploy/network";
import { memoryRecords } from "../../src/operations/deploy/records";
import { standingOf } from "../../src/operations/deploy/standing";
import { liveNetworks } from "../../src/operations/networks/networks";
import { ERC1967Proxy__factory } from "../../src/typechain";
import { DELAY, rebuilt } from "../helpers/administration";
import { actAsProvider, every, faultyNode, randomLag } from "../helpers/faulty-node";
import { TRIAL, WALLETS, liveChains } from "../helpers/live";
import { Project } from "../helpers/project";

const TRANSACTIONS = { home: 11, away: 2, omni: 5 };
const ENDPOINT = "ProcessorEndpoint";

describe("Deployment and administration behind a faulty provider", () => {
  const live = liveChains();
  const node = faultyNode();
  const rpc = (method, ...params) => live.chains.home.rpc.request({ method, params });
  const settingsOf = (name) => liveNetworks(TRIAL, live.env).find((network) => network.name === name).settings;
  const deployerOn = (name, provider = live.chains[name].provider, records = live.records(name)) =>
    new Deployer({ signer: WALLETS.deployer.connect(provider), records, live: true });
  const through = (options) => new Transport([node.url], { pauseMs: 1, ...options });
  const notLive = (config) => Object.assign(config, { live: false, processorEndpoint: {} });
  const record = (name) => live.records("home").get(name);
  beforeEach(() => {
    node.chain = live.chains.home.rpc;
    live.env.HOME_RPC_URL = node.url;
  });

  describe("deploy", () => {
    for (const [name, count] of Object.entries(TRANSACTIONS)) {
      it(`records the right contracts on ${name} wherever the nonce is stale, and leaves a rerun nothing`, async () => {
        const chain = live.chains[name];
        node.chain = chain.rpc;
        for (let at = 1; at < count; at++) {
          const start = await chain.rpc.send("evm_snapshot");
          // Both of a send's look-ups are stale, so that the node has to refuse the nonce.
          let stale = 2;
          node.fault = async (call, forward) => {
            const result = await forward();
            const isDue = call.method === "eth_getTransactionCount" && Number(result) === at && stale-- > 0;
            return isDue ? toQuantity(Math.max(at - 1 - (at % 2), 0)) : result;
          };
          const records = memoryRecords();
          await deployNetwork(deployerOn(name, through(), records), settingsOf(name), []);
          await deployNetwork(deployerOn(name, undefined, records), settingsOf(name), []);
          expect([stale < 0, await live.nonce(name)], `nonce ${at}`).to.eql([true, count]);
          for (const { address, transactionHash } of records.values()) {
            expect((await chain.provider.getTransactionReceipt(transactionHash)).contractAddress).to.equal(address);
          }
          await chain.rpc.send("evm_revert", [start]);
        }
      });
    }

    it("prints each hash, and goes through wire and wire:check, when some backends are behind", async () => {
      // In this order the backends come round just as a retry does, so the same call keeps reaching one that is behind.
      let calls = 0;
      const provider = actAsProvider(node, { lag: () => [2, 0, 1, 0, 0, 2, 0][calls++ % 7] });
      const { stderr } = await live.succeed("home", "deploy");
      expect(stderr.match(/^Sent transaction 0x/gm)).to.have.length(TRANSACTIONS.home);
      expect(stderr).to.include(`Sent transaction ${record(ENDPOINT).transactionHash}`);
      provider.lag = randomLag();
      expect((await live.succeed("home", "deploy")).steps).to.eql([]);
      const isBehind = every(9);
      provider.lag = () => (isBehind() ? 2 : 0);
      for (const name of ["away", "omni"]) await live.succeed(name, "deploy");
      await live.succeed("home", "wire");
      expect((await live.succeed("home", "wire")).calls).to.eql([]);
      expect(await live.succeed("home", "wire:check")).to.include({ failed: 0 });
    });

    it("outlasts a rate limit on the calls that hardhat-deploy makes itself", async () => {
      const project = new Project();
      try {
        project.url = node.url;
        const counts = {};
        node.fault = (call, forward) => {
          counts[call.method] = (counts[call.method] ?? 0) + 1;
          const isLimited = /chainId|accounts|net_version/.test(call.method) && counts[call.method] % 2 === 0;
          return isLimited || call.method === "net_version" ? Promise.reject(new Error("over rate limit")) : forward();
        };
        expect((await project.json("deploy")).steps).to.include("Registered the ledger as application 1");
      } finally {
        await project.remove();
      }
    });

    it("names a creation that the node drops, and makes it once on a rerun", async () => {
      let hash;
      node.fault = (call, forward) =>
        call.method === "eth_sendRawTransaction" ? (hash = Transaction.from(call.params[0]).hash) : forward();
      const error = await deployAccessManager(deployerOn("home", through({ receiptTimeoutMs: 300 }))).catch((e) => e);
      expect(error.message).to.include(`Transaction ${hash} has not been seen in a block`);
      node.fault = undefined;
      await deployAccessManager(deployerOn("home", through()));
      expect([await live.nonce("home"), record("AccessManager").nonce]).to.eql([1, 0]);
    });

    it("sends no second creation while the first is pending", async () => {
      const run = () => deployAccessManager(deployerOn("home", through({ receiptTimeoutMs: 300 })));
      await rpc("evm_setAutomine", false);
      try {
        await expect(run()).to.be.rejectedWith("has not been seen in a block");
        await expect(run()).to.be.rejectedWith(`The transaction of ${WALLETS.deployer.address} with nonce 0 has not`);
      } finally {
        await rpc("evm_setAutomine", true);
      }
      await rpc("evm_mine");
      await run();
      expect(await live.nonce("home")).to.equal(1);
    });
  });

  describe("a record that release 1 got wrong", () => {
    /** Deploys as release 1 did if it was given the nonce of `twin` for `name`, and then was run again or not. */
    async function misdeploy(network, name, twin, { rerun, settings = settingsOf(network) }) {
      const deployer = deployerOn(network);
      const { records } = deployer;
      const deploy = deployer.deploy.bind(deployer);
      deployer.deploy = async (each, creation, abi = creation.factory.interface) => {
        if (each !== name) return deploy(each, creation, abi);
        const { number, hash } = await deployer.provider.getBlock("latest");
        records.set(name, {
          ...records.get(twin),
          ...{ contractName: creation.contractName, startBlock: number, startBlockHash: hash },
          constructorArgs: creation.factory.interface.encodeDeploy(creation.args),
          abi: JSON.parse(abi.formatJson()),
          transactionHash: undefined,
        });
        if (!rerun) throw new Error("Nonce too low");
        return records.get(name).address;
      };
      const run = deployNetwork(deployer, settings, []);
      await (rerun ? run : expect(run).to.be.rejectedWith("Nonce too low"));
      const { address } = records.get(twin);
      return `The deployment file of ${name} is wrong: its address, ${address}, is that of ${twin}.`;
    }

    for (const [network, name, twin] of [
      ["home", `${ENDPOINT}_Implementation`, "AccessManager"],
      ["home", ENDPOINT, `${ENDPOINT}_Implementation`],
      ["home", ENDPOINT, "AccessManager"],
      ["home", "LayerZeroGateway_Implementation", ENDPOINT],
      ["home", "LayerZeroGateway", "LayerZeroGateway_Implementation"],
      ["home", "ZetaReceiver_Implementation", "LayerZeroGateway_Implementation"],
      ["home", "ZetaReceiver", "LayerZeroGateway"],
      ["away", "SolvencyReader", "LayerZeroSpoke"],
      ["omni", "ZetaRouter", "ZetaRouter_Implementation"],
    ]) {
      it(`is replaced by a rerun if it gives ${name} the address of ${twin}`, async () => {
        const fault = await misdeploy(network, name, twin, { rerun: false });
        expect((await live.succeed(network, "deploy")).steps[0]).to.equal(`${fault} Deploying ${name} in its place`);
        expect(await live.nonce(network)).to.equal(TRANSACTIONS[network]);
        const { address, transactionHash } = live.records(network).get(name);
        const receipt = await live.chains[network].provider.getTransactionReceipt(transactionHash);
        expect(receipt.contractAddress).to.equal(address);
      });
    }

    it("stops deploy and deposit before any transaction if the gateways were built on it", async () => {
      const fault = await misdeploy("home", ENDPOINT, `${ENDPOINT}_Implementation`, { rerun: true });
      const { error } = await live.run("home", "deploy");
      expect(error.cause).to.equal(
        `${fault} These were built on it: LayerZeroGateway_Implementation, ZetaReceiver_Implementation.`,
      );
      expect(error.remedy).to.include("move this network's folder out of deployments/");
      expect((await live.run("home", "deploy", { tags: "other" })).error.cause).to.equal(fault);
      expect((await live.run("home", "deposit", { amount: "1" })).error).to.eql({
        cause: fault,
        remedy: "Run npx hardhat deploy --network home",
      });
      expect(await live.nonce("home")).to.equal(TRANSACTIONS.home - 1);
    });

    it("is replaced after the handover too, and deploy fails until the admin has tied the new contract", async () => {
      const settings = { governance: settingsOf("home").governance };
      await misdeploy("home", ENDPOINT, `${ENDPOINT}_Implementation`, { rerun: true, settings });
      const { error } = await live.run("home", "deploy", {}, (config) => (config.processorEndpoint = settings));
      expect(error.cause).to.equal(`Only the admin can now tie the functions of ${ENDPOINT} to their roles.`);
      await live.succeed("home", "solvency");
    });

    it("is kept if its own creation was mined, since it was then edited", async () => {
      await live.succeed("home", "deploy");
      live.records("home").set("ZetaReceiver", { ...record("ZetaReceiver"), address: record(ENDPOINT).address });
      expect((await live.run("home", "deploy")).error.remedy).to.match(/^If the file was edited, restore it\./);
      expect(await live.nonce("home")).to.equal(TRANSACTIONS.home);
    });
  });

  describe("a true record", () => {
    it("costs two calls for a proxy, and outlives another build and an upgrade that drops a function", async () => {
      const deployer = deployerOn("home", through());
      await deployNetwork(deployerOn("home"), settingsOf("home"), []);
      const { address } = record(`${ENDPOINT}_Implementation`);
      await rpc("hardhat_setCode", address, rebuilt(await deployer.provider.getCode(address)));
      node.calls = [];
      expect([await standingOf(deployer, ENDPOINT), node.calls.length]).to.eql(["current", 2]);

      const older = { ...record(ENDPOINT), abi: [...record(ENDPOINT).abi, "function dropped()"] };
      live.records("home").set(ENDPOINT, older);
      expect(await standingOf(deployer, ENDPOINT)).to.equal("wrong");
      const constructorArgs = ERC1967Proxy__factory.createInterface().encodeDeploy([WALLETS.owner.address, "0x"]);
      live.records("home").set(ENDPOINT, { ...older, constructorArgs });
      expect(await standingOf(deployer, ENDPOINT)).to.equal("current");
    });

    for (const isLive of [true, false]) {
      it(`is found on a ${isLive ? "live" : "local"} chain whose node is behind its creation, or has pruned it`, async () => {
        const change = isLive ? undefined : notLive;
        await live.succeed("home", "deploy", {}, change);
        const [nonce, head] = [await live.nonce("home"), Number(await rpc("eth_blockNumber"))];
        let calls = 0;
        actAsProvider(node, { lag: () => (calls++ < 12 ? head - record(ENDPOINT).startBlock + 1 : 0) });
        await live.succeed("home", "solvency", {}, change);

        await rpc("hardhat_mine", toQuantity(1_000));
        for (const prunedAs of ["nothing", 4444]) {
          actAsProvider(node, { prunedBefore: head + 500, prunedAs });
          await live.succeed("home", "solvency", {}, change);
          expect((await live.succeed("home", "deploy", {}, change)).steps).to.eql([]);
        }
        expect(await live.nonce("home")).to.equal(nonce);
      });
    }
  });

  describe("an old deployment", () => {
    const PAGES = 100;
    const grant = { role: "pauser", account: WALLETS.owner.address, from: WALLETS.admin.address };
    const queries = async (task, flags) => {
      node.calls = [];
      return { ...(await live.run("home", task, flags)), queries: node.count("eth_getLogs") };
    };
    const age = () => rpc("hardhat_mine", toQuantity(PAGES * 500), "0x0");
    const prune = async (prunedAs) =>
      actAsProvider(node, { prunedBefore: (await rpc("eth_blockNumber")) - 1_000, prunedAs });
    beforeEach(async () => {
      await deployNetwork(deployerOn("home"), settingsOf("home"), []);
      const { address } = record(`${ENDPOINT}_Implementation`);
      await rpc("hardhat_setCode", address, rebuilt(await rpc("eth_getCode", address, "latest")));
      live.env.TRIAL_OTHER_KEYS = `${WALLETS.admin.privateKey},${WALLETS.upgrader.privateKey}`;
      actAsProvider(node);
    });

    it("is read once by roles, and only in its newest pages by a change", async () => {
      await age();
      const scheduling = await queries("role:grant", grant);
      expect(scheduling.status).to.equal("scheduled");
      expect(scheduling.queries).to.be.within(20, 22);
      const roles = await queries("roles");
      expect([roles.exitCode, roles.holders.length, roles.scheduled.length]).to.eql([0, 8, 1]);
      expect(roles.queries).to.be.within(PAGES, PAGES * 1.1);
    });

    it("is searched further for a holder whom the config does not name", async () => {
      await age();
      Object.assign(live.env, { HOME_UPGRADER: WALLETS.owner.address, TRIAL_OTHER_KEYS: "" });
      const { calls, queries: count } = await queries("upgrade");
      expect(calls[0].from).to.equal(WALLETS.upgrader.address);
      expect(count).to.be.within(PAGES, PAGES * 1.1);
    });

    for (const prunedAs of ["nothing", 4444]) {
      describe(`on a node that answers with ${prunedAs} for old blocks`, () => {
        it("takes an upgrade and a grant through their delay, and cancels a known call", async () => {
          const upgrade = { from: WALLETS.upgrader.address };
          const revoke = { ...grant, account: WALLETS.pauser.address };
          const statuses = async () => [
            (await live.succeed("home", "upgrade", upgrade)).status,
            (await live.succeed("home", "role:grant", grant)).status,
          ];
          await age();
          await prune(prunedAs);
          expect(await statuses()).to.eql(["scheduled", "scheduled"]);
          await live.succeed("home", "role:revoke", revoke);
          await age();
          await prune(prunedAs);
          expect(await statuses()).to.eql(["waiting", "waiting"]);
          const cancelled = await live.succeed("home", "role:revoke", { ...revoke, cancel: true });
          expect(cancelled).to.include({ status: "cancelled", partial: true });
          await rpc("evm_increaseTime", DELAY);
          await rpc("evm_mine");
          expect(await statuses()).to.eql(["executed", "executed"]);
        });

        it("says that history is missing wherever it would say that there is nothing", async () => {
          await age();
          await prune(prunedAs);
          const roles = await queries("roles");
          expect([roles.exitCode, roles.complete, roles.holders.length]).to.eql([1, false, 8]);
          expect(roles.queries).to.be.below(PAGES / 2);
          Object.assign(live.env, { HOME_UPGRADER: WALLETS.owner.address, TRIAL_OTHER_KEYS: WALLETS.admin.privateKey });
          for (const [task, flags, doubt] of [
            ["roles", {}, "there may be more holders and scheduled calls than these"],
            ["upgrade", {}, "it cannot tell who holds the upgrader role"],
            ["upgrade", { check: true }, "another upgrade may be scheduled"],
            ["upgrade", { cancel: true }, "it cannot tell whether there is anything to cancel"],
            [
              "role:revoke",
              { ...grant, role: "admin", account: grant.from },
              "it cannot tell who holds the admin role",
            ],
          ]) {
            expect((await live.run("home", task, flags)).error.cause).to.equal(
              `The node lacks history: its logs do not go back to the AccessManager's creation, so ${doubt}.`,
            );
          }
        });
      });
    }
  });
});
