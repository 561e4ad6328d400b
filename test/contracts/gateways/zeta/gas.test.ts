import { expect } from "chai";
import { dataLength, hexlify } from "ethers";
import { labelledAddress } from "../../../../src/operations/networks/devnet";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { INBOUND_GAS, MAX_MESSAGE_SIZE } from "../../../../src/bridges/zeta/limits";
import { ENVELOPE_SIZE, LAYOUTS, ON_REVERT_GAS, loadZeta, worth } from "./world";

const BURNER = labelledAddress("token that burns all gas");
const LONGEST_ADDRESS = hexlify(new Uint8Array(255).fill(0x61));

/** The command, with as much data as still reaches the hub. */
function largest({ routed }, user, command) {
  const room = MAX_MESSAGE_SIZE - (routed ? ENVELOPE_SIZE + dataLength(user.sender) : 0);
  const size = room - dataLength(encodeCommand({ ...command, data: "0x" }));
  return { ...command, data: hexlify(new Uint8Array(size).fill(0xab)) };
}

/** A pool's first swap in a new second also writes its price totals. */
async function load(layout) {
  const world = await loadZeta(layout);
  await world.zetaChain.rpc.send("evm_increaseTime", [60]);
  for (const chain of [world.zetaChain, world.hub]) await chain.rpc.send("hardhat_setCode", [BURNER, "0xfe"]);
  return world;
}

/** The least gas, to the next 5,000, with which `lands` is true. */
async function leastGas({ devnet }, lands) {
  const restore = await devnet.snapshot();
  let [low, high] = [0n, 1_600_000n];
  while (high - low > 5_000n) {
    const gas = ((low + high) / 10_000n) * 5_000n;
    [low, high] = (await lands(gas)) ? [low, gas] : [gas, high];
    await restore();
  }
  return high;
}

async function neededToDeliver(world) {
  const [transfer] = await world.relayer.take();
  const lands = async (delivery) => (await world.relayer.carry(transfer, { delivery })).status === "delivered";
  return { bought: transfer.gasLimit, needed: await leastGas(world, lands) };
}

async function expectUnderAMillion(world) {
  const conclusion = await world.step();
  expect(await world.failureOf(conclusion)).to.equal(undefined);
  expect((await world.receiptOf(conclusion)).gasUsed).to.be.lessThan(1_000_000n);
}

for (const [where, layout] of Object.entries(LAYOUTS)) {
  describe(`Gas on ZetaChain, with ${where}`, () => {
    it("stays under 1,000,000 for a new user's largest deposit, with the longest return address", async () => {
      const world = await load(layout);
      const user = world.users.bitcoin;
      const command = largest(world, user, world.depositOf(user, { returnAddress: LONGEST_ADDRESS }));
      await world.start(user, command, worth(user.asset, 100));
      await expectUnderAMillion(world);
    });

    it("stays under 1,000,000 for a new user's send home with two swaps and a return address", async () => {
      const world = await load(layout);
      const { relayer, routed, users } = world;
      const user = users["an EVM user's token"];
      const { asset, sender } = users.bitcoin;
      relayer.inject({ asset, amount: worth(asset, 100), sender, receiver: await world.app.accountOf(user) });
      await relayer.relay();
      const fields = { inTransit: routed, token: asset.address, returnAddress: world.hub.accounts[2] };
      await world.start(user, world.sendHomeOf(user, fields), 1n);
      await expectUnderAMillion(world);
    });

    it("lands within ZetaChain's 1,500,000 though the largest command burns its whole allowance", async () => {
      const world = await load(layout);
      const user = world.users.SOL;
      const burn = world.sendHomeOf(user, { inTransit: true, token: BURNER, returnAddress: LONGEST_ADDRESS });
      await world.start(user, largest({ routed: false }, user, burn), 1n);
      const { needed } = await neededToDeliver(world);
      expect(needed).to.be.within(1_300_000n, INBOUND_GAS);
    });
  });
}

describe("The gas that the router and the receiver buy", () => {
  for (const [what, userName, commandOf] of [
    ["a failing deposit", "an EVM user's token", (world, user) => world.depositOf(user, { applicationId: 9n })],
    [
      "the largest failing deposit, with the longest return address",
      "bitcoin",
      (world, user) =>
        largest(world, user, world.depositOf(user, { applicationId: 9n, returnAddress: LONGEST_ADDRESS })),
    ],
    [
      "a failing deposit with the longest return address",
      "bitcoin",
      (world, user) => world.depositOf(user, { applicationId: 9n, returnAddress: LONGEST_ADDRESS }),
    ],
  ]) {
    it(`covers ${what} on the hub, with under 15% to spare`, async () => {
      const world = await load("localhost");
      const user = world.users[userName];
      await world.start(user, commandOf(world, user), worth(user.asset, 100));
      await world.step();
      const { bought, needed } = await neededToDeliver(world);
      expect(needed).to.be.within((bought * 85n) / 100n, bought);
    });
  }

  it("covers the largest command that burns its whole allowance on the hub", async () => {
    const world = await load("localhost");
    const user = world.users.SOL;
    const burn = world.sendHomeOf(user, { token: BURNER, value: 1n, returnAddress: LONGEST_ADDRESS });
    await world.order(user, largest(world, user, burn));
    await world.step();
    const conclusion = await world.step();
    expect(await world.failureOf(conclusion)).to.equal("0x");
    expect((await world.receiptOf(conclusion)).gasUsed).to.be.greaterThan(850_000n);
  });

  it("covers the revert of a token to an empty account, with room for a costlier token", async () => {
    const world = await load("localhost");
    const user = world.users["an EVM user's token"];
    await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 100));
    await world.relayer.relay();
    await world.gateway.sendHome(user, world.hubTokenOf(user));
    const [transfer] = await world.relayer.take();
    const lands = async (revert) =>
      (await world.relayer.carry(transfer, { delivery: 1n, revert })).status === "reverted";
    expect(await leastGas(world, lands)).to.be.within((ON_REVERT_GAS * 2n) / 3n, ON_REVERT_GAS);
  });
});
