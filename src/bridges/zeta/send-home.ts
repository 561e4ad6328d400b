import { Contract, MaxUint256 } from "ethers";
import { approve } from "../../client/allowance";
import type { TokenAmount } from "../../client/claims";
import type { RemoteUser } from "../common/gateway";
import { ETH } from "../../protocol/types";
import { IUniswapRouter__factory, ZetaReceiver__factory } from "../../typechain";
import { requireTakesCoin } from "./carriage";
import { raised } from "./costs";
import { DEFAULT_SLIPPAGE_BPS } from "./plan";
import { receiverFromBytes, requireAboveDust } from "./receivers";
import type { GasFee, ZetaRoute } from "./route";
import { type TrackedChain, parseLogs } from "./tracking/chains";

// The steps home that anyone may pay for. They cost the user nothing, and so they cannot swap.

export interface Departure extends TokenAmount {
  recipient: string;
  transactionHash: string;
}

const SWAP_ABI = ["function swapETHForExactTokens(uint256, address[], address, uint256) payable"];

/**
 * Moves what a user has of a token from a connected hub to their account on ZetaChain. The hub's client pays.
 * For seven days from a first trip, or until the user's next command, the account keeps up to the sum sent in that time.
 */
export async function sendToZetaChain(route: ZetaRoute, user: RemoteUser, tokenAddress: string): Promise<Departure> {
  const { gateway } = route;
  await route.requireOpen();
  await route.requireWayFromHub(tokenAddress);
  await route.zrc20Of(tokenAddress);
  const { token } = await gateway.requireCollectable(user, tokenAddress);
  const receiver = ZetaReceiver__factory.connect(gateway.address, gateway.hub.provider);
  const { hash, logs } = await gateway.hub.send(
    receiver.sendHome.populateTransaction(user, tokenAddress),
    tokenAddress,
  );
  // The receiver leaves behind what may have come back from an earlier trip.
  const [sent] = parseLogs<{ amount: bigint }>(logs, receiver.target as string, receiver.interface, ["SentHome"]);
  return { token, amount: sent.args.amount, recipient: await route.accountOf(user), transactionHash: hash };
}

/**
 * Withdraws all that a user has on ZetaChain of a ZRC-20 of their own chain. The route's signer pays the gas fee.
 * @param home That chain, if it can be read. A payment that would bounce there is then refused.
 */
export async function sendFromZetaChain(
  route: ZetaRoute,
  user: RemoteUser,
  zrc20: string,
  home?: TrackedChain,
): Promise<Departure & { fee: GasFee }> {
  await route.requireOpen();
  const token = (await route.assets()).on(user.origin, zrc20);
  const amount = await route.held(user, token.address);
  if (amount === 0n) await route.refuse("NothingToSend", { tokenAddress: token.address });
  if (token.token === ETH) requireAboveDust(user.origin, amount);
  const recipient = receiverFromBytes(user.origin, await route.app.returnAddressOf(user));
  if (home !== undefined && token.token === ETH) await requireTakesCoin(home, recipient, await route.gasLimitOf(token));

  const fee = await route.homeGasFee(token);
  await acquire(route, fee);
  await approve(route, { tokenAddress: fee.coin.address, spender: route.deployment.address, amount: fee.amount });
  const { hash } = await route.send(route.app.sendHome.populateTransaction(user, token.address), token.address);
  return { token, amount, recipient, transactionHash: hash, fee };
}

/** Buys with ZETA what the signer lacks of a gas fee. Uniswap returns the change. */
async function acquire(route: ZetaRoute, { coin, amount }: GasFee): Promise<void> {
  const payer = await route.signer.getAddress();
  const missing = amount - ((await route.tokens.balanceOf(coin.address, payer)) ?? 0n);
  if (missing <= 0n) return;
  const address = await route.app.UNISWAP();
  const uniswap = IUniswapRouter__factory.connect(address, route.provider);
  const path = [await uniswap.WETH(), coin.address];
  const [price] = await route.read(uniswap.getAmountsIn(missing, path));
  const value = raised(price, DEFAULT_SLIPPAGE_BPS);
  const swap = new Contract(address, SWAP_ABI).swapETHForExactTokens;
  await route.send(swap.populateTransaction(missing, path, payer, MaxUint256, { value }));
}
