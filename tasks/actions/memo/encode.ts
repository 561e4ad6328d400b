import type { TokenInfo } from "../../../src/client";
import { ETHER } from "../../../src/client/tokens";
import { UserError } from "../../../src/errors";
import type { RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import type { ArgsOf } from "../../runtime/define-task";
import { parseAddress, parseToken } from "../../../src/input/addresses";
import { parseAmount } from "../../../src/input/amounts";
import { quoted } from "../../../src/input/text";
import { parseApplicationId, parseCount, parseHex } from "../../../src/input/values";
import { coinOf } from "../../../src/bridges/zeta/assets";
import type { Cost } from "../../../src/bridges/zeta/costs";
import type { ZetaPlan } from "../../../src/bridges/zeta/plan";
import { ZetaPlanner, zetaUser } from "../../../src/bridges/zeta/planner";
import { parseReceiver } from "../../../src/bridges/zeta/receivers";
import type { ZetaRoute } from "../../../src/bridges/zeta/route";
import type { encodeMemoParams } from "../../memo";
import { refuseFlags } from "../gateways/flags";
import { debit } from "../requests";
import { assetJson, show, tokenOf } from "../shared";
import { openRoute } from "./connect";
import { instructBitcoin, instructSolana } from "./instructions";

type Args = ArgsOf<typeof encodeMemoParams>;

/** The flags that each action does not take. */
const REFUSED = {
  deposit: [],
  withdraw: ["to", "payload"],
  claim: ["amount", "payload"],
  recover: ["amount", "payload"],
} satisfies Record<string, (keyof Args)[]>;

type Action = keyof typeof REFUSED;

const DEFAULT_FEE_RATE = "20";
const PERCENT = { symbol: "a percentage", decimals: 2 };

const COST_NAMES: Record<Cost["kind"], string> = {
  hubGas: "gas on the hub",
  swap: "the swap",
  requestFee: "the request's fee",
  homeGas: "the way home",
};

export async function encode(args: Args, context: TaskContext): Promise<object> {
  const { out } = context;
  const [action, origin] = [parseAction(args), parseOrigin(args)];
  const feeRate = BigInt(parseCount(args.feeRate ?? DEFAULT_FEE_RATE, "fee rate"));
  const { route, settings } = await openRoute(context);
  const chain = settings[origin];
  if (chain === undefined) {
    throw new UserError(
      `ZetaChain's network has no settings for ${origin}.`,
      `Set processorEndpoint.zetaChain.${origin}.`,
    );
  }
  const address = parseReceiver(chain.chainId, args.account);
  const plan = await planOf(action, args, route, zetaUser(chain.chainId, address));

  const instructions =
    origin === "bitcoin" && settings.bitcoin
      ? instructBitcoin(out, plan, address, settings.bitcoin, feeRate)
      : instructSolana(out, plan, address);
  const { costs, output, minOutput, recipient } = plan;
  const least = output && minOutput !== undefined ? { ...output, amount: minOutput } : undefined;
  if (costs.length > 0)
    out.line(`Costs: ${costs.map((cost) => `${show(cost)} for ${COST_NAMES[cost.kind]}`).join(", ")}.`);
  if (output !== undefined) {
    const bound = least ? ` at today's prices, and no less than ${show(least)}` : "";
    out.line(`${recipient ?? `The remote account ${plan.account}`} gets ${show(output)}${bound}.`);
  }
  const wallet = `--account ${address}${origin === "bitcoin" ? "" : ` --origin ${origin}`}`;
  if (action === "withdraw") {
    out.line("Once it is settled, the amount is a claim of the remote account.");
    context.next(`memo:encode --action claim ${wallet}${args.token === undefined ? "" : ` --token ${args.token}`}`);
  } else context.next(`balances --account ${address} --origin ${chain.chainId} --via zeta`);

  return {
    action,
    origin: BigInt(chain.chainId),
    address,
    account: plan.account,
    receiver: plan.receiver,
    payload: plan.message,
    abortAddress: plan.abortAddress,
    ...instructions,
    costs: costs.map((cost) => ({ kind: cost.kind, ...assetJson(cost) })),
    output: output && assetJson(output),
    minOutput: least && assetJson(least),
    recipient,
  };
}

function parseAction(args: Args): Action {
  const action = args.action.trim().toLowerCase() as Action;
  if (!Object.hasOwn(REFUSED, action)) {
    throw new UserError(
      `There is no action ${quoted(args.action)}.`,
      `Give one of: ${Object.keys(REFUSED).join(", ")}.`,
    );
  }
  refuseFlags(args, REFUSED[action], `does not go with --action ${action}`, "Leave it out.");
  if (args.amount !== undefined || action === "claim" || action === "recover") return action;
  throw new UserError("--amount is missing.", `Add it: --action ${action} needs it.`);
}

function parseOrigin(args: Args): "bitcoin" | "solana" {
  const origin = args.origin.trim().toLowerCase();
  if (origin === "solana") refuseFlags(args, ["feeRate"], "is for Bitcoin only", "Leave it out.");
  if (origin === "bitcoin" || origin === "solana") return origin;
  throw new UserError(
    `memo:encode has no origin ${quoted(args.origin)}.`,
    "Give bitcoin or solana. From an EVM chain, use deposit, withdraw and claim with --via zeta.",
  );
}

async function planOf(action: Action, args: Args, route: ZetaRoute, user: RemoteUser): Promise<ZetaPlan> {
  const planner = new ZetaPlanner(route);
  const applicationId = parseApplicationId(args.app);
  const coin = (await route.assets()).gasCoin(user.origin);
  const token = await tokenFor(action, args.token, route, coin);
  const slippageBps = parseAmount(args.slippage.replace(/%\s*$/, ""), PERCENT, { allowZero: true });
  const terms = { asset: coin.address, draw: args.draw, slippageBps, returnAddress: args.returnTo };

  if (action === "deposit") {
    const [amount, payload] = [
      parseAmount(args.amount as string, coinOf(coin)),
      parseHex(args.payload ?? "", "payload"),
    ];
    const deposit = { applicationId, tokenAddress: token.address, amount, payload, beneficiary: args.to };
    return planner.deposit(user, { ...terms, ...deposit });
  }
  if (action === "withdraw") {
    const ledger = route.gateway.hub.ledger(applicationId, await route.gateway.accountOf(user));
    const { payload = "0x" } = await ledger.withdrawRequest(debit(args.amount as string, token));
    return planner.request(user, { ...terms, applicationId, payload });
  }
  const exit = { ...terms, tokenAddress: token.address, inTransit: action === "recover" };
  return args.to === undefined
    ? planner.sendHome(user, exit)
    : planner.payOut(user, { ...exit, recipient: parseAddress(args.to) });
}

/** On ZetaChain the wallet's coin is the default, and goes by its plain name too. */
async function tokenFor(
  action: Action,
  text: string | undefined,
  route: ZetaRoute,
  coin: TokenInfo,
): Promise<TokenInfo> {
  const onZetaChain = action === "recover" || !route.routed;
  if (text === undefined) return onZetaChain ? coin : ETHER;
  if (onZetaChain && text.trim().toLowerCase() === coinOf(coin).symbol.toLowerCase()) return coin;
  if (action !== "recover") return tokenOf(route.gateway.hub, text);

  const assets = await route.assets();
  const zrc20 = assets.find(parseToken(text, assets.all));
  if (zrc20 !== undefined) return zrc20;
  const symbols = assets.all.map(({ symbol }) => symbol).join(", ");
  throw new UserError(`${quoted(text)} is not a ZRC-20.`, `Funds in transit are in one of: ${symbols}.`);
}
