import type { TransactionReceipt } from "ethers";
import { sentReceipt } from "../../src/bridges/common/node";
import { UserError } from "../../src/errors";
import type { TaskContext } from "../runtime/context";
import { parseHash } from "../../src/input/values";
import type { LayerZeroChain } from "../../src/bridges/layerzero/tracking/chains";
import { LayerZeroFollower } from "../../src/bridges/layerzero/tracking/follower";
import type { Follower, NextStep, Step, Transfer } from "../../src/bridges/common/transfer";
import { chainFinder, layerZeroChain } from "./layerzero-chains";
import { suggestSettling } from "./queue-hints";
import { accountFlag } from "./shared";
import { gatewayOf } from "../routes/layerzero/connect";
import { followerOf } from "../routes/zeta/connect";

/** One for each bridge. It gives no follower on a network that does not have its bridge. */
const FOLLOWERS: ((context: TaskContext) => Promise<Follower | undefined>)[] = [
  async (context) =>
    context.network().settings.layerZero &&
    new LayerZeroFollower(await withKeys(await layerZeroChain(context.network()), context), async (eid) => {
      const chain = await chainFinder(context)(eid);
      return chain && withKeys(chain, context);
    }),
  followerOf,
];

/** The gateway's client has the user's viewing key, which opens a sealed reason. */
async function withKeys(chain: LayerZeroChain, context: TaskContext): Promise<LayerZeroChain> {
  if (!chain.hub || chain.name !== context.hub().name || context.givenEndpoint.endpoint !== undefined) return chain;
  return { ...chain, hub: { ...chain.hub, connection: (await gatewayOf(context)).hub } };
}

export async function transferStatus(
  tx: string,
  { request }: { request?: string },
  context: TaskContext,
): Promise<object> {
  if (request !== undefined) throw new UserError("Both --tx and --request are given.", "Give one of them.");
  const receipt = await receiptOf(tx, context);
  const transfers: Transfer[] = [];
  for (const open of FOLLOWERS) {
    // One bridge's dead node must not hide what another carried.
    const follower = await open(context).catch((error: unknown) => {
      if (transfers.length === 0) throw error;
    });
    transfers.push(...((await follower?.follow(receipt)) ?? []));
  }
  if (transfers.length === 0) {
    throw new UserError(
      `Transaction ${receipt.hash} sent nothing over a bridge.`,
      "Give the transaction that started the transfer, and its network. For a request, use status --request.",
    );
  }
  const reports: object[] = [];
  for (const transfer of transfers) reports.push(await report(transfer, context));
  return { transactionHash: receipt.hash, transfers: reports };
}

/** The receipt of a transaction that succeeded on the task's network. */
export async function receiptOf(tx: string, context: TaskContext): Promise<TransactionReceipt> {
  const hash = parseHash(tx, "transaction hash");
  return sentReceipt((await context.chain()).provider, context.network().name, hash);
}

async function report({ bridge, id, steps }: Transfer, context: TaskContext): Promise<object> {
  const { out } = context;
  out.line(`Transfer ${id}, via ${bridge}`);
  for (const step of steps) out.line(stepLine(step));
  const { state, stage, next } = steps.at(-1) as Step;
  const command = next && (await commandLine(next, context));
  out.line(next?.advice ?? "Nothing is left to do.");
  const queuedIn = /^process --app (\d+)$/.exec(next?.command ?? "")?.[1];
  if (queuedIn !== undefined) await suggestSettling(context, BigInt(queuedIn));
  else if (command !== undefined) out.line(`Next: ${command}`);
  return {
    ...{ bridge, id, state, stage },
    steps: steps.map((step) => ({ ...step, next: undefined })),
    next: next && { advice: next.advice, command },
  };
}

export const stepLine = ({ stage, state, network = "elsewhere", detail }: Step): string =>
  `  ${state.padEnd(7)}  ${stage.padEnd(9)}  ${network}: ${detail}`;

async function commandLine({ command, network, user }: NextStep, context: TaskContext): Promise<string | undefined> {
  const from = user === undefined ? "" : accountFlag("from", user, await context.network(network).chain());
  return command && `npx hardhat ${command}${from} --network ${network}`;
}
