import { Options } from "@layerzerolabs/lz-v2-utilities";
import { expect } from "chai";
import { ZeroHash, dataLength, parseEther } from "ethers";
import { encodeOptions } from "../../src";
import { ENFORCED_GAS } from "../../src/bridges/layerzero/gas";
import { EIDS, LAYERZERO } from "../../src/operations/networks/devnet";
import {
  DemoOftAdapter__factory,
  DemoToken__factory,
  LayerZeroGateway__factory,
  LayerZeroSpoke__factory,
  WideOft__factory,
} from "../../src/typechain";
import { loadDevnet, onNetwork, relayAndSettle } from "../helpers/devnet";
import { setGasPrice } from "../helpers/oft-sends";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const via = "layerzero";
const ONE = { via, token: "DEMO", amount: "1" };
const SOLANA = "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA";
const FROM_SOLANA = { account: SOLANA, token: "DEMO", amount: "1" };
const PEER = `0x${"ab".repeat(32)}`;
const NO_WAY_OUT = /^This deposit could never be withdrawn: endpoint id \d+ has no working spoke, and no trusted OFT/;

describe("What the LayerZero tasks refuse", () => {
  let devnet, gateway, adapter;
  const onRemote = (work) => onNetwork(devnet, "remote", work);
  const onHub = (work) => onNetwork(devnet, "localhost", work);
  const blocks = () => Promise.all(devnet.chains.map(({ provider }) => provider.getBlockNumber()));
  const trust = (oft, trusted) => gateway.setOft(oft.target, trusted, parseEther("1000"), 3600);
  const fund = async (user) => {
    const { account } = await taskJson("balances", { via, ...user });
    await DemoToken__factory.connect(devnet.hub.addressOf("DemoToken"), devnet.hub.signer()).transfer(
      account,
      1_000_000n,
    );
  };

  beforeEach(async () => {
    devnet = await loadDevnet();
    gateway = LayerZeroGateway__factory.connect(devnet.hub.addressOf("LayerZeroGateway"), devnet.hub.signer());
    adapter = DemoOftAdapter__factory.connect(devnet.hub.addressOf("DemoOftAdapter"), devnet.hub.signer());
    await adapter.setPeer(EIDS.solana, PEER);
  });

  describe("a deposit with no way out", () => {
    it("is not printed for Solana until a trusted OFT reaches it", () =>
      onHub(async () => {
        await trust(adapter, false);
        expect((await taskError("compose:encode", FROM_SOLANA)).cause).to.match(NO_WAY_OUT);

        const other = await new WideOft__factory(devnet.hub.signer()).deploy(LAYERZERO.endpoint);
        await taskJson("token:allow", { token: other.target });
        await trust(other, true);
        expect((await taskError("compose:encode", FROM_SOLANA)).cause).to.match(NO_WAY_OUT);
        await other.setPeer(EIDS.solana, PEER);
        expect((await taskJson("compose:encode", FROM_SOLANA)).send.amount).to.equal("1");

        // With a cut, this OFT reverts on a send of nothing, as a pool does.
        await other.setCut(1n);
        expect((await taskError("compose:encode", FROM_SOLANA)).cause).to.match(NO_WAY_OUT);
      }));

    for (const side of ["gateway", "spoke"]) {
      it(`is not sent when the ${side} has no peer and the OFT is not trusted`, () =>
        onRemote(async () => {
          await trust(adapter, false);
          expect((await taskJson("deposit", ONE)).state).to.equal("sent");
          const spoke = LayerZeroSpoke__factory.connect(
            devnet.remote.addressOf("LayerZeroSpoke"),
            devnet.remote.signer(),
          );
          await (side === "gateway" ? gateway.setPeer(EIDS.remote, ZeroHash) : spoke.setPeer(EIDS.hub, ZeroHash));
          const before = await blocks();
          expect((await taskError("deposit", ONE)).cause).to.match(NO_WAY_OUT);
          expect(await blocks()).to.deep.equal(before);
          await trust(adapter, true);
          expect((await taskJson("deposit", ONE)).state).to.equal("sent");
        }));
    }
  });

  describe("compose:encode", () => {
    it("prints an empty oftCmd, which is Stargate's taxi", () =>
      onHub(async () => {
        expect((await runTask("compose:encode", FROM_SOLANA)).stdout).to.include("  oftCmd:       0x\n");
        expect((await taskJson("compose:encode", FROM_SOLANA)).oftCmd).to.equal("0x");
      }));

    it("refuses a payload that no Solana transaction holds, and says how much would fit", () =>
      onHub(async () => {
        const withPayload = (size) => ({ ...FROM_SOLANA, payload: `0x${"ff".repeat(size)}` });
        const { cause, remedy } = await taskError("compose:encode", withPayload(8192));
        expect(cause).to.match(/and a Solana transaction has room for 780\.$/);
        const fits = 8192 - Number(/by (\d+) bytes/.exec(remedy)[1]);
        const { composeMsg, extraOptions } = await taskJson("compose:encode", withPayload(fits));
        expect(dataLength(composeMsg) + dataLength(extraOptions)).to.equal(780);
        await taskError("compose:encode", withPayload(fits + 1));
        await taskJson("compose:encode", { ...withPayload(8192), account: "1", origin: "remote" });
      }));
  });

  for (const enforced of [0n, 1_000_000n, 2_039_280n, 2_500_000n]) {
    it(`pays a token account's rent once where the OFT enforces ${enforced} lamports`, () =>
      onHub(async () => {
        const options = encodeOptions({ receive: { gas: ENFORCED_GAS.oftReceive, value: enforced } });
        await adapter.setEnforcedOptions([{ eid: EIDS.solana, msgType: 1, options }]);
        await fund({ account: SOLANA });
        await taskJson("send-home", { via, account: SOLANA, tokenAccountRent: "0.00203928" });
        await devnet.relay();
        const { value } = Options.fromOptions(devnet.layerZero.outbound[0].options).decodeExecutorLzReceiveOption();
        expect(value).to.equal(enforced > 2_039_280n ? enforced : 2_039_280n);
      }));
  }

  describe("a fee above the cap", () => {
    const ABOVE = /^LayerZero asks [\d.]+ ETH, which is above the cap of 0\.05 ETH\.$/;
    async function expectCapped(on, name, args) {
      const before = await blocks();
      const { cause, remedy } = await on(() => taskError(name, args));
      expect(cause, name).to.match(ABOVE);
      expect(remedy).to.include("--max-bridge-fee");
      expect(await blocks()).to.deep.equal(before);
      await on(() => taskJson(name, { ...args, maxBridgeFee: "20" }));
    }

    it("is paid by no task of a remote network until the flag allows it", async () => {
      await onRemote(async () => {
        await taskJson("deposit", { ...ONE, amount: "5" });
        await relayAndSettle(devnet);
        await taskJson("deposit", ONE);
        await devnet.relay();
        await fund({});
      });
      const [{ requestId: request }] = (await onRemote(() => taskJson("balances", { via }))).openRequests;
      await devnet.hub.rpc.send("evm_increaseTime", [86_400]);
      await setGasPrice(devnet.remote, "5000");
      for (const [name, args] of [
        ["deposit", ONE],
        ["deposit", { ...ONE, maxFee: "0.5" }],
        ["request", { via, payload: "0xff" }],
        ["transfer", { ...ONE, to: "1" }],
        ["withdraw", ONE],
        ["cancel", { via, request }],
        ["claim", { via, token: "DEMO" }],
        ["claim", { via, token: "DEMO", to: "1" }],
        ["solvency:read", {}],
      ]) {
        await expectCapped(onRemote, name, args);
      }
    });

    it("counts the price of the trip home, whoever pays it", async () => {
      await onRemote(() => fund({}));
      await setGasPrice(devnet.hub, "500");
      await expectCapped(onRemote, "claim", { via, token: "DEMO" });
      await expectCapped(onHub, "send-home", { via, account: "0", origin: "remote" });
    });

    it("does not count a request fee that the user set, or LayerZero's mark-up on it", () =>
      onRemote(async () => {
        const { bridgeFee } = await taskJson("deposit", { ...ONE, maxFee: "0.9" });
        expect(BigInt(bridgeFee.baseUnits)).to.be.greaterThan(parseEther("0.95"));
        expect((await taskError("deposit", { ...ONE, maxBridgeFee: "0.0001" })).cause).to.match(/cap of 0\.0001 ETH/);
      }));
  });
});
