import { existsSync, readFileSync } from "node:fs";
import { expect } from "chai";
import { ZeroAddress, ZeroHash } from "ethers";
import hre from "hardhat";
import { Devnet } from "../../src/devnet/devnet";
import { DVNS, EIDS, LAYERZERO, labelledAddress } from "../../src/operations/networks/devnet";
import { encodeCommand } from "../../src/bridges/common/commands";
import { layerZeroWiring } from "../../src/operations/wiring/layerzero";
import { DEVNET_SET } from "../../src/operations/networks/devnet-graph";
import { layerZeroGraph } from "../../src/operations/wiring/layerzero/graph";
import { LayerZeroSpoke__factory } from "../../src/typechain";
import { isPermanent, routeCalls, sendCalls } from "../../src/operations/wiring/calls";
import { loadDevnet } from "../helpers/devnet";
import { blockNumbers, connectionOf, devnetConfig, entryOf, lzEndpoint, oApp, wiringTasks } from "../helpers/wiring";

const SAFE = labelledAddress("multisig");
const confirmations = (count) => devnetConfig((set) => (set.remotes[0].confirmations = count));
const settings = (calls) => calls.map(({ contract, setting }) => `${contract}: ${setting}`);

async function sendCommand({ remote }) {
  const spoke = LayerZeroSpoke__factory.connect(remote.addressOf("LayerZeroSpoke"), remote.signer(1));
  const args = [EIDS.hub, encodeCommand({ operation: "request", applicationId: 1n }), "0x"];
  await spoke.send(...args, { value: await spoke.quote(...args) });
}

describe("wire", () => {
  const run = wiringTasks();
  let devnet;
  beforeEach(async () => (devnet = await loadDevnet()));

  it("sends nothing to a devnet, which starts as layerzero.config.ts has it", async () => {
    const before = await blockNumbers(devnet);
    const { stdout, exitCode } = await run(devnet, "wire", { json: false });
    expect(stdout).to.include("Nothing to send: the chains match the config.");
    expect([exitCode, await blockNumbers(devnet)]).to.deep.equal([0, before]);
  });

  it("shows only what differs, sends it unless --dry-run is given, and sends nothing the second time", async () => {
    const config = devnetConfig((set) => (set.ofts[0].limit = 5n));
    const before = await blockNumbers(devnet);
    const { stdout } = await run(devnet, "wire", { config, dryRun: true, json: false });
    expect(stdout.split("\n").slice(0, 4)).to.deep.equal([
      "LayerZeroGateway on localhost: listing for DemoOftAdapter",
      "  - trusted; 100000000000 units in 86400 s",
      "  + trusted; 5 units in 86400 s",
      "Transactions that a run without --dry-run would send: 1.",
    ]);
    expect(await blockNumbers(devnet)).to.deep.equal(before);
    expect((await run(devnet, "wire", { config })).sent).to.equal(1);
    expect((await run(devnet, "wire", { config })).calls).to.deep.equal([]);
  });

  it("sets peers after DVNs and libraries, hands over the delegate and then the owner last, and resumes after an interruption", async () => {
    const { sites } = await Devnet.start(hre.config, { wired: false });
    const holders = { owner: SAFE, delegate: SAFE };
    const config = devnetConfig((set) => [set.hub, ...set.remotes].forEach((chain) => Object.assign(chain, holders)));
    const wiring = await layerZeroWiring(sites, config);
    const calls = routeCalls((await wiring.plan()).calls);
    const kinds = calls.map(({ setting }) => /config|library|options|listing|peer|delegate|owner/.exec(setting)[0]);
    expect(kinds.filter((kind, i) => kind !== kinds[i - 1]).join()).to.equal(
      "config,library,options,listing,peer,delegate,owner",
    );

    const permanent = calls.filter(isPermanent).map(({ setting }) => setting.split(" ")[0]);
    expect([...new Set(permanent)]).to.deep.equal(["listing", "owner"]);

    let done = 0;
    for (const stop of [3, calls.length - 7, calls.length]) {
      const left = routeCalls((await wiring.plan()).calls);
      expect(settings(left)).to.deep.equal(settings(calls.slice(done)));
      await sendCalls(left.slice(0, stop - done));
      done = stop;
    }
    expect(await wiring.plan()).to.deep.equal({ calls: [], warnings: [] });
    expect((await wiring.check()).filter(({ status }) => status !== "pass")).to.deep.equal([]);
  });

  it("writes a multisig's calls to a Safe batch, and holds back a peer that would open the pathway on defaults", async () => {
    const { remote } = devnet;
    const spoke = oApp(remote, "LayerZeroSpoke");
    await spoke.setPeer(EIDS.hub, ZeroHash);
    await lzEndpoint(remote).setSendLibrary(spoke, EIDS.hub, ZeroAddress);
    await spoke.setDelegate(SAFE);

    const first = await run(devnet, "wire");
    expect(first.calls.map(({ action }) => action)).to.deep.equal(["propose", "wait"]);
    expect(await spoke.peers(EIDS.hub)).to.equal(ZeroHash);
    const [{ path }] = first.files;
    const { version, chainId, meta, transactions } = JSON.parse(readFileSync(path, "utf8"));
    expect([version, chainId, meta.createdFromSafeAddress]).to.deep.equal(["1.0", "31338", SAFE]);

    await remote.impersonate(SAFE);
    for (const { to, data } of transactions) await remote.transact({ from: SAFE, to, data });
    const second = await run(devnet, "wire");
    expect(settings(second.calls)).to.deep.equal(["LayerZeroSpoke: peer for LayerZeroGateway on localhost"]);
    expect([second.sent, existsSync(path)]).to.deep.equal([1, false]);
  });

  for (const [what, config] of [
    ["confirmations", confirmations(5)],
    ["DVNs", devnetConfig((set) => [set.hub, ...set.remotes].forEach(({ dvns }) => delete dvns["devnet first"]))],
  ]) {
    it(`warns first when changing ${what} would strand messages in flight, and needs --force`, async () => {
      await sendCommand(devnet);
      const before = await blockNumbers(devnet);
      const { warnings, error, exitCode } = await run(devnet, "wire", { config });
      expect(warnings).to.deep.equal([
        "Changing how LayerZeroGateway on localhost verifies LayerZeroSpoke on remote can strand 1 message in flight.",
      ]);
      expect([error.cause, exitCode]).to.deep.equal(["This change can strand messages in flight.", 1]);
      expect(await blockNumbers(devnet)).to.deep.equal(before);

      const forced = await run(devnet, "wire", { config, force: true });
      expect([forced.exitCode, forced.sent]).to.deep.equal([0, what === "DVNs" ? 6 : 4]);
    });
  }

  it("warns first when changing the receive library would strand messages in flight", async () => {
    await sendCommand(devnet);
    const endpoint = lzEndpoint(devnet.hub);
    const gateway = devnet.hub.addressOf("LayerZeroGateway");
    await endpoint.setReceiveLibrary(gateway, EIDS.remote, await endpoint.blockedLibrary(), 0);
    const { warnings, sent } = await run(devnet, "wire");
    expect([warnings.length, sent]).to.deep.equal([1, 0]);
  });

  it("changes confirmations without a warning once every message is delivered", async () => {
    await sendCommand(devnet);
    await devnet.relay();
    expect(await run(devnet, "wire", { config: confirmations(0) })).to.deep.include({ warnings: [], sent: 4 });
    expect((await run(devnet, "wire:check", { config: confirmations(0) })).failed).to.equal(0);
  });

  it("sends nothing while an interrupted run's transaction is pending", async () => {
    const { hub } = devnet;
    await hub.rpc.send("evm_setAutomine", [false]);
    try {
      await hub.signer().sendTransaction({ to: SAFE });
      const { error, sent } = await run(devnet, "wire", { config: confirmations(2) });
      expect([error.cause, sent]).to.deep.equal([`${hub.accounts[0]} has a pending transaction on localhost.`, 0]);
    } finally {
      await hub.rpc.send("evm_mine");
      await hub.rpc.send("evm_setAutomine", [true]);
    }
  });

  it("leaves alone the contracts of another hub, and finds a contract by its address", async () => {
    const other = { hub: { ...DEVNET_SET.hub, eid: 30_101 }, remotes: [{ ...DEVNET_SET.remotes[0], eid: 30_184 }] };
    const config = layerZeroGraph(other, DEVNET_SET);
    const reader = config.contracts.findLast(({ contract }) => contract.contractName === "SolvencyReader");
    reader.contract = { eid: EIDS.remote, address: devnet.remote.addressOf("SolvencyReader").toLowerCase() };
    expect(await run(devnet, "wire", { config })).to.deep.include({ calls: [], exitCode: 0 });
  });

  const spoke = (config) => connectionOf(config, "LayerZeroSpoke");
  for (const [fault, change, cause] of [
    ["a misspelt key", (c) => (spoke(c).sendLibary = SAFE), 'connections.1.config: Unrecognized key: "sendLibary"'],
    ["a repeated DVN", (c) => spoke(c).sendConfig.ulnConfig.requiredDVNs.push(DVNS[0]), "A DVN is listed twice."],
    ["no DVN", (c) => (spoke(c).sendConfig.ulnConfig.requiredDVNs = []), "No DVN is named."],
    [
      "a DVN with no code",
      (c) => spoke(c).sendConfig.ulnConfig.requiredDVNs.push(SAFE),
      `${SAFE} has no code on remote.`,
    ],
    ["a wrong library", (c) => (spoke(c).sendLibrary = LAYERZERO.receiveLibrary), "is not a send library on remote"],
    [
      "a side left on defaults",
      (c) => (c.connections[0].config = {}),
      "has no receiveConfig, and would run on defaults.",
    ],
    ["a one-sided pathway", (c) => c.connections.shift(), "no connection from LayerZeroGateway on localhost back to"],
    ["a zero owner", (c) => (entryOf(c, "DemoToken").config.owner = ZeroAddress), "The zero address is not allowed."],
    [
      "a call that would revert",
      (c) => (entryOf(c, "LayerZeroGateway").config.ofts[0].oft = { eid: EIDS.hub, address: SAFE }),
      `LayerZeroGateway on localhost: listing for ${SAFE} cannot be set`,
    ],
  ]) {
    it(`refuses a config with ${fault} before any transaction`, async () => {
      const config = confirmations(2);
      change(config);
      const before = await blockNumbers(devnet);
      expect((await run(devnet, "wire", { config })).error.cause).to.include(cause);
      expect(await blockNumbers(devnet)).to.deep.equal(before);
    });
  }
});
