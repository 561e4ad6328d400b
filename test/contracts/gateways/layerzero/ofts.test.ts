import { Options } from "@layerzerolabs/lz-v2-utilities";
import { expect } from "chai";
import { concat, dataSlice, id, parseEther, toBeHex, toQuantity } from "ethers";
import { EIDS, LAYERZERO } from "../../../../src/operations/networks/devnet";
import { ETH } from "../../../../src/protocol/types";
import { DemoOftAdapter__factory, EthOftAdapter__factory, PlainToken__factory } from "../../../../src/typechain";
import { decodeError, errorOf } from "../behaviour/driver";
import { FAR_OFT, NO_LIMIT, TRIP_FEE, deployWideOft, loadLayerZero, userAt } from "./driver";

const DAY = 86_400;
/** One shared unit of an 18-decimal token. */
const UNIT = 10n ** 12n;
const ONE = parseEther("1");

describe("LayerZeroGateway's OFTs", () => {
  let bridge;
  beforeEach(async () => {
    bridge = await loadLayerZero();
  });

  async function listWide(trusted = true) {
    const { onHub, onRemote } = await deployWideOft(bridge);
    await bridge.gateway.setOft(onHub, trusted, NO_LIMIT, DAY);
    const send = (command, amount) =>
      bridge.observe(async () => {
        await bridge.sendOft(bridge.alice, command, amount, onRemote);
        await bridge.devnet.relay();
      });
    return { onHub, onRemote, send, account: await bridge.accountOf(bridge.alice) };
  }

  const depositWithFee = () => ({ operation: "deposit", applicationId: 1n, value: bridge.fee });
  const aliceWallet = () => bridge.devnet.remote.accounts[1];

  describe("listing", () => {
    it("is the owner's, needs a window, and allows one OFT for a token", async () => {
      const { gateway, adapter, token, devnet } = bridge;
      const stranger = devnet.hub.signer(9);
      const second = await new DemoOftAdapter__factory(bridge.admin).deploy(token, LAYERZERO.endpoint);
      expect([
        await errorOf(gateway.connect(stranger).setOft(adapter, true, 1, 1)),
        await errorOf(gateway.setOft(adapter, true, 1, 0)),
        await errorOf(gateway.setOft(second, true, 1, 1)),
      ]).to.deep.equal([
        ["OwnableUnauthorizedAccount", stranger.address],
        ["ZeroWindow"],
        ["TokenHasOft", token, adapter.target],
      ]);
      expect([...(await gateway.oftTerms(second))]).to.deep.equal([ETH, false, 0n, 0n, 0n]);
    });

    it("lets a compose from an unlisted OFT be retried once it is listed", async () => {
      const { onHub, onRemote } = await deployWideOft(bridge);
      await bridge.sendOft(bridge.alice, depositWithFee(), ONE, onRemote);
      const [compose] = await bridge.composes();
      const retry = () => bridge.relayer.compose(compose, { value: bridge.fee });
      expect(decodeError((await retry()).failure)).to.deep.equal(["UnknownOft", onHub.target]);
      await bridge.gateway.setOft(onHub, false, NO_LIMIT, DAY);
      expect((await bridge.observe(retry)).request).to.include({ tokenAddress: onHub.target, assetAmount: ONE });
    });

    it("has no way home for a token without an OFT, or for a user that LayerZero cannot name", async () => {
      const { gateway, alice, token } = bridge;
      const short = dataSlice(alice.sender, 12);
      expect([
        await errorOf(gateway.sendHome(alice, ETH, "0x")),
        await errorOf(gateway.sendHome({ ...alice, origin: alice.origin + 2n ** 32n }, token, "0x")),
        await errorOf(gateway.sendHome({ ...alice, sender: short }, token, "0x")),
        await errorOf(gateway.sendHome(alice, token, "0x")),
      ]).to.deep.equal([
        ["NoWayHome", ETH],
        ["NoWayHome", token],
        ["InvalidRemoteAddress", short],
        ["NothingToSend", token],
      ]);
    });
  });

  describe("an untrusted OFT", () => {
    it("can only deposit, so one bad OFT cannot speak for a user and take their other tokens", async () => {
      const { alice, bob, shortId, endpoint, gateway } = bridge;
      const owed = await bridge.owe(alice);
      const { onHub, send, account } = await listWide(false);
      const commands = [
        { operation: "payOut", token: shortId, data: bridge.admin.address },
        { operation: "sendHome", token: shortId },
        { operation: "cancel" },
        { operation: "nameRecovery", sequence: 1n, data: bridge.admin.address },
        { operation: "allowTrips" },
        { operation: "request", applicationId: 1n },
        { ...bridge.plainDeposit, data: "0x12" },
        { ...bridge.plainDeposit, draw: 1n },
        { ...bridge.plainDeposit, returnAddress: bob.sender },
      ];
      for (const command of commands) expect((await send(command, ONE)).failure).to.deep.equal(["OnlyPlainDeposit"]);
      expect(await onHub.balanceOf(account)).to.equal(BigInt(commands.length) * ONE);
      expect(await endpoint.pendingClaims(bridge.token, account)).to.equal(owed);
      expect(await gateway.returnAddressOf(alice)).to.equal(alice.sender);
      expect((await gateway.controlOf(alice)).sequence).to.equal(0n);
      expect((await send(depositWithFee(), ONE)).request).to.include({ sender: account, assetAmount: ONE });
    });
  });

  describe("the rate limit", () => {
    it("leaves a deposit above it with the user, and refills evenly", async () => {
      const { gateway, adapter, alice, bob, amount, devnet } = bridge;
      await gateway.setOft(adapter, true, amount, DAY);
      const start = (await bridge.deposit(bob)).request.submittedAt;
      const depositAfter = async (seconds, user, sent) => {
        await bridge.sendOft(user, bridge.plainDeposit, sent);
        const [compose] = await bridge.composes();
        await devnet.hub.rpc.send("evm_setNextBlockTimestamp", [Number(start) + seconds]);
        return bridge.observe(() => bridge.relayer.compose(compose));
      };
      const refused = await depositAfter(DAY / 4, alice, amount / 4n + 1n);
      await bridge.expectKept(alice, refused, ["RateLimitExceeded", amount / 4n + 1n, amount / 4n]);
      expect((await depositAfter(DAY / 2, bob, amount / 2n)).request.assetAmount).to.equal(amount / 2n - bridge.cost);
      expect((await gateway.oftTerms(adapter)).available).to.equal(0n);
    });

    it("counts a draw, and not a deposit that failed", async () => {
      const { gateway, adapter, alice, amount } = bridge;
      await gateway.setOft(adapter, true, amount, DAY);
      await bridge.deposit(alice, { applicationId: 9n });
      const { failure } = await bridge.deposit(alice, { draw: 1n });
      expect(failure).to.deep.equal(["RateLimitExceeded", amount + 1n, amount]);
    });

    it("never stops a request or the way home, even at zero", async () => {
      const { alice, amount } = bridge;
      await bridge.gateway.setOft(bridge.adapter, true, 0, DAY);
      expect((await bridge.deposit(alice, { operation: "request" })).request.assetAmount).to.equal(0n);
      const { sentHome } = await bridge.deliver(alice, { operation: "sendHome", value: TRIP_FEE }, amount);
      expect(sentHome).to.equal(2n * amount - bridge.cost);
    });

    it("keeps what is in use when its terms change", async () => {
      const { gateway, adapter, amount } = bridge;
      const slow = 2 ** 32 - 1;
      await gateway.setOft(adapter, true, amount, slow);
      const { request } = await bridge.deposit(bridge.alice);
      await bridge.devnet.hub.rpc.send("evm_setNextBlockTimestamp", [Number(request.submittedAt) + 1]);
      await gateway.setOft(adapter, true, 3n * amount, slow);
      expect((await gateway.oftTerms(adapter)).available).to.equal(2n * amount);
    });
  });

  describe("an 18-decimal OFT", () => {
    it("sends uneven amounts both ways, and the dust stays with the user", async () => {
      const { onHub, onRemote, send, account } = await listWide();
      expect((await send(depositWithFee(), ONE + 5n)).request.assetAmount).to.equal(ONE);
      await onHub.mint(account, ONE + UNIT - 1n);
      await bridge.send(bridge.alice, { operation: "sendHome", token: onHub.target });
      expect(await onRemote.balanceOf(aliceWallet())).to.equal(100n * ONE);
      expect(await onHub.balanceOf(account)).to.equal(UNIT - 1n);
      const { failure } = await bridge.deliver(bridge.alice, { operation: "sendHome", token: onHub.target });
      expect(failure).to.deep.equal(["NothingToSend", onHub.target]);
    });

    it("sends no more at a time than an OFT's message can hold", async () => {
      const { onHub, account } = await listWide();
      await onHub.mint(account, 2n ** 64n * UNIT);
      await bridge.gateway.sendHome(bridge.alice, onHub, "0x", { value: TRIP_FEE });
      expect(await onHub.balanceOf(account)).to.equal(UNIT);
    });

    it("takes a cut only within the user's own minimum", async () => {
      const { alice, gateway } = bridge;
      const { onHub, onRemote, account } = await listWide();
      await onHub.mint(account, ONE);
      await onHub.setCut(UNIT);
      const slipped = ["SlippageExceeded", ONE - UNIT, ONE];
      expect(await errorOf(gateway.sendHome(alice, onHub, "0x", { value: TRIP_FEE }))).to.deep.equal(slipped);
      const command = { operation: "sendHome", token: onHub.target };
      expect((await bridge.deliver(alice, command)).failure).to.deep.equal(slipped);
      await bridge.send(alice, { ...command, minAmountOut: ONE - UNIT });
      expect(await onRemote.balanceOf(aliceWallet())).to.equal(101n * ONE - UNIT);
    });
  });

  describe("an adapter", () => {
    it("locks what goes home, and keeps no approval", async () => {
      const { adapter, alice } = bridge;
      const [owed, locked] = [await bridge.owe(alice), await bridge.balanceOf(adapter)];
      await bridge.sendHomeFor(alice);
      expect(await bridge.balanceOf(adapter)).to.equal(locked + owed);
      const token = PlainToken__factory.connect(bridge.token, bridge.admin);
      expect(await token.allowance(await bridge.accountOf(alice), adapter)).to.equal(0n);
    });
  });

  describe("a native adapter", () => {
    const user = userAt(EIDS.solana, id("user"));
    let native;
    beforeEach(async () => {
      native = await new EthOftAdapter__factory(bridge.admin).deploy(LAYERZERO.endpoint);
      await bridge.devnet.hub.rpc.send("hardhat_setBalance", [native.target, toQuantity(10n * ONE)]);
      await bridge.gateway.setOft(native, true, NO_LIMIT, DAY);
    });

    it("deposits ETH that pays its own fee, which the float cannot touch meanwhile", async () => {
      const { gateway, fee, admin } = bridge;
      const command = { operation: "deposit", applicationId: 1n, feeLimit: fee };
      const [compose] = await bridge.composes([await bridge.injectOft(user, command, ONE / UNIT, native)]);
      await gateway.withdrawFloat(admin, (await gateway.floatStatus()).available);
      expect(await errorOf(gateway.withdrawFloat(admin, 1))).to.deep.equal(["FloatTooLow", 0n, 1n]);
      const { request } = await bridge.observe(() => bridge.relayer.compose(compose));
      expect(request).to.include({ tokenAddress: ETH, assetAmount: ONE - fee, maxFeeValue: fee });
      expect(await bridge.ethOf(gateway)).to.equal(0n);
    });

    it("sends ETH home without the caller's fee, and keeps the dust", async () => {
      const account = await bridge.accountOf(user);
      await bridge.injectOft(user, "0x00", ONE / UNIT, native);
      await bridge.devnet.relay();
      await bridge.admin.sendTransaction({ to: account, value: 5n });
      await bridge.gateway.sendHome(user, ETH, "0x", { value: TRIP_FEE });
      await bridge.devnet.relay();
      expect(bridge.relayer.outbound.map(({ message }) => message)).to.deep.equal([
        concat([user.sender, toBeHex(ONE / UNIT, 8)]),
      ]);
      expect([await bridge.ethOf(account), await bridge.ethOf(native)]).to.deep.equal([5n, 10n * ONE]);
    });
  });

  describe("a 32-byte sender", () => {
    const sender = id("a key");

    for (const chain of ["solana", "stellar"]) {
      it(`deposits from ${chain}, and gets a withdrawal back at the same 32 bytes`, async () => {
        const user = userAt(EIDS[chain], sender);
        const owed = await bridge.owe(user);
        expect((await bridge.deposit(user)).request.sender).to.equal(await bridge.accountOf(user));
        await bridge.send(user, { operation: "sendHome" });
        expect(bridge.relayer.outbound).to.have.length(1);
        expect(bridge.relayer.outbound[0]).to.include({
          dstEid: EIDS[chain],
          receiver: FAR_OFT,
          message: concat([sender, toBeHex(owed, 8)]),
        });
      });
    }

    it("differs from one that shares its last 20 bytes", async () => {
      const users = [sender, dataSlice(sender, 12)].map((each) => userAt(EIDS.solana, each));
      const [first, second] = [await bridge.deposit(users[0]), await bridge.deposit(users[1])];
      expect(first.request.sender).not.to.equal(second.request.sender);
    });

    it("gets value for a new token account on the send that asks for it, and on no other", async () => {
      const user = userAt(EIDS.solana, sender);
      const RENT = 2_039_280n;
      const data = Options.newOptions().addExecutorLzReceiveOption(0, RENT).toHex();
      for (const fields of [{ data }, {}]) {
        await bridge.send(user, { operation: "sendHome", value: TRIP_FEE, ...fields }, bridge.amount);
      }
      await bridge.send(user, "0x00", bridge.amount);
      await bridge.gateway.sendHome(user, bridge.token, data, { value: TRIP_FEE });
      await bridge.devnet.relay();
      const valueOf = ({ options }) => Options.fromOptions(options).decodeExecutorLzReceiveOption().value;
      expect(bridge.relayer.outbound.map(valueOf)).to.deep.equal([RENT, 0n, RENT]);
    });
  });
});
