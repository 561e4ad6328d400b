import { sleep } from "../chain/waiting";
import { messageOf } from "../errors";
import type { PostedUpdate } from "../processor/poster";
import type { Service } from "../processor/service";
import type { Devnet } from "./devnet";

const POLL_MS = 200;

export interface ServiceOptions {
  signal: AbortSignal;
  /** Whether to settle the ledger's requests too. */
  processor?: boolean;
  /** Serves that processor's snapshots and its relay. */
  service?: Service;
  log?: (line: string) => void;
}

/** Relays messages and settles the ledger's requests until `signal` aborts. */
export async function runServices(
  devnet: Devnet,
  { signal, processor = true, service, log = () => undefined }: ServiceOptions,
): Promise<void> {
  await Promise.all([relay(devnet, signal, log), processor && settle(devnet, signal, log, service)]);
}

async function relay(devnet: Devnet, signal: AbortSignal, log: (line: string) => void): Promise<void> {
  while (!signal.aborted) {
    await devnet.relay().catch((error) => log(`A relayer failed: ${messageOf(error)}`));
    await sleep(POLL_MS, signal).catch(() => undefined);
  }
}

async function settle(
  devnet: Devnet,
  signal: AbortSignal,
  log: (line: string) => void,
  service?: Service,
): Promise<void> {
  const onUpdate = ({ settlements, firstIndex }: PostedUpdate): void =>
    log(`The processor settled ${settlements.length} of application 1's requests, from number ${firstIndex}`);
  const processor = await devnet.openProcessor({
    pollMs: POLL_MS,
    relay: service && { waitMs: POLL_MS, deposits: true },
  });
  service?.observe(processor);
  // A freeze or a new signer ends the processor, but the chains are still of use.
  await processor.watch({ signal, onUpdate }).catch((error) => log(`The processor stopped: ${messageOf(error)}`));
  await processor.close();
}
