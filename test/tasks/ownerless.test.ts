import { expect } from "chai";
import { ZeroAddress as ETH, parseEther, toQuantity, zeroPadValue } from "ethers";
import { ARTIFACTS } from "../../src/devnet/zeta/artifacts";
import { Deployer } from "../../src/operations/deploy/deployer";
import { implementationOf } from "../../src/chain/code";
import { EIDS, LAYERZERO, ZETA } from "../../src/operations/networks/devnet";
import { returnCall } from "../../src/operations/upgrade/return-call";
import {
  AccessManager__factory,
  DemoOft__factory,
  EthOftAdapter__factory,
  IERC20__factory,
  LayerZeroGateway__factory,
  OwnerlessReturn__factory,
  WideOft__factory,
} from "../../src/typechain";
import { DELAY, govern } from "../helpers/administration";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { deliverPackets, sendOft } from "../helpers/oft-sends";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const TASK = "ownerless:return";
const contract = "LayerZeroGateway";
const to = `0x${"11".repeat(20)}`;
const DEPOSIT = { operation: "deposit", applicationId: 1n, value: parseEther("0.0001") };

describe("Returning ownerless funds", () => {
  let devnet, hub, gateway, token, oft;
  const onHub = (work) => onNetwork(devnet, "localhost", work);
  const demo = (amount, more = {}) => ({ contract, token: "DEMO", amount, to, ...more });
  const strand = async (amount) => {
    await sendOft(oft, gateway.target, amount);
    await devnet.relay();
  };
  const withDelay = (holders) =>
    govern(new Deployer({ signer: hub.signer(), records: hub.records, live: false }), holders);
  const pass = async (seconds) => {
    await hub.rpc.send("evm_increaseTime", [seconds]);
    await hub.rpc.send("evm_mine");
  };
  const deployReturner = () => new OwnerlessReturn__factory(hub.signer()).deploy();

  /** LayerZero's native adapters on both chains, with the hub's funded and not listed. */
  async function nativeAdapters() {
    const deploy = (chain) => new EthOftAdapter__factory(chain.signer()).deploy(LAYERZERO.endpoint);
    const [here, there] = [await deploy(hub), await deploy(devnet.remote)];
    await here.setPeer(EIDS.remote, zeroPadValue(there.target, 32));
    await there.setPeer(EIDS.hub, zeroPadValue(here.target, 32));
    await hub.rpc.send("hardhat_setBalance", [here.target, toQuantity(parseEther("100"))]);
    return { here, there };
  }

  beforeEach(async () => {
    devnet = await loadDevnet();
    ({ hub } = devnet);
    gateway = LayerZeroGateway__factory.connect(hub.addressOf(contract), hub.signer());
    token = IERC20__factory.connect(hub.addressOf("DemoToken"), hub.signer());
    oft = DemoOft__factory.connect(devnet.remote.addressOf("DemoToken"), devnet.remote.signer());
  });

  it("is what status advises for a send with no compose message", async () => {
    await strand(5_000_000n);
    const [tx] = (await devnet.remote.provider.getBlock("latest")).transactions;
    const { stdout } = await onNetwork(devnet, "remote", () => runTask("status", { tx }));
    expect(stdout).to.include("Ask the operator to return them, with ownerless:return.");
  });

  it("waits out the upgrader's delay in public, pays once, and leaves the code as it was", () =>
    onHub(async () => {
      await strand(10_000_000n);
      await withDelay({ admin: hub.accounts[2], upgrader: hub.accounts[1] });
      const before = await implementationOf(hub.provider, gateway.target);
      const args = demo("5", { from: "1" });
      expect((await taskError(TASK, demo("5"))).cause).to.equal(`${hub.accounts[0]} does not hold the upgrader role.`);
      expect((await taskJson(TASK, args)).status).to.equal("scheduled");

      const check = await runTask("upgrade", { contract, check: true });
      expect([check.exitCode, check.stderr]).to.deep.equal([0, ""]);
      expect(check.stdout).to.include(`A return of 5 DEMO to ${to} is scheduled for`);
      await pass(DELAY - 60);
      expect((await taskJson(TASK, args)).status).to.equal("waiting");
      const [{ data }] = (await taskJson("upgrade", { contract, check: true })).returns;
      await expect(hub.signer(1).sendTransaction({ to: gateway.target, data })).to.be.revertedWithCustomError(
        AccessManager__factory.connect(hub.addressOf("AccessManager")),
        "AccessManagerNotReady",
      );

      await pass(60);
      expect((await taskJson(TASK, args)).status).to.equal("executed");
      expect((await taskJson(TASK, args)).status).to.equal("unchanged");
      expect(await token.balanceOf(to)).to.equal(5_000_000n);
      expect(await implementationOf(hub.provider, gateway.target)).to.equal(before);

      expect((await taskJson(TASK, { ...args, again: true })).status).to.equal("scheduled");
      expect((await taskJson(TASK, { contract, cancel: true, from: "2" })).status).to.equal("cancelled");
      expect((await taskJson("upgrade", { contract, check: true })).returns).to.deep.equal([]);
    }));

  it("leaves the tokens that a compose message awaits, which then reach their owner", () =>
    onHub(async () => {
      await sendOft(oft, gateway.target, 20_000_000n, DEPOSIT);
      await strand(5_000_000n);
      await sendOft(oft, gateway.target, 7_000_000n, DEPOSIT);
      const [compose] = await deliverPackets(devnet.layerZero);

      const { held, awaited, ownerless } = await taskJson(TASK, { contract, token: "DEMO" });
      expect([held.amount, awaited.amount, ownerless.amount]).to.deep.equal(["12", "7", "5"]);
      expect((await taskError(TASK, demo("5.000001"))).cause).to.equal(
        "LayerZeroGateway holds 5 DEMO with no owner, which is less than 5.000001 DEMO. Compose messages that are not delivered yet need 7 DEMO.",
      );
      await taskJson(TASK, demo("5"));
      expect((await devnet.layerZero.compose(compose)).failure).to.equal(undefined);
      expect([await token.balanceOf(to), await token.balanceOf(gateway.target)]).to.deep.equal([5_000_000n, 0n]);
    }));

  it("tells ownerless ETH from the float and from a waiting delivery", () =>
    onHub(async () => {
      const { here, there } = await nativeAdapters();
      await gateway.setOft(here.target, false, parseEther("100"), 3600);
      await sendOft(there, gateway.target, parseEther("2"));
      await sendOft(there, gateway.target, parseEther("3"), DEPOSIT);
      await deliverPackets(devnet.layerZero);

      expect((await taskError(TASK, { contract, amount: "2.1", to })).cause).to.equal(
        "LayerZeroGateway holds 2 ETH with no owner, which is less than 2.1 ETH. The fee float owns 1 ETH. Compose messages that are not delivered yet need 3 ETH.",
      );
      await taskJson(TASK, { contract, amount: "2", to });
      expect(await hub.provider.getBalance(to)).to.equal(parseEther("2"));
    }));

  it("leaves what an OFT that is not listed yet may need, unless told to ignore it", () =>
    onHub(async () => {
      const deploy = (chain) => new WideOft__factory(chain.signer()).deploy(LAYERZERO.endpoint);
      const [here, there] = [await deploy(hub), await deploy(devnet.remote)];
      await here.setPeer(EIDS.remote, zeroPadValue(there.target, 32));
      await there.setPeer(EIDS.hub, zeroPadValue(here.target, 32));
      await there.mint(there.runner.address, parseEther("4"));
      await sendOft(there, gateway.target, parseEther("4"), DEPOSIT);
      await devnet.relay();
      const { stderr } = await runTask(TASK, { contract, token: here.target });
      expect(stderr).to.include("Compose messages of OFTs that are not listed may need 4 WIDE.");

      const wide = (amount, more = {}) => ({ contract, token: here.target, amount, to, ...more });
      await here.mint(gateway.target, parseEther("1"));
      const before = await hub.provider.getBlockNumber();
      const { cause, remedy } = await taskError(TASK, wide("1.1"));
      expect(cause).to.equal(
        "Compose messages of OFTs that are not listed may need 4 WIDE. That leaves 1 WIDE, which is less than 1.1 WIDE.",
      );
      expect(remedy).to.include("--ignore-unlisted");
      expect(await hub.provider.getBlockNumber()).to.equal(before);

      await taskJson(TASK, wide("1"));
      expect((await taskError(TASK, wide("4.1", { ignoreUnlisted: true }))).cause).to.include(
        "holds 4 WIDE with no owner",
      );
      await taskJson(TASK, wide("4", { ignoreUnlisted: true }));
      expect(await here.balanceOf(to)).to.equal(parseEther("5"));
    }));

  it("cannot take one wei of the float, even by a call that the task did not make", async () => {
    const [returner, code] = [await deployReturner(), await implementationOf(hub.provider, gateway.target)];
    await hub.rpc.send("hardhat_setBalance", [gateway.target, toQuantity(parseEther("1") + 5n)]);
    const take = (amount) =>
      hub.signer().sendTransaction({
        to: gateway.target,
        data: returnCall(returner.target, code, { tokenAddress: ETH, recipient: to, amount }),
      });
    await expect(take(6n)).to.be.revertedWithCustomError(returner, "ReturnTakesFloat").withArgs(parseEther("1"));
    await take(5n);
    expect(await hub.provider.getBalance(gateway.target)).to.equal((await gateway.floatStatus()).available);
  });

  it("obeys only the upgrader if a proxy is left with its code", async () => {
    const [returner, code] = [await deployReturner(), await implementationOf(hub.provider, gateway.target)];
    await gateway.upgradeToAndCall(returner.target, "0x");
    const restore = (address, index) =>
      OwnerlessReturn__factory.connect(address, hub.signer(index)).returnFunds(code, ETH, to, 0n);
    await expect(restore(gateway.target, 1)).to.be.revertedWithCustomError(returner, "AccessManagedUnauthorized");
    await expect(restore(returner.target, 0)).to.be.revertedWithCustomError(returner, "AccessManagedUnauthorized");
    await restore(gateway.target, 0);
    expect(await implementationOf(hub.provider, gateway.target)).to.equal(code);
  });

  it("does not pass off a call that installs other code as a return, or run beside an upgrade", () =>
    onHub(async () => {
      await strand(5_000_000n);
      await withDelay();
      const terms = { tokenAddress: token.target, recipient: to, amount: 1n };
      const data = returnCall((await deployReturner()).target, hub.addressOf("ZetaReceiver_Implementation"), terms);
      await AccessManager__factory.connect(hub.addressOf("AccessManager"), hub.signer()).schedule(
        gateway.target,
        data,
        0,
      );
      expect((await taskError("upgrade", { contract, check: true })).cause).to.equal(
        "A scheduled upgrade of LayerZeroGateway differs from this build.",
      );
      expect((await taskError(TASK, demo("5"))).cause).to.match(/^An upgrade of LayerZeroGateway is scheduled/);
    }));

  it("refuses bad input before it sends anything", () =>
    onHub(async () => {
      await strand(5_000_000n);
      await hub.rpc.send("hardhat_setBalance", [gateway.target, toQuantity(parseEther("2"))]);
      const refuser = `0x${"12".repeat(20)}`;
      await hub.rpc.send("hardhat_setCode", [refuser, "0x5f5ffd"]);
      const [before, endpoint] = [await hub.provider.getBlockNumber(), hub.addressOf("ProcessorEndpoint")];
      for (const [args, cause] of [
        [demo("5", { contract: "ProcessorEndpoint" }), "ProcessorEndpoint is not a gateway."],
        [demo("5", { to: undefined }), "--amount needs --to."],
        [demo(undefined), "--to needs --amount."],
        [demo("5", { to: endpoint }), `Funds sent to ${endpoint} would be lost.`],
        [{ contract, amount: "1", to: LAYERZERO.endpoint }, `Funds sent to ${LAYERZERO.endpoint} would be lost.`],
        [{ contract, amount: "1", to: refuser }, `A transfer to ${refuser} would revert.`],
      ]) {
        expect((await taskError(TASK, args)).cause).to.equal(cause);
      }
      expect(await hub.provider.getBlockNumber()).to.equal(before);
    }));

  for (const [layout, network, name] of [
    ["localhost", "localhost", "ZetaReceiver"],
    ["localhost", "zeta", "ZetaRouter"],
    ["zeta", "zeta", "ZetaGateway"],
  ]) {
    it(`returns what was sent to ${name} with no call`, async () => {
      const net = await loadDevnet(layout);
      const chain = net.chains.find((each) => each.name === network);
      const proxy = chain.addressOf(name);
      let asset = token.target;
      if (network === "zeta") {
        const data = ARTIFACTS.gatewayEvm.abi.encodeFunctionData(
          "deposit(address,(address,bool,address,bytes,uint256))",
          [proxy, [ETH, false, ETH, "0x", 0]],
        );
        await net.remote.signer().sendTransaction({ to: ZETA.gateway, data, value: parseEther("2") });
        await net.relay();
        asset = net.zeta.assets.find(({ symbol }) => symbol === "ETH.REMOTE").address;
      } else await token.transfer(proxy, 2_000_000n);

      const before = await implementationOf(chain.provider, proxy);
      const { returned } = await onNetwork(net, network, () =>
        taskJson(TASK, { contract: name, token: asset, amount: "2", to }),
      );
      const erc20 = IERC20__factory.connect(asset, chain.provider);
      expect([await erc20.balanceOf(to), await erc20.balanceOf(proxy)]).to.deep.equal([BigInt(returned.baseUnits), 0n]);
      expect(await implementationOf(chain.provider, proxy)).to.equal(before);
    });
  }
});
