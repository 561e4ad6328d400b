// The processor of an end-to-end run. It has a process of its own, so that its memory and CPU time are measured alone.
import { JsonRpcSigner, computeAddress } from "ethers";
import { LocalAccountsProvider } from "hardhat/internal/core/providers/accounts";
import { HttpProvider } from "hardhat/internal/core/providers/http";
import type * as library from "../../../src";
import type { PostedUpdate, Processor, ProcessorOptions } from "../../../src";
import { LIVE_CONFIRMATIONS } from "../../../src/processor/confirmations";
import { decodeOutcomes } from "../../../src/protocol/bundle";
import { cpuSeconds, peakMemory, timeOf } from "./workload";

export interface Setup extends Pick<
  ProcessorOptions,
  "deployment" | "applicationId" | "secret" | "dataDir" | "cosigners"
> {
  url: string;
  key: string;
  relay?: boolean;
  /** Whether it has the defaults of `process` on a live network. */
  isLive?: boolean;
  /** The folder of the library to run, if not this one. */
  source?: string;
}

/** How many of an update's messages completed, and how many did not. */
export type Settled = Pick<PostedUpdate, "blockNumber"> & { completed: number; others: number };

export type Commands = typeof commands;
export type Report = { answer: unknown } | { update: Settled };

/** Limits that the load does not reach. The wait is the default. */
const RELAY = { gasPerDay: 1e12, messagesPerMinute: 1_000_000 };
/** Where the chain mines at once, the default of a second between looks would be most of each update's time. */
const [INSTANT, LIVE] = [{ pollMs: 10 }, { confirmations: LIVE_CONFIRMATIONS, settleMined: true }];

const report = (message: Report): void => void process.send?.(message);
const stop = new AbortController();
let api: Pick<typeof library, "Processor" | "Service" | "Transport">;
let options: ProcessorOptions;
let processor: Processor;
let watching: Promise<unknown> | undefined;

function settledBy({ blockNumber, settlements }: PostedUpdate): Settled {
  const fates = settlements.flatMap(({ result }) => decodeOutcomes(result) ?? [{ fate: "failed" }]);
  const completed = fates.filter(({ fate }) => fate === "completed").length;
  return { blockNumber, completed, others: fates.length - completed };
}

function signerOf(Transport: typeof library.Transport, url: string, key: string, chainId: bigint): JsonRpcSigner {
  // Hardhat's, as in the tasks. ethers' own copies all that it has of an answer for each chunk that arrives.
  const node = new LocalAccountsProvider(new HttpProvider(url, "benchmark"), [key]);
  return new JsonRpcSigner(new Transport([node], { chainId, keepsNonces: true }), computeAddress(key));
}

const commands = {
  /** Opens the processor, and settles what is queued. */
  async open({ url, key, relay, isLive, source = "../../../src", ...setup }: Setup): Promise<void> {
    const parts = ["processor/processor", "processor/service", "chain/transport"];
    api = Object.assign(
      {},
      ...(await Promise.all(parts.map((part): Promise<object> => import(`${source}/${part}`)))),
    ) as typeof api;
    const signer = signerOf(api.Transport, url, key, setup.deployment.chainId);
    options = { ...setup, ...(isLive ? LIVE : INSTANT), signer, payer: signer, timeoutMs: 600_000 };
    processor = await api.Processor.open({ ...options, relay: relay ? RELAY : undefined });
    if (!relay) await processor.drain();
  },

  /** Runs a co-signer in place of a processor. @returns Its URL, once it has verified the history. */
  async cosign({ url, key, ...setup }: Setup): Promise<string> {
    const { Cosigner, CosignerService, Transport } = await import("../../../src");
    const signer = signerOf(Transport, url, key, setup.deployment.chainId);
    const cosigner = await Cosigner.open({ ...setup, ...LIVE, provider: signer.provider, signer });
    const service = await CosignerService.start({ port: 0 });
    service.observe(cosigner);
    await new Promise<void>((resolve) => {
      watching = cosigner.watch({
        onVerdict: ({ unconfirmed, updates }) => void (updates > 0 && unconfirmed === 0 && resolve()),
      });
    });
    return service.url;
  },

  drain: () => timeOf(() => processor.drain()),

  /** @returns The relay's URL. */
  async serve(): Promise<string> {
    const service = await api.Service.start({ port: 0 });
    service.observe(processor);
    watching = processor.watch({ signal: stop.signal, onUpdate: (update) => report({ update: settledBy(update) }) });
    return service.url;
  },

  cpuSeconds,

  close: () => processor.close(),

  async finish(): Promise<{ peakMemory: number; restart: number; replay: number }> {
    stop.abort();
    await watching;
    // The last update may not have been read yet.
    await processor.drain();
    await processor.close();
    const peak = peakMemory();
    const startFrom = async (dataDir?: string): Promise<number> => {
      const { seconds } = await timeOf(async () => {
        const next = await api.Processor.open({ ...options, dataDir });
        await next.drain();
        if (next.root !== processor.root) throw new Error("A restart or a replay reached another root.");
        await next.close();
      });
      return seconds;
    };
    return { peakMemory: peak, restart: await startFrom(options.dataDir), replay: await startFrom() };
  },
};

process.once("disconnect", () => process.exit());
process.on("message", ({ name, setup }: { name: keyof Commands; setup: Setup }) => {
  void Promise.resolve(commands[name](setup)).then((answer) => report({ answer }));
});
