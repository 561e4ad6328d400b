import { expect } from "chai";
import { expectTripHome, sendHome } from "./commands";

export function describeFailures(load) {
  for (const [what, bytes] of [
    ["cut short", "0x10"],
    ["of another version", "0x200101"],
    ["of no operation", "0x1500"],
  ]) {
    it(`leaves the tokens in the user's account when a malformed message is ${what}`, async () => {
      const bridge = await load();
      const { alice, amount, firstStop } = bridge;
      const delivery = await bridge.deliver(alice, bytes, amount, firstStop);
      await bridge.expectKept(alice, delivery, ["MalformedCommand"], firstStop);
    });
  }

  for (const [what, arrange, errorFor] of [
    [
      "the token is delisted",
      ({ endpoint, token }) => endpoint.setTokenAllowed(token, false),
      ({ token }) => ["TokenNotAllowed", token],
    ],
    ["the application is frozen", ({ endpoint }) => endpoint.freeze(1), () => ["ApplicationFrozen", 1n]],
    ["the endpoint is paused", ({ endpoint }) => endpoint.setDepositsPaused(true), () => ["DepositsPaused"]],
    ["the gateway is paused", ({ gateway }) => gateway.setDepositsPaused(true), () => ["DepositsPaused"]],
  ]) {
    it(`leaves the tokens with the user, free to go home, when ${what}`, async () => {
      const bridge = await load();
      const { alice, gateway } = bridge;
      const float = await gateway.floatStatus();
      await arrange(bridge);
      await bridge.expectKept(alice, await bridge.deposit(alice), errorFor(bridge));
      expect(await gateway.floatStatus()).to.deep.equal(float);
      await expectTripHome(bridge, alice, alice.sender, () => sendHome(bridge, alice));
    });
  }

  it("takes deposits again after a pause", async () => {
    const bridge = await load();
    for (const paused of [true, false]) await bridge.gateway.setDepositsPaused(paused);
    const { arrived, request } = await bridge.deposit(bridge.alice);
    expect(request.assetAmount).to.equal(arrived - bridge.cost);
  });

  it("names a short id that no token has", async () => {
    const bridge = await load();
    const { failure } = await bridge.deliver(bridge.alice, { operation: "sendHome", token: 99n });
    expect(failure).to.deep.equal(["UnknownShortId", 99n]);
  });
}
