import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { JsonRpcProvider, toNumber } from "ethers";
import type { Application } from "../../../src/host/application";
import { ledger } from "../../../src/host/ledger";
import { Processor } from "../../../src/processor/processor";
import { ETH } from "../../../src/protocol/types";
import {
  END_TO_END_REQUESTS,
  type Figures,
  SEEDED_AT_ONCE,
  STARTING_BALANCE,
  accountAt,
  peakMemory,
  secondsOf,
} from "./workload";

/** The ledger, except that a deposit opens many accounts, from the index in its payload. That shortens the set-up. */
const application: Application = (request, context) => {
  if (request.assetAmount === 0n) return ledger(request, context);
  const first = toNumber(request.payload);
  for (let i = 0; i < SEEDED_AT_ONCE; i++) context.credit(accountAt(first + i), ETH, STARTING_BALANCE);
  return undefined;
};

const reportOf = (chain: ChildProcess): Promise<{ address: string; url: string }> =>
  new Promise((resolve, reject) =>
    chain.once("message", resolve).once("exit", () => reject(new Error("The chain ended."))),
  );

/** A real processor against the real endpoint, over JSON-RPC. Submitting the requests is not timed. */
export async function measureEndToEnd(accounts: number, dataDir: string): Promise<Figures> {
  const chain = fork(join(__dirname, "chain.ts"), [String(accounts)]);
  const { address, url } = await reportOf(chain);
  const provider = new JsonRpcProvider(url, undefined, { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1 });
  const signer = await provider.getSigner(0);
  const deployment = { address, chainId: (await provider.getNetwork()).chainId, startBlock: 0 };
  const options = { deployment, applicationId: 1n, application, signer, payer: signer, timeoutMs: 600_000 };

  const processor = await Processor.open({ ...options, dataDir });
  await processor.drain();
  chain.send({});
  await reportOf(chain);
  const seconds = await secondsOf(() => processor.drain());
  await processor.close();
  const figures = {
    requestsPerSecond: END_TO_END_REQUESTS / seconds,
    peakMemory: peakMemory(),
  };

  const startFrom = async (directory?: string): Promise<void> => {
    const next = await Processor.open({ ...options, dataDir: directory });
    await next.drain();
    if (next.root !== processor.root) throw new Error("A restart or a replay reached another root.");
    await next.close();
  };
  const [restart, replay] = [await secondsOf(() => startFrom(dataDir)), await secondsOf(startFrom)];
  provider.destroy();
  chain.disconnect();
  return { ...figures, restart, replay, history: accounts / SEEDED_AT_ONCE + END_TO_END_REQUESTS };
}
