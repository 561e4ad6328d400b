import type { TopicFilter } from "ethers";
import { blockHashOf } from "../../chain/blocks";
import { despiteLag } from "../../chain/lag";
import type { LogPage } from "../../chain/logs";
import { MAX_LAG } from "../../chain/horizon";
import { applicationTopics, decodeApplicationEvent } from "../../protocol/events";
import { Outcome } from "../../protocol/types";
import { type Hub, RECENT_BLOCKS } from "../history/reader";
import { GapError, type Mirror, UNDO_BLOCKS } from "./mirror";
import { type Facts, QueueCheck, type QueueVerdict } from "./queue-check";

/** Brings a mirror to one block, reading only the logs for which the contract cannot vouch. */
export class CatchUp {
  /** Whether the block that the mirror started from is on this chain, once that has been asked. */
  standing?: "onChain" | "offChain";
  private readonly topics: TopicFilter;

  constructor(
    private readonly hub: Hub,
    private readonly mirror: Mirror,
    private readonly facts: Facts,
    private readonly onPage: (done: number, total: number) => Promise<void>,
  ) {
    const events = ["RequestSubmitted", "RequestRefunded", "RequestSettled", "StateUpdated"] as const;
    this.topics = applicationTopics(events, facts.app.id);
  }

  /** Applies state updates until the mirror claims the contract's root. It throws a `GapError` if one is missing. */
  async toRoot(): Promise<void> {
    const { mirror, facts, hub } = this;
    if (mirror.stateRoot === facts.app.stateRoot) return;
    await this.checkBlock();
    if (this.standing === "offChain") {
      const depth = mirror.blockNumber > facts.blockNumber ? MAX_LAG : UNDO_BLOCKS;
      mirror.rewind(Math.max(Math.min(mirror.blockNumber, facts.blockNumber) - depth, 0));
    }
    let gap: GapError | undefined;
    const readOn = async (): Promise<true | undefined> => {
      if (gap !== undefined) mirror.rewind(facts.blockNumber - 2 * MAX_LAG);
      gap = await this.readOn();
      return gap === undefined || undefined;
    };
    const mayLag = async (): Promise<boolean> =>
      (gap as GapError).before > facts.blockNumber - MAX_LAG && this.hasChangedLately("head");
    await despiteLag(hub.provider, readOn, { mayLag });
    if (gap !== undefined) throw gap;
    mirror.blockHash =
      mirror.blockNumber === facts.blockNumber ? facts.blockHash : await blockHashOf(hub.provider, mirror.blockNumber);
  }

  /** Searches for the open requests that the mirror lacks, newest first, until the contract agrees or the logs end. */
  async toRequests(): Promise<QueueVerdict & { hidesDeposits?: boolean }> {
    const { mirror, facts, hub } = this;
    const check = new QueueCheck(hub.provider, hub.endpoint, facts);
    let verdict = await check.judge(mirror);
    const { hadFalse } = verdict;
    if (verdict.isComplete && !hadFalse) return verdict;
    await this.checkBlock();

    // A request from before the mirror's block is missing only if it was parked, left out, or reorganised.
    const lowest = (): number =>
      (verdict.missing.at(0) ?? -1) < mirror.tail || this.standing === "offChain"
        ? hub.deployment.startBlock
        : mirror.blockNumber - MAX_LAG;
    let isFirst = true;
    for await (const { logs, fromBlock } of this.pagesBack()) {
      if (this.collect(logs)) verdict = await check.judge(mirror);
      const lacksNewest = (): boolean => verdict.missing.at(-1) === Number(facts.app.tail) - 1;
      if (isFirst && lacksNewest() && (await this.hasChangedLately("tail"))) {
        const recent = { fromBlock: facts.blockNumber - RECENT_BLOCKS, toBlock: facts.blockNumber };
        await despiteLag(hub.provider, async () => {
          if (this.collect(await hub.history.all(this.topics, recent))) verdict = await check.judge(mirror);
          return lacksNewest() ? undefined : verdict;
        });
      }
      isFirst = false;
      if (verdict.isComplete || fromBlock <= lowest()) break;
      await this.onPage(facts.blockNumber - fromBlock + 1, facts.blockNumber - lowest() + 1);
    }
    mirror.searched = undefined;
    return { ...verdict, hadFalse, hidesDeposits: !(await check.coversDeposits(verdict.open)) };
  }

  private async checkBlock(): Promise<void> {
    const { blockNumber, blockHash } = this.mirror;
    if (this.standing !== undefined || blockHash === undefined) return;
    // A block that the node has pruned is too old for a reorg.
    const isKept =
      blockNumber <= this.facts.blockNumber &&
      ((await blockHashOf(this.hub.provider, blockNumber)) ?? blockHash) === blockHash;
    this.standing = isKept ? "onChain" : "offChain";
  }

  /** Gives the gap, if one keeps the mirror from the contract's root. */
  private async readOn(): Promise<GapError | undefined> {
    const { mirror, facts, hub } = this;
    if (mirror.stateRoot === facts.app.stateRoot) return undefined;
    const range = { fromBlock: Math.max(mirror.blockNumber + 1, 0), toBlock: facts.blockNumber };
    for await (const page of hub.history.pages(this.topics, range)) {
      try {
        mirror.advance(page.logs, page.toBlock, facts.blockNumber);
      } catch (error) {
        if (error instanceof GapError) return error;
        throw error;
      }
      const isThere = mirror.stateRoot === facts.app.stateRoot;
      await this.onPage((isThere ? range : page).toBlock - range.fromBlock + 1, range.toBlock - range.fromBlock + 1);
      if (isThere) return undefined;
    }
    return new GapError(facts.blockNumber);
  }

  /** From the newest block back, leaving out what an interrupted search has been through. */
  private async *pagesBack(): AsyncGenerator<LogPage> {
    const { mirror, facts, hub } = this;
    const pages = (fromBlock: number, toBlock: number): AsyncGenerator<LogPage> =>
      hub.history.pages(this.topics, { fromBlock, toBlock, newestFirst: true });
    const { startBlock } = hub.deployment;
    const [from, to] = mirror.searched ?? [facts.blockNumber + 1];
    if (to !== undefined) yield* pages(Math.max(to - MAX_LAG, startBlock), facts.blockNumber);
    for await (const page of pages(startBlock, Math.min(from - 1, facts.blockNumber))) {
      mirror.searched = [page.fromBlock, facts.blockNumber];
      yield page;
    }
  }

  /** Notes each request that may be open, and says whether one was new. Only one with a deposit is ever parked. */
  private collect(logs: LogPage["logs"]): boolean {
    const { requests, refunded } = this.mirror;
    const before = requests.size;
    const ended = new Set<string>();
    for (const event of logs.map(decodeApplicationEvent).reverse()) {
      if (event?.name === "RequestRefunded") refunded.add(event.requestId);
      if (event?.name === "RequestSettled" && event.outcome !== Outcome.Parked) ended.add(event.requestId);
      if (event?.name !== "RequestSubmitted" || ended.has(event.request.id)) continue;
      const { request } = event;
      if (request.index >= this.facts.app.head || request.assetAmount > 0n) requests.set(request.id, request);
    }
    return requests.size > before;
  }

  /** Whether the last blocks hold logs that a lagging backend could have left out. */
  private async hasChangedLately(field: "head" | "tail"): Promise<boolean> {
    const [{ history, provider }, { app, blockNumber }] = [this.hub, this.facts];
    if (provider.options.inProcess) return false;
    return (await history.queueAt(app.id, blockNumber - RECENT_BLOCKS))?.[field] !== app[field];
  }
}
