import { expect } from "chai";
import { Contract, Wallet, ZeroAddress, ZeroHash, concat, parseEther, toQuantity, zeroPadValue } from "ethers";
import { EndpointClient, LayerZeroClient, LayerZeroGatewayClient } from "../../src";
import { encodeCommand } from "../../src/bridges/common/commands";
import { encodeOptions } from "../../src/bridges/layerzero/options";
import { Keeper } from "../../src/bridges/layerzero/stargate/keeper";
import { poll } from "../../src/chain/waiting";
import { Connection } from "../../src/client/connection";
import { stargateContract } from "../../src/devnet/layerzero/stargate";
import { DEVNET_SET } from "../../src/operations/networks/devnet-graph";
import { EIDS, LAYERZERO, STARGATE, STARGATE_OPERATOR } from "../../src/operations/networks/devnet";
import { layerZeroWiring } from "../../src/operations/wiring/layerzero";
import { layerZeroGraph } from "../../src/operations/wiring/layerzero/graph";
import { AwkwardPayee__factory, LayerZeroGateway__factory, LayerZeroSpoke__factory } from "../../src/typechain";
import { remedyOf } from "../../tasks/runtime/remedies";
import { decodeError } from "../contracts/gateways/behaviour/driver";
import { TRIP_FEE, deliveryCall } from "../contracts/gateways/layerzero/driver";
import { Manner } from "../helpers/core";
import { loadDevnet, needsStargate, onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const via = "layerzero";
const USDC = { token: "USDC", via };
const ETH = { token: "ETH", via };
const ARRIVED = ["sent", "verified", "committed", "delivered"].map((stage) => `${stage} done`);
const SETTLED = ["composed done", "command done", "request done"];

describe("Tasks via Stargate", () => {
  let devnet, endpoint, gateway, user, account;
  const onRemote = (work) => onNetwork(devnet, "remote", work);
  const onHub = (work) => onNetwork(devnet, "localhost", work);
  const served = (work) => onRemote(() => withServices(devnet, work));
  const onPoolOf = (name) => stargateContract(devnet.hub, name);
  const usdcOf = (chain, holder) => stargateContract(chain, "usdc").balanceOf(holder);
  const wallet = () => usdcOf(devnet.remote, devnet.remote.accounts[0]);
  const steps = async (tx) => (await taskJson("status", { tx })).transfers[0].steps;
  const stages = async (tx) => (await steps(tx)).map(({ stage, state }) => `${stage} ${state}`);
  const setFee = (chain, name, millionths, reward = 0) => {
    const eid = chain === devnet.hub ? EIDS.remote : EIDS.hub;
    return stargateContract(chain, name).setFeeConfig(eid, 0, 0, millionths, millionths, millionths, reward);
  };
  const cutCredit = (chain, name, kept) => {
    const srcEid = chain === devnet.hub ? EIDS.remote : EIDS.hub;
    return stargateContract(chain, name).sendCredits(srcEid, [{ srcEid, amount: 2n ** 63n, minAmount: kept }]);
  };
  const refill = (amount) => onPoolOf("usdcPool").receiveCredits(EIDS.remote, [{ srcEid: EIDS.remote, amount }]);
  const giveUsdc = (amount) => onPoolOf("usdc").mint(account, amount);
  const giveEth = (amount) => devnet.hub.transact({ from: STARGATE_OPERATOR, to: account, value: parseEther(amount) });
  const sendHome = (task, args) => onHub(() => task("send-home", { via, account: "0", origin: "remote", ...args }));
  const heldDeposit = async (args) => {
    const { transactionHash } = await taskJson("deposit", { ...ETH, amount: "1", ...args });
    await devnet.relay();
    return transactionHash;
  };
  const spoke = () =>
    LayerZeroSpoke__factory.connect(devnet.remote.addressOf("LayerZeroSpoke"), devnet.remote.signer());
  /** A send home with no limits, verified on the hub and not yet delivered. */
  const verifiedSendHome = async (token) => {
    const command = encodeCommand({ operation: "sendHome", token, value: TRIP_FEE });
    const options = encodeOptions({ receive: { gas: 0n, value: TRIP_FEE } });
    await spoke().send(EIDS.hub, command, options, { value: await spoke().quote(EIDS.hub, command, options) });
    const [packet] = await devnet.layerZero.takePackets();
    await devnet.layerZero.verify(packet);
    return packet;
  };
  /** A contract whose code runs `code` on every call. */
  const contractAt = async (code, chain = devnet.remote) => {
    const { address } = Wallet.createRandom();
    await chain.rpc.send("hardhat_setCode", [address, code]);
    return address;
  };

  before(needsStargate);
  beforeEach(async () => {
    devnet = await loadDevnet("stargate");
    ({ endpoint } = new EndpointClient(devnet.deployment, devnet.hub.provider));
    gateway = LayerZeroGateway__factory.connect(devnet.hub.addressOf("LayerZeroGateway"), devnet.hub.signer());
    user = { origin: BigInt(EIDS.remote), sender: zeroPadValue(devnet.remote.accounts[0], 32) };
    account = await gateway.accountOf(user);
  });

  describe("a token", () => {
    it("goes into custody and home again, less the fees that were shown", () =>
      served(async () => {
        const { stdout } = await runTask("deposit", { ...USDC, amount: "100", wait: true });
        expect(stdout).to.include("  Pool fee: 0.060001 USDC\n99.939999 USDC will go into custody.");
        expect(await endpoint.appCustody(1, STARGATE.usdc)).to.equal(99_939_999n);
        const { assets } = await taskJson("balances", { via });
        expect(assets.find(({ symbol }) => symbol === "USDC").wallet.amount).to.equal("9900");

        await taskJson("withdraw", { ...USDC, amount: "all", wait: true });
        expect((await runTask("claim", { ...USDC, wait: true })).stdout).to.include(
          "  Pool fee: 0.059964 USDC\n99.880035 USDC will arrive, and at least 99.69015 USDC if prices move.",
        );
        expect([await endpoint.appCustody(1, STARGATE.usdc), await wallet()]).to.deep.equal([0n, 9_999_880_035n]);
      }));

    it("is followed by status --tx at every step", () =>
      onRemote(async () => {
        const { transactionHash: tx } = await taskJson("deposit", { ...USDC, amount: "100" });
        expect(await stages(tx)).to.deep.equal(["sent done", "verified waiting"]);
        expect((await steps(tx))[0].detail).to.include("99.939999 USDC for the gateway");
        const [packet] = await devnet.layerZero.takePackets();
        await devnet.layerZero.verify(packet);
        expect((await stages(tx)).at(-1)).to.equal("delivered waiting");
        await devnet.layerZero.execute(packet);
        expect(await stages(tx)).to.deep.equal([...ARRIVED, "composed waiting"]);
        await relayAndSettle(devnet);
        expect(await stages(tx)).to.deep.equal([...ARRIVED, ...SETTLED]);

        await giveUsdc(5_000_000n);
        const [{ transactionHash }] = (await taskJson("claim", USDC)).claims;
        await devnet.relay();
        expect(await stages(transactionHash)).to.deep.equal([...ARRIVED, "command done", ...ARRIVED]);
      }));

    it("is reported as cleared only when Stargate's delegate has cleared it", () =>
      onRemote(async () => {
        const { transactionHash: tx } = await taskJson("deposit", { ...USDC, amount: "100" });
        const [packet] = await devnet.layerZero.takePackets();
        await devnet.layerZero.verify(packet);
        const abi = ["function clear(address, (uint32 srcEid, bytes32 sender, uint64 nonce), bytes32, bytes)"];
        const lz = new Contract(LAYERZERO.endpoint, abi, devnet.hub.signer(STARGATE_OPERATOR));
        await lz.clear(STARGATE.tokenMessaging, packet, packet.guid, packet.message);
        expect((await stages(tx)).at(-1)).to.equal("cleared failed");
      }));
  });

  describe("ETH", () => {
    it("goes into custody and home again, and --wait frees it from the pool", () =>
      served(async () => {
        const deposit = await taskJson("deposit", { ...ETH, amount: "1", wait: true });
        expect([deposit.state, deposit.poolFee.amount]).to.deep.equal(["completed", "0.000601"]);
        expect(await endpoint.appCustody(1, ZeroAddress)).to.equal(parseEther("0.999399"));

        await taskJson("withdraw", { ...ETH, amount: "all", wait: true });
        const returnTo = Wallet.createRandom().address;
        const { claims } = await taskJson("claim", { ...ETH, returnTo, wait: true });
        expect(claims[0]).to.include({ amount: "0.999399", state: "paid" });
        expect(await endpoint.appCustody(1, ZeroAddress)).to.equal(0n);
        expect(await devnet.remote.provider.getBalance(returnTo)).to.equal(parseEther("0.998799"));
      }));

    it("is shown as held by the pool, and message:retry takes it into the queue", () =>
      onRemote(async () => {
        const tx = await heldDeposit();
        expect(await stages(tx)).to.deep.equal([...ARRIVED, "released stuck"]);
        expect((await runTask("status", { tx })).stdout).to.include(`message:retry --tx ${tx} --network remote`);
        expect((await taskError("message:clear", { tx, yes: true })).remedy).to.equal("Run message:retry.");

        const { transactions } = await taskJson("message:retry", { tx, from: "3" });
        expect(transactions.map(({ action }) => action)).to.deep.equal(["release", "compose"]);
        await relayAndSettle(devnet);
        expect(await stages(tx)).to.deep.equal([...ARRIVED, "released done", ...SETTLED]);
        expect((await taskJson("message:retry", { tx })).transactions).to.deep.equal([]);
      }));

    it("arrives, as a token does, with the largest payload on the gas that the task buys", async () => {
      await gateway.setOft(STARGATE.ethPool, true, parseEther("10"), 1);
      const flags = { ...ETH, amount: "1", payload: `0x${"ff".repeat(8192)}` };
      const { transactionHash: tx } = await onRemote(() => taskJson("request", flags));
      await devnet.relay();
      expect(await onRemote(() => stages(tx))).to.deep.equal([...ARRIVED, "released stuck"]);

      await gateway.setOft(STARGATE.usdcPool, true, 10n ** 9n, 1);
      const token = await onRemote(() => taskJson("request", { ...flags, ...USDC }));
      await devnet.relay();
      expect(await onRemote(() => stages(token.transactionHash))).to.include("command done");
    });

    it("can be freed by its guid alone", async () => {
      const { guid } = await onRemote(() => taskJson("deposit", { ...ETH, amount: "1" }));
      await devnet.relay();
      await onHub(() => taskJson("message:retry", { guid }));
      expect(await relayAndSettle(devnet)).to.have.length(1);
    });

    it("stays held if the user cannot pay on the hub, and the wait says what frees it", async () => {
      const { hub, remote } = devnet;
      const hubClient = new LayerZeroGatewayClient(new EndpointClient(devnet.deployment, hub.provider), gateway.target);
      const address = remote.addressOf("LayerZeroSpoke");
      const spoke = { chainId: remote.chainId, eid: EIDS.remote, hubEid: EIDS.hub, address };
      const client = new LayerZeroClient(hubClient, spoke, remote.signer());
      const message = await client.submit(await client.quoteRequest({ applicationId: 1n, assetAmount: 10n ** 18n }));
      await devnet.relay();
      const payer = async () => new Connection(Wallet.createRandom(hub.provider), hub.chainId);
      const error = await client.waitForDelivery(message, { timeoutMs: 0 }, payer).catch((thrown) => thrown);
      expect(error.message).to.include("Stargate's pool holds the funds").and.include("could not free them");
      expect(remedyOf(error)).to.include("message:retry");
    });

    it("is freed by message:retry --watch, whether it came before the start or after", async () => {
      await onRemote(() => heldDeposit());
      await onRemote(() => taskJson("deposit", { ...ETH, amount: "1", from: "1" }));
      const custody = () => endpoint.appCustody(1, ZeroAddress);
      await onHub(async () => {
        const others = process.listeners("SIGTERM");
        const watching = taskJson("message:retry", { watch: true, from: "3" });
        const settled = async () => {
          await relayAndSettle(devnet);
          return (await custody()) === parseEther("1.998798") || undefined;
        };
        try {
          await poll(settled, { timeoutMs: 60_000 });
        } finally {
          for (const stop of process.listeners("SIGTERM")) if (!others.includes(stop)) stop("SIGTERM");
        }
        expect((await watching).sent).to.equal(2);
      });
      expect(await custody()).to.equal(parseEther("1.998798"));
    });

    it("is watched through a pause, and no command gets more of the watcher's ETH than was allowed", async () => {
      await onRemote(async () => [await heldDeposit(), await heldDeposit({ maxFee: "0.5" })]);
      const { provider, chainId } = devnet.hub;
      const chain = {
        name: "hub",
        provider,
        endpoint: LAYERZERO.endpoint,
        startBlock: 0,
        hub: { gateway: gateway.target },
      };
      const keeper = await Keeper.on(new Connection(devnet.hub.signer(3), chainId), chain, parseEther("0.0001"));
      const round = async () => {
        const done = [];
        for await (const { action, value, failure } of keeper.round()) done.push(failure ?? `${action} ${value}`);
        return done;
      };
      await onPoolOf("ethPool").setPause(true);
      expect(await round()).to.deep.equal(Array(2).fill("Stargate has paused its pool."));
      await onPoolOf("ethPool").setPause(false);
      expect(await round()).to.deep.equal(["release 0", "release 0"]);
      expect(await round()).to.deep.equal([`compose ${parseEther("0.0001")}`]);
      expect(await round()).to.deep.equal([]);
    });

    it("reaches a wallet whose code needs more gas than the pool gives, and is not sent to one that refuses it", () =>
      served(async () => {
        await giveEth("1");
        const [stores, reverts] = [await contractAt("0x6001600055"), await contractAt("0x60006000fd")];
        expect((await taskError("claim", { ...ETH, returnTo: reverts })).cause).to.include("refuses ETH");
        expect((await taskError("deposit", { ...ETH, amount: "1", to: reverts })).cause).to.include("refuses ETH");
        const [claim] = (await taskJson("claim", { ...ETH, returnTo: stores, wait: true })).claims;
        expect(await devnet.remote.provider.getBalance(stores)).to.equal(parseEther("0.999399"));
        expect((await steps(claim.transactionHash)).at(-1)).to.include({
          stage: "released",
          state: "done",
          transactionHash: claim.returnTransactionHash,
        });
      }));
  });

  describe("the pool's fee", () => {
    it("is at most 0.25% when someone else sends the funds home", async () => {
      await giveUsdc(100_000_000n);
      await setFee(devnet.hub, "usdcFees", 2_500);
      expect((await sendHome(taskError, { token: "USDC", from: "3" })).cause).to.equal(
        "Stargate's pool would take 0.250001 USDC of 100 USDC, which is over 0.25%.",
      );
      await expect(
        gateway.sendHome(user, STARGATE.usdc, "0x", { value: parseEther("0.01") }),
      ).to.be.revertedWithCustomError(onPoolOf("usdcPool"), "Stargate_SlippageTooHigh");

      await setFee(devnet.hub, "usdcFees", 2_499);
      await giveEth("1");
      expect((await sendHome(taskJson, { from: "3" })).claims).to.have.length(2);
      await devnet.relay();
      expect(await wallet()).to.equal(10_099_750_099n);
      expect(await devnet.hub.provider.getBalance(account)).to.equal(0n);
    });

    it("is above that only with the user's --max-pool-fee", () =>
      served(async () => {
        await giveUsdc(100_000_000n);
        for (const chain of [devnet.hub, devnet.remote]) await setFee(chain, "usdcFees", 10_000);
        const over = "Stargate's pool would take 1.000001 USDC of 100 USDC, which is over 0.25%.";
        expect((await taskError("deposit", { ...USDC, amount: "100" })).cause).to.equal(over);
        expect((await taskError("claim", USDC)).cause).to.equal(over);
        expect((await taskError("claim", { ...USDC, maxPoolFee: "100" })).cause).to.include("is not a pool fee");
        await taskJson("claim", { ...USDC, maxPoolFee: "1.5%", wait: true });
        expect(await wallet()).to.equal(10_098_999_999n);
        const { stdout } = await runTask("deposit", { ...USDC, amount: "100", maxPoolFee: "1.5", wait: true });
        expect(stdout).to.include("98.999999 USDC will go into custody.");
      }));

    it("cannot pass the user's minimum while the claim is on its way, whatever is added to the account", () =>
      onRemote(async () => {
        await giveUsdc(100_000_000n);
        await taskJson("claim", USDC);
        await giveUsdc(100_000_000n);
        await setFee(devnet.hub, "usdcFees", 400_000);
        await devnet.relay();
        expect(await usdcOf(devnet.hub, account)).to.equal(200_000_000n);
      }));
  });

  describe("the pool's credit", () => {
    it("takes a larger balance home in parts, by the user or by anyone", async () => {
      await giveUsdc(100_000_000n);
      await cutCredit(devnet.hub, "usdcPool", 40_000_000n);
      const { stderr } = await served(() => runTask("claim", { ...USDC, wait: true }));
      expect(stderr).to.include("Run this again for the other 60.1 USDC");
      expect(await usdcOf(devnet.hub, account)).to.equal(60_100_000n);

      await cutCredit(devnet.hub, "usdcPool", 0n);
      expect((await onRemote(() => taskError("claim", USDC))).cause).to.include("has credit to send 0 USDC");
      await refill(40_000_000n);
      expect((await sendHome(runTask, { token: "USDC" })).stdout).to.include("Run this again for the other 20.2 USDC");
      await refill(40_000_000n);
      await served(() => taskJson("claim", { ...USDC, wait: true }));
      expect([await usdcOf(devnet.hub, account), await wallet()]).to.deep.equal([0n, 10_099_939_997n]);
    });

    describe("with a reward, which it pays too", () => {
      beforeEach(async () => {
        const pool = onPoolOf("usdcPool");
        await onPoolOf("usdc").mint(STARGATE_OPERATOR, 10n ** 6n);
        await onPoolOf("usdc").approve(pool, 10n ** 6n);
        await pool.addTreasuryFee(10n ** 6n);
        await pool.setDeficitOffset(10n ** 12n);
        await setFee(devnet.hub, "usdcFees", 0, 1_000);
        await giveUsdc(100_000_000n);
        await cutCredit(devnet.hub, "usdcPool", 40_000_000n);
      });

      for (const [who, send] of Object.entries({
        "the user's claim": () => served(() => taskJson("claim", { ...USDC, wait: true })),
        "a command with no maximum": async () => devnet.layerZero.execute(await verifiedSendHome(STARGATE.usdc)),
        "anyone's send-home, which shows what it sends": async () =>
          expect((await sendHome(taskJson, { token: "USDC", from: "3" })).claims[0].amount).to.equal("39.9"),
      })) {
        it(`has room for ${who}`, async () => {
          await send();
          await devnet.relay();
          expect([await usdcOf(devnet.hub, account), await wallet()]).to.deep.equal([60_100_000n, 10_039_939_900n]);
        });
      }

      it("has room for the user's claim even if the reward is over 0.25%", async () => {
        await setFee(devnet.hub, "usdcFees", 0, 10_000);
        await served(() => taskJson("claim", { ...USDC, wait: true }));
        expect(await wallet()).to.equal(10_039_997_010n);
      });
    });

    it("bounds a deposit, and warns if it could only come home in parts", () =>
      onRemote(async () => {
        await cutCredit(devnet.remote, "usdcPool", 50_000_000n);
        await cutCredit(devnet.hub, "usdcPool", 10_000_000n);
        expect((await taskError("deposit", { ...USDC, amount: "51" })).cause).to.include("credit to send 50 USDC");
        expect((await runTask("deposit", { ...USDC, amount: "50" })).stderr).to.include("only 9.975 USDC back now");
      }));
  });

  describe("the pool's lock", () => {
    beforeEach(() => giveEth("1"));
    const failures = async () =>
      (await gateway.queryFilter(gateway.filters.CommandFailed(account))).map(({ args }) => args[1]);

    for (const [form, token] of Object.entries({
      "by address": ZeroAddress,
      "by short id": 0n,
      "by default": undefined,
    })) {
      it(`reverts whole a send home that is delivered inside it, of a token named ${form}`, async () => {
        const packet = await verifiedSendHome(token);
        // Passes a call on to LayerZero's endpoint with all its own ETH, and returns the answer.
        const code = concat(["0x365f5f375f5f365f4773", LAYERZERO.endpoint, "0x5af1503d5f5f3e3d5ff3"]);
        const payer = await contractAt(code, devnet.hub);
        await devnet.hub.rpc.send("hardhat_setBalance", [payer, toQuantity(TRIP_FEE)]);
        const courier = await new AwkwardPayee__factory(devnet.hub.signer()).deploy(Manner.Accepts);
        await courier.arm(payer, deliveryCall(packet).data, { gasLimit: 1_000_000 });

        await onPoolOf("ethPool").redeem(parseEther("1"), courier, { gasLimit: 3_000_000 });
        expect(await failures()).to.deep.equal([]);
        expect(decodeError(await courier.answer())).to.deep.equal(["NestedDelivery"]);
        await devnet.layerZero.execute(packet);
        const before = await devnet.remote.provider.getBalance(devnet.remote.accounts[0]);
        await devnet.relay();
        expect(await devnet.remote.provider.getBalance(devnet.remote.accounts[0])).to.equal(
          before + parseEther("0.999399"),
        );
      });
    }

    it("is not mistaken for a pause or an unknown short id, which are the command's own failures", async () => {
      const pool = onPoolOf("ethPool");
      await pool.setPause(true);
      for (const token of [ZeroAddress, 99n]) await devnet.layerZero.execute(await verifiedSendHome(token));
      expect(await failures()).to.deep.equal([
        pool.interface.encodeErrorResult("Stargate_Paused"),
        gateway.interface.encodeErrorResult("UnknownShortId", [99n]),
      ]);
    });
  });

  describe("a deposit with no way back", () => {
    const faults = {
      "the hub's pool has no credit": [() => cutCredit(devnet.hub, "usdcPool", 0n), "no way home"],
      "the hub's pool is paused": [() => onPoolOf("usdcPool").setPause(true), "no way home"],
      "its path home is paused": [() => onPoolOf("usdcFees").setPaused(EIDS.remote, true), "no way home"],
      "Stargate has retired the pool": [() => onPoolOf("tokenMessaging").setAssetId(ZeroAddress, 1), "has no peer"],
      "no withdrawal could follow": [() => spoke().setPeer(EIDS.hub, ZeroHash), "has no peer"],
    };
    for (const [what, [cause, text]] of Object.entries(faults)) {
      it(`is refused before any transaction when ${what}`, async () => {
        await cause();
        const block = await devnet.remote.provider.getBlockNumber();
        expect((await onRemote(() => taskError("deposit", { ...USDC, amount: "5" }))).cause).to.include(text);
        expect(await devnet.remote.provider.getBlockNumber()).to.equal(block);
      });
    }
  });

  it("prints no command for a pool to carry without tokens, nor its peer as the contract to call", () =>
    onHub(async () => {
      const flags = { account: "0", origin: "remote", token: "USDC" };
      expect(await taskJson("compose:encode", { ...flags, amount: "5" })).not.to.have.property("oft");
      await gateway.setOft(STARGATE.usdcPool, true, 1, 1);
      expect((await taskError("compose:encode", { ...flags, action: "request", payload: "0x01" })).cause).to.equal(
        "A Stargate pool sends no command without tokens.",
      );
    }));

  for (const [what, breakIt] of Object.entries({
    "is paused": () => onPoolOf("ethPool").setPause(true),
    "answers nothing": () => devnet.hub.rpc.send("hardhat_setCode", [STARGATE.ethPool, "0x00"]),
    "reverts on every call": () => devnet.hub.rpc.send("hardhat_setCode", [STARGATE.ethPool, "0x60006000fd"]),
  })) {
    it(`shows and claims the other tokens while one's pool ${what}`, () =>
      served(async () => {
        await giveUsdc(100_000_000n);
        await giveEth("1");
        await breakIt();
        expect((await taskJson("balances", { via })).assets.map(({ symbol }) => symbol)).to.include("USDC");
        const { claims, left } = await taskJson("claim", { via, wait: true });
        expect([claims, left].map((each) => each.map(({ symbol }) => symbol))).to.deep.equal([["USDC"], ["ETH"]]);
        expect(await wallet()).to.equal(10_099_939_999n);
      }));
  }

  it("has wire refuse to list a contract that the tasks cannot use", async () => {
    const plan = async (address) => {
      const ofts = [{ hub: { address }, trusted: false, limit: 1n, window: 1 }];
      return (await layerZeroWiring(devnet.sites, layerZeroGraph({ ...DEVNET_SET, ofts }))).plan();
    };
    await expect(plan(STARGATE.usdc)).to.be.rejectedWith("it does not answer token() and sharedDecimals()");
    // The same code elsewhere, with no storage, is a pool that no TokenMessaging knows.
    const { address } = Wallet.createRandom();
    await devnet.hub.rpc.send("hardhat_setCode", [address, await devnet.hub.provider.getCode(STARGATE.usdcPool)]);
    await expect(plan(address)).to.be.rejectedWith("it does not answer peers()");
    expect((await plan(STARGATE.usdcPool)).calls.map(({ wanted }) => wanted)).to.deep.equal([
      "deposits only; 1 units in 1 s",
    ]);
  });
});
