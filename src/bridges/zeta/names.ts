import { tokenOf } from "../../client/hub";
import type { TokenInfo } from "../../client/tokens";
import { UserError } from "../../errors";
import { quoted } from "../../input/text";
import { ETH } from "../../protocol/types";
import type { RemoteUser } from "../common/gateway";
import { coinOf } from "./assets";
import type { RegisteredZrc20 } from "./registry";
import type { ZetaRoute } from "./route";

// Which asset a user means by a name.

/** Where ZetaChain is the hub, ETH or USDC means that coin of the user's chain, and ZETA the hub's own. */
export async function hubTokenOf(route: ZetaRoute, { origin }: RemoteUser, text: string): Promise<TokenInfo> {
  const { hub } = route.gateway;
  if (/^zeta$/i.test(text.trim())) {
    return route.routed ? route.refuse("ZETANotSupported") : hub.tokens.info(ETH);
  }
  const own = route.routed ? [] : named((await route.assets()).of(origin), text);
  return own.length === 1 ? hub.tokens.info(own[0].address) : tokenOf(hub, text);
}

/** The one among some ZRC-20s that has a symbol, with its chain's suffix or without, or an address on either chain. */
export function zrc20Among(choices: readonly RegisteredZrc20[], text: string): RegisteredZrc20 {
  const matches = named(choices, text);
  if (matches.length === 1) return matches[0];
  const symbols = (matches.length > 1 ? matches : choices).map(({ symbol }) => symbol);
  throw new UserError(
    `${quoted(text.trim())} names ${matches.length > 1 ? "several" : "none"} of the assets that can be used here.`,
    symbols.length === 0
      ? "There is none. The balances task shows what there is."
      : `Give one of: ${symbols.join(", ")}.`,
  );
}

const named = (choices: readonly RegisteredZrc20[], text: string): RegisteredZrc20[] =>
  choices.filter((each) =>
    [each.symbol, coinOf(each).symbol, each.address, each.token].some(
      (name) => name.toLowerCase() === text.trim().toLowerCase(),
    ),
  );
