// A real processor against the real endpoint on anvil, over JSON-RPC.
import { fork } from "node:child_process";
import { join } from "node:path";
import { type Chain, startChain } from "./chain";
import type { Commands, Report, Settled, Setup } from "./measured";
import { type Figures, addresses, ledgerRequests } from "./workload";

const REQUESTS = 2_000;

type OnUpdate = (update: Settled) => void;
type Ask = <Name extends keyof Commands>(name: Name, setup?: Setup) => Promise<Awaited<ReturnType<Commands[Name]>>>;

/** Submitting the requests is not timed. */
export async function measureQueue(size: number, dataDir: string): Promise<Figures> {
  const accounts = addresses(size);
  const chain = await startChain(accounts);
  const ask = await startProcessor(chain, dataDir);
  await chain.queue(ledgerRequests(accounts, REQUESTS));
  const { seconds, cpu } = await ask("drain");
  const history = size + REQUESTS;
  return { perSecond: REQUESTS / seconds, perCpuSecond: REQUESTS / cpu, history, ...(await ask("finish")) };
}

/** One processor opens the accounts. The measured one starts from its store, with a relay if there is an `onUpdate`. */
export async function startProcessor(
  chain: Chain,
  dataDir: string,
  {
    source,
    isLive,
    members = 1,
    blockMs = 0,
  }: Pick<Setup, "source" | "isLive"> & { members?: number; blockMs?: number } = {},
  onUpdate?: OnUpdate,
): Promise<Ask> {
  const setup = { ...chain.setup, dataDir, source };
  const [opener, measured] = [forkProcessor(), forkProcessor(onUpdate)];
  await opener("open", setup);
  await opener("close");
  const keys = members > 1 ? await chain.addMembers(members - 1) : undefined;
  await chain.mineEvery(blockMs);
  const cosigners =
    keys &&
    (await Promise.all(
      keys.map((key, i) => forkProcessor()("cosign", { ...setup, key, dataDir: join(dataDir, `member-${i}`) })),
    ));
  await measured("open", { relay: onUpdate !== undefined, isLive, cosigners, ...setup });
  return measured;
}

/** It ends with this process. */
function forkProcessor(onUpdate?: OnUpdate): Ask {
  const child = fork(join(__dirname, "measured.ts"), { serialization: "advanced" });
  let answered: (answer: unknown) => void;
  child.on("message", (report: Report) => ("update" in report ? onUpdate?.(report.update) : answered(report.answer)));
  child.once("exit", (code) => {
    throw new Error(`The processor ended with ${code}.`);
  });
  return (name, setup) =>
    new Promise((resolve) => {
      answered = resolve as typeof answered;
      child.send({ name, setup });
    });
}
