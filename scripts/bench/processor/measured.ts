// The processor of an end-to-end run. It has a process of its own, so that its memory and CPU time are measured alone.
import { JsonRpcSigner, computeAddress } from "ethers";
import { LocalAccountsProvider } from "hardhat/internal/core/providers/accounts";
import { HttpProvider } from "hardhat/internal/core/providers/http";
import { Transport } from "../../../src/chain/transport";
import type { PostedUpdate } from "../../../src/processor/poster";
import { Processor, type ProcessorOptions } from "../../../src/processor/processor";
import { Service } from "../../../src/processor/service";
import type { EndpointDeployment } from "../../../src/protocol/types";
import { cpuSeconds, peakMemory, timeOf } from "./workload";

export interface Setup {
  url: string;
  key: string;
  deployment: EndpointDeployment;
  relay?: boolean;
  dataDir: string;
}

export type Commands = typeof commands;
export type Report = { answer: unknown } | { update: PostedUpdate };

/** Limits that the load does not reach. The wait is the default. */
const RELAY = { gasPerDay: 1e12, messagesPerMinute: 1_000_000 };
/** The chain mines at once, so the default of a second would be most of each update's time. */
const POLL_MS = 10;

const report = (message: Report): void => void process.send?.(message);
const stop = new AbortController();
let options: ProcessorOptions;
let processor: Processor;
let watching: Promise<unknown> | undefined;

const commands = {
  /** Opens the processor, and settles what is queued. */
  async open({ url, key, relay, ...setup }: Setup): Promise<void> {
    // Hardhat's, as in the task `process`. ethers' own copies all that it has of an answer for each chunk that arrives.
    const node = new LocalAccountsProvider(new HttpProvider(url, "benchmark"), [key]);
    const provider = new Transport([node], { chainId: setup.deployment.chainId, keepsNonces: true });
    const signer = new JsonRpcSigner(provider, computeAddress(key));
    options = { ...setup, applicationId: 1n, signer, payer: signer, pollMs: POLL_MS, timeoutMs: 600_000 };
    processor = await Processor.open({ ...options, relay: relay ? RELAY : undefined });
    await processor.drain();
  },

  drain: () => timeOf(() => processor.drain()),

  /** @returns The relay's URL. */
  async serve(): Promise<string> {
    const service = await Service.start({ port: 0 });
    service.observe(processor);
    watching = processor.watch({ signal: stop.signal, onUpdate: (update) => report({ update }) });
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
        const next = await Processor.open({ ...options, dataDir });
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
