import { expect } from "chai";
import { AbiCoder, ZeroAddress, ZeroHash } from "ethers";
import { DVNS, EIDS, LAYERZERO, READ_CHANNEL, labelledAddress } from "../../src/operations/networks/devnet";
import { AccessManager__factory, DemoOftAdapter__factory, LayerZeroGateway__factory } from "../../src/typechain";
import { loadDevnet } from "../helpers/devnet";
import { connectionOf, devnetConfig, entryOf, lzEndpoint, oApp, wiringTasks } from "../helpers/wiring";

const COMMANDS = "LayerZeroSpoke on remote -> LayerZeroGateway on localhost";
const having = (findings, wanted) => findings.filter(({ status }) => status === wanted);

describe("wire:check", () => {
  const run = wiringTasks();
  let devnet, spoke;
  beforeEach(async () => {
    devnet = await loadDevnet();
    spoke = oApp(devnet.remote, "LayerZeroSpoke");
  });

  function setSendUln(...uln) {
    const config = AbiCoder.defaultAbiCoder().encode(["(uint64,uint8,uint8,uint8,address[],address[])"], [uln]);
    return lzEndpoint(devnet.remote).setConfig(spoke, LAYERZERO.sendLibrary, [[EIDS.hub, 2, config]]);
  }

  it("passes on the devnet, with a table for each direction of each pathway", async () => {
    const { stdout, exitCode } = await run(devnet, "wire:check", { json: false });
    expect(stdout.split("\n").filter((line) => line.includes(" -> "))).to.deep.equal([
      COMMANDS,
      "DemoOftAdapter on localhost -> DemoToken on remote",
      "DemoToken on remote -> DemoOftAdapter on localhost",
      `SolvencyReader on remote -> read channel ${READ_CHANNEL}`,
    ]);
    expect(stdout).to.include(" passed, 0 failed, 0 not checked.");
    expect(exitCode).to.equal(0);
  });

  for (const [fault, cause, check, detail] of [
    ["a missing peer", () => spoke.setPeer(EIDS.hub, ZeroHash), "sender's peer", "missing peer"],
    [
      "a missing peer at the receiver",
      () => oApp(devnet.hub, "LayerZeroGateway").setPeer(EIDS.remote, ZeroHash),
      "initializable",
      "the receiver refuses a first message",
    ],
    [
      "a default library",
      () => lzEndpoint(devnet.remote).setSendLibrary(spoke, EIDS.hub, ZeroAddress),
      "send library",
      `default library, which LayerZero can change: ${LAYERZERO.sendLibrary}`,
    ],
    [
      "a default config",
      () => setSendUln(0, 0, 0, 0, [], []),
      "send config",
      `default config, which LayerZero can change: ${DVNS.join(" and ")}; confirmations 1`,
    ],
    ["a single DVN", () => setSendUln(1, 1, 255, 0, [DVNS[0]], []), "send DVNs", "a single DVN can forge a message"],
    [
      "a single DVN that is both required and optional",
      () => setSendUln(1, 1, 2, 1, [DVNS[0]], DVNS),
      "send DVNs",
      "a single DVN can forge a message",
    ],
    [
      "a DVN that gives no price",
      () => setSendUln(1, 1, 255, 0, [LAYERZERO.treasury], []),
      "quote",
      "the library or a worker refuses",
    ],
    [
      "settings that differ by side",
      () => setSendUln(3, 2, 255, 0, DVNS, []),
      "sides match",
      "the sides differ: sent with devnet first and devnet second; confirmations 3, but received with devnet first and devnet second; confirmations 1",
    ],
    [
      "no enforced options",
      () => spoke.setEnforcedOptions([{ eid: EIDS.hub, msgType: 2, options: "0x0003" }]),
      "enforced options 2",
      "no enforced options",
    ],
  ]) {
    it(`fails and names the fault when a pathway has ${fault}, which wire mends`, async () => {
      await cause();
      const { findings, exitCode } = await run(devnet, "wire:check");
      expect(findings).to.deep.include({ subject: COMMANDS, check, status: "fail", detail });
      expect(having(findings, "fail").filter(({ subject }) => subject !== COMMANDS)).to.deep.equal([]);
      expect(exitCode).to.equal(1);
      expect((await run(devnet, "wire")).sent).to.equal(1);
    });
  }

  it("fails a single DVN even when the config asks for it", async () => {
    const config = devnetConfig((set) => (set.remotes[0].read.dvns = [DVNS[0]]));
    await run(devnet, "wire", { config });
    expect((await run(devnet, "wire:check", { config })).error.cause).to.equal(
      `SolvencyReader on remote -> read channel ${READ_CHANNEL}, read DVNs: a single DVN can forge a message.`,
    );
  });

  it("fails an owner or a delegate that is not the config's", async () => {
    const stranger = labelledAddress("stranger");
    await spoke.setDelegate(stranger);
    const config = devnetConfig((set) => (set.hub.owner = stranger));
    const { findings } = await run(devnet, "wire:check", { config });
    expect(having(findings, "fail").map(({ subject, check }) => `${check} of ${subject}`)).to.deep.equal([
      "owner of LayerZeroGateway on localhost",
      "delegate of LayerZeroSpoke on remote",
      "owner of DemoOftAdapter on localhost",
    ]);
  });

  it("fails a proxy whose implementation can be initialised, or whose upgrades need another role", async () => {
    const { hub } = devnet;
    const implementation = hub.addressOf("LayerZeroGateway_Implementation");
    const initializable = "0xf0c57e16840df040f15088dc2f81fe391c3923bec73e23a9662efc9c229c6a00";
    await hub.rpc.send("hardhat_setStorageAt", [implementation, initializable, ZeroHash]);
    const gateway = LayerZeroGateway__factory.connect(hub.addressOf("LayerZeroGateway"), hub.provider);
    const manager = AccessManager__factory.connect(await gateway.authority(), hub.signer());
    await manager.setTargetFunctionRole(gateway, [gateway.upgradeToAndCall.fragment.selector], 4);

    const { findings } = await run(devnet, "wire:check");
    expect(having(findings, "fail").map(({ detail }) => detail)).to.deep.equal([
      `${implementation} has not called OpenZeppelin 5's _disableInitializers`,
      "upgrades need role 4, and not the upgrader's",
    ]);
  });

  it("fails an OFT that has two lockboxes", async () => {
    const { remote } = devnet;
    const factory = new DemoOftAdapter__factory(remote.signer());
    const { target } = await factory.deploy(remote.addressOf("DemoToken"), LAYERZERO.endpoint);
    const config = devnetConfig();
    entryOf(config, "DemoToken").contract.address = target;
    const { findings } = await run(devnet, "wire:check", { config });
    expect(findings).to.deep.include({
      subject: "DemoOftAdapter on localhost",
      check: "one lockbox",
      status: "fail",
      detail: "DemoToken on remote is a lockbox too",
    });
  });

  it("reports a side with no RPC as not checked, and never as passed", async () => {
    const config = devnetConfig();
    const from = { eid: EIDS.hub, contractName: "DemoOftAdapter" };
    const to = { eid: EIDS.solana, contractName: "Store", address: "So11111111111111111111111111111111111111112" };
    config.connections.push({ from, to, config: connectionOf(config, "DemoOftAdapter") });
    await run(devnet, "wire", { config });
    expect(await oApp(devnet.hub, "DemoOftAdapter").peers(EIDS.solana)).to.equal(
      "0x069b8857feab8184fb687f634618c035dac439dc1aeb3b5598a0f00000000001",
    );

    const { findings, exitCode } = await run(devnet, "wire:check", { config });
    expect(having(findings, "unchecked").map(({ check }) => check)).to.deep.equal([
      ...["receiving side", "sides match", "shared decimals"],
      ...["sending side", "sides match", "shared decimals"],
      "one lockbox",
    ]);
    expect(exitCode).to.equal(0);
  });
});
