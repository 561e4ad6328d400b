// The chain of an end-to-end run. It has a process of its own, so that the processor's memory is measured alone.
import { toBeHex } from "ethers";
import hre from "hardhat";
import { Deployer } from "../../../src/operations/deploy/deployer";
import { DEMO_MIN_FEE, deployLocalHub } from "../../../src/operations/deploy/hub";
import { memoryRecords } from "../../../src/operations/deploy/records";
import { LocalChain } from "../../../src/devnet/local-chain";
import { serveChain } from "../../../src/devnet/hardhat-internals";
import { ETH } from "../../../src/protocol/types";
import { END_TO_END_REQUESTS, SEEDED_AT_ONCE, STARTING_BALANCE, ledgerRequests } from "./workload";

/** Queues the deposits that open the accounts, and reports. When told to, it queues the measured requests and reports. */
async function main(accounts: number): Promise<void> {
  const chain = await LocalChain.start(hre.config, "benchmark", 31_337, {}, memoryRecords());
  const signer = chain.signer();
  const { endpoint } = await deployLocalHub(new Deployer({ signer, records: chain.records, live: false }), []);
  const address = await endpoint.getAddress();
  const submit = async (from: string, amount: bigint, payload: string): Promise<void> => {
    const data = endpoint.interface.encodeFunctionData("submitRequest", [1, ETH, amount, DEMO_MIN_FEE, payload]);
    await chain.transact({ from, to: address, data, value: amount + DEMO_MIN_FEE });
  };
  const queueMeasured = async (): Promise<void> => {
    for (const { sender, payload } of ledgerRequests(accounts, END_TO_END_REQUESTS)) {
      await chain.impersonate(sender);
      await submit(sender, 0n, payload);
    }
    process.send?.({});
  };

  for (let first = 0; first < accounts; first += SEEDED_AT_ONCE) {
    await submit(signer.address, STARTING_BALANCE * BigInt(SEEDED_AT_ONCE), toBeHex(first, 4));
  }
  process.once("message", () => void queueMeasured()).once("disconnect", () => process.exit());
  process.send?.({ address, url: (await serveChain(chain.rpc, 0)).url });
}

void main(Number(process.argv[2]));
