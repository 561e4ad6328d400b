import { ZeroAddress } from "ethers";
import type { GatewayClient } from "../../src/bridges/common/gateway";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { formatAmount, isAll, parseAmount } from "../../src/input/amounts";
import type * as defined from "../definitions/gateways";
import { bridgeOf } from "../routes";
import { requireHub } from "../routes/bridge";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { type AdminArgs, type Administration, type Intent, administer } from "./administration";
import { accountFlag, amountJson, assetJson, show, tense, tokenOf } from "./shared";

export const showFloat: ActionOf<typeof defined.showFloat> = async (args, context) =>
  reportFloat(await connect(args, context), context);

export const fundFloat: ActionOf<typeof defined.fundFloat> = administer(async (args, context, admin) => {
  const gateway = await connect(args, context);
  const value = parseAmount(args.amount, ETHER);
  admin.intend({
    ...about(args, gateway),
    what: `add ${formatAmount(value, gateway.hub.tokens.coin)} to the float`,
    check: `float:show --via ${args.via}`,
  });
  const transactionHash = await gateway.float.fund(value);
  context.out.line(
    `Added ${formatAmount(value, gateway.hub.tokens.coin)} to the float. Only the float role can take it out.`,
  );
  return { ...(await reportFloat(gateway, context)), transactionHash };
});

export const withdrawFloat: ActionOf<typeof defined.withdrawFloat> = administer(async (args, context, admin) => {
  const gateway = await connect(args, context);
  const recipient = (await context.chain()).address(args.to ?? args.from);
  const value = isAll(args.amount) ? (await gateway.float.status()).available : parseAmount(args.amount, ETHER);
  admin.intend({
    ...about(args, gateway),
    what: `send ${formatAmount(value, gateway.hub.tokens.coin)} of the float to ${recipient}`,
    warning: "Funds that are sent cannot be called back.",
    check: `float:show --via ${args.via}`,
  });
  const transactionHash = value === 0n ? undefined : await gateway.float.withdraw(recipient, value);
  context.out.line(`Sent ${formatAmount(value, gateway.hub.tokens.coin)} of the float to ${recipient}.`);
  return { ...(await reportFloat(gateway, context)), recipient, transactionHash };
});

export const setFloatTerms: ActionOf<typeof defined.setFloatTerms> = administer(async (args, context, admin) => {
  const gateway = await connect(args, context);
  if (args.collector === undefined && args.maxAdvance === undefined) {
    throw new UserError("There is nothing to set.", "Give --collector, --max-advance or both.");
  }
  const maxAdvance =
    args.maxAdvance === undefined ? undefined : parseAmount(args.maxAdvance, ETHER, { allowZero: true });
  const collector = args.collector === undefined ? undefined : (await context.chain()).address(args.collector);
  const terms = [
    collector && `collector to ${collector}`,
    maxAdvance !== undefined && `cap to ${formatAmount(maxAdvance, gateway.hub.tokens.coin)}`,
  ];
  admin.intend({ ...about(args, gateway), what: `set the float's ${terms.filter(Boolean).join(" and its ")}` });
  const transactionHash = await gateway.float.setTerms({ collector, maxAdvance });
  context.out.line(`The float ${tense(transactionHash)} has these terms.`);
  return { ...(await reportFloat(gateway, context)), transactionHash };
});

export const setFloatPrice: ActionOf<typeof defined.setFloatPrice> = administer(async (args, context, admin) => {
  const gateway = await connect(args, context);
  const token = await tokenOf(gateway.hub, args.token);
  const amount = parseAmount(args.price, token, { allowZero: true });
  admin.intend({
    ...about(args, gateway),
    what: `set the float's price of 1 ETH to ${show({ token, amount })}`,
    subject: `${args.via}.${token.address}`,
  });
  const transactionHash = await gateway.float.setPrice(token.address, amount);
  const offer = amount === 0n ? `refuses ${token.symbol}` : `sells 1 ETH for ${show({ token, amount })}`;
  context.out.line(`The float ${tense(transactionHash)} ${offer}.`);
  return { ...(await reportFloat(gateway, context)), transactionHash };
});

type PauseArgs = AdminArgs & { via: string; trips?: boolean };

export const setPaused = (paused: boolean, args: PauseArgs, context: TaskContext): Promise<object> =>
  administer(async (_args, _context, admin) => {
    const { out } = context;
    if (args.trips) return setTripsPaused(paused, args, context, admin);
    const gateway = (await (await bridgeOf(args.via)).pausable?.(context, args.from)) ?? (await connect(args, context));
    admin.intend({ ...about(args, gateway), what: `${paused ? "pause" : "resume"} deposits via ${args.via}` });
    const transactionHash = await gateway.setDepositsPaused(paused);
    out.line(`Deposits via ${args.via} are ${tense(transactionHash)} ${paused ? "paused" : "open"}.`);
    if (paused) {
      out.line("Those on their way will stay in their senders' remote accounts. Every other command still works.");
      out.line(
        `To resume them: ${context.command(`unpause --via ${args.via}${accountFlag("from", admin.signer.address, admin.chain)}`)}`,
      );
    }
    return { gateway: gateway.address, depositsPaused: paused, transactionHash };
  })(args, context);

async function setTripsPaused(
  paused: boolean,
  args: PauseArgs,
  context: TaskContext,
  admin: Administration,
): Promise<object> {
  const gateway = await connect(args, context);
  admin.intend({
    ...about(args, gateway),
    subject: `${args.via}.trips`,
    what: `${paused ? "stop" : "allow"} strangers' trips home via ${args.via}`,
    role: "pauser",
  });
  const transactionHash = await gateway.setTripsPaused(paused);
  context.out.line(
    `Strangers' trips home via ${args.via} are ${tense(transactionHash)} ${paused ? "stopped" : "allowed"}.`,
  );
  if (paused) context.out.line("Users' own commands still work, over the bridge and with --no-bridge.");
  if (paused && !(await gateway.contract.depositsPaused())) {
    const from = accountFlag("from", admin.signer.address, admin.chain);
    context.out.line(
      `If the bridge is gone, stop its deposits too: ${context.command(`pause --via ${args.via}${from}`)}`,
    );
  }
  return { gateway: gateway.address, tripsPaused: paused, transactionHash };
}

/** Each gateway has batches of its own. */
const about = ({ via }: { via?: string }, { address }: { address: string }): Partial<Intent> => ({
  subject: via,
  known: { gateway: address },
});

async function connect({ via, from }: { via?: string; from?: string }, context: TaskContext): Promise<GatewayClient> {
  const bridge = await bridgeOf(via);
  requireHub(context);
  return bridge.gateway(context, from);
}

async function reportFloat(gateway: GatewayClient, { out }: TaskContext): Promise<object> {
  const { available, collector, maxAdvance, prices } = await gateway.float.status();
  const { coin } = gateway.hub.tokens;
  await out.table(
    ["Fee float", gateway.address],
    [
      ["Holds", formatAmount(available, coin)],
      ["Largest advance", formatAmount(maxAdvance, coin)],
      ["Collector", collector === ZeroAddress ? "none" : collector],
      [`1 ${coin.symbol} costs`, prices.map(show).join(", ") || "no price is posted"],
    ],
    "left",
  );
  const amounts = { available: amountJson(available, ETHER), maxAdvance: amountJson(maxAdvance, ETHER) };
  return { gateway: gateway.address, ...amounts, collector, prices: prices.map(assetJson) };
}
