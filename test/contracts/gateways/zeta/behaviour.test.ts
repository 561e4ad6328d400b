import { getAddress } from "ethers";
import { DEMO_MIN_FEE } from "../../../../src/operations/deploy/hub";
import { CHAIN_IDS, ZETA } from "../../../../src/operations/networks/devnet";
import { ZetaGateway__factory, ZetaReceiver__factory } from "../../../../src/typechain";
import { behavesLikeAGateway } from "../behaviour";
import { LAYOUTS, balanceOn, loadZeta, worth } from "./world";

/** A stranger can finish only a trip that needs no swap, so the router's users here are those of the hub's own chain. */
async function zetaDriver(layout) {
  const world = await loadZeta(layout);
  const { devnet, hub, zetaChain, relayer, routed, app, gateway, userOf, demoOf } = world;
  const home = routed ? hub : devnet.remote;
  const demo = demoOf(home);
  const [alice, bob] = [1, 2].map((i) => userOf(demo, home.accounts[i]));
  const token = world.hubTokenOf(alice);
  /** The block before the last trip that the user paid for. */
  let paidAfter;
  /** Where ZetaChain is the hub, `SentHome` is already net of costs, so the trip is priced from what there was. */
  let held;

  return {
    devnet,
    gateway: { chain: hub, host: gateway.target, token },
    firstStop: { chain: zetaChain, host: app.target, token: demo.address },
    alice,
    bob,
    aliceElsewhere: userOf(routed ? demoOf(devnet.remote) : relayer.asset(CHAIN_IDS.bitcoin), alice.sender),
    amount: worth(demo, 25),

    async send(user, command, amount) {
      paidAfter = await zetaChain.provider.getBlockNumber();
      const account = await gateway.accountOf(user);
      held = (await balanceOn(hub, token, account)) + (await world.endpoint.pendingClaims(token, account));
      held = command.maxAmountIn ?? held;
      if (typeof command === "object") command = { token: world.shortIdOf(alice), minAmountOut: 1n, ...command };
      if (amount === undefined && !routed && command.operation === "request") {
        amount = await gateway.floatCost(token, DEMO_MIN_FEE);
        command = { feeLimit: amount, ...command };
      }
      await (amount === undefined ? world.order(user, command) : world.start(user, command, amount));
      await relayer.relay();
    },
    async sendHomeFor(user) {
      paidAfter = undefined;
      if (routed) await gateway.connect(hub.signer(9)).sendHome(user, token);
      await world.withdrawFor(user);
      await relayer.relay();
    },
    balanceAtHome: (address) => balanceOn(home, demo.token, getAddress(address)),
    async worthAtHome(sent) {
      if (paidAfter === undefined) return sent;
      const gas = world.gasAssetOf(alice);
      const path = [demo.address, ZETA.wrappedZeta, gas.address];
      const [cost] = await world.uniswap.getAmountsIn(demo.gasLimit * gas.gasPrice, path, { blockTag: paidAfter });
      return (routed ? sent : held) - cost;
    },
    async deployImplementation() {
      const protocol = { gateway: ZETA.gateway, system: ZETA.systemContract, uniswap: ZETA.uniswapRouter };
      const [Factory, zeta] = routed ? [ZetaReceiver__factory, ZETA.gateway] : [ZetaGateway__factory, protocol];
      return (await new Factory(hub.signer()).deploy(devnet.deployment.address, zeta)).target;
    },
  };
}

for (const [where, layout] of Object.entries(LAYOUTS)) {
  describe(`ZetaChain with ${where}, as any gateway`, () => behavesLikeAGateway(() => zetaDriver(layout)));
}
