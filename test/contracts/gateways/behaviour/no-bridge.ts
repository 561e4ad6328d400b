import { expect } from "chai";
import { MaxUint256, N, Signature, ZeroAddress, concat, dataLength, toBeHex, zeroPadValue } from "ethers";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { ROLES } from "../../../../src/operations/deploy/roles";
import { labelledAddress } from "../../../../src/operations/networks/devnet";
import { AccessManager__factory, OneKeyWallet__factory } from "../../../../src/typechain";
import { cancelOf, expectTripHome, sendHome, waitToCancel } from "./commands";
import { errorOf } from "./driver";

const RECIPIENT = labelledAddress("recipient");
const [ALICE, BOB, RECOVERY, OTHER, STRANGER] = [1, 2, 5, 6, 9];

// Written out here, so that the released format is held apart from the library's copy.
const WARNING = "This can spend or give away all that your remote account has.";
const RemoteCommand = "string warning,uint256 origin,address account,bytes command,uint256 nonce,uint256 deadline"
  .split(",")
  .map((field) => ({ type: field.split(" ")[0], name: field.split(" ")[1] }));

const bytesOf = (command) => (typeof command === "string" ? command : encodeCommand(command));
const as = ({ gateway, devnet }, index) => gateway.connect(devnet.hub.signer(index));
const payOut = ({ token }) => ({ operation: "payOut", token, data: RECIPIENT });
const naming = ({ devnet }, index, sequence) => ({
  operation: "nameRecovery",
  sequence,
  data: devnet.hub.accounts[index],
});

/** The arguments of `runSigned`. */
async function sign(bridge, command, { user = bridge.alice, key = ALICE, domain = {}, ...terms } = {}) {
  const { gateway, devnet } = bridge;
  const { nonce = (await gateway.controlOf(user)).nonce, deadline = MaxUint256 } = terms;
  const message = bytesOf(command);
  const signature = await devnet.hub.signer(key).signTypedData(
    {
      name: "ProcessorEndpointGateway",
      version: "1",
      chainId: devnet.hub.chainId,
      verifyingContract: gateway.target,
      ...domain,
    },
    { RemoteCommand },
    {
      warning: WARNING,
      origin: user.origin,
      account: await gateway.accountOf(user),
      command: message,
      nonce,
      deadline,
    },
  );
  return [user, message, nonce, deadline, signature];
}

const runSigned = async (bridge, command, value = command.value) =>
  as(bridge, STRANGER).runSigned(...(await sign(bridge, command)), { value });

export function describeSignedCommands(load) {
  it("let anyone send the user's cancel and pay-out", async () => {
    const bridge = await load();
    const { request } = await bridge.deposit(bridge.alice);
    await waitToCancel(bridge);
    await runSigned(bridge, cancelOf(request));
    await runSigned(bridge, payOut(bridge));
    await runSigned(bridge, { operation: "payOut", data: RECIPIENT });
    expect([await bridge.balanceOf(RECIPIENT), await bridge.ethOf(RECIPIENT)]).to.deep.equal([
      request.assetAmount,
      bridge.fee,
    ]);
    expect((await bridge.gateway.controlOf(bridge.alice)).nonce).to.equal(3n);
  });

  it("make requests and deposits out of the account, though the gateway's deposits are paused", async () => {
    const bridge = await load();
    const { alice, token, fee, cost } = bridge;
    const [owed, sender] = [await bridge.owe(alice), await bridge.accountOf(alice)];
    await bridge.gateway.setDepositsPaused(true);
    const queued = async (command) =>
      (await bridge.observe(() => runSigned(bridge, { applicationId: 1n, ...command }))).request;

    expect(await queued({ operation: "request", value: fee, data: "0x12" })).to.include({ sender, payload: "0x12" });
    expect(await queued({ operation: "deposit", value: fee, token, draw: 1_000n })).to.include({
      tokenAddress: token,
      assetAmount: 1_000n,
    });
    const rest = { operation: "deposit", token: bridge.shortId, draw: owed - 1_000n };
    const fromFloat = errorOf(queued({ ...rest, feeLimit: cost }));
    expect(await fromFloat).to.deep.equal(["FeeAboveLimit", token, cost, 0n]);
    expect(await queued({ ...rest, value: fee })).to.include({ sender, assetAmount: owed - 1_000n });
    expect([await bridge.balanceOf(sender), await bridge.ethOf(sender)]).to.deep.equal([0n, 0n]);
  });

  it("change nothing if replayed, expired, altered, or meant for another gateway, origin or chain", async () => {
    const bridge = await load();
    const { alice, aliceElsewhere, bob, gateway, devnet } = bridge;
    const owed = await bridge.owe(alice);
    const first = await sign(bridge, { operation: "allowTrips" });
    await gateway.runSigned(...first);
    const [command, { timestamp }] = [payOut(bridge), await devnet.hub.provider.getBlock("latest")];
    const good = await sign(bridge, command);
    const { r, s, v } = Signature.from(good[4]);
    const elsewhere = await sign(bridge, command, { user: aliceElsewhere, nonce: 1n });
    const nobody = { ...alice, sender: zeroPadValue("0x", dataLength(alice.sender)) };

    for (const [args, error] of [
      [first, ["WrongCommandNonce", 1n, 0n]],
      [first.with(2, 1n), ["NotSignedByUser"]],
      [await sign(bridge, command, { nonce: 2n }), ["WrongCommandNonce", 1n, 2n]],
      [await sign(bridge, command, { deadline: timestamp - 1 }), ["CommandExpired", BigInt(timestamp - 1)]],
      [good.with(1, encodeCommand({ ...command, data: bridge.admin.address })), ["NotSignedByUser"]],
      [good.with(3, MaxUint256 - 1n), ["NotSignedByUser"]],
      [good.with(4, concat([r, toBeHex(N - BigInt(s), 32), toBeHex(55 - v)])), ["NotSignedByUser"]],
      [good.with(4, "0x"), ["NotSignedByUser"]],
      [await sign(bridge, command, { key: BOB }), ["NotSignedByUser"]],
      [await sign(bridge, command, { domain: { verifyingContract: bridge.endpoint.target } }), ["NotSignedByUser"]],
      [await sign(bridge, command, { domain: { chainId: devnet.remote.chainId } }), ["NotSignedByUser"]],
      [elsewhere.with(0, alice), ["NotSignedByUser"]],
      [await sign(bridge, command, { user: bob }), ["NotSignedByUser"]],
      [[nobody, good[1], 0n, MaxUint256, "0x"], ["NotSignedByUser"]],
    ]) {
      expect(await errorOf(gateway.runSigned(...args))).to.deep.equal(error);
    }
    await gateway.runSigned(...good);
    expect(await bridge.balanceOf(RECIPIENT)).to.equal(owed);
  });

  it("take no key for a longer address that only holds the key's", async () => {
    const bridge = await load();
    const key = bridge.devnet.hub.accounts[ALICE];
    const filler = (size) => new Uint8Array(size).fill(1);
    for (const sender of [
      concat([filler(12), key]),
      concat([key, new Uint8Array(12)]),
      concat([zeroPadValue(key, 32), filler(1)]),
    ]) {
      const signed = await sign(bridge, { operation: "stopTrips" }, { user: { ...bridge.alice, sender } });
      expect(await errorOf(bridge.gateway.runSigned(...signed)), sender).to.deep.equal(["NotSignedByUser"]);
    }
  });

  it("revert whole if they fail, and keep their nonce", async () => {
    const bridge = await load();
    const { alice, bob, token, fee } = bridge;
    for (const [command, error, value] of [
      ["0x15", ["MalformedCommand"]],
      [{ ...payOut(bridge), returnAddress: bob.sender }, ["NothingToSend", token]],
      [{ operation: "request", applicationId: 1n, value: fee }, ["InsufficientValue", fee, fee - 1n], fee - 1n],
      [{ operation: "request", applicationId: 9n, value: fee }, ["UnknownApplication", 9n]],
      [{ operation: "stopTrips", beneficiary: bob.sender }, ["OnlyPlainDeposit"]],
      [{ operation: "deposit", applicationId: 1n, value: fee, beneficiary: bob.sender }, ["NothingToDeposit"]],
    ]) {
      expect(await errorOf(runSigned(bridge, command, value))).to.deep.equal(error);
    }
    expect((await bridge.gateway.controlOf(alice)).nonce).to.equal(0n);
    expect(await bridge.gateway.returnAddressOf(alice)).to.equal(alice.sender);
  });

  it("give nothing to a contract at the user's address on the hub", async () => {
    const bridge = await load();
    const { gateway, devnet } = bridge;
    const wallet = await new OneKeyWallet__factory(bridge.admin).deploy(devnet.hub.accounts[STRANGER]);
    const user = { ...bridge.alice, sender: zeroPadValue(wallet.target, dataLength(bridge.alice.sender)) };
    await bridge.owe(user);
    const signed = await sign(bridge, payOut(bridge), { user, key: STRANGER });
    const call = (name, args) => errorOf(wallet.execute(gateway, gateway.interface.encodeFunctionData(name, args)));
    expect(await call("runSigned", signed)).to.deep.equal(["NotSignedByUser"]);
    expect(await call("runAsRecovery", signed.slice(0, 2))).to.deep.equal([
      "NotRecoveryAddress",
      ZeroAddress,
      wallet.target,
    ]);
  });
}

export function describeRecovery(load) {
  it("is named over the bridge, and then it alone commands the account", async () => {
    const bridge = await load();
    const { alice, aliceElsewhere, devnet } = bridge;
    const { request } = await bridge.deposit(alice);
    expect((await bridge.deliver(alice, naming(bridge, RECOVERY, 1n))).failure).to.equal(undefined);
    await waitToCancel(bridge);
    const [cancel, accounts] = [encodeCommand(cancelOf(request)), devnet.hub.accounts];
    expect(await errorOf(as(bridge, ALICE).runAsRecovery(alice, cancel))).to.deep.equal([
      "NotRecoveryAddress",
      accounts[RECOVERY],
      accounts[ALICE],
    ]);
    const recovery = as(bridge, RECOVERY);
    expect(await errorOf(recovery.runAsRecovery(aliceElsewhere, cancel))).to.deep.equal([
      "NotRecoveryAddress",
      ZeroAddress,
      accounts[RECOVERY],
    ]);

    await recovery.runAsRecovery(alice, cancel);
    await recovery.runAsRecovery(alice, encodeCommand(payOut(bridge)));
    expect(await bridge.balanceOf(RECIPIENT)).to.equal(request.assetAmount);
    expect(await errorOf(recovery.runAsRecovery(alice, encodeCommand(payOut(bridge))))).to.deep.equal([
      "NothingToSend",
      bridge.token,
    ]);
  });

  it("is changed only by the user, and not by a message that was overtaken", async () => {
    const bridge = await load();
    const { alice, gateway, devnet } = bridge;
    const named = async () => (await gateway.controlOf(alice)).recoveryAddress;
    await runSigned(bridge, naming(bridge, RECOVERY, 7n));
    for (const sequence of [6n, 7n]) {
      const { failure } = await bridge.deliver(alice, naming(bridge, OTHER, sequence));
      expect(failure).to.deep.equal(["InvalidSequence", 7n, sequence]);
    }
    for (const usurping of [naming(bridge, OTHER, 8n), { operation: "allowTrips", returnAddress: bridge.bob.sender }]) {
      const call = as(bridge, RECOVERY).runAsRecovery(alice, encodeCommand(usurping));
      expect(await errorOf(call)).to.deep.equal(["OnlyUserNamesAddresses"]);
    }
    expect(await named()).to.equal(devnet.hub.accounts[RECOVERY]);

    await bridge.send(alice, { operation: "nameRecovery", sequence: 8n, data: ZeroAddress });
    expect(await named()).to.equal(ZeroAddress);
  });

  it("can always be replaced, whichever sequence number named it", async () => {
    const bridge = await load();
    const { alice, gateway, devnet } = bridge;
    const now = BigInt((await devnet.hub.provider.getBlock("latest")).timestamp) + 1_000n;
    const at = async (time, command) => {
      const signed = await sign(bridge, command);
      await devnet.hub.rpc.send("evm_setNextBlockTimestamp", [Number(time)]);
      return errorOf(gateway.runSigned(...signed));
    };
    const highest = now + 86_400n;
    expect(await at(now, naming(bridge, OTHER, highest + 1n))).to.deep.equal(["InvalidSequence", 0n, highest + 1n]);
    await at(now + 1n, naming(bridge, OTHER, highest + 1n));
    expect((await gateway.controlOf(alice)).recoveryAddress).to.equal(devnet.hub.accounts[OTHER]);
    await at(now + 2n, naming(bridge, RECOVERY, highest + 2n));
    expect((await gateway.controlOf(alice)).recoveryAddress).to.equal(devnet.hub.accounts[RECOVERY]);
  });

  it("cannot be named for a beneficiary", async () => {
    const bridge = await load();
    const { alice, bob, firstStop } = bridge;
    const command = { ...naming(bridge, RECOVERY, 1n), beneficiary: bob.sender };
    await bridge.expectKept(
      alice,
      await bridge.deliver(alice, command, bridge.amount, firstStop),
      ["OnlyPlainDeposit"],
      firstStop,
    );
    await bridge.deposit(alice, { beneficiary: bob.sender });
    for (const user of [alice, bob])
      expect((await bridge.gateway.controlOf(user)).recoveryAddress).to.equal(ZeroAddress);
  });
}

export function describeTrips(load) {
  const refusalFor = async (bridge, user) =>
    expect(await errorOf(bridge.sendHomeFor(user))).to.deep.equal(["TripsStopped", await bridge.accountOf(user)]);

  it("are stopped by one user, whose own trips go on, and allowed again", async () => {
    const bridge = await load();
    const { alice, bob } = bridge;
    await runSigned(bridge, { operation: "stopTrips" });
    for (const user of [alice, bob]) await bridge.owe(user);
    await refusalFor(bridge, alice);
    await expectTripHome(bridge, bob, bob.sender, () => bridge.sendHomeFor(bob));
    await expectTripHome(bridge, alice, alice.sender, () => sendHome(bridge, alice));

    await bridge.owe(alice);
    await runSigned(bridge, { operation: "allowTrips" });
    await expectTripHome(bridge, alice, alice.sender, () => bridge.sendHomeFor(alice));
  });

  it("are stopped for all by the pauser alone, while a signed trip home still goes", async () => {
    const bridge = await load();
    const { alice, bob, gateway, devnet } = bridge;
    const pauser = as(bridge, OTHER);
    expect(await errorOf(pauser.setTripsPaused(true))).to.deep.equal([
      "AccessManagedUnauthorized",
      devnet.hub.accounts[OTHER],
    ]);
    const manager = AccessManager__factory.connect(devnet.hub.addressOf("AccessManager"), bridge.admin);
    await manager.grantRole(ROLES.pauser, devnet.hub.accounts[OTHER], 0);
    await pauser.setTripsPaused(true);
    for (const user of [alice, bob]) await bridge.owe(user);
    await runSigned(bridge, { operation: "allowTrips" });
    await refusalFor(bridge, alice);

    const before = await bridge.balanceAtHome(alice.sender);
    await runSigned(bridge, { operation: "sendHome", token: bridge.token, minAmountOut: 1n, value: 10n ** 16n });
    await devnet.relay();
    expect(await bridge.balanceAtHome(alice.sender)).to.be.above(before);
    expect(await bridge.endpoint.pendingClaims(bridge.token, await gateway.accountOf(alice))).to.equal(0n);

    await pauser.setTripsPaused(false);
    await expectTripHome(bridge, bob, bob.sender, () => bridge.sendHomeFor(bob));
  });
}
