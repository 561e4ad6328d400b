import { expect } from "chai";
import { dataLength, hexlify } from "ethers";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { RemoteAccount__factory, UUPSUpgradeable__factory } from "../../../../src/typechain";
import { failed } from "../../../helpers/core";
import { settle } from "../../../helpers/requests";
import { expectTripHome, sendHome } from "./commands";
import { errorOf } from "./driver";

export function describeIdentity(load) {
  it("treats the same address on two chains as two users", async () => {
    const bridge = await load();
    const { alice, aliceElsewhere } = bridge;
    const owed = await bridge.owe(alice);
    const { request } = await bridge.deposit(aliceElsewhere);
    expect(request.sender).to.equal(await bridge.accountOf(aliceElsewhere));
    expect(request.sender).not.to.equal(await bridge.accountOf(alice));

    const thief = bridge.devnet.hub.accounts[9];
    await bridge.send(aliceElsewhere, { operation: "payOut", token: bridge.shortId, data: thief });
    expect(await bridge.endpoint.pendingClaims(bridge.token, await bridge.accountOf(alice))).to.equal(owed);
  });

  it("gives a plain deposit, and its refund, to the beneficiary", async () => {
    const bridge = await load();
    const account = await bridge.accountOf(bridge.bob);
    const { request } = await bridge.deposit(bridge.alice, { beneficiary: bridge.bob.sender });
    expect(request).to.include({ sender: account, feePayer: account });
    await settle(bridge.hub, [failed(request)]);
    expect(await bridge.endpoint.pendingClaims(bridge.token, account)).to.equal(request.assetAmount);
  });

  it("leaves a deposit that fails with the beneficiary", async () => {
    const bridge = await load();
    const delivery = await bridge.deposit(bridge.alice, { beneficiary: bridge.bob.sender, applicationId: 9n });
    await bridge.expectKept(bridge.bob, delivery, ["UnknownApplication", 9n]);
  });

  for (const [what, fields] of [
    ["payload", () => ({ data: "0x12" })],
    ["draw", () => ({ draw: 1n })],
    ["return address", ({ alice }) => ({ returnAddress: alice.sender })],
    ["other operation", () => ({ operation: "request" })],
  ]) {
    it(`carries no ${what} in a beneficiary's name`, async () => {
      const bridge = await load();
      const { alice, bob, firstStop } = bridge;
      const delivery = await bridge.deposit(alice, { beneficiary: bob.sender, ...fields(bridge) }, firstStop);
      await bridge.expectKept(alice, delivery, ["OnlyPlainDeposit"], firstStop);
      expect(await bridge.gateway.returnAddressOf(bob)).to.equal(bob.sender);
    });
  }

  it("returns funds to the address that the sender named, even if that command failed", async () => {
    const bridge = await load();
    const { alice, bob } = bridge;
    await bridge.deposit(alice, { returnAddress: bob.sender, applicationId: 9n });
    expect(await bridge.gateway.returnAddressOf(alice)).to.equal(bob.sender);
    await expectTripHome(bridge, alice, bob.sender, () => bridge.sendHomeFor(alice));
  });

  for (const field of ["returnAddress", "beneficiary"]) {
    for (const [what, addressOf] of [
      ["zero", (size) => hexlify(new Uint8Array(size))],
      ["of another kind", (size) => hexlify(new Uint8Array(size === 20 ? 32 : 20).fill(1))],
    ]) {
      it(`refuses a ${field} that is ${what}`, async () => {
        const bridge = await load();
        const { alice, firstStop } = bridge;
        const address = addressOf(dataLength(alice.sender));
        const delivery = await bridge.deposit(alice, { [field]: address }, firstStop);
        await bridge.expectKept(alice, delivery, ["InvalidRemoteAddress", address], firstStop);
      });
    }
  }

  it("keeps funds that were claimed to an account before it was deployed", async () => {
    const bridge = await load();
    const { bob } = bridge;
    const [owed, account] = [await bridge.owe(bob), await bridge.accountOf(bob)];
    await bridge.endpoint.claim(bridge.token, account);
    expect(await bridge.devnet.hub.provider.getCode(account)).to.equal("0x");
    expect(await bridge.balanceOf(account)).to.equal(owed);
    await expectTripHome(bridge, bob, bob.sender, () => sendHome(bridge, bob));
  });

  it("keeps every account and return address through an upgrade, which only the upgrader can make", async () => {
    const bridge = await load();
    const { alice, bob, gateway } = bridge;
    const accounts = async () => [await bridge.accountOf(alice), await bridge.accountOf(bob)];
    const before = await accounts();
    await bridge.deposit(alice, { returnAddress: bob.sender, applicationId: 9n });

    const [code, stranger] = [await bridge.deployImplementation(), bridge.devnet.hub.signer(9)];
    const upgradeAs = (signer) => UUPSUpgradeable__factory.connect(gateway.target, signer).upgradeToAndCall(code, "0x");
    expect(await errorOf(upgradeAs(stranger))).to.deep.equal(["AccessManagedUnauthorized", stranger.address]);
    await upgradeAs(bridge.admin);

    expect(await accounts()).to.deep.equal(before);
    expect((await bridge.deposit(bob)).request.sender).to.equal(before[1]);
    await expectTripHome(bridge, alice, bob.sender, () => sendHome(bridge, alice));
  });

  it("lets nobody but the gateway work an account or run a command", async () => {
    const bridge = await load();
    const { alice, admin, gateway, token } = bridge;
    await bridge.deposit(alice, { applicationId: 9n });
    const account = RemoteAccount__factory.connect(await bridge.accountOf(alice), admin);
    const arrival = { user: alice, via: admin, trusted: true, asset: token, amount: 0, value: 0 };
    for (const call of [
      () => account.send(token, admin, 1),
      () => account.approve(token, admin, 1),
      () => account.execute(token, 0, "0x"),
      () => gateway.runCommand(arrival, account, encodeCommand({ operation: "payOut", data: admin.address })),
    ]) {
      expect(await errorOf(call())).to.deep.equal(["WrongCaller", gateway.target, admin.address]);
    }
  });
}
