import { sleep } from "../chain/waiting";
import { messageOf } from "../errors";
import type { PostedUpdate } from "../processor/poster";
import type { Service } from "../processor/service";
import type { Devnet } from "./devnet";

export interface ServiceOptions {
  signal: AbortSignal;
  /** Whether to settle the ledger's requests too. */
  processor?: boolean;
  /** Serves that processor's snapshots and its relay. */
  service?: Service;
  log?: (line: string) => void;
  /** The pause between looks at the chains. */
  pollMs?: number;
}

/** Relays messages and settles the ledger's requests until `signal` aborts. */
export async function runServices(devnet: Devnet, options: ServiceOptions): Promise<void> {
  const settings = { log: () => undefined, pollMs: 200, ...options };
  await Promise.all([relay(devnet, settings), options.processor !== false && settle(devnet, settings)]);
}

type Settings = ServiceOptions & Required<Pick<ServiceOptions, "log" | "pollMs">>;

async function relay(devnet: Devnet, { signal, log, pollMs }: Settings): Promise<void> {
  while (!signal.aborted) {
    await devnet.relay().catch((error) => log(`A relayer failed: ${messageOf(error)}`));
    await sleep(pollMs, signal).catch(() => undefined);
  }
}

async function settle(devnet: Devnet, { signal, log, pollMs, service }: Settings): Promise<void> {
  const onUpdate = ({ settlements, firstIndex }: PostedUpdate): void =>
    log(`The processor settled ${settlements.length} of application 1's requests, from number ${firstIndex}`);
  const processor = await devnet.openProcessor({
    pollMs,
    relay: service && { waitMs: pollMs, deposits: true },
  });
  service?.observe(processor);
  // A freeze or a new signer ends the processor, but the chains are still of use.
  await processor.watch({ signal, onUpdate }).catch((error) => log(`The processor stopped: ${messageOf(error)}`));
  await processor.close();
}
