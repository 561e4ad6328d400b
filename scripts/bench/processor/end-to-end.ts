// A real processor against the real endpoint on anvil, over JSON-RPC. This process makes the load.
import { fork } from "node:child_process";
import { join } from "node:path";
import type { PostedUpdate } from "../../../src/processor/poster";
import { type Chain, startChain } from "./chain";
import { Load } from "./load";
import type { Commands, Report, Setup } from "./measured";
import { type Figures, addresses, createKeys, ledgerRequests, signAll, timeOf } from "./workload";

const REQUESTS = 2_000;
const STEADY = { perSecond: 500, messages: 4_000 };
const FLOOD_MESSAGES = 16_000;

type OnUpdate = (update: PostedUpdate) => void;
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

/** A steady load, and then a flood, which gives the rate. Signing the messages is not timed. */
export async function measureRelay(size: number, dataDir: string): Promise<Figures> {
  const keys = await createKeys(size);
  const accounts = [...keys.keys()];
  const chain = await startChain(accounts);
  const messages = await signAll(ledgerRequests(accounts, STEADY.messages + FLOOD_MESSAGES), keys, chain.deployment);
  const ask = await startProcessor(chain, dataDir, (update) => load.note(update));
  const load = new Load(await ask("serve"));

  const latencies = [
    latencyOf(`${STEADY.perSecond} a second`, await load.run(messages.slice(0, STEADY.messages), STEADY.perSecond)),
  ];
  const cpuBefore = await ask("cpuSeconds");
  const { seconds } = await timeOf(async () =>
    latencies.push(latencyOf("Flood", await load.run(messages.slice(STEADY.messages)))),
  );
  const cpu = (await ask("cpuSeconds")) - cpuBefore;
  const rates = { perSecond: FLOOD_MESSAGES / seconds, perCpuSecond: FLOOD_MESSAGES / cpu };
  return { ...rates, latencies, history: size + messages.length, ...(await ask("finish")) };
}

function latencyOf(load: string, waits: number[]): NonNullable<Figures["latencies"]>[number] {
  const sorted = waits.sort((a, b) => a - b);
  const at = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1];
  return { load, median: at(0.5), p99: at(0.99) };
}

/** One processor opens the accounts. The measured one starts from its store, with a relay if there is an `onUpdate`. */
async function startProcessor({ url, key, deployment }: Chain, dataDir: string, onUpdate?: OnUpdate): Promise<Ask> {
  const setup = { url, key, deployment, dataDir };
  const [opener, measured] = [forkProcessor(), forkProcessor(onUpdate)];
  await opener("open", setup);
  await opener("close");
  await measured("open", { relay: onUpdate !== undefined, ...setup });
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
