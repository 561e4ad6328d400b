// A relay under a flood, on anvil with real block times. This process makes the load.
import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startChain } from "./chain";
import { startProcessor } from "./end-to-end";
import { Load, callOf } from "./load";
import type { Settled } from "./measured";
import { createKeys, ledgerRequests } from "./workload";

export interface Scene {
  /** With 0 each transaction is mined at once, and nothing waits for confirmations. */
  blockMs: number;
  confidential: boolean;
  /** Of a committee, each of whom must sign. By default one key does. */
  members?: number;
  /** Connections that ask for pages of the feed and for queries, without a pause. */
  readers?: number;
  /** The commit whose processor to run, if not this one's. */
  commit?: string;
}

export interface LiveFigures {
  perSecond: number;
  perBlock: number;
  gasPerBlock: number;
  /** The share of one core that the processor used. */
  cpu: number;
  /** The most blocks from a lone message's arrival to its update. */
  lone?: number;
}

const ACCOUNTS = 10_000;
const LONE_MESSAGES = 5;
/** The first confirmations come after ten seconds, and the work of storing with them. */
const [WARM_UP_MS, MEASURED_MS] = [14_000, 20_000];
/** More than can be sent in that time. */
const MESSAGES = { public: 160_000, confidential: 40_000 };
const ROOT = join(__dirname, "../../..");

export async function measureLive(
  { blockMs, confidential, members, readers = 0, commit }: Scene,
  directory: string,
): Promise<LiveFigures> {
  const keys = await createKeys(ACCOUNTS);
  const chain = await startChain([...keys.keys()], keys, confidential);
  const work = ledgerRequests([...keys.keys()], MESSAGES[confidential ? "confidential" : "public"]);
  const calls = (await chain.sign(work)).map((message, i) => callOf(work[i].sender, message));

  const updates: Settled[] = [];
  const terms = { blockMs, members, isLive: blockMs > 0, source: commit && sourceOf(commit, directory) };
  const ask = await startProcessor(chain, join(directory, "data"), terms, (update) => updates.push(update));
  const url = await ask("serve");
  const load = new Load(url);

  const waits: number[] = [];
  for (const call of calls.splice(0, blockMs > 0 ? LONE_MESSAGES : 0)) {
    await sleep(Math.random() * blockMs);
    if (!(await load.post(call, Date.now() + WARM_UP_MS))) throw new Error("The relay takes no message.");
    const [count, arrivedAfter] = [updates.length, await chain.provider.getBlockNumber()];
    while (updates.length === count) await sleep(10);
    waits.push(updates[count].blockNumber - arrivedAfter);
  }

  const mark = async (): Promise<{ block: number; at: number; cpu: number }> => ({
    block: await chain.provider.getBlockNumber(),
    at: performance.now() / 1_000,
    cpu: await ask("cpuSeconds"),
  });
  for (let i = 0; i < readers; i++) void read(url, i % 2 === 0);
  let ranOut = false;
  // It goes on until the last measured block's updates have been seen.
  const flood = load.flood(calls, WARM_UP_MS + MEASURED_MS + 4_000).then(() => (ranOut = true));
  const from = await sleep(WARM_UP_MS).then(mark);
  const to = await sleep(MEASURED_MS).then(mark);
  if (ranOut) throw new Error("The messages ran out. Raise their number.");
  await flood;

  if (updates.some(({ others }) => others > 0)) throw new Error("A message did not complete at its first try.");
  const measured = updates.filter(({ blockNumber }) => blockNumber > from.block && blockNumber <= to.block);
  const [messages, blocks] = [measured.reduce((sum, { completed }) => sum + completed, 0), to.block - from.block];
  let gas = 0;
  for (let block = from.block + 1; blockMs > 0 && block <= to.block; block++) {
    gas += Number((await chain.provider.getBlock(block))?.gasUsed);
  }
  return {
    perSecond: messages / (to.at - from.at),
    perBlock: messages / blocks,
    gasPerBlock: gas / blocks,
    cpu: (to.cpu - from.cpu) / (to.at - from.at),
    lone: waits.length > 0 ? Math.max(...waits) : undefined,
  };
}

/** It ends with this process. Refusals count as much as answers. */
async function read(url: string, isQuery: boolean): Promise<never> {
  const post = { method: "POST", body: JSON.stringify({ payload: "0x01" }) };
  for (;;) await (await (isQuery ? fetch(`${url}/query`, post) : fetch(`${url}/events?limit=1000`))).arrayBuffer();
}

/** The endpoint has not changed, so an older commit's source runs on this one's bindings. */
function sourceOf(commit: string, directory: string): string {
  const root = join(directory, commit);
  mkdirSync(root);
  const input = execFileSync("git", ["archive", commit, "src"], { cwd: ROOT, maxBuffer: Infinity });
  execFileSync("tar", ["-x", "-C", root], { input });
  for (const path of ["node_modules", "src/typechain"]) symlinkSync(join(ROOT, path), join(root, path));
  return join(root, "src");
}
