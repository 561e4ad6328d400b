import type { TokenInfo } from "../../client/tokens";
import { UserError } from "../../errors";
import { ETH } from "../../protocol/types";
import type { RegisteredZrc20 } from "./registry";

/** A ZRC-20 under the name of what it stands for: USDC, where the registry says USDC.BASE. */
export const coinOf = ({ address, symbol, decimals }: TokenInfo): TokenInfo => ({
  address,
  symbol: symbol.split(".")[0],
  decimals,
});

/** Whether two assets go by the same name, as USDC does on two chains. */
export const isSameCoin = (a: TokenInfo, b: TokenInfo): boolean =>
  coinOf(a).symbol.toLowerCase() === coinOf(b).symbol.toLowerCase();

/** ZetaChain's ZRC-20s, as its registry listed them. */
export class Zrc20s {
  constructor(readonly all: readonly RegisteredZrc20[]) {}

  of(chainId: bigint): RegisteredZrc20[] {
    return this.all.filter((each) => each.chainId === chainId);
  }

  /** The ZRC-20 that stands for a chain's token. */
  standingFor(chainId: bigint, token: string): RegisteredZrc20 | undefined {
    return this.of(chainId).find((each) => each.token.toLowerCase() === token.toLowerCase());
  }

  find(address: string): RegisteredZrc20 | undefined {
    return this.all.find((each) => each.address.toLowerCase() === address.toLowerCase());
  }

  gasCoin(chainId: bigint): RegisteredZrc20 {
    const coin = this.standingFor(chainId, ETH);
    if (coin !== undefined) return coin;
    throw new UserError(`Chain ${chainId} is not connected to ZetaChain.`, "Check the network, or the chain's id.");
  }

  /** A ZRC-20 that must be of one chain. */
  on(chainId: bigint, address: string): RegisteredZrc20 {
    const asset = this.find(address);
    if (asset?.chainId === chainId) return asset;
    const choices = this.of(chainId).map(({ symbol }) => symbol);
    throw new UserError(
      `${asset?.symbol ?? address} is not a ZRC-20 of chain ${chainId}.`,
      `Use one of: ${choices.join(", ")}.`,
    );
  }

  /** The same coin on another chain, if exactly one there has its name. */
  counterpart(asset: RegisteredZrc20, chainId: bigint): RegisteredZrc20 | undefined {
    if (asset.chainId === chainId) return asset;
    const named = this.of(chainId).filter((each) => isSameCoin(each, asset));
    return named.length === 1 ? named[0] : undefined;
  }
}
