import { tokenOf } from "../../client/hub";
import type { TokenInfo } from "../../client/tokens";
import { UserError } from "../../errors";
import { parseAddress, parseToken } from "../../input/addresses";
import { parseAmount, parseAmountOrAll } from "../../input/amounts";
import { quoted } from "../../input/text";
import { parseApplicationId, parseHex } from "../../input/values";
import type { RemoteUser } from "../common/gateway";
import { coinOf } from "./assets";
import { tooSmallToSeal } from "./bitcoin";
import type { ZetaPlan } from "./plan";
import { ZetaPlanner } from "./planner";
import { chainKind } from "./receivers";
import type { ZetaRoute } from "./route";

/** What the owner of a Bitcoin or Solana wallet wants done, as typed. `memo:encode` documents the fields. */
export interface WalletOrder extends Partial<Record<"token" | "amount" | "to" | "payload" | "returnTo", string>> {
  action: "deposit" | "withdraw" | "claim" | "recover" | "name-recovery";
  app: string;
  slippage: string;
  draw: boolean;
}

const PERCENT = { symbol: "a percentage", decimals: 2 };

/** Plans an order that is paid for in the wallet's own coin. */
export async function planWalletOrder(route: ZetaRoute, user: RemoteUser, order: WalletOrder): Promise<ZetaPlan> {
  const { action, amount = "" } = order;
  const planner = new ZetaPlanner(route);
  const applicationId = parseApplicationId(order.app);
  await route.requireOpen();
  if (chainKind(user.origin) === "bitcoin" && (action === "deposit" || action === "withdraw")) {
    await route.gateway.hub.activeApplication(applicationId);
    if (await route.gateway.hub.secrecy.termsOf(applicationId)) throw tooSmallToSeal(applicationId);
  }
  const coin = (await route.assets()).gasCoin(user.origin);
  const token = await tokenFor(order, route, coin);
  const slippageBps = parseAmount(order.slippage.replace(/%\s*$/, ""), PERCENT, { allowZero: true });
  const terms = { asset: coin.address, draw: order.draw, slippageBps, returnAddress: order.returnTo };

  if (action === "deposit") {
    const funds = { amount: parseAmount(amount, coinOf(coin)), payload: parseHex(order.payload ?? "", "payload") };
    const deposit = { ...funds, applicationId, tokenAddress: token.address, beneficiary: order.to };
    return planner.deposit(user, { ...terms, ...deposit });
  }
  if (action === "withdraw") {
    const ledger = route.gateway.hub.ledger(applicationId, await route.gateway.accountOf(user));
    const debit = { tokenAddress: token.address, amount: parseAmountOrAll(amount, token) };
    const { payload = "0x" } = await ledger.withdrawRequest(debit);
    return planner.request(user, { ...terms, applicationId, payload });
  }
  if (action === "name-recovery") return planner.nameRecovery(user, parseAddress(order.to ?? ""), terms);
  const exit = { ...terms, tokenAddress: token.address, inTransit: action === "recover" };
  return order.to === undefined
    ? planner.sendHome(user, exit)
    : planner.payOut(user, { ...exit, recipient: parseAddress(order.to) });
}

/** On ZetaChain the wallet's coin is the default, and goes by its plain name too. */
async function tokenFor({ action, token: text }: WalletOrder, route: ZetaRoute, coin: TokenInfo): Promise<TokenInfo> {
  const onZetaChain = action === "recover" || !route.routed;
  if (text === undefined) return onZetaChain ? coin : route.gateway.hub.tokens.coin;
  if (onZetaChain && text.trim().toLowerCase() === coinOf(coin).symbol.toLowerCase()) return coin;
  if (action !== "recover") return tokenOf(route.gateway.hub, text);

  const assets = await route.assets();
  const zrc20 = assets.find(parseToken(text, assets.all));
  if (zrc20 !== undefined) return zrc20;
  const symbols = assets.all.map(({ symbol }) => symbol).join(", ");
  throw new UserError(`${quoted(text)} is not a ZRC-20.`, `Funds in transit are in one of: ${symbols}.`);
}
