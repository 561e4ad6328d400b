import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { ZeroAddress as ETH, parseEther, parseUnits } from "ethers";
import { Outcome, Processor, ledger } from "../../src";
import { rebuilt } from "../helpers/administration";
import { recordingLogger } from "../helpers/processor";
import { runTask, taskJson } from "../helpers/tasks";
import { loadRelease } from "./chain";
import { RELEASES, fixture } from "./fixture";

const FEE = parseEther("0.0001");
const demo = (amount) => parseUnits(amount, 6);

for (const number of RELEASES) describe(`What release ${number} stored`, () => holds(number));

function holds(number) {
  const { storedRoot, settledRoot, parked, cancelled, queued, remoteAccounts } = fixture(number, "history.json");
  let release, endpoint, token, accounts;
  beforeEach(async () => {
    release = await loadRelease(number);
    [endpoint, token] = ["ProcessorEndpoint", "DemoToken"].map((name) => release.hub.contract(name));
    accounts = release.hub.accounts;
  });

  const task = (name, args = {}, network = "localhost") => release.on(network, () => taskJson(name, args));
  const settle = (args = {}) => task("process", { dataDir: release.dataDir, ...args });

  /** By symbol: what is settled, queued or parked, and claimable. */
  async function holdings(args, network = "localhost") {
    const { assets } = await task("balances", args, network);
    const amounts = (asset) => ["settled", "queued", "claimable"].map((column) => asset[column].amount);
    return Object.fromEntries(assets.map((asset) => [asset.symbol, amounts(asset)]));
  }

  /** The DEMO and the ETH that an account gets when account 9 pays the gas of its claims. */
  async function claimed(index) {
    const wallet = () =>
      Promise.all([token.balanceOf(accounts[index]), release.hub.provider.getBalance(accounts[index])]);
    const before = await wallet();
    await task("claim", { payee: String(index), from: "9" });
    return (await wallet()).map((after, i) => after - before[i]);
  }

  describe("the processor's store", () => {
    it("opens at the same root, and only the queued requests are run", async () => {
      const [logger, ran] = [recordingLogger(), new Set()];
      // An application is not told a request's id, but each of these came in a block of its own.
      const application = (request, context) => (ran.add(request.submittedAt), ledger(request, context));
      const { deployment, dataDir, hub } = release;
      const signers = { signer: hub.signer(), payer: hub.signer() };
      const processor = await Processor.open({
        deployment,
        applicationId: 1n,
        dataDir,
        application,
        logger,
        ...signers,
      });
      try {
        expect(processor.root).to.equal(storedRoot);
        const settlements = (await processor.drain()).flatMap((update) => update.settlements);
        expect(settlements.map(({ request, outcome }) => [request.id, outcome])).to.deep.equal([
          [cancelled, Outcome.Cancelled],
          ...queued.map((id) => [id, Outcome.Completed]),
        ]);
        expect([...ran]).to.deep.equal(settlements.slice(1).map(({ request }) => request.submittedAt));
        expect(logger.warnings).to.deep.equal([]);
        expect([processor.root, (await endpoint.getApplication(1)).stateRoot]).to.deep.equal([
          settledRoot,
          settledRoot,
        ]);
      } finally {
        await processor.close();
      }
    });

    it("serves the process task, which rebuilds nothing", async () => {
      const run = () => runTask("process", { dataDir: release.dataDir, json: true });
      const { stdout, stderr } = await release.on("localhost", run);
      expect(stderr).not.to.match(/rebuild/i);
      expect(JSON.parse(stdout).stateRoot).to.equal(settledRoot);
    });
  });

  describe("the deployment files", () => {
    it("leave deploy nothing to send or to write, on any network", async () => {
      for (const { name, provider } of [release.hub, release.remote, release.zetaChain]) {
        const folder = join(release.deployments, name);
        const files = () => readdirSync(folder).map((file) => [file, readFileSync(join(folder, file), "utf8")]);
        const before = [await provider.getBlockNumber(), files()];
        expect((await task("deploy", {}, name)).steps).to.deep.equal([]);
        expect([await provider.getBlockNumber(), files()]).to.deep.equal(before);
      }
    });
  });

  /** Gives an implementation another source hash, so that there is an upgrade to make even if its source is the same. */
  async function upgrade(chain, contract) {
    const { address } = chain.record(`${contract}_Implementation`);
    await chain.rpc.send("hardhat_setCode", [address, rebuilt(await chain.provider.getCode(address))]);
    const { status, implementation } = await task("upgrade", { contract }, chain.name);
    expect(status).to.equal("executed");
    expect(implementation).not.to.equal(address);
    const check = await task("upgrade", { contract, check: true }, chain.name);
    expect(check).to.include({ implementation, matchesBuild: true });
  }

  describe("the proxies", () => {
    it("keep the endpoint's books, applications and claims through an upgrade to this build", async () => {
      async function books() {
        const payees = [...accounts.slice(0, 6), ...Object.values(remoteAccounts)];
        const ofAsset = (asset) => [
          ...["solvency", "totalAppCustody", "totalPendingClaims", "isTokenAllowed"].map((view) =>
            endpoint[view](asset),
          ),
          ...[1, 2].flatMap((app) => [endpoint.appCustody(app, asset), endpoint.queuedDeposits(app, asset)]),
          ...payees.map((payee) => endpoint.pendingClaims(asset, payee)),
        ];
        const views = ["reservedFees", "listedTokens", "applicationCount", "depositsPaused", "authority"];
        const read = await Promise.all([
          ...[ETH, token.target].flatMap(ofAsset),
          ...views.map((view) => endpoint[view]()),
          ...[1, 2].map((app) => endpoint.getApplication(app)),
          endpoint.isParked(parked),
        ]);
        return read.map(String);
      }
      const before = await books();
      await upgrade(release.hub, "ProcessorEndpoint");
      expect(await books()).to.deep.equal(before);
    });

    it("keep the bridges' remote accounts and floats through an upgrade to this build", async () => {
      const bridges = () =>
        Promise.all([release.hub.contract("LayerZeroGateway"), release.hub.contract("ZetaReceiver")].map(floatOf));
      const floatOf = async (gateway) => String([await gateway.floatStatus(), await gateway.floatPrice(token)]);
      const router = release.zetaChain.contract("ZetaRouter");
      const routes = async () => String([await router.hubChainId(), await router.receiver(), await router.asset(1)]);
      const before = [await bridges(), await routes()];

      await upgrade(release.hub, "LayerZeroGateway");
      await upgrade(release.hub, "ZetaReceiver");
      await upgrade(release.zetaChain, "ZetaRouter");
      expect([await bridges(), await routes()]).to.deep.equal(before);
      for (const [via, account] of Object.entries(remoteAccounts)) {
        expect((await task("balances", { via, from: "4" }, "remote")).account).to.equal(account);
      }
    });
  });

  for (const upgraded of [false, true]) {
    describe(upgraded ? "the funds, once the endpoint is upgraded" : "the funds, on the release's bytecode", () => {
      if (upgraded) beforeEach(() => upgrade(release.hub, "ProcessorEndpoint"));

      it("show in balances, on every route", async () => {
        expect(await holdings({ account: "1" })).to.deep.equal({ ETH: ["1.5", "1", "0.5"], DEMO: ["90", "7", "0"] });
        expect((await holdings({ account: "2" })).DEMO).to.deep.equal(["30", "0", "20"]);
        expect((await holdings({ account: "3" })).DEMO).to.deep.equal(["10", "3", "4"]);
        expect((await holdings({ via: "layerzero", from: "4" }, "remote")).DEMO).to.deep.equal(["20", "0", "5"]);
        expect((await holdings({ via: "zeta", from: "4" }, "remote")).DEMO).to.deep.equal(["19.466042", "0", "5"]);
      });

      it("can be withdrawn behind the old queue, and claimed with the old claims", async () => {
        await task("withdraw", { amount: "all", token: "DEMO", from: "1" });
        await settle();
        expect(await claimed(1)).to.deep.equal([demo("97"), parseEther("0.5")]);
        expect(await claimed(2)).to.deep.equal([demo("26"), 0n]);
        expect(await endpoint.reservedFees()).to.equal(0n);
      });

      it("can be withdrawn from an application whose queue was empty", async () => {
        await task("withdraw", { app: "2", amount: "1", from: "5" });
        await settle({ app: "2", dataDir: join(release.dataDir, "2") });
        expect(await claimed(5)).to.deep.equal([0n, parseEther("1")]);
      });

      it("all come out by freeze and exit, whether settled, queued or parked", async () => {
        await release.hub.rpc.send("evm_increaseTime", [7 * 86_400]);
        await release.hub.rpc.send("evm_mine");
        await task("freeze", { from: "9" });
        for (const account of ["1", "2", "3"]) await task("exit", { account, from: "9" });
        expect(await claimed(1)).to.deep.equal([demo("97"), parseEther("3") + 2n * FEE]);
        expect(await claimed(2)).to.deep.equal([demo("50"), FEE]);
        expect(await claimed(3)).to.deep.equal([demo("17"), 2n * FEE]);
      });
    });
  }
}
