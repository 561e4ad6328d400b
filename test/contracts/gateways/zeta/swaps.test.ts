import { expect } from "chai";
import { dataLength } from "ethers";
import { ZETA } from "../../../../src/operations/networks/devnet";
import { ARTIFACTS } from "../../../../src/devnet/zeta/artifacts";
import { asProtocol, invoke } from "../../../../src/devnet/zeta/protocol";
import { encodeCommand } from "../../../../src/bridges/common/commands";
import { DUST } from "../../../../src/bridges/zeta/limits";
import { errorOf } from "../behaviour/driver";
import { carryAndCount, expectHome } from "./books";
import { LAYOUTS, balanceOn, loadZeta, worth } from "./world";

const TOKEN_USER = "an EVM user's token";
const pathOf = (from, to) => [from.address, ZETA.wrappedZeta, to.address];

/** Gives the user's account on ZetaChain an asset, as an abort would. */
async function give(world, user, asset, amount) {
  world.relayer.inject({ asset, amount, sender: user.sender, receiver: await world.app.accountOf(user) });
  await world.step();
}

const homeFromZetaChain = (world, user, asset, fields) =>
  world.order(user, { operation: "sendHome", inTransit: true, token: asset.address, minAmountOut: 1n, ...fields });

for (const [where, layout] of Object.entries(LAYOUTS)) {
  describe(`Withdrawals and swaps, with ${where}`, () => {
    for (const name of ["an EVM user's ETH", TOKEN_USER, "bitcoin", "SOL"]) {
      it(`withdraws ${name} less exactly the gas fee`, async () => {
        const world = await loadZeta(layout);
        const user = world.users[name];
        const [{ asset }, gas] = [user, world.gasAssetOf(user)];
        const [amount, fee] = [worth(asset, 120), asset.gasLimit * gas.gasPrice];
        const [cost] = asset === gas ? [fee] : await world.uniswap.getAmountsIn(fee, pathOf(asset, gas));
        await give(world, user, asset, amount);
        await homeFromZetaChain(world, user, asset);
        const moved = { [`account ${asset.symbol}`]: -amount, [`wallet ${asset.symbol}`]: amount - cost };
        expect(await carryAndCount(world, user)).to.deep.include({ moved, burnt: {} });
      });
    }

    it("swaps no more than the amount that the minimum was set for, whatever has joined the account since", async () => {
      const world = await loadZeta(layout);
      const [user, { asset }] = [world.users.bitcoin, world.users.SOL];
      const [quoted, added] = [worth(asset, 120), worth(asset, 10_000)];
      const [, , bought] = await world.uniswap.getAmountsOut(quoted, pathOf(asset, user.asset));
      await give(world, user, asset, quoted);
      await give(world, user, asset, added);
      await homeFromZetaChain(world, user, asset, { maxAmountIn: quoted });
      await world.relayer.relay();
      const left = bought - user.asset.gasLimit * user.asset.gasPrice;
      expect(world.relayer.payments.map(({ amount }) => amount)).to.deep.equal([left]);
      expect(await world.onZetaChain(user, asset)).to.equal(added);
    });

    it("swaps for the way home at the user's minimum, and not one unit below", async () => {
      const world = await loadZeta(layout);
      const [user, { asset }] = [world.users.bitcoin, world.users.SOL];
      const amount = worth(asset, 120);
      const [, , bought] = await world.uniswap.getAmountsOut(amount, pathOf(asset, user.asset));
      const left = bought - user.asset.gasLimit * user.asset.gasPrice;
      await give(world, user, asset, amount);
      await homeFromZetaChain(world, user, asset, { minAmountOut: left + 1n });
      const failure = await world.failureOf(await world.step());
      expect(failure).to.deep.equal(["BelowMinimum", user.asset.address, left, left + 1n]);
      expect(await world.onZetaChain(user, asset)).to.equal(amount);

      await homeFromZetaChain(world, user, asset, { minAmountOut: left });
      await world.relayer.relay();
      expect(world.relayer.payments.map((payment) => payment.amount)).to.deep.equal([left]);
    });

    it("keeps the funds of a send home with no minimum, a bad home asset, or too little for the fee", async () => {
      const world = await loadZeta(layout);
      const [user, foreign] = [world.users.bitcoin, world.users.SOL.asset.address];
      const { address, gasLimit, gasPrice } = user.asset;
      await give(world, user, user.asset, 5n);
      for (const [fields, error] of [
        [{ minAmountOut: 0n }, ["MinimumRequired"]],
        [{ data: "0x1234" }, ["InvalidHomeAsset", "0x1234"]],
        [{ data: foreign }, ["NoWayHome", address]],
        [{}, ["FundsTooLow", address, 5n, gasLimit * gasPrice]],
      ]) {
        await homeFromZetaChain(world, user, user.asset, fields);
        expect(await world.failureOf(await world.step())).to.deep.equal(error);
      }
      expect(await world.onZetaChain(user)).to.equal(5n);
    });

    it("keeps the funds of a withdrawal that the node refuses as dust", async () => {
      const world = await loadZeta(layout);
      const user = world.users.bitcoin;
      const amount = DUST.bitcoin - 1n + user.asset.gasLimit * user.asset.gasPrice;
      await give(world, user, user.asset, amount);
      await homeFromZetaChain(world, user, user.asset);
      expect(await carryAndCount(world, user)).to.deep.include({ status: "aborted", moved: {}, burnt: {} });
    });

    it("makes a stranger pay the gas fee of a trip home, and sends nothing for an empty account", async () => {
      const world = await loadZeta(layout);
      const user = world.users.SOL;
      const { address } = user.asset;
      expect(await errorOf(world.app.sendHome(user, address))).to.deep.equal(["NothingToSend", address]);
      await give(world, user, user.asset, worth(user.asset, 120));
      const unpaid = await errorOf(world.app.sendHome(user, address));
      expect(unpaid).to.equal(ARTIFACTS.zrc20.abi.getError("LowBalance").selector);
    });
  });
}

describe("The router's swaps", () => {
  const load = () => loadZeta("localhost");

  it("forward a deposit at the user's minimum, and not one unit below", async () => {
    const world = await load();
    const user = world.users.SOL;
    const [eth, amount] = [world.hubAssetOf(user), worth(user.asset, 120)];
    const [, , bought] = await world.uniswap.getAmountsOut(amount, pathOf(user.asset, eth));
    const size = dataLength(encodeCommand(world.depositOf(user, { minAmountOut: bought })));
    const left = bought - (await world.app.hubGasLimit(size)) * eth.gasPrice;

    await world.start(user, world.depositOf(user, { minAmountOut: left + 1n }), amount);
    expect(await world.failureOf(await world.step())).to.deep.equal(["BelowMinimum", eth.address, left, left + 1n]);
    expect(await world.onZetaChain(user)).to.equal(amount);
    await world.start(user, world.depositOf(user, { minAmountOut: left }), amount);
    const moved = { "endpoint ETH.LOCALHOST": left };
    expect(await carryAndCount(world, user)).to.deep.include({ moved, burnt: {} });
  });

  it("leave a trip home in transit if the price has fallen below the minimum, for the user to finish", async () => {
    const world = await load();
    const user = world.users[TOKEN_USER];
    await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 120));
    await world.relayer.relay();
    const { amount, asset } = world.relayer.conclusions.at(-1).transfer;
    await world.order(user, world.sendHomeOf(user, { minAmountOut: amount }));
    await world.relayer.relay();
    expect((await world.failureOf(world.relayer.conclusions.at(-1)))[0]).to.equal("BelowMinimum");
    await world.order(user, world.sendHomeOf(user, { inTransit: true }));
    await expectHome(world, user, "account", asset, amount);
  });

  it("are not needed for the ETH of the hub chain's own users", async () => {
    const world = await load();
    const user = world.userOf(world.relayer.asset(world.hub.chainId), world.hub.accounts[1]);
    const [command, amount] = [world.depositOf(user), worth(user.asset, 120)];
    const gasFee = (await world.app.hubGasLimit(dataLength(encodeCommand(command)))) * user.asset.gasPrice;
    await world.start(user, command, amount);
    const moved = { "endpoint ETH.LOCALHOST": amount - gasFee };
    expect(await carryAndCount(world, user)).to.deep.include({ moved, burnt: {} });
  });

  it("buy only a command's gas and value, and leave the change in the account", async () => {
    const world = await load();
    const user = world.users.SOL;
    const [eth, amount, value] = [world.hubAssetOf(user), worth(user.asset, 5), await world.endpoint.minFee(1)];
    const command = { operation: "request", applicationId: 1n, value };
    const gasFee = (await world.app.hubGasLimit(dataLength(encodeCommand(command)))) * eth.gasPrice;
    const [cost] = await world.uniswap.getAmountsIn(gasFee + value, pathOf(user.asset, eth));
    await world.start(user, command, cost - 1n);
    expect(await world.failureOf(await world.step())).to.deep.equal([
      "FundsTooLow",
      user.asset.address,
      cost - 1n,
      cost,
    ]);
    await world.start(user, command, amount);
    const moved = { "account SOL.SOL": amount - cost, "endpoint ETH.LOCALHOST": value };
    expect(await carryAndCount(world, user)).to.deep.include({ moved, burnt: {} });
  });

  it("do not start for a deposit that the router cannot forward", async () => {
    const world = await load();
    const user = world.users.SOL;
    const amount = worth(user.asset, 5);
    for (const [fields, error] of [
      [{ token: undefined }, ["InvalidRoutedDeposit"]],
      [{ value: 1n }, ["InvalidRoutedDeposit"]],
      [{ token: 99n }, ["UnknownShortId", 99n]],
      [{ minAmountOut: 0n }, ["MinimumRequired"]],
    ]) {
      await world.start(user, world.depositOf(user, fields), amount);
      expect(await world.failureOf(await world.step())).to.deep.equal(error);
    }
    await world.app.setDepositsPaused(true);
    await world.start(user, world.depositOf(user), amount);
    expect(await world.failureOf(await world.step())).to.deep.equal(["DepositsPaused"]);
    expect(await world.onZetaChain(user)).to.equal(5n * amount);
  });
});

describe("The router, where ZRC-20s have flat fees", () => {
  for (const dearer of ["the token", "the gas coin"]) {
    it(`forwards a deposit and keeps nothing when ${dearer} has the higher one`, async () => {
      const world = await loadZeta("localhost");
      const user = world.users[TOKEN_USER];
      const gasCoin = world.relayer.asset(world.hub.chainId);
      const { address } = dearer === "the token" ? world.hubAssetOf(user) : gasCoin;
      await invoke(world.zetaChain, asProtocol(address), ARTIFACTS.zrc20, "updateProtocolFlatFee", [10n ** 13n]);
      await world.start(user, world.depositOf(user), worth(user.asset, 25));
      expect([await world.failureOf(await world.step()), await world.failureOf(await world.step())]).to.deep.equal([
        undefined,
        undefined,
      ]);
      expect(await balanceOn(world.zetaChain, gasCoin.address, world.app.target)).to.equal(0n);
    });
  }
});
