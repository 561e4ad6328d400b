import { expect } from "chai";
import { ZeroAddress, parseEther } from "ethers";
import { labelledAddress } from "../../../../src/operations/networks/devnet";
import { errorOf } from "./driver";

const COLLECTOR = labelledAddress("collector");

export function describeFloat(load) {
  it("sells exactly the minimum fee at the posted price, rounded up, whatever the user's limit", async () => {
    const bridge = await load();
    const { gateway, token, fee, cost } = bridge;
    const { available } = await gateway.floatStatus();
    await gateway.setFloatTerms(COLLECTOR, fee);
    await gateway.setFloatPrice(token, (cost * parseEther("1")) / fee + 1n);

    const { arrived, request } = await bridge.deposit(bridge.alice, { feeLimit: 10n * cost });
    expect(request).to.include({ maxFeeValue: fee, assetAmount: arrived - cost - 1n });
    expect(await bridge.balanceOf(COLLECTOR)).to.equal(cost + 1n);
    expect([...(await gateway.floatStatus())]).to.deep.equal([available - fee, COLLECTOR, fee]);
    expect(await bridge.ethOf(gateway)).to.equal(available - fee);
  });

  it("charges no more than the user's limit", async () => {
    const bridge = await load();
    const { alice, token, cost } = bridge;
    const delivery = await bridge.deposit(alice, { feeLimit: cost - 1n });
    await bridge.expectKept(alice, delivery, ["FeeAboveLimit", token, cost, cost - 1n]);
  });

  for (const [what, arrange, errorFor] of [
    [
      "it is empty",
      async ({ gateway }) => gateway.withdrawFloat(COLLECTOR, (await gateway.floatStatus()).available),
      ({ fee }) => ["FloatTooLow", 0n, fee],
    ],
    [
      "the fee is above its cap",
      ({ gateway, fee }) => gateway.setFloatTerms(COLLECTOR, fee - 1n),
      ({ fee }) => ["FeeAboveFloatCap", fee, fee - 1n],
    ],
    [
      "the token has no price",
      ({ gateway, token }) => gateway.setFloatPrice(token, 0),
      ({ token }) => ["NoFloatPrice", token],
    ],
  ]) {
    it(`loses nothing when ${what}`, async () => {
      const bridge = await load();
      await arrange(bridge);
      await bridge.expectKept(bridge.alice, await bridge.deposit(bridge.alice), errorFor(bridge));
    });
  }

  it("is not needed for an application without a minimum fee", async () => {
    const bridge = await load();
    await bridge.endpoint.setFees(1, bridge.admin, 0);
    await bridge.gateway.setFloatPrice(bridge.token, 0);
    const { arrived, request } = await bridge.deposit(bridge.alice);
    expect(request).to.include({ maxFeeValue: 0n, assetAmount: arrived });
  });

  it("takes ETH from anyone, and obeys only the float role", async () => {
    const bridge = await load();
    const { gateway, token } = bridge;
    const stranger = bridge.devnet.hub.signer(9);
    const asStranger = gateway.connect(stranger);
    const funded = (await gateway.floatStatus()).available + 5n;
    await asStranger.fundFloat({ value: 5n });
    for (const call of [
      () => asStranger.withdrawFloat(stranger, 1),
      () => asStranger.setFloatTerms(stranger, 1),
      () => asStranger.setFloatPrice(token, 1),
    ]) {
      expect(await errorOf(call())).to.deep.equal(["AccessManagedUnauthorized", stranger.address]);
    }
    for (const lost of [ZeroAddress, gateway.target]) {
      expect(await errorOf(gateway.withdrawFloat(lost, 1))).to.deep.equal(["InvalidFloatRecipient", lost]);
      expect(await errorOf(gateway.setFloatTerms(lost, 1))).to.deep.equal(["InvalidFloatRecipient", lost]);
    }
    const tooMuch = await errorOf(gateway.withdrawFloat(COLLECTOR, funded + 1n));
    expect(tooMuch).to.deep.equal(["FloatTooLow", funded, funded + 1n]);
    await gateway.withdrawFloat(COLLECTOR, funded);
    expect(await bridge.ethOf(COLLECTOR)).to.equal(funded);
  });
}
