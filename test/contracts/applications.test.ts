import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { WeiPerEther, ZeroAddress, ZeroHash } from "ethers";
import { ETH } from "../../src/protocol/types";
import { DAY, eventsOf, loadCore, refusesSignature, reverts, sign } from "../helpers/core";
import { FEE, buildUpdate, register, settle, settlement, submit } from "../helpers/requests";

describe("Applications", () => {
  const registration = ({ alice, bob, carol }, fields = {}) => ({
    owner: alice.address,
    signer: bob.address,
    feeRecipient: carol.address,
    minFee: 7n,
    cancelAfter: 700n,
    freezeAfter: 7_000n,
    ...fields,
  });

  it("registers under the next id, with an empty state, and logs the config", async () => {
    const hub = await loadCore();
    const { endpoint, alice, bob, carol } = hub;
    expect(await endpoint.registerApplication.staticCall(registration(hub), "0xc0ffee")).to.equal(3n);
    expect(await eventsOf(hub, endpoint.registerApplication(registration(hub), "0xc0ffee"))).to.deep.equal([
      ["ApplicationRegistered", 3n, 700n, 7_000n, "0xc0ffee"],
      ["OwnerSet", 3n, alice.address],
      ["SignerSet", 3n, bob.address],
      ["FeesSet", 3n, carol.address, 7n],
    ]);
    expect((await endpoint.getApplication(3)).toObject()).to.deep.equal({
      ...registration(hub),
      head: 0n,
      tail: 0n,
      base: 0n,
      updatedAt: BigInt(await time.latest()),
      frozen: false,
      stateRoot: ZeroHash,
      pendingOwner: ZeroAddress,
    });
    expect(await endpoint.applicationCount()).to.equal(3n);
    expect(await endpoint.minFee(3)).to.equal(7n);
  });

  it("waits one day to cancel and seven to freeze by default", async () => {
    const hub = await loadCore();
    const { cancelAfter, freezeAfter } = await hub.endpoint.getApplication(await register(hub));
    expect([cancelAfter, freezeAfter]).to.deep.equal([DAY, 7n * DAY]);
  });

  for (const [cancelAfter, freezeAfter] of [
    [600n, 3_600n],
    [90n * DAY, 90n * DAY],
  ]) {
    it(`accepts waiting times of ${cancelAfter} and ${freezeAfter} seconds`, async () => {
      const hub = await loadCore();
      const app = await hub.endpoint.getApplication(await register(hub, { cancelAfter, freezeAfter }));
      expect([app.cancelAfter, app.freezeAfter]).to.deep.equal([cancelAfter, freezeAfter]);
    });
  }

  for (const [cancelAfter, freezeAfter] of [
    [599n, 3_600n],
    [3_601n, 3_600n],
    [600n, 3_599n],
    [600n, 90n * DAY + 1n],
  ]) {
    it(`refuses waiting times of ${cancelAfter} and ${freezeAfter} seconds`, async () => {
      const hub = await loadCore();
      await reverts(register(hub, { cancelAfter, freezeAfter }), "InvalidWaitingTimes", cancelAfter, freezeAfter);
    });
  }

  it("refuses address zero as owner or signer", async () => {
    const hub = await loadCore();
    await reverts(register(hub, { owner: ZeroAddress }), "ZeroAddress");
    await reverts(register(hub, { signer: ZeroAddress }), "ZeroAddress");
    await reverts(hub.endpoint.setSigner(1, ZeroAddress), "ZeroAddress");
  });

  it("refuses a fee recipient who could never claim", async () => {
    const hub = await loadCore();
    await reverts(register(hub, { feeRecipient: ZeroAddress }), "InvalidRecipient", ZeroAddress);
    await reverts(hub.endpoint.setFees(1, hub.endpoint, 1), "InvalidRecipient", hub.endpoint);
  });

  it("caps the minimum fee at 1 ETH", async () => {
    const { endpoint, bob } = await loadCore();
    await reverts(endpoint.setFees(1, bob, WeiPerEther + 1n), "MinFeeTooHigh", WeiPerEther + 1n, WeiPerEther);
    await endpoint.setFees(1, bob, WeiPerEther);
    expect(await endpoint.minFee(1)).to.equal(WeiPerEther);
  });

  it("pays fees to whoever is the recipient when the update lands", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice);
    await hub.endpoint.setFees(1, hub.carol, FEE);
    await settle(hub, [settlement(request, { fee: FEE })]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.carol)).to.equal(FEE);
    expect(await hub.endpoint.pendingClaims(ETH, hub.admin)).to.equal(0n);
  });

  it("takes updates only from the new signer after a rotation", async () => {
    const hub = await loadCore();
    const update = await buildUpdate(hub, [settlement(await submit(hub, hub.alice))]);
    await expect(hub.endpoint.setSigner(1, hub.bob)).to.emit(hub.endpoint, "SignerSet").withArgs(1, hub.bob);
    await refusesSignature(hub, update, await sign(hub, update), hub.bob);
    await hub.endpoint.stateUpdate(update, await sign(hub, update, hub.bob));
    expect((await hub.endpoint.getApplication(1)).head).to.equal(1n);
  });

  it("leaves the signer, the fees, the handover and the freeze to the owner alone", async () => {
    const hub = await loadCore();
    const app = await register(hub, registration(hub));
    for (const caller of [hub.admin, hub.bob, hub.carol]) {
      const endpoint = hub.endpoint.connect(caller);
      await reverts(endpoint.setSigner(app, caller), "WrongCaller", hub.alice, caller);
      await reverts(endpoint.setFees(app, caller, 0), "WrongCaller", hub.alice, caller);
      await reverts(endpoint.proposeOwner(app, caller), "WrongCaller", hub.alice, caller);
      await reverts(endpoint.freeze(app), "WrongCaller", hub.alice, caller);
    }
  });

  it("changes owner only once the proposed owner accepts", async () => {
    const { endpoint, admin, alice, bob } = await loadCore();
    await expect(endpoint.proposeOwner(1, alice)).to.emit(endpoint, "OwnerProposed").withArgs(1, alice);
    await reverts(endpoint.connect(alice).setSigner(1, alice), "WrongCaller", admin, alice);
    await reverts(endpoint.connect(bob).acceptOwner(1), "WrongCaller", alice, bob);

    await expect(endpoint.connect(alice).acceptOwner(1)).to.emit(endpoint, "OwnerSet").withArgs(1, alice);
    const { owner, pendingOwner } = await endpoint.getApplication(1);
    expect([owner, pendingOwner]).to.deep.equal([alice.address, ZeroAddress]);
    await reverts(endpoint.setSigner(1, admin), "WrongCaller", alice, admin);
  });

  it("lets the owner withdraw a proposal", async () => {
    const { endpoint, alice } = await loadCore();
    await endpoint.proposeOwner(1, alice);
    await endpoint.proposeOwner(1, ZeroAddress);
    await reverts(endpoint.connect(alice).acceptOwner(1), "WrongCaller", ZeroAddress, alice);
  });

  it("quotes no fee for an application that takes no requests", async () => {
    const { endpoint } = await loadCore();
    await endpoint.freeze(1);
    await reverts(endpoint.minFee(1), "ApplicationFrozen", 1);
    await reverts(endpoint.minFee(3), "UnknownApplication", 3);
  });
});
