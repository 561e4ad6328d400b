import { Options } from "@layerzerolabs/lz-v2-utilities";
import { expect } from "chai";
import { dataSlice, parseEther, solidityPacked, toBeHex } from "ethers";
import { EndpointClient, encodeOptions, parseRemoteAddress } from "../../src";
import { EIDS } from "../../src/operations/networks/devnet";
import { ENFORCED_GAS } from "../../src/bridges/layerzero/gas";
import { DemoOft__factory, DemoOftAdapter__factory, DemoToken__factory } from "../../src/typechain";
import { loadDevnet, onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const via = "layerzero";
const DEMO = { token: "DEMO", via };
const SOLANA = "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA";
const STELLAR = "GA7QYNF7SOWQ3GLR2BGMZEHXAVIRZA4KVWLTJJFC7MGXUA74P7UJVSGZ";

describe("Tasks via LayerZero", () => {
  let devnet;
  const onRemote = (work) => onNetwork(devnet, "remote", work);
  const onHub = (work) => onNetwork(devnet, "localhost", work);
  const served = (work) => onRemote(() => withServices(devnet, work));
  const custody = () =>
    new EndpointClient(devnet.deployment, devnet.hub.provider).endpoint.appCustody(
      1,
      devnet.hub.addressOf("DemoToken"),
    );
  const wallet = (index) =>
    DemoOft__factory.connect(devnet.remote.addressOf("DemoToken"), devnet.remote.provider).balanceOf(
      devnet.remote.accounts[index],
    );
  const demoOf = async (args = {}) =>
    (await taskJson("balances", { via, ...args })).assets.find(({ symbol }) => symbol === "DEMO");
  const settled = async (name, args) => {
    const result = await taskJson(name, { ...DEMO, ...args });
    await relayAndSettle(devnet);
    return result;
  };

  beforeEach(async () => {
    devnet = await loadDevnet();
  });

  it("deposits, withdraws and claims back to the wallet with the same flags", () =>
    served(async () => {
      const flags = { ...DEMO, amount: "25", wait: true };
      expect((await taskJson("deposit", flags)).state).to.equal("completed");
      expect([await custody(), await wallet(0)]).to.deep.equal([25_000_000n, 9_975_000_000n]);
      expect((await runTask("withdraw", flags)).stdout).to.include(
        "25 DEMO became a claim of your remote account.\nNext: npx hardhat claim --wait --via layerzero --network remote",
      );
      expect((await taskError("claim", { ...flags, amount: "20" })).cause).to.equal(
        "A claim is all or nothing: this one would send 25 DEMO, not 20 DEMO.",
      );
      expect((await taskJson("claim", flags)).claims[0]).to.include({ amount: "25", state: "paid" });
      expect([await custody(), await wallet(0)]).to.deep.equal([0n, 10_000_000_000n]);

      const { claims, left } = await taskJson("claim", { via });
      expect([claims, left.map(({ symbol }) => symbol)]).to.deep.equal([[], ["ETH"]]);
      const to = `0x${"11".repeat(20)}`;
      await taskJson("claim", { via, to, wait: true });
      expect(await devnet.hub.provider.getBalance(to)).to.equal(BigInt(left[0].baseUnits));
    }));

  it("pays the fee through the float, for a beneficiary", () =>
    served(async () => {
      const { floatCost } = await taskJson("deposit", { ...DEMO, amount: "25", to: "2", feeLimit: "0.2", wait: true });
      expect(floatCost.amount).to.equal("0.2");
      expect((await demoOf({ account: "2" })).settled.amount).to.equal("24.8");
    }));

  it("fails with a failed request, whose deposit then goes to the return address", () =>
    served(async () => {
      const error = await taskError("request", { ...DEMO, payload: "0xdead", amount: "5", returnTo: "2", wait: true });
      expect(error).to.deep.equal({
        cause: "The request ended as failed: unreadable payload: no operation starts with 0xde.",
        remedy: "For any deposit and unused fee, run npx hardhat claim --wait --via layerzero --network remote",
      });
      await taskJson("claim", { via, wait: true });
      expect(await wallet(2)).to.equal(10_005_000_000n);
    }));

  it("transfers to a user of the same chain, of Solana, or of the hub", async () => {
    const adapter = DemoOftAdapter__factory.connect(devnet.hub.addressOf("DemoOftAdapter"), devnet.hub.signer());
    await adapter.setPeer(EIDS.solana, toBeHex(1, 32));
    await onRemote(async () => {
      await settled("deposit", { amount: "6" });
      await settled("transfer", { amount: "1", to: "1" });
      await settled("transfer", { amount: "2", to: SOLANA });
      await settled("transfer", { amount: "all", to: "1", toOrigin: "hub" });
      expect((await demoOf({ account: "1" })).settled.amount).to.equal("1");
      expect((await demoOf({ account: SOLANA })).settled.amount).to.equal("2");
      expect((await taskError("withdraw", { ...DEMO, amount: "1" })).cause).to.match(/has 0 DEMO in application 1/);
    });
    expect((await onHub(() => demoOf({ account: "1", via: undefined }))).settled.amount).to.equal("3");
  });

  it("cancels one's own request once it has waited, and lets anyone pay the trip home", async () => {
    await onRemote(async () => {
      await taskJson("deposit", { ...DEMO, amount: "7" });
      await devnet.relay();
      const [{ requestId: request }] = (await taskJson("balances", { via })).openRequests;
      expect((await taskError("cancel", { via, request })).name).to.equal("TooEarly");
      await devnet.hub.rpc.send("evm_increaseTime", [86_400]);
      expect((await taskError("cancel", { via, request, from: "1" })).name).to.equal("WrongCaller");
      await taskJson("cancel", { via, request });
      await devnet.relay();
      expect((await demoOf()).claimable.amount).to.equal("7");
    });
    await onHub(() => taskJson("send-home", { via, account: "0", origin: "remote", from: "5" }));
    await devnet.relay();
    expect(await wallet(0)).to.equal(10_000_000_000n);
  });

  for (const [chain, account] of [
    ["solana", SOLANA],
    ["stellar", STELLAR],
  ]) {
    it(`takes a ${chain} wallet from a printed deposit to a packet addressed to it`, () =>
      onHub(async () => {
        const [eid, peer, { bytes }] = [EIDS[chain], `0x${"ab".repeat(32)}`, parseRemoteAddress(account)];
        const adapter = DemoOftAdapter__factory.connect(devnet.hub.addressOf("DemoOftAdapter"), devnet.hub.signer());
        await adapter.setPeer(eid, peer);
        await adapter.setEnforcedOptions([
          { eid, msgType: 1, options: encodeOptions({ receive: { gas: ENFORCED_GAS.oftReceive } }) },
        ]);
        const act = async (args) => {
          const {
            to,
            send,
            composeMsg,
            extraOptions: options,
            dstEid,
          } = await taskJson("compose:encode", { account, token: "DEMO", ...args });
          const message = solidityPacked(
            ["bytes32", "uint64", "bytes32", "bytes"],
            [to, send.baseUnits, bytes, composeMsg],
          );
          devnet.layerZero.inject({ srcEid: eid, sender: peer, dstEid, receiver: adapter.target, message, options });
          await relayAndSettle(devnet);
        };

        await act({ amount: "25" });
        expect(await taskJson("balances", { via, account })).to.include({ address: account, returnAddress: account });
        await act({ action: "withdraw", amount: "10" });
        const rent = chain === "solana" ? { tokenAccountRent: "0.00203928" } : {};
        expect((await taskJson("send-home", { via, account, ...rent })).claims[0].recipient).to.equal(account);
        await act({ action: "withdraw", amount: "all" });
        await act({ action: "claim" });

        const sends = devnet.layerZero.outbound.map(({ message, options }) => [
          dataSlice(message, 0, 32),
          dataSlice(message, 32),
          Options.fromOptions(options).decodeExecutorLzReceiveOption().value,
        ]);
        expect(sends).to.deep.equal([
          [bytes, toBeHex(10_000_000, 8), chain === "solana" ? 2_039_280n : 0n],
          [bytes, toBeHex(15_000_000, 8), 0n],
        ]);
      }));
  }

  it("prints a local example for a chain that the OFT does not reach, and sends nothing there", () =>
    onHub(async () => {
      const { stdout, stderr } = await runTask("compose:encode", { account: SOLANA, token: "DEMO", amount: "1" });
      expect(stdout).to.include("composeMsg:   0x1005018080e983b1de16\n");
      expect(stderr).to.equal("The OFT has no peer on endpoint id 30168, so this could not be delivered.\n");

      const { account } = await taskJson("balances", { via, account: SOLANA });
      await DemoToken__factory.connect(devnet.hub.addressOf("DemoToken"), devnet.hub.signer()).transfer(account, 1n);
      expect((await taskError("send-home", { ...DEMO, account: SOLANA })).cause).to.equal(
        "The OFT of DEMO has no peer on the chain with endpoint id 30168.",
      );
    }));

  it("runs the float", () =>
    onHub(async () => {
      const to = `0x${"11".repeat(20)}`;
      await taskJson("float:fund", { via, amount: "0.5", from: "3" });
      await taskJson("float:terms", { via, collector: to, maxAdvance: "0.002" });
      await taskJson("float:price", { via, token: "DEMO", price: "3000" });
      const { available, maxAdvance, collector, prices } = await taskJson("float:show", { via });
      expect([available.amount, maxAdvance.amount, collector, prices[0].amount]).to.deep.equal([
        "1.5",
        "0.002",
        to,
        "3000",
      ]);

      await onRemote(() => settled("deposit", { amount: "1", feeLimit: "1" }));
      expect(
        await DemoToken__factory.connect(devnet.hub.addressOf("DemoToken"), devnet.hub.provider).balanceOf(to),
      ).to.equal(300_000n);
      expect((await taskError("float:withdraw", { via, amount: "1", from: "3" })).name).to.equal(
        "AccessManagedUnauthorized",
      );
      await taskJson("float:withdraw", { via, amount: "all", to });
      expect(await devnet.hub.provider.getBalance(to)).to.equal(parseEther("1.4999"));
    }));

  it("pauses the gateway alone", () =>
    onHub(async () => {
      await taskJson("pause", { via });
      expect((await onRemote(() => taskError("deposit", { ...DEMO, amount: "1" }))).name).to.equal("DepositsPaused");
      expect((await taskJson("deposit", { amount: "1" })).state).to.equal("queued");
      await taskJson("unpause", { via });
      expect((await onRemote(() => taskJson("deposit", { ...DEMO, amount: "1" }))).state).to.equal("sent");
    }));

  it("refuses flags that it would otherwise ignore or misread, and sends nothing", async () => {
    const blocks = () => Promise.all(devnet.chains.map(({ provider }) => provider.getBlockNumber()));
    const before = await blocks();
    const one = { ...DEMO, amount: "1" };
    for (const [on, name, args, cause] of [
      [onHub, "claim", { amount: "1" }, "--amount works only through a bridge."],
      [onHub, "deposit", { amount: "1", returnTo: "1" }, "--return-to works only through a bridge."],
      [onHub, "deposit", one, "--via layerzero starts from a remote network, and localhost is a hub."],
      [onHub, "balances", { account: SOLANA }, "An address of another chain has an account with each bridge."],
      [onHub, "balances", { via, account: SOLANA, origin: "stellar" }, `${SOLANA} is an address on Solana.`],
      [
        onHub,
        "balances",
        { via },
        "The same address on two chains is two users, and the hub is not the chain of a remote one.",
      ],
      [onHub, "float:show", {}, "--via is missing."],
      [
        onHub,
        "send-home",
        { via, account: STELLAR, tokenAccountRent: "1" },
        "--token-account-rent is for Solana, and this user is on Stellar.",
      ],
      [
        onHub,
        "compose:encode",
        { account: SOLANA, token: "DEMO", action: "claim", amount: "1" },
        "--amount does not go with --action claim.",
      ],
      [onRemote, "deposit", { via, amount: "1" }, "The gateway lists no OFT for ETH."],
      [
        onRemote,
        "deposit",
        { ...one, sponsor: "1" },
        "--sponsor does not go with --via: a message speaks for its sender alone.",
      ],
      [onRemote, "claim", { via, amount: "1" }, "--amount needs --token."],
      [onRemote, "claim", DEMO, "The remote account has no DEMO, or less than the bridge can carry."],
      [onRemote, "pause", { via }, "The gateway is on network localhost."],
    ]) {
      expect((await on(() => taskError(name, args))).cause).to.equal(cause);
    }
    expect(await blocks()).to.deep.equal(before);
  });
});
