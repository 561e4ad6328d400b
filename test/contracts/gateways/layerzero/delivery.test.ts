import { expect } from "chai";
import { ZeroHash, concat, id, toBeHex } from "ethers";
import { EIDS, LAYERZERO, labelledAddress } from "../../../../src/operations/networks/devnet";
import { MAX_COMMAND_PAYLOAD_SIZE, encodeCommand } from "../../../../src/bridges/common/commands";
import { ETH } from "../../../../src/protocol/types";
import { AwkwardPayee__factory } from "../../../../src/typechain";
import { Manner, paying } from "../../../helpers/core";
import { settle, submit } from "../../../helpers/requests";
import { decodeError, errorOf } from "../behaviour/driver";
import { TRIP_FEE, deliveryCall, loadLayerZero, lzEndpointAbi, word } from "./driver";

describe("A LayerZero delivery", () => {
  let bridge;
  beforeEach(async () => {
    bridge = await loadLayerZero();
  });

  const custody = () => bridge.endpoint.appCustody(1, bridge.token);
  const lzErrorOf = ({ failure }) => lzEndpointAbi.parseError(failure).name;

  async function waitingCompose(command = bridge.plainDeposit) {
    await bridge.sendOft(bridge.alice, command, bridge.amount);
    return (await bridge.composes())[0];
  }

  describe("value", () => {
    it("reverts a compose with less value than was paid for, and lets it be retried", async () => {
      const value = 2n * bridge.fee;
      const compose = await waitingCompose({ ...bridge.plainDeposit, value });
      const { failure } = await bridge.relayer.compose(compose, { value: value - 1n });
      expect(decodeError(failure)).to.deep.equal(["InsufficientValue", value, value - 1n]);
      const { request } = await bridge.observe(() => bridge.relayer.compose(compose, { value }));
      expect(request).to.include({ assetAmount: bridge.amount, maxFeeValue: value });
    });

    it("reverts a spoke's message with less value than was paid for, and lets it be retried", async () => {
      const { fee, relayer } = bridge;
      await bridge.sendSpoke(bridge.alice, { operation: "request", applicationId: 1n, value: fee });
      const [packet] = await bridge.verified();
      const { failure } = await relayer.execute(packet, { value: 0n });
      expect(decodeError(failure)).to.deep.equal(["InsufficientValue", fee, 0n]);
      expect((await bridge.observe(() => relayer.execute(packet))).request.maxFeeValue).to.equal(fee);
    });

    it("gives value left over to its sender, out of the next user's reach", async () => {
      const { alice, bob, fee, gateway } = bridge;
      const float = await bridge.ethOf(gateway);
      await bridge.relayer.compose(await waitingCompose({ ...bridge.plainDeposit, value: fee }), { value: fee + 7n });
      const { failure } = await bridge.deliver(bob, { operation: "payOut", data: bridge.admin.address });
      expect(failure).to.deep.equal(["NothingToSend", ETH]);
      expect(await bridge.ethOf(await bridge.accountOf(alice))).to.equal(7n);
      expect(await bridge.ethOf(gateway)).to.equal(float);
    });

    it("refunds what a trip home did not need to whoever paid for it", async () => {
      const { alice, adapter, amount, devnet, gateway } = bridge;
      const account = await bridge.accountOf(alice);
      const param = [EIDS.remote, alice.sender, amount, amount, "0x", "0x", "0x"];
      const { nativeFee } = await adapter.quoteSend(param, false);
      await bridge.deliver(alice, { operation: "sendHome", value: TRIP_FEE }, amount);
      expect(await bridge.ethOf(account)).to.equal(TRIP_FEE - nativeFee);

      await bridge.deliver(alice, "0x00", amount);
      const stranger = devnet.hub.signer(9);
      const before = await bridge.ethOf(stranger);
      const sent = await gateway.connect(stranger).sendHome(alice, bridge.token, "0x", { value: TRIP_FEE });
      expect(await bridge.ethOf(stranger)).to.equal(before - nativeFee - (await sent.wait()).fee);
      expect(await bridge.ethOf(account)).to.equal(TRIP_FEE - nativeFee);
    });

    it("never lets a stranger's trip home be paid with the user's ETH", async () => {
      const { alice, gateway } = bridge;
      await bridge.deliver(alice, "0x00", bridge.amount);
      await bridge.admin.sendTransaction({ to: await bridge.accountOf(alice), value: TRIP_FEE });
      const data = await errorOf(gateway.sendHome(alice, bridge.token, "0x"));
      expect(lzErrorOf({ failure: data })).to.equal("LZ_InsufficientFee");
    });
  });

  describe("gas", () => {
    for (const [what, fields, top] of [
      ["a deposit", () => ({}), 700_000n],
      ["a send home", () => ({ operation: "sendHome", value: TRIP_FEE, feeLimit: 0n }), 1_000_000n],
    ]) {
      it(`succeeds or reverts whole at every gas limit, so that nobody can starve ${what}`, async () => {
        const compose = await waitingCompose({ ...bridge.plainDeposit, ...fields() });
        const { rpc } = bridge.devnet.hub;
        const endings = [];
        for (let gas = 30_000n; gas <= top; gas += top / 60n) {
          const snapshot = await rpc.send("evm_snapshot");
          const { arrived, failure } = await bridge.observe(() => bridge.relayer.compose(compose, { gas }));
          expect(failure, `at ${gas} gas`).to.equal(undefined);
          if (arrived !== endings.at(-1)) endings.push(arrived);
          await rpc.send("evm_revert", [snapshot]);
        }
        expect(endings).to.deep.equal([0n, bridge.amount]);
      });
    }

    it("counts a failure only if the command had its whole allowance", async () => {
      const compose = await waitingCompose({ ...bridge.plainDeposit, applicationId: 9n });
      const { failure } = await bridge.relayer.compose(compose, { gas: 400_000n });
      expect(decodeError(failure)[0]).to.equal("InsufficientCommandGas");
      const delivery = await bridge.observe(() => bridge.relayer.compose(compose));
      await bridge.expectKept(bridge.alice, delivery, ["UnknownApplication", 9n]);
    });
  });

  describe("nesting", () => {
    /** A payee that delivers a compose message when it is paid ETH. */
    async function courierOf(compose) {
      const courier = await new AwkwardPayee__factory(bridge.admin).deploy(Manner.Accepts);
      await courier.arm(LAYERZERO.endpoint, deliveryCall(compose).data, { gasLimit: 1_000_000 });
      return courier;
    }

    it("reverts whole inside a claim, where the endpoint would refuse its request", async () => {
      const { hub, endpoint, admin } = bridge;
      const compose = await waitingCompose();
      const courier = await courierOf(compose);
      await settle(hub, [paying(await submit(hub, admin, { amount: 1n }), [ETH, courier.target, 1n])]);
      await endpoint.claim(ETH, courier, { gasLimit: 3_000_000 });
      expect(decodeError(await courier.answer())).to.deep.equal(["NestedDelivery"]);
      await bridge.relayer.compose(compose);
      expect(await custody()).to.equal(bridge.amount - bridge.cost);
    });

    it("reverts whole inside a LayerZero send, where a trip home would be refused", async () => {
      const { adapter, alice } = bridge;
      const courier = await courierOf(await waitingCompose({ operation: "sendHome" }));
      const param = [EIDS.remote, alice.sender, 0, 0, "0x", "0x", "0x"];
      await adapter.send(param, [TRIP_FEE, 0], courier, { value: TRIP_FEE, gasLimit: 3_000_000 });
      expect(decodeError(await courier.answer())).to.deep.equal(["NestedDelivery"]);
    });

    it("reverts whole inside another delivery", async () => {
      const courier = await courierOf(await waitingCompose());
      await bridge.send(bridge.bob, { operation: "payOut", value: 1n, data: courier.target });
      expect(decodeError(await courier.answer())).to.deep.equal(["ReentrancyGuardReentrantCall"]);
    });

    it("is not held up for ever by a recipient that reverts with the re-entry error", async () => {
      const recipient = labelledAddress("guarded recipient");
      // mstore(0, selector), revert(28, 4)
      const code = concat(["0x63", id("ReentrancyGuardReentrantCall()").slice(0, 10), "0x5f526004601cfd"]);
      await bridge.devnet.hub.rpc.send("hardhat_setCode", [recipient, code]);
      const command = { operation: "payOut", token: 0n, value: 1n, data: recipient };
      const delivery = await bridge.deliver(bridge.alice, command, bridge.amount);
      await bridge.expectKept(bridge.alice, delivery, ["ReentrancyGuardReentrantCall"]);
    });
  });

  describe("order", () => {
    it("credits each user with their own amount when messages arrive out of order", async () => {
      const { alice, bob, amount, cost, plainDeposit, relayer } = bridge;
      await bridge.sendOft(alice, plainDeposit, amount);
      await bridge.sendOft(bob, plainDeposit, 2n * amount);
      for (const packet of (await bridge.verified()).reverse()) await relayer.execute(packet);
      const [bobs, alices] = await relayer.takeComposes();
      for (const [user, compose, sent] of [
        [bob, bobs, 2n * amount],
        [alice, alices, amount],
      ]) {
        const { request } = await bridge.observe(() => relayer.compose(compose));
        expect(request).to.include({ sender: await bridge.accountOf(user), assetAmount: sent - cost });
      }
    });

    it("runs a spoke's message while an earlier one is stuck", async () => {
      const { alice, fee, relayer } = bridge;
      for (const data of ["0x01", "0x02"]) {
        await bridge.sendSpoke(alice, { operation: "request", applicationId: 1n, value: fee, data });
      }
      const payloads = [];
      for (const packet of (await bridge.verified()).reverse()) {
        payloads.push((await bridge.observe(() => relayer.execute(packet))).request.payload);
      }
      expect(payloads).to.deep.equal(["0x02", "0x01"]);
    });

    it("does nothing when a message arrives twice, though another user's tokens wait in the gateway", async () => {
      const { alice, amount, cost, fee, relayer } = bridge;
      const [compose] = [await waitingCompose(), await waitingCompose()];
      await relayer.compose(compose);
      expect(lzErrorOf(await relayer.compose(compose))).to.equal("LZ_ComposeNotFound");
      expect([await custody(), await bridge.balanceOf(bridge.gateway)]).to.deep.equal([amount - cost, amount]);

      await bridge.sendSpoke(alice, { operation: "request", applicationId: 1n, value: fee });
      const [packet] = await bridge.verified();
      await relayer.execute(packet);
      expect(lzErrorOf(await relayer.execute(packet))).to.equal("LZ_PayloadHashNotFound");
      expect((await bridge.endpoint.getApplication(1)).tail).to.equal(2n);
    });
  });

  describe("callers", () => {
    it("refuses lzCompose from anyone but the endpoint, and for any OFT that is not listed", async () => {
      const { gateway, admin, adapter, relayer } = bridge;
      const { guid, message } = await waitingCompose();
      const direct = await errorOf(gateway.lzCompose(adapter, guid, message, admin, "0x"));
      expect(direct).to.deep.equal(["WrongCaller", LAYERZERO.endpoint, admin.address]);

      const data = lzEndpointAbi.encodeFunctionData("sendCompose", [gateway.target, guid, 0, message]);
      await admin.sendTransaction({ to: LAYERZERO.endpoint, data });
      const { failure } = await relayer.compose((await relayer.takeComposes())[0]);
      expect(decodeError(failure)).to.deep.equal(["UnknownOft", admin.address]);
    });

    it("refuses lzReceive from anyone but the endpoint, and a message from anyone but the spoke", async () => {
      const { gateway, admin, spoke, relayer } = bridge;
      const origin = { srcEid: EIDS.remote, sender: word(spoke.target), nonce: 1 };
      const direct = await errorOf(gateway.lzReceive(origin, ZeroHash, "0x", admin, "0x"));
      expect(direct).to.deep.equal(["OnlyEndpoint", admin.address]);
      const path = { srcEid: EIDS.remote, dstEid: EIDS.hub, receiver: gateway.target, message: "0x", options: "0x" };
      expect(await relayer.verify(relayer.inject({ ...path, sender: admin.address }))).to.equal(false);
    });

    it("reverts a spoke's message of another version, which a later gateway may read", async () => {
      const { gateway, spoke, relayer, alice } = bridge;
      await bridge.sendSpoke(alice, { operation: "cancel" });
      const [{ options }] = await relayer.takePackets();
      const path = { srcEid: EIDS.remote, sender: spoke.target, dstEid: EIDS.hub, receiver: gateway.target, options };
      for (const message of [concat([toBeHex(2), alice.sender, encodeCommand({ operation: "cancel" })]), "0x01"]) {
        const [packet] = await bridge.verified([relayer.inject({ ...path, message })]);
        expect(decodeError((await relayer.execute(packet)).failure)).to.deep.equal(["MalformedSpokeMessage"]);
      }
    });

    it("refuses plain ETH, which would have no owner", async () => {
      const error = await errorOf(bridge.admin.sendTransaction({ to: bridge.gateway, value: 1n }));
      expect(error).to.deep.equal(["WrongCaller", ETH, bridge.admin.address]);
    });

    it("stops a malformed command at the spoke, before it is paid for", async () => {
      expect(await errorOf(bridge.spoke.quote(EIDS.hub, "0x10", "0x"))).to.deep.equal(["MalformedCommand"]);
      expect(await errorOf(bridge.spoke.send(EIDS.hub, "0x10", "0x"))).to.deep.equal(["MalformedCommand"]);
    });
  });

  describe("funds", () => {
    it("deposits what an earlier failure left in the account, on a draw", async () => {
      const { alice, amount, cost } = bridge;
      await bridge.deposit(alice, { applicationId: 9n });
      const { request } = await bridge.deliver(alice, { ...bridge.plainDeposit, draw: amount }, 0n);
      expect(request.assetAmount).to.equal(amount - cost);
    });

    it("pays a request's fee out of the account's ETH claim, on a draw", async () => {
      const { alice, fee, hub } = bridge;
      await bridge.owe(alice);
      const command = { operation: "request", applicationId: 1n, value: 0n, draw: fee, feeLimit: fee };
      expect((await bridge.deliver(alice, command)).request.maxFeeValue).to.equal(fee);
      expect(await hub.endpoint.pendingClaims(ETH, await bridge.accountOf(alice))).to.equal(0n);
    });

    it("keeps a deposit that its fee would use up", async () => {
      const delivery = await bridge.deliver(bridge.alice, bridge.plainDeposit, bridge.cost);
      await bridge.expectKept(bridge.alice, delivery, ["NothingToDeposit"]);
    });

    it("keeps a deposit whose payload is a byte too large", async () => {
      const limit = BigInt(MAX_COMMAND_PAYLOAD_SIZE);
      const delivery = await bridge.deposit(bridge.alice, { data: `0x${"ab".repeat(MAX_COMMAND_PAYLOAD_SIZE + 1)}` });
      await bridge.expectKept(bridge.alice, delivery, ["PayloadTooLarge", limit + 1n, limit]);
    });
  });
});
