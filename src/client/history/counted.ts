// An application's logs, newest first. Each walk counts down from the contract's own figure, so that no log can be
// missing unseen: it throws a `HistoryError` at a gap.
import type { Log, TopicFilter } from "ethers";
import { firstBlockWhere } from "../../chain/blocks";
import { unlessPruned } from "../../chain/failures";
import { type ApplicationEvent, applicationTopics, decodeApplicationEvent } from "../../protocol/events";
import type { SubmittedRequest } from "../../protocol/types";
import type { ApplicationRecord } from "../application";
import { HistoryError, type Hub } from "./reader";

const KEEPS_ALL = "Use an RPC address that keeps all logs.";
/** After so many empty pages in a row, bisecting for the next update is likely to save calls. */
const IDLE_PAGES = 16;

/**
 * @param app As of `toBlock`.
 * @param since A block, and the queue's tail there.
 */
export async function* requestsBack(
  { history }: Hub,
  { id, tail }: Pick<ApplicationRecord, "id" | "tail">,
  toBlock: number,
  since?: { blockNumber: number; tail: number },
): AsyncGenerator<SubmittedRequest & { blockNumber: number }, void> {
  const floor = BigInt(since?.tail ?? 0);
  if (tail <= floor) return;
  const scan = { fromBlock: since?.blockNumber, toBlock, newestFirst: true, showsProgress: true };
  const gap = (): HistoryError =>
    new HistoryError(
      `some requests of application ${id}, which may hold the message`,
      false,
      `Do not send it again. ${KEEPS_ALL}`,
    );
  for await (const { logs } of history.pages(applicationTopics(["RequestSubmitted"], id), scan)) {
    for (const log of logs.reverse()) {
      const event = decodeApplicationEvent(log);
      if (event?.name !== "RequestSubmitted" || event.request.index !== --tail) throw gap();
      yield { ...event.request, blockNumber: log.blockNumber };
      if (tail === floor) return;
    }
  }
  throw gap();
}

export interface SettledBlock {
  blockNumber: number;
  settled: (Extract<ApplicationEvent, { name: "RequestSettled" }> & { transactionHash: string })[];
  /** Whether it is known that the range holds no older one. */
  isLast: boolean;
}

export async function* settlementsBack(
  hub: Hub,
  { id, updatedAt }: ApplicationRecord,
  fromBlock: number,
  toBlock: number,
): AsyncGenerator<SettledBlock, void> {
  const { provider, history, deployment } = hub;
  const headAt = async (block: number): Promise<bigint | undefined> =>
    block < deployment.startBlock ? 0n : (await history.queueAt(id, block))?.head;
  // Where the node has no state for an end of the range, the nearest update's log tells the head.
  const floor = (await headAt(fromBlock - 1)) ?? 0n;
  let head = await headAt(toBlock);
  if (head === floor) return;

  let reached = toBlock + 1;
  const gap = (): HistoryError =>
    new HistoryError(
      `some updates of application ${id} before block ${reached}, which may hold notices`,
      false,
      KEEPS_ALL,
    );
  const isIdleFrom = async (block: number): Promise<boolean> =>
    (head !== undefined && (await headAt(block)) === head) ||
    ((await unlessPruned(provider.getBlock(block)))?.timestamp ?? 0) > updatedAt;
  const topics = applicationTopics(["RequestSettled", "StateUpdated"], id);
  for await (const [blockNumber, logs] of busyBlocks(hub, topics, toBlock, isIdleFrom)) {
    const events = logs.map(decodeApplicationEvent);
    const logged = events.find((event) => event?.name === "StateUpdated")?.head;
    if (logged === undefined || logged !== (head ?? logged)) throw gap();
    if (blockNumber < fromBlock) return;
    const settled = events.flatMap((event, i) =>
      event?.name === "RequestSettled" ? { ...event, transactionHash: logs[i].transactionHash } : [],
    );
    [head, reached] = [logged - BigInt(settled.length), blockNumber];
    const isLast = head === floor || blockNumber === fromBlock;
    yield { blockNumber, settled, isLast };
    if (isLast) return;
  }
  if (head !== undefined || !(await history.isWhole())) throw gap();
}

/** Each block's logs, all newest first. It leaps over a long silence: `isIdleFrom` says that no unread log is after a block. */
async function* busyBlocks(
  hub: Hub,
  topics: TopicFilter,
  toBlock: number,
  isIdleFrom: (blockNumber: number) => Promise<boolean>,
): AsyncGenerator<[number, Log[]], void> {
  let empty = 0;
  for await (const page of hub.history.pages(topics, { toBlock, newestFirst: true, showsProgress: true })) {
    const blocks = new Map(page.logs.reverse().map(({ blockNumber }) => [blockNumber, [] as Log[]]));
    for (const log of page.logs) blocks.get(log.blockNumber)?.push(log);
    yield* blocks;
    empty = blocks.size > 0 ? 0 : empty + 1;
    if (empty === 0 || empty % IDLE_PAGES !== 0) continue;
    const next = await firstBlockWhere(isIdleFrom, hub.deployment.startBlock, page.fromBlock - 1);
    if (next < page.fromBlock) return yield* busyBlocks(hub, topics, next, isIdleFrom);
  }
}
