import type { Provider, Signer, TransactionReceipt, TransactionRequest } from "ethers";
import { faultOf, innermostMessage } from "../chain/failures";
import { UnknownFateError } from "../chain/fate";
import { broadcast } from "../chain/send";
import type { Transport } from "../chain/transport";
import { answered, sleep } from "../chain/waiting";
import { UserError } from "../errors";
import type { Logger } from "./logger";

export interface SenderOptions {
  provider: Transport;
  payer: Signer;
  pollMs: number;
  replaceAfterMs: number;
  timeoutMs: number;
  logger: Logger;
}

/** Each attempt offers a quarter more than the last. Eight of them end at under five times the market price. */
const ATTEMPTS = 8;
/** Looks for a receipt, which a node can serve later than the nonce. */
const RECEIPT_LOOKS = 5;

/** Nothing is wrong with the processor, which can go on as soon as somebody pays in. */
export class OutOfFundsError extends UserError {
  constructor(payer: string) {
    super(`${payer} cannot pay the gas of a state update.`, "Send it some ETH.");
  }
}

/** The node would not take a transaction. A smaller one may pass. */
export class RefusedError extends Error {
  constructor(
    readonly fault: "tooBig" | "unknown",
    options: ErrorOptions,
  ) {
    super(innermostMessage(options.cause), options);
  }
}

/** What used the nonce. `unknown` is another transaction, or ours if the node's answer was lost. */
export type Fate = TransactionReceipt | "reverted" | "unknown";

/** Sends a transaction until its nonce is used, replacing it when it is dropped or underpriced. */
export async function sendUntilMined(
  transaction: TransactionRequest,
  options: SenderOptions,
  signal?: AbortSignal,
): Promise<Fate> {
  const { provider, payer, logger } = options;
  const from = await payer.getAddress();
  const nonce = await provider.getTransactionCount(from, "latest");
  const isUsed = async (): Promise<boolean> => (await provider.getTransactionCount(from, "latest")) > nonce;
  const waitUntilUsed = async (): Promise<boolean> => {
    const deadline = Date.now() + options.replaceAfterMs;
    while (Date.now() < deadline) {
      if (await isUsed().catch(() => false)) return true;
      await sleep(options.pollMs, signal);
    }
    // This look may throw: an outage is no reason to pay more.
    return isUsed();
  };

  // A transaction that is pending already, perhaps from before a restart, gets its time before it is replaced.
  if ((await provider.getTransactionCount(from, "pending")) > nonce && (await waitUntilUsed())) return "unknown";

  const hashes: string[] = [];
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const priced = { ...transaction, nonce, ...(await pricing(provider, attempt)) };
    signal?.throwIfAborted();
    let accepted = false;
    try {
      hashes.push(await answered(broadcast(provider, payer, priced), options.timeoutMs, "a transaction", signal));
      accepted = true;
    } catch (error) {
      // A wallet may have sent it, so it gets its time like any other.
      if (error instanceof UnknownFateError) {
        if (await waitUntilUsed()) return fateOf(hashes, options, signal);
        continue;
      }
      const fault = faultOf(error);
      // Hardhat mines a transaction that reverts, and answers with the revert in place of the hash.
      if (await isUsed()) return fault === "reverted" ? fault : fateOf(hashes, options, signal);
      if (fault === "funds") throw new OutOfFundsError(from);
      if (fault === "tooBig" || fault === "unknown") throw new RefusedError(fault, { cause: error });
      // A pending transaction can be outbid, and a mined one cannot.
      if (fault !== "underpriced" && fault !== "noncePending") throw error;
    }
    if (accepted && (await waitUntilUsed())) return fateOf(hashes, options, signal);
    logger.warn({ nonce, attempt }, "The transaction was not mined; offering a higher price");
  }
  throw new Error(`the transaction was not mined after ${ATTEMPTS} attempts`);
}

async function fateOf(hashes: string[], { provider, pollMs }: SenderOptions, signal?: AbortSignal): Promise<Fate> {
  for (let look = 0; look < RECEIPT_LOOKS && hashes.length > 0; look++) {
    for (const hash of hashes) {
      const receipt = await provider.getTransactionReceipt(hash).catch(() => null);
      if (receipt !== null) return receipt.status === 1 ? receipt : "reverted";
    }
    await sleep(pollMs, signal);
  }
  return "unknown";
}

async function pricing(provider: Provider, attempt: number): Promise<TransactionRequest> {
  const raise = (price: bigint): bigint => (price * 5n ** BigInt(attempt)) / 4n ** BigInt(attempt) + BigInt(attempt);
  const { maxFeePerGas, maxPriorityFeePerGas, gasPrice } = await provider.getFeeData();
  return maxFeePerGas === null || maxPriorityFeePerGas === null
    ? { gasPrice: raise(gasPrice ?? 0n) }
    : { maxFeePerGas: raise(maxFeePerGas), maxPriorityFeePerGas: raise(maxPriorityFeePerGas) };
}
