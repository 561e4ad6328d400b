import { expect } from "chai";
import { dataLength, getBytes, id, parseEther, toQuantity } from "ethers";
import { EIDS, LAYERZERO, labelledAddress } from "../../../../src/operations/networks/devnet";
import { MAX_COMMAND_PAYLOAD_SIZE, encodeCommand } from "../../../../src/bridges/common/commands";
import { ENFORCED_GAS } from "../../../../src/bridges/layerzero/gas";
import { DemoOftAdapter__factory, OddToken__factory } from "../../../../src/typechain";
import { cancelOf, waitToCancel } from "../../../contracts/gateways/behaviour/commands";
import { decodeError } from "../../../contracts/gateways/behaviour/driver";
import { NO_LIMIT, TRIP_FEE, deliveryCall, loadLayerZero, userAt } from "../../../contracts/gateways/layerzero/driver";
import { Reading } from "../../../helpers/tokens";

/** LayerZero's usual limit for a message, and what an OFT and a spoke put before the command. */
const [MAX_MESSAGE_SIZE, OFT_HEADER_SIZE, SPOKE_HEADER_SIZE] = [10_000, 72, 33];
/** Room for the options of a send home. */
const OPTIONS_SIZE = 512;

const filler = (size) => `0x${"ab".repeat(size)}`;
const padded = (command, size) => ({ ...command, data: filler(size - dataLength(encodeCommand(command))) });

describe("Enforced gas", () => {
  let bridge;
  beforeEach(async () => {
    bridge = await loadLayerZero();
  });

  /** The least gas, to within 1,000, with which a call succeeds. A transaction's own cost is not counted. */
  async function leastGas({ value = 0n, ...call }) {
    const intrinsic = getBytes(call.data).reduce((sum, byte) => sum + (byte === 0 ? 4 : 16), 21_000);
    const attempt = (gas) =>
      bridge.devnet.hub.rpc.send("eth_call", [{ ...call, value: toQuantity(value), gas: toQuantity(gas + intrinsic) }]);
    let [low, high] = [0, 2_048_000];
    await attempt(high);
    while (high - low > 1_000) {
      const middle = (low + high) / 2;
      await attempt(middle).then(
        () => (high = middle),
        () => (low = middle),
      );
    }
    return BigInt(high);
  }

  /** Asserts that `enforced` is 5% to 25% above what a delivery needs. */
  async function expectCovers(enforced, item, value) {
    const needed = await leastGas({ ...deliveryCall(item), value });
    expect(enforced).to.be.within((needed * 105n) / 100n, (needed * 125n) / 100n);
  }

  /** An adapter whose token burns all the gas of a command that reads its balance. */
  async function listBurner() {
    const token = await new OddToken__factory(bridge.admin).deploy();
    const adapter = await new DemoOftAdapter__factory(bridge.admin).deploy(token, LAYERZERO.endpoint);
    await token.mint(adapter, parseEther("100"));
    await token.setReading(Reading.BurnsGas);
    await bridge.gateway.setOft(adapter, true, NO_LIMIT, 1);
    return { token: token.target, adapter };
  }

  it("covers an OFT's receipt of the largest message", async () => {
    await bridge.sendOft(bridge.alice, filler(MAX_MESSAGE_SIZE - OFT_HEADER_SIZE), bridge.amount);
    const [packet] = await bridge.verified();
    // A call's gas limit is at least 40 for each byte of its data, which would hide the need from `leastGas`.
    const attempt = async (percent) =>
      (await bridge.relayer.execute(packet, { gas: (ENFORCED_GAS.oftReceive * 100n) / percent })).failure;
    expect([await attempt(150n), await attempt(120n)]).to.deep.equal(["0x", undefined]);
  });

  it("covers a first-time user with the largest payload, a return address and the float", async () => {
    const fields = { returnAddress: bridge.bob.sender, data: filler(MAX_COMMAND_PAYLOAD_SIZE) };
    await bridge.sendOft(bridge.alice, { ...bridge.plainDeposit, ...fields }, bridge.amount);
    const [compose] = await bridge.composes();
    const gas = (ENFORCED_GAS.command * 100n) / 105n;
    const { request } = await bridge.observe(() => bridge.relayer.compose(compose, { gas }));
    expect(request.payload).to.equal(fields.data);
  });

  for (const [operation, enforced, size] of [
    ["deposit", ENFORCED_GAS.command, MAX_MESSAGE_SIZE - OFT_HEADER_SIZE],
    ["deposit", ENFORCED_GAS.command, MAX_COMMAND_PAYLOAD_SIZE],
    ["sendHome", ENFORCED_GAS.sendHome, OPTIONS_SIZE],
  ]) {
    it(`covers a first-time user's ${operation} of ${size} bytes that fails, after burning its allowance if it can`, async () => {
      const { adapter } = await listBurner();
      const user = userAt(EIDS.solana, id("user"));
      const command = padded({ operation, value: 1n, draw: 1n, returnAddress: id("home") }, size);
      const [compose] = await bridge.composes([await bridge.injectOft(user, command, 1n, adapter)]);
      await expectCovers(enforced, compose, 1n);
    });
  }

  it("covers the spoke's largest command that fails, and its send home that burns its allowance", async () => {
    const fields = { value: 1n, returnAddress: bridge.bob.sender, token: (await listBurner()).token };
    for (const [operation, enforced, size] of [
      ["request", ENFORCED_GAS.command, MAX_MESSAGE_SIZE - SPOKE_HEADER_SIZE],
      ["sendHome", ENFORCED_GAS.sendHome, OPTIONS_SIZE],
    ]) {
      await bridge.sendSpoke(bridge.alice, padded({ operation, ...fields }, size));
      await expectCovers(enforced, (await bridge.verified())[0], 1n);
    }
  });

  describe("a command's allowance", () => {
    /** Asks the gateway, which names the gas that it wants for a command when it fails with less. */
    async function allowanceOf(command) {
      await bridge.sendOft(bridge.bob, { ...command, applicationId: 9n, token: 0n, value: 0n }, 1n);
      const { failure } = await bridge.relayer.compose((await bridge.composes())[0], { gas: 450_000n });
      return ((decodeError(failure)[1] - 5_000n) * 63n) / 64n;
    }

    const withClaim = (command) => async () => {
      await bridge.owe(bridge.alice);
      return command;
    };

    for (const [what, arrange] of [
      ["the first deposit", () => bridge.plainDeposit],
      ["the first deposit, at its largest", () => ({ ...bridge.plainDeposit, data: filler(MAX_COMMAND_PAYLOAD_SIZE) })],
      [
        "a deposit that draws on a claim",
        async () => ({ ...bridge.plainDeposit, draw: await bridge.owe(bridge.alice) }),
      ],
      ["a request", () => ({ ...bridge.plainDeposit, operation: "request", data: filler(MAX_COMMAND_PAYLOAD_SIZE) })],
      [
        "a cancel",
        async () => {
          const { request } = await bridge.deposit(bridge.alice);
          await waitToCancel(bridge);
          return cancelOf(request);
        },
      ],
      ["a pay-out", withClaim({ operation: "payOut", data: labelledAddress("recipient") })],
      ["the first send home", withClaim({ operation: "sendHome", value: TRIP_FEE })],
    ]) {
      it(`is at least a fifth more than ${what} needs`, async () => {
        const { alice, amount, gateway, adapter, token } = bridge;
        const command = await arrange();
        const account = await bridge.accountOf(alice);
        await bridge.send(alice, "0x00", amount);
        await gateway.setFloatTerms(labelledAddress("new collector"), bridge.fee);
        if (command.value) await bridge.admin.sendTransaction({ to: account, value: command.value });

        const arrival = { user: alice, via: adapter.target, trusted: true, asset: token, amount, value: 0 };
        const data = gateway.interface.encodeFunctionData("runCommand", [arrival, account, encodeCommand(command)]);
        const needed = await leastGas({ from: gateway.target, to: gateway.target, data });
        expect(await allowanceOf(command)).to.be.at.least((needed * 120n) / 100n);
      });
    }
  });
});
