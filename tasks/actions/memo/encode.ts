import type { Cost } from "../../../src/bridges/zeta/costs";
import { zetaUser } from "../../../src/bridges/zeta/planner";
import { parseReceiver } from "../../../src/bridges/zeta/receivers";
import type { ZetaRoute } from "../../../src/bridges/zeta/route";
import { requireSwapWithin, swapWarning } from "../../../src/bridges/zeta/user-route";
import { planWalletOrder } from "../../../src/bridges/zeta/wallet-order";
import { UserError } from "../../../src/errors";
import { parseAddress } from "../../../src/input/addresses";
import { quoted } from "../../../src/input/text";
import { parseApplicationId, parseChoice, parseCount } from "../../../src/input/values";
import type { ZetaChainSettings } from "../../../src/operations/deploy/settings";
import type * as defined from "../../definitions/memo";
import type { TaskContext } from "../../runtime/context";
import type { ActionOf, ArgsOf } from "../../runtime/define-task";
import { resolutionOf } from "../../runtime/live";
import { refuseFlags } from "../../runtime/common-flags";
import { recoveryWarning, vetOn, vetRemoteRecipient } from "../recipients";
import { appFlag, assetJson, show } from "../shared";
import { routeOf, zetaNetwork } from "../../routes/zeta/connect";
import { maxSwapCostOf } from "../../routes/zeta/percents";
import { instructBitcoin, instructSolana } from "./instructions";

type Args = ArgsOf<typeof defined.encode.params>;

/** The flags that each action does not take. */
const REFUSED = {
  deposit: [],
  withdraw: ["to", "payload"],
  claim: ["amount", "payload"],
  recover: ["amount", "payload"],
  "name-recovery": ["amount", "payload", "token"],
} satisfies Record<string, (keyof Args)[]>;

const DEFAULT_FEE_RATE = "20";

const COST_NAMES: Record<Cost["kind"], string> = {
  hubGas: "gas on the hub",
  swap: "the swap",
  requestFee: "the request's fee",
  homeGas: "the way home",
};

export const encode: ActionOf<typeof defined.encode> = async (args, context) => {
  const { out } = context;
  const [action, origin] = [parseAction(args), parseOrigin(args)];
  const feeRate = BigInt(parseCount(args.feeRate ?? DEFAULT_FEE_RATE, "fee rate"));
  const maxSwapCostBps = maxSwapCostOf(args, context);
  const { route, settings } = await openRoute(context);
  const chain = settings[origin];
  if (chain === undefined) {
    throw new UserError(
      `ZetaChain's network has no settings for ${origin}.`,
      `Set processorEndpoint.zetaChain.${origin}.`,
    );
  }
  const address = parseReceiver(chain.chainId, args.account);
  const plan = await planWalletOrder(route, zetaUser(chain.chainId, address), { ...args, action });
  // The throw-away devnet is no network of the config, and so has neither records nor settings there.
  if (!context.throwAway) await vetRecipients(context, route, { ...args, action }, chain.chainId);
  requireSwapWithin(plan, maxSwapCostBps);
  const recovery = action === "name-recovery" ? recoveryWarning(args.to as string) : undefined;
  for (const warning of [recovery, swapWarning(plan), await route.gateway.keylessWarning(plan.command)]) {
    if (warning !== undefined) out.notice(warning);
  }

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
  } else
    context.next(
      `balances${appFlag(parseApplicationId(args.app))} --account ${address} --origin ${chain.chainId} --via zeta`,
    );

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
};

async function vetRecipients(context: TaskContext, route: ZetaRoute, args: Args, chainId: number): Promise<void> {
  const { action, to, returnTo } = args;
  const remote = action === "deposit" ? (to ?? returnTo) : returnTo;
  const paidOn = action === "recover" ? zetaNetwork(context) : context.hub();
  const doubts = [
    remote && (await vetRemoteRecipient(context, route.gateway.hub, parseReceiver(chainId, remote))),
    action !== "deposit" && to && (await vetOn(context, route.gateway.hub, paidOn, parseAddress(to))),
  ];
  for (const doubt of doubts) if (doubt) context.out.notice(doubt);
}

function parseAction(args: Args): keyof typeof REFUSED {
  const action = parseChoice(args.action, "action", REFUSED);
  refuseFlags(args, REFUSED[action], `does not go with --action ${action}`, "Leave it out.");
  const needed = action === "name-recovery" ? "to" : "amount";
  if (args[needed] !== undefined || action === "claim" || action === "recover") return action;
  throw new UserError(`--${needed} is missing.`, `Add it: --action ${action} needs it.`);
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

/** The route of the task's hub through ZetaChain, to read from. With no --network it is a throw-away devnet's. */
async function openRoute(context: TaskContext): Promise<{ route: ZetaRoute; settings: ZetaChainSettings }> {
  const hub = context.hub();
  if (context.throwAway) {
    const { Devnet } = await import("../../../src/devnet/devnet");
    const { devnetRoute } = await import("../../../src/devnet/zeta/route");
    const devnet = await Devnet.start(context.hre.config);
    return { route: devnetRoute(devnet), settings: devnet.zetaChain.settings.zetaChain as ZetaChainSettings };
  }

  const zeta = context.network(hub.settings.zeta?.network ?? hub.name);
  const settings = zeta.settings.zetaChain;
  if (settings === undefined) {
    throw (
      resolutionOf(context.hre.config.networks[hub.name])?.leftOut.ZetaReceiver ??
      new UserError(
        `The hub ${hub.name} is not connected to ZetaChain.`,
        "Give it processorEndpoint.zeta in the Hardhat config, and ZetaChain's network processorEndpoint.zetaChain.",
      )
    );
  }
  return { route: await routeOf(context), settings };
}
