import { expect } from "chai";
import { AbiCoder } from "ethers";
import { labelledAddress } from "../../../../src/operations/networks/devnet";
import { ETH } from "../../../../src/protocol/types";
import { CANCEL_AFTER, balanceTree, endpointAbi } from "../../../helpers/core";
import { settle, settlement } from "../../../helpers/requests";
import { errorOf } from "./driver";

const RECIPIENT = labelledAddress("recipient");

export const cancelOf = (request) => ({
  operation: "cancel",
  data: AbiCoder.defaultAbiCoder().encode(endpointAbi.getFunction("cancel").inputs, [request]),
});

export async function waitToCancel({ devnet }) {
  await devnet.hub.rpc.send("evm_increaseTime", [Number(CANCEL_AFTER)]);
}

/** Asserts that `trip` empties a user's account and claim, and that what it took reaches `address`. */
export async function expectTripHome(bridge, user, address, trip) {
  const account = await bridge.accountOf(user);
  const holdings = async () =>
    (await bridge.balanceOf(account)) + (await bridge.endpoint.pendingClaims(bridge.token, account));
  const [held, before] = [await holdings(), await bridge.balanceAtHome(address)];
  const { failure, sentHome } = await bridge.observe(trip);
  expect(held).to.be.greaterThan(0n);
  expect({ failure, left: await holdings() }).to.deep.equal({ failure: undefined, left: 0n });
  expect(await bridge.balanceAtHome(address)).to.equal(before + (await bridge.worthAtHome(sentHome)));
}

export const sendHome = (bridge, user, fields = {}) =>
  bridge.send(user, { operation: "sendHome", token: bridge.shortId, ...fields });

export function describeCommands(load) {
  it("deposits what arrived, less the fee, as the user's account", async () => {
    const bridge = await load();
    const account = await bridge.accountOf(bridge.alice);
    const { arrived, request } = await bridge.deposit(bridge.alice, { data: "0x1234" });
    expect(request).to.include({
      applicationId: 1n,
      sender: account,
      feePayer: account,
      tokenAddress: bridge.token,
      assetAmount: arrived - bridge.cost,
      maxFeeValue: bridge.fee,
      payload: "0x1234",
    });
    expect(await bridge.endpoint.appCustody(1, bridge.token)).to.equal(arrived - bridge.cost);
    for (const holder of [account, bridge.gateway.target]) expect(await bridge.balanceOf(holder)).to.equal(0n);
  });

  it("submits a request that has no deposit", async () => {
    const bridge = await load();
    const { request } = await bridge.deliver(bridge.alice, { operation: "request", applicationId: 1n, data: "0xabcd" });
    expect(request).to.include({
      sender: await bridge.accountOf(bridge.alice),
      tokenAddress: ETH,
      assetAmount: 0n,
      maxFeeValue: bridge.fee,
      payload: "0xabcd",
    });
  });

  it("cancels the user's request after cancelAfter, and nobody else's", async () => {
    const bridge = await load();
    const { alice, bob, endpoint } = bridge;
    const account = await bridge.accountOf(alice);
    const { request } = await bridge.deposit(alice);
    const early = await bridge.deliver(alice, cancelOf(request));
    expect(early.failure).to.deep.equal(["TooEarly", request.submittedAt + CANCEL_AFTER]);

    await waitToCancel(bridge);
    const foreign = await bridge.deliver(bob, cancelOf(request));
    expect(foreign.failure).to.deep.equal(["WrongCaller", account, await bridge.accountOf(bob)]);
    await bridge.send(alice, cancelOf(request));
    expect(await endpoint.pendingClaims(bridge.token, account)).to.equal(request.assetAmount);
    expect(await endpoint.pendingClaims(ETH, account)).to.equal(bridge.fee);
  });

  it("sends a claim home to the sender", async () => {
    const bridge = await load();
    const { alice } = bridge;
    await bridge.owe(alice);
    await expectTripHome(bridge, alice, alice.sender, () => sendHome(bridge, alice));
  });

  it("sends no more home than the command allows, and keeps the rest in the account", async () => {
    const bridge = await load();
    const { alice } = bridge;
    const maxAmountIn = (await bridge.owe(alice)) / 2n;
    const before = await bridge.balanceAtHome(alice.sender);
    const { sentHome } = await bridge.observe(() => sendHome(bridge, alice, { maxAmountIn }));
    expect(await bridge.balanceOf(await bridge.accountOf(alice))).to.be.at.least(maxAmountIn);
    expect(await bridge.balanceAtHome(alice.sender)).to.equal(before + (await bridge.worthAtHome(sentHome)));
    expect(sentHome).to.be.within(1n, maxAmountIn);
  });

  it("lets anyone send a claim home, to the user alone", async () => {
    const bridge = await load();
    const { alice } = bridge;
    await bridge.owe(alice);
    await expectTripHome(bridge, alice, alice.sender, () => bridge.sendHomeFor(alice));
  });

  it("pays a claim out to an address on the hub", async () => {
    const bridge = await load();
    const owed = await bridge.owe(bridge.alice);
    const { arrived } = await bridge.deliver(bridge.alice, {
      operation: "payOut",
      token: bridge.token,
      data: RECIPIENT,
    });
    expect(await bridge.balanceOf(RECIPIENT)).to.equal(owed + arrived);
  });

  it("refuses a pay-out that would be lost", async () => {
    const bridge = await load();
    const owed = await bridge.owe(bridge.alice);
    for (const to of [ETH, bridge.gateway.target, bridge.endpoint.target, "0x1234"]) {
      const { failure } = await bridge.deliver(bridge.alice, { operation: "payOut", token: bridge.shortId, data: to });
      expect(failure).to.deep.equal(["InvalidPayOutRecipient", to.toLowerCase()]);
    }
    expect(await bridge.endpoint.pendingClaims(bridge.token, await bridge.accountOf(bridge.alice))).to.equal(owed);
  });

  it("lets a remote account exit a frozen application and go home", async () => {
    const bridge = await load();
    const { alice, endpoint, token } = bridge;
    const { request } = await bridge.deposit(alice);
    const { root } = await balanceTree([request.sender, token, request.assetAmount]);
    await settle(bridge.hub, [settlement(request)], { newRoot: root });
    await endpoint.freeze(1);
    await endpoint.connect(bridge.devnet.hub.signer(9)).exit(1, request.sender, token, request.assetAmount, []);
    await expectTripHome(bridge, alice, alice.sender, () => sendHome(bridge, alice));
    expect(await endpoint.appCustody(1, token)).to.equal(0n);
  });

  it("keeps the way out open during a pause", async () => {
    const bridge = await load();
    const { alice, bob } = bridge;
    await bridge.owe(bob);
    const { request } = await bridge.deposit(alice);
    for (const contract of [bridge.gateway, bridge.endpoint]) await contract.setDepositsPaused(true);

    const withdrawal = await bridge.deliver(alice, { operation: "request", applicationId: 1n, data: "0x12" });
    expect(withdrawal.request.payload).to.equal("0x12");
    await waitToCancel(bridge);
    await bridge.send(alice, cancelOf(request));
    await expectTripHome(bridge, alice, alice.sender, () => sendHome(bridge, alice));
    const payOut = await bridge.deliver(bob, { operation: "payOut", token: bridge.shortId, data: RECIPIENT });
    expect(payOut.failure).to.equal(undefined);
  });

  it("leaves the pause to its role", async () => {
    const { gateway, devnet } = await load();
    const stranger = devnet.hub.signer(9);
    const error = await errorOf(gateway.connect(stranger).setDepositsPaused(true));
    expect(error).to.deep.equal(["AccessManagedUnauthorized", stranger.address]);
  });
}
