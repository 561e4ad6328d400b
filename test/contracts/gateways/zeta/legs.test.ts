import { expect } from "chai";
import { ETH } from "../../../../src/protocol/types";
import { ZetaAccount__factory } from "../../../../src/typechain";
import { carryAndCount, expectHome } from "./books";
import { LAYOUTS, ON_REVERT_GAS, loadZeta, worth } from "./world";

const USERS = ["an EVM user's ETH", "an EVM user's token", "bitcoin", "SOL"];
const ENDINGS = { reverted: { delivery: 1n }, aborted: { delivery: 1n, revert: 1n } };

/** Leaves the user's funds in their account on the hub, and carries a send home until the funds have left it. */
async function setOutForHome(world, user) {
  await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 120));
  await world.relayer.relay();
  await world.order(user, world.sendHomeOf(user));
  await world.step();
  if (world.routed) await world.step();
}

const deposit = (world, user) => world.start(user, world.depositOf(user), worth(user.asset, 120));

/** How each leg comes to be under way, where a revert leaves its funds, and the gas that they pay for a revert. */
const LEGS = {
  "to ZetaChain": { reach: deposit, revertsTo: "wallet", revertGas: (asset) => asset.gasLimit },
  "from the router to the hub": {
    routedOnly: true,
    reach: (world, user) => deposit(world, user).then(() => world.step()),
    revertsTo: "account",
  },
  "from the hub to the router": {
    routedOnly: true,
    reach: setOutForHome,
    revertsTo: "hubAccount",
    revertGas: () => ON_REVERT_GAS,
  },
  home: {
    reach: (world, user) => setOutForHome(world, user).then(() => world.routed && world.step()),
    revertsTo: "account",
  },
};

/** What the gas of a revert costs, in the gas coin and in the asset that pays for it. */
async function revertCost(world, asset, gasLimit) {
  const gas = world.relayer.asset(asset.chainId);
  const fee = gasLimit * gas.gasPrice;
  if (asset.token === ETH) return { burnt: { [gas.symbol]: fee }, cost: fee };
  const [cost] = await world.uniswap.getAmountsIn(fee, [asset.address, await world.uniswap.WETH(), gas.address]);
  return { burnt: { [gas.symbol]: fee }, cost };
}

async function recover(world, user, place, asset, amount) {
  if (place === "account" && asset === user.asset) {
    await world.withdrawFor(user);
    const { moved, burnt } = await carryAndCount(world, user);
    expect({ moved, burnt }).to.deep.equal({ moved: { [`wallet ${asset.symbol}`]: amount }, burnt: {} });
    expect(await world.onZetaChain(user)).to.equal(0n);
  } else {
    await world.order(user, world.sendHomeOf(user, { inTransit: place === "account" }));
    await expectHome(world, user, place, asset, amount);
  }
}

for (const [where, layout] of Object.entries(LAYOUTS)) {
  describe(`A leg that fails, with ${where}`, () => {
    const legs = Object.entries(LEGS).filter(([, { routedOnly }]) => layout !== "zeta" || !routedOnly);
    for (const [leg, { reach, revertsTo, revertGas }] of legs) {
      for (const name of USERS) {
        for (const [ending, gas] of Object.entries(ENDINGS)) {
          it(`accounts for every unit of ${name} when the leg ${leg} is ${ending}, and needs no admin`, async () => {
            const world = await loadZeta(layout);
            const user = world.users[name];
            await reach(world, user);
            const asset = leg.startsWith("from") ? world.hubAssetOf(user) : user.asset;
            const { cost = 0n, burnt = {} } = revertGas ? await revertCost(world, asset, revertGas(asset)) : {};

            // The change from paying for a command, which goes home with the rest.
            const change = await world.onZetaChain(user, asset);
            const outcome = await carryAndCount(world, user, gas);
            const [place, left] = [ending === "aborted" ? "account" : revertsTo, outcome.transfer.amount - cost];
            expect(outcome).to.deep.include({ status: ending, moved: { [`${place} ${asset.symbol}`]: left }, burnt });
            if (place !== "wallet") await recover(world, user, place, asset, left + change);
          });
        }
      }
    }

    it("sets a revert and an abort address on every send, so that a failed revert has an owner", async () => {
      const world = await loadZeta(layout);
      const { relayer, routed, app, gateway } = world;
      const user = world.users["an EVM user's token"];
      const request = { operation: "request", applicationId: 1n };
      await setOutForHome(world, user);
      await world.order(user, request);
      await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 10));
      await world.start(user, "0x10", worth(user.asset, 10));
      await relayer.relay();
      if (routed) await gateway.sendHome(user, world.hubTokenOf(user));
      await world.withdrawFor(user);
      await relayer.relay();

      const [account, hubAccount] = [await app.accountOf(user), await gateway.accountOf(user)];
      const sends = relayer.conclusions
        .map(({ transfer }) => transfer)
        .filter(({ sender }) => sender === app.target || sender === gateway.target);
      expect(sends).to.have.length(routed ? 8 : 2);
      for (const send of sends) {
        const revertAddress = send.outgoing ? account : hubAccount;
        expect(send).to.include({ revertAddress, abortAddress: account, callOnRevert: true });
      }
    });

    it("lets a command with no asset draw an aborted deposit into custody", async () => {
      const world = await loadZeta(layout);
      const user = world.users.bitcoin;
      await deposit(world, user);
      const { amount: draw } = await world.step(ENDINGS.aborted);
      await world.start(user, world.depositOf(user, { draw: draw + 1n }));
      await world.relayer.relay();
      expect(await world.onZetaChain(user)).to.equal(draw);

      await world.start(user, world.depositOf(user, { draw }));
      await world.relayer.relay();
      const token = world.hubTokenOf(user);
      const arrived = world.routed ? world.relayer.conclusions.at(-1).amount : draw;
      const cost = await world.gateway.floatCost(token, await world.endpoint.minFee(1));
      expect(await world.endpoint.appCustody(1, token)).to.equal(arrived - cost);
      expect(await world.onZetaChain(user)).to.equal(0n);
    });

    it("records a revert and an abort in the account's log", async () => {
      const world = await loadZeta(layout);
      const user = world.users.SOL;
      const account = ZetaAccount__factory.connect(await world.app.accountOf(user), world.zetaChain.provider);
      await LEGS.home.reach(world, user);
      const { amount } = await world.step(ENDINGS.reverted);
      const held = await world.onZetaChain(user);
      await world.withdrawFor(user);
      await world.step(ENDINGS.aborted);
      const logged = async (name) => (await account.queryFilter(name)).map(({ args }) => [...args]);
      expect(await logged("Reverted")).to.deep.equal([[user.asset.address, amount]]);
      expect(await logged("Aborted")).to.deep.equal([[user.asset.address, held, true, user.origin]]);
    });
  });
}

describe("A leg of the router's that fails", () => {
  for (const [ending, gas] of Object.entries(ENDINGS)) {
    it(`keeps a request's fee in the account when its leg is ${ending}`, async () => {
      const world = await loadZeta("localhost");
      const user = world.users.SOL;
      await world.order(user, { operation: "request", applicationId: 1n });
      await world.step();
      const moved = { "account ETH.LOCALHOST": await world.endpoint.minFee(1) };
      expect(await carryAndCount(world, user, gas)).to.deep.include({ status: ending, moved, burnt: {} });
    });

    it(`leaves the funds on the hub when the call that would send it home is ${ending}`, async () => {
      const world = await loadZeta("localhost");
      const user = world.users.SOL;
      await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 120));
      await world.relayer.relay();
      const { amount } = world.relayer.conclusions.at(-1);
      await world.order(user, world.sendHomeOf(user));
      await world.step();
      const postage = { "account ETH.LOCALHOST": 1n };
      expect(await carryAndCount(world, user, gas)).to.deep.include({ status: ending, moved: postage, burnt: {} });
      await recover(world, user, "hubAccount", world.hubAssetOf(user), amount);
    });
  }

  it("lets a stranger move funds as far as ZetaChain, where only their owner can allow the swap", async () => {
    const world = await loadZeta("localhost");
    const user = world.users.bitcoin;
    const asset = world.hubAssetOf(user);
    await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 120));
    await world.relayer.relay();
    await world.gateway.connect(world.hub.signer(9)).sendHome(user, asset.token);
    const { amount, moved } = await carryAndCount(world, user);
    expect(moved).to.deep.equal({ "account DEMO.LOCALHOST": amount });
    await expect(world.app.sendHome(user, asset.address))
      .to.be.revertedWithCustomError(world.app, "NoWayHome")
      .withArgs(asset.address);
    await recover(world, user, "account", asset, amount);
  });

  it("pays funds in transit out to an address on ZetaChain", async () => {
    const world = await loadZeta("localhost");
    const user = world.users.bitcoin;
    const [asset, recipient] = [world.hubAssetOf(user), world.userOf(user.asset, "0x01")];
    await LEGS["from the router to the hub"].reach(world, user);
    const { amount } = await world.step(ENDINGS.aborted);
    const data = await world.app.accountOf(recipient);
    await world.order(user, { operation: "payOut", inTransit: true, token: asset.address, data });
    await world.step();
    expect([await world.onZetaChain(user, asset), await world.onZetaChain(recipient, asset)]).to.deep.equal([
      0n,
      amount,
    ]);
  });
});
