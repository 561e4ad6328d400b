import { EndpointClient } from "../../src/client";
import { ETHER, coinOn } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import type { Network } from "../runtime/network";
import { TaskFailure } from "../runtime/run-action";
import { formatAmount } from "../../src/input/amounts";
import { formatTime, ifGiven, parseCount, parseDuration } from "../../src/input/values";
import { ReaderClient } from "../../src/bridges/layerzero/reader/client";
import { type NamedTarget, sortTargets, targetsOn } from "../../src/bridges/layerzero/reader/targets";
import { type Verdict, describeVerdict, isShort } from "../../src/bridges/layerzero/reader/verdicts";
import type * as defined from "../definitions/reader";
import { parseFeeCap } from "../routes/layerzero/connect";
import { layerZeroSettings } from "./layerzero-chains";
import { amountJson, tokenJson, tokenOf, unlessUnreadable } from "./shared";

type TargetArgs = ArgsOf<typeof defined.verdict.params>;

export const read: ActionOf<typeof defined.read> = async (args, context) => {
  const timeoutMs = parseDuration(args.timeout) * 1000;
  const extraGas = BigInt(ifGiven(args.extraGas, parseCount, "amount of gas") ?? 0);
  const cap = parseFeeCap(args);
  const { client, targets } = await unlessUnreadable(context, () => open(args, context, args.from));
  const sent = await unlessUnreadable(context, () => client.sendRead(targets, extraGas, cap));
  const { guid, transactionHash, fee } = sent;
  context.out.line(
    `Sent the read in transaction ${transactionHash}, for ${formatAmount(fee, coinOn((await context.chain()).provider))}.`,
  );

  const result = { guid, transactionHash, fee: amountJson(fee, ETHER), targets: targets.map(targetJson) };
  if (!args.wait) {
    context.next(`solvency:verdict${targetFlags(args)}`);
    return result;
  }
  const answer = await unlessUnreadable(context, () => client.waitForAnswer(sent, { timeoutMs }), result);
  if (answer !== undefined) return report(context, targets, answer.verdict, { ...result, stored: answer.stored });
  const remedy = `See what holds it up: ${context.command(`status --tx ${transactionHash}`)}`;
  throw new TaskFailure("The read has not been answered yet.", remedy, result);
};

export const verdict: ActionOf<typeof defined.verdict> = async (args, context) => {
  const { client, targets } = await unlessUnreadable(context, () => open(args, context));
  const held = await unlessUnreadable(context, () => client.verdict(targets));
  if (held !== undefined) return report(context, targets, held, {});
  throw new UserError(
    "The reader holds no verdict on exactly these assets.",
    `Wait for a read that is under way, or run ${context.command(`solvency:read --wait${targetFlags(args)}`)}`,
  );
};

async function open(
  args: TargetArgs,
  context: TaskContext,
  from?: string,
): Promise<{ client: ReaderClient; targets: NamedTarget[] }> {
  const network = context.network();
  if (network.settings.hub === undefined) {
    throw new UserError(
      `Network ${network.name} is a hub, and the reader is on remote networks.`,
      "Give one of those as --network, or run the solvency task here.",
    );
  }
  const [chain, { address }] = [await network.chain(), await network.record("SolvencyReader")];
  const client = new ReaderClient(address, from === undefined ? chain.provider : chain.signer(from), chain.chainId);
  return { client, targets: await targetsOf(args, context) };
}

async function targetsOf({ hub, token }: TargetArgs, context: TaskContext): Promise<NamedTarget[]> {
  const onHub = async (network: Network): Promise<NamedTarget[]> => {
    const { eid } = layerZeroSettings(network);
    const client = new EndpointClient(await network.deployment(), (await network.chain()).provider);
    const tokens = await ifGiven(token, (list) => Promise.all(list.split(",").map((text) => tokenOf(client, text))));
    return targetsOn(client, { network: network.name, eid }, tokens);
  };
  const hubs = hub?.split(",").map((name) => context.network(name.trim())) ?? [context.hub()];
  return sortTargets((await Promise.all(hubs.map(onHub))).flat());
}

async function report(context: TaskContext, targets: NamedTarget[], held: Verdict, more: object): Promise<object> {
  await context.out.table(
    ["Network", "Asset", "Verdict"],
    targets.map(({ network, token }, i) => [network, token.symbol, isShort(held, i) ? "short" : "solvent"]),
    "left",
  );
  const { solvent, readAt } = held;
  const judged = targets.map((target, i) => ({ ...targetJson(target), solvent: !isShort(held, i) }));
  const result = { ...more, solvent, readAt, targets: judged };
  if (solvent) {
    context.out.line(describeVerdict(held));
    return result;
  }
  const short = targets.filter((_, i) => isShort(held, i));
  throw new TaskFailure(
    `Short as of ${formatTime(readAt)}: ${short.map(({ token, network }) => `${token.symbol} on ${network}`).join(", ")}.`,
    `For the amounts, run npx hardhat solvency --network ${short[0].network}`,
    result,
  );
}

function targetJson({ network, eid, processorEndpoint, token }: NamedTarget): object {
  return { network, eid, endpoint: processorEndpoint, ...tokenJson(token) };
}

function targetFlags({ hub, token }: TargetArgs): string {
  const flag = (name: string, list?: string): string => (list ? ` --${name} ${list.replaceAll(" ", "")}` : "");
  return flag("hub", hub) + flag("token", token);
}
