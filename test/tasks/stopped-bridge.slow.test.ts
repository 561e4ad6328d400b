import { expect } from "chai";
import { Contract } from "ethers";
import { ZETA, ZETA_OPERATOR } from "../../src/operations/networks/devnet";
import { WALLETS, liveChains } from "../helpers/live";

const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const STOPPED = /has made no block since 20.*, so what is sent there could be lost\.$/;

/** Makes a chain's latest block look as old as it is told to. */
function ageing({ rpc }) {
  const { request } = rpc;
  const age = { seconds: 0, end: () => (rpc.request = request) };
  rpc.request = async (call) => {
    const result = await request.call(rpc, call);
    if (call.method !== "eth_getBlockByNumber" || call.params[0] !== "latest") return result;
    return { ...result, timestamp: `0x${(Math.floor(Date.now() / 1000) - age.seconds).toString(16)}` };
  };
  return age;
}

describe("A bridge that has stopped, on live networks", () => {
  const live = liveChains();
  let ages;
  const as = (role) => ({ from: WALLETS[role].address });
  const nonces = () => Promise.all(["home", "away", "omni"].map(live.nonce));
  const deployAll = async () => {
    for (const name of ["home", "away", "omni"]) await live.succeed(name, "deploy");
  };
  beforeEach(() => {
    ages = Object.fromEntries(Object.entries(live.chains).map(([name, chain]) => [name, ageing(chain)]));
    live.env.OMNI_BITCOIN_DEPOSIT_ADDRESS = "bcrt1qrp33g0q5c5txsp9arysrx4k6zdkfs4nce4xj0gdcccefvpysxf3qzf4jry";
  });
  afterEach(() => Object.values(ages).forEach(({ end }) => end()));

  it("is not wired, while the other bridge is", async () => {
    await deployAll();
    const before = await nonces();
    for (const name of ["omni", "away"]) {
      ages[name].seconds = 901;
      expect((await live.run("home", "wire")).error.cause)
        .to.match(STOPPED)
        .and.include(`Network ${name}`);
      ages[name].seconds = 0;
    }
    await live.chains.away.impersonate(ZETA_OPERATOR);
    const operator = live.chains.away.signer(ZETA_OPERATOR);
    const gateway = new Contract(ZETA.gateway, ["function pause()", "function unpause()"], operator);
    await gateway.pause();
    expect((await live.run("home", "wire")).error.cause).to.equal(`ZetaChain has paused its contract ${ZETA.gateway}.`);
    await gateway.unpause();
    expect(await nonces()).to.deep.equal(before);

    ages.omni.seconds = 901;
    expect((await live.run("home", "wire")).error.remedy).to.include("zeta: false");
    live.networks.home = { url: "", processorEndpoint: { zeta: false } };
    expect((await live.succeed("home", "wire")).sent).to.be.above(0);
  });

  it("takes no deposit and gets no memo, and fails wire:check", async () => {
    await deployAll();
    await live.succeed("home", "app:register", { signer: "1", ...as("registrar") });
    await live.succeed("home", "wire");
    const memo = (args) => live.run("home", "memo:encode", { account: BITCOIN, ...args });
    const deposit = (via) => live.run("away", "deposit", { via, amount: "0.1", dryRun: true });
    ages.omni.seconds = 800;
    expect([(await memo({ amount: "0.01" })).exitCode, (await deposit("zeta")).exitCode]).to.deep.equal([0, 0]);

    const before = await nonces();
    ages.omni.seconds = 901;
    for (const args of [
      { amount: "0.01" },
      { action: "withdraw", amount: "all" },
      { action: "claim" },
      { action: "name-recovery", to: WALLETS.owner.address },
    ]) {
      const { error, stdout } = await memo(args);
      expect(error.cause)
        .to.match(STOPPED)
        .and.match(/^ZetaChain/);
      expect(stdout).not.to.include("payTo");
    }
    expect((await deposit("zeta")).error).to.satisfy(
      ({ cause, remedy }) => STOPPED.test(cause) && remedy.includes("--no-bridge"),
    );
    const { findings } = await live.run("home", "wire:check");
    expect(findings.find(({ check }) => check === "latest block").status).to.equal("fail");

    [ages.omni.seconds, ages.home.seconds] = [0, 901];
    expect((await deposit("zeta")).error.cause).to.match(/^The hub has made no block/);
    const request = await live.run("away", "request", { via: "layerzero", payload: "0x" });
    expect(request.error.cause).to.match(/^The hub has made no block/);
    [ages.home.seconds, ages.away.seconds] = [0, 901];
    const trip = await live.run("home", "send-home", { via: "layerzero", account: "0", origin: "away" });
    expect(trip.error.cause).to.match(/^Network away has made no block/);
    [ages.home.seconds, ages.away.seconds] = [901, 0];
    expect(await nonces()).to.deep.equal(before);
    // Nothing about a clock stops the way out.
    await live.succeed("away", "stop-trips", { via: "zeta", noBridge: true });

    live.networks.home = { url: "", processorEndpoint: { blocksOnDemand: true } };
    expect((await deposit("zeta")).exitCode).to.equal(0);
    delete live.env.OMNI_RPC_URL;
    expect((await deposit("zeta")).error.remedy).to.include("--no-bridge");
  });

  it("is left out of a new deployment if it is ZetaChain, and kept by an existing one", async () => {
    delete live.env.TRIAL_ZETA;
    for (const name of ["home", "away"]) await live.succeed(name, "deploy");
    const off = "ZetaChain is off for home: it is reported to have shut down on 9 December 2026.";
    expect((await live.run("omni", "deploy")).error).to.deep.equal({
      cause: off,
      remedy: "Funds that came through it are reached with --no-bridge. To use it all the same, set TRIAL_ZETA=on.",
    });
    expect((await live.run("away", "deposit", { via: "zeta", amount: "1" })).error.cause).to.equal(off);
    expect((await live.run("home", "memo:encode", { account: BITCOIN, amount: "1" })).error.cause).to.equal(off);
    live.env.OMNI_RPC_URL = "";
    await live.succeed("home", "wire");
    expect([...live.records("home").keys()].filter((name) => name.startsWith("Zeta"))).to.deep.equal([]);

    live.networks.home = { url: "", processorEndpoint: { zeta: {} } };
    expect((await live.run("home", "deploy")).error.cause).to.include("tie the functions of ZetaReceiver");
    delete live.networks.home;
    expect((await live.run("home", "deploy")).error.cause).to.include("tie the functions of ZetaReceiver");
    expect((await live.succeed("home", "float:show", { via: "zeta" })).gateway).to.equal(
      live.records("home").get("ZetaReceiver").address,
    );
  });
});
