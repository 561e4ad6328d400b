import { ZeroAddress } from "ethers";
import { ETHER } from "../../../src/client/tokens";
import type { NetworkSettings } from "../../../src/operations/deploy/settings";
import { UserError } from "../../../src/errors";
import { GatewayClient } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import type { ArgsOf } from "../../runtime/define-task";
import { formatAmount, isAll, parseAmount } from "../../../src/input/amounts";
import type { floatWithdrawParams, fundParams, priceParams, termsParams } from "../../gateways";
import { amountJson, assetJson, show, tense, tokenOf } from "../shared";
import { refuseFlags } from "./flags";

/** A bridge's name after `--via`, and its gateway's deployment record. */
export interface GatewayName {
  via: string;
  record: string | ((hub: NetworkSettings) => string);
}

export async function showFloat(name: GatewayName, context: TaskContext): Promise<object> {
  return reportFloat(await connect(name, context), context);
}

export async function fundFloat(
  name: GatewayName,
  args: ArgsOf<typeof fundParams>,
  context: TaskContext,
): Promise<object> {
  const value = parseAmount(args.amount, ETHER);
  const gateway = await connect(name, context, args.from);
  const transactionHash = await gateway.float.fund(value);
  context.out.line(`Added ${formatAmount(value, ETHER)} to the float. Only the float role can take it out.`);
  return { ...(await reportFloat(gateway, context)), transactionHash };
}

export async function withdrawFloat(
  name: GatewayName,
  args: ArgsOf<typeof floatWithdrawParams>,
  context: TaskContext,
): Promise<object> {
  const gateway = await connect(name, context, args.from);
  const recipient = (await context.chain()).address(args.to ?? args.from);
  const value = isAll(args.amount) ? (await gateway.float.status()).available : parseAmount(args.amount, ETHER);
  const transactionHash = value === 0n ? undefined : await gateway.float.withdraw(recipient, value);
  context.out.line(`Sent ${formatAmount(value, ETHER)} of the float to ${recipient}.`);
  return { ...(await reportFloat(gateway, context)), recipient, transactionHash };
}

export async function setFloatTerms(
  name: GatewayName,
  args: ArgsOf<typeof termsParams>,
  context: TaskContext,
): Promise<object> {
  if (args.collector === undefined && args.maxAdvance === undefined) {
    throw new UserError("There is nothing to set.", "Give --collector, --max-advance or both.");
  }
  const maxAdvance =
    args.maxAdvance === undefined ? undefined : parseAmount(args.maxAdvance, ETHER, { allowZero: true });
  const gateway = await connect(name, context, args.from);
  const collector = args.collector === undefined ? undefined : (await context.chain()).address(args.collector);
  const transactionHash = await gateway.float.setTerms({ collector, maxAdvance });
  context.out.line(`The float ${tense(transactionHash)} has these terms.`);
  return { ...(await reportFloat(gateway, context)), transactionHash };
}

export async function setFloatPrice(
  name: GatewayName,
  args: ArgsOf<typeof priceParams>,
  context: TaskContext,
): Promise<object> {
  const gateway = await connect(name, context, args.from);
  const token = await tokenOf(gateway.hub, args.token);
  const amount = parseAmount(args.price, token, { allowZero: true });
  const transactionHash = await gateway.float.setPrice(token.address, amount);
  const offer = amount === 0n ? `refuses ${token.symbol}` : `sells 1 ETH for ${show({ token, amount })}`;
  context.out.line(`The float ${tense(transactionHash)} ${offer}.`);
  return { ...(await reportFloat(gateway, context)), transactionHash };
}

export async function setPaused(
  name: GatewayName,
  paused: boolean,
  args: { from: string },
  context: TaskContext,
): Promise<object> {
  const gateway = await connect(name, context, args.from);
  const transactionHash = await gateway.setDepositsPaused(paused);
  return reportPause(context, name.via, { gateway: gateway.address, depositsPaused: paused, transactionHash });
}

export function reportPause(
  context: TaskContext,
  via: string,
  result: { gateway: string; depositsPaused: boolean; transactionHash?: string },
): object {
  const { depositsPaused: paused, transactionHash } = result;
  context.out.line(`Deposits via ${via} are ${tense(transactionHash)} ${paused ? "paused" : "open"}.`);
  if (paused) {
    context.out.line(
      "Those on their way will stay in their senders' remote accounts. Every other command still works.",
    );
    context.out.line(`To resume them: ${context.command(`unpause --via ${via}`)}`);
  }
  return result;
}

/** For a task that sends its transaction on the hub. */
export function requireHub(context: TaskContext): void {
  const { hub } = context.network().settings;
  if (hub !== undefined) throw new UserError(`The gateway is on network ${hub}.`, `Use --network ${hub}.`);
}

async function connect({ record }: GatewayName, context: TaskContext, from?: string): Promise<GatewayClient> {
  requireHub(context);
  const name = typeof record === "string" ? record : record(context.hub().settings);
  return new GatewayClient(await context.client(from), await gatewayAddress(context, name));
}

export async function gatewayAddress(context: TaskContext, record: string): Promise<string> {
  const remedy = "A gateway is found by its deployment file. Leave the flag out.";
  refuseFlags(context.givenEndpoint, ["endpoint", "startBlock"], "does not go with --via", remedy);
  const hub = context.hub();
  if (hub.live || (await hub.find(record)) !== undefined) return (await hub.record(record)).address;
  throw new UserError(
    `Network ${hub.name} has no ${record}.`,
    "Bridges run locally on the devnet: start npx hardhat devnet, and use --network remote or --network localhost.",
  );
}

async function reportFloat(gateway: GatewayClient, { out }: TaskContext): Promise<object> {
  const { available, collector, maxAdvance, prices } = await gateway.float.status();
  await out.table(
    ["Fee float", gateway.address],
    [
      ["Holds", formatAmount(available, ETHER)],
      ["Largest advance", formatAmount(maxAdvance, ETHER)],
      ["Collector", collector === ZeroAddress ? "none" : collector],
      ["1 ETH costs", prices.map(show).join(", ") || "no price is posted"],
    ],
    "left",
  );
  const amounts = { available: amountJson(available, ETHER), maxAdvance: amountJson(maxAdvance, ETHER) };
  return { gateway: gateway.address, ...amounts, collector, prices: prices.map(assetJson) };
}
