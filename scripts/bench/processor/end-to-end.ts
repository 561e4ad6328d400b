import { toBeHex, toNumber } from "ethers";
import hre from "hardhat";
import type { Application } from "../../../src/applications/application";
import { ledger } from "../../../src/applications/ledger";
import { Deployer } from "../../../src/deploy/deployer";
import { DEMO_MIN_FEE, deployLocalHub } from "../../../src/deploy/hub";
import { memoryRecords } from "../../../src/deploy/records";
import { LocalChain } from "../../../src/devnet/local-chain";
import { Processor } from "../../../src/processor/processor";
import { ETH } from "../../../src/protocol/types";
import { type Figures, STARTING_BALANCE, accountAt, ledgerRequests, peakMemory, secondsOf } from "./workload";

const MEASURED_REQUESTS = 3_000;
const SEEDED_AT_ONCE = 250;

/** The ledger, except that a deposit opens 250 accounts, from the index in its payload. That saves hours of set-up. */
const application: Application = (request, context) => {
  if (request.assetAmount === 0n) return ledger(request, context);
  const first = toNumber(request.payload);
  for (let i = 0; i < SEEDED_AT_ONCE; i++) context.credit(accountAt(first + i), ETH, STARTING_BALANCE);
  return undefined;
};

/** A real processor against the real endpoint, on a chain in this process. Submitting the requests is not timed. */
export async function measureEndToEnd(accounts: number, dataDir: string): Promise<Figures> {
  const chain = await LocalChain.start(hre.config, "benchmark", 31_337, {}, memoryRecords());
  const signer = chain.signer();
  const { endpoint } = await deployLocalHub(new Deployer({ signer, records: chain.records, live: false }), []);
  const deployment = { address: await endpoint.getAddress(), chainId: chain.chainId, startBlock: 0 };
  const submit = async (from: string, amount: bigint, payload: string): Promise<void> => {
    const data = endpoint.interface.encodeFunctionData("submitRequest", [1, ETH, amount, DEMO_MIN_FEE, payload]);
    await chain.transact({ from, to: deployment.address, data, value: amount + DEMO_MIN_FEE });
  };
  const open = (directory?: string): Promise<Processor> =>
    Processor.open({ deployment, applicationId: 1n, application, signer, payer: signer, dataDir: directory });

  const processor = await open(dataDir);
  for (let first = 0; first < accounts; first += SEEDED_AT_ONCE) {
    await submit(signer.address, STARTING_BALANCE * BigInt(SEEDED_AT_ONCE), toBeHex(first, 4));
  }
  await processor.drain();
  for (const { sender, payload } of ledgerRequests(accounts, MEASURED_REQUESTS)) {
    await chain.impersonate(sender);
    await submit(sender, 0n, payload);
  }
  const seconds = await secondsOf(() => processor.drain());
  await processor.close();

  const startFrom = async (directory?: string): Promise<void> => {
    const next = await open(directory);
    await next.drain();
    if (next.root !== processor.root) throw new Error("A restart or a replay reached another root.");
    await next.close();
  };
  const [restart, replay] = [await secondsOf(() => startFrom(dataDir)), await secondsOf(startFrom)];
  const history = Number((await endpoint.getApplication(1)).head);
  return { requestsPerSecond: MEASURED_REQUESTS / seconds, peakMemory: peakMemory(), restart, replay, history };
}
