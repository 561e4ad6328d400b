import type { Provider } from "ethers";
import { UserError, coded } from "../errors";
import { Transport } from "./transport";

/** Far more than any live chain leaves between blocks, and than a clock is usually wrong by. */
const MAX_HEAD_AGE = 15 * 60;
/** Those of development nodes and of the devnet. */
const IDLE_CHAIN_IDS = [1_337n, 31_337n, 31_338n, 31_339n];

/**
 * Refuses to send anything towards a chain that has stopped. One that makes a block only for a transaction passes.
 * @param name What starts a sentence about it.
 */
export async function requireRecentHead(node: Provider, name: string): Promise<void> {
  const provider = Transport.over(node);
  if (provider.options.blocksOnDemand ?? IDLE_CHAIN_IDS.includes((await provider.getNetwork()).chainId)) return;
  const { timestamp = 0 } = (await provider.getBlock("latest")) ?? {};
  if (Date.now() / 1000 - timestamp <= MAX_HEAD_AGE) return;
  throw new UserError(
    `${name} has made no block since ${new Date(1000 * timestamp).toISOString().replace(".000", "")}, so what is sent there could be lost.`,
    coded(
      "chainStopped",
      "Send nothing until it moves again. If it does elsewhere, check the RPC address and your clock.",
    ),
  );
}
