import { expect } from "chai";
import { Contract, getAddress, toUtf8String } from "ethers";
import { ZETA } from "../../../../src/operations/networks/devnet";
import { ARTIFACTS } from "../../../../src/devnet/zeta/artifacts";
import { balanceOn } from "./world";

const add = (totals, key, amount) => {
  totals[key] = (totals[key] ?? 0n) + amount;
  if (totals[key] === 0n) delete totals[key];
};

/** Every place where a user's funds can be, as `[place, asset, read]`. An asset and its ZRC-20 count as one. */
async function placesOf(world, user) {
  const { hub, zetaChain, relayer, routed, app, gateway, endpoint } = world;
  const factory = new Contract(ZETA.uniswapFactory, ARTIFACTS.uniswapFactory.abi, zetaChain.provider);
  const [account, hubAccount] = [await app.accountOf(user), await gateway.accountOf(user)];
  const places = [];
  const watch = (place, asset, chain, token, holder) =>
    places.push([place, asset, () => balanceOn(chain, token, holder)]);

  const onHub = routed ? [world.hubAssetOf(user), relayer.asset(hub.chainId)] : [];
  for (const asset of new Set([user.asset, world.gasAssetOf(user), ...onHub])) {
    const pool = await factory.getPair(asset.address, ZETA.wrappedZeta);
    for (const [place, holder] of Object.entries({ account, app: app.target, pool })) {
      watch(place, asset, zetaChain, asset.address, holder);
    }
    places.push(["fees", asset, () => feesIn(world, asset)]);
    if (!routed) watch("endpoint", asset, hub, asset.address, endpoint.target);
  }
  for (const asset of new Set(onHub)) {
    for (const [place, holder] of Object.entries({ hubAccount, receiver: gateway.target, endpoint: endpoint.target })) {
      watch(place, asset, hub, asset.token, holder);
    }
  }
  const home = world.chainOf(user.asset);
  if (home !== undefined) watch("wallet", user.asset, home, user.asset.token, getAddress(user.sender));
  else places.push(["wallet", user.asset, () => paidTo(relayer, user)]);
  return places;
}

/** The gas fees that ZetaChain's gateway has taken. The package's passes them on, and mainnet's burns them. */
async function feesIn({ zetaChain, relayer }, coin) {
  const logs = await zetaChain.provider.getLogs({ address: ZETA.gateway, fromBlock: 0 });
  const isPaidInCoin = (zrc20) =>
    relayer.asset(relayer.assets.find(({ address }) => address === zrc20).chainId) === coin;
  return logs
    .map((log) => ARTIFACTS.gatewayZevm.abi.parseLog(log))
    .filter((event) => event?.name.startsWith("Withdrawn") && isPaidInCoin(event.args.zrc20))
    .reduce((sum, { args }) => sum + args.gasfee, 0n);
}

const paidTo = ({ payments }, { asset, sender }) =>
  payments
    .filter(({ chainId, address }) => chainId === asset.chainId && address === toUtf8String(sender))
    .reduce((sum, { amount }) => sum + amount, 0n);

/**
 * Carries the one transfer that is under way, and all that follows from it. It returns what `moved` outside the pools
 * and the protocol's fees, and what was `burnt`: the part of each asset that is now in no place at all.
 */
export async function carryAndCount(world, user, gas) {
  const places = await placesOf(world, user);
  const read = () => Promise.all(places.map(([, , balance]) => balance()));
  const before = await read();
  const conclusion = await world.step(gas);
  await world.relayer.relay();
  const after = await read();

  const [moved, burnt] = [{}, {}];
  add(burnt, conclusion.transfer.asset.symbol, conclusion.transfer.amount);
  places.forEach(([place, { symbol }], i) => {
    add(burnt, symbol, before[i] - after[i]);
    if (place !== "pool" && place !== "fees") add(moved, `${place} ${symbol}`, after[i] - before[i]);
  });
  return { ...conclusion, moved, burnt };
}

/** Asserts that the transfer under way ends by paying `user` what `source` held, at the pools' prices less fees. */
export async function expectHome(world, user, source, asset, amount) {
  const { moved, burnt } = await carryAndCount(world, user);
  const { [`wallet ${user.asset.symbol}`]: received, ...rest } = moved;
  const gas = world.gasAssetOf(user).symbol;
  // A command for the hub brings gas coin, and the change stays in the account.
  if (source === "hubAccount") delete rest[`account ${gas}`];
  const postage = source === "hubAccount" ? { "receiver ETH.LOCALHOST": 1n } : {};
  expect({ rest, burnt }).to.deep.equal({ rest: { [`${source} ${asset.symbol}`]: -amount, ...postage }, burnt: {} });

  const { transfer } = world.relayer.conclusions.at(-1);
  const inZeta = ({ price, decimals }, units) => (units * price * 1000n) / 10n ** BigInt(decimals);
  expect(received).to.equal(transfer.amount);
  expect(inZeta(user.asset, received)).to.be.closeTo(inZeta(asset, amount), inZeta(asset, amount) / 50n);
}
