import { setTimeout as sleep } from "node:timers/promises";
import { type Provider, type Signer, type TransactionReceipt, type TransactionRequest, isError } from "ethers";
import { UserError, messageOf } from "../errors";
import type { Logger } from "./logger";

export interface SenderOptions {
  provider: Provider;
  payer: Signer;
  pollMs: number;
  replaceAfterMs: number;
  logger: Logger;
}

/** Each attempt offers a quarter more than the last. Eight of them end at under five times the market price. */
const ATTEMPTS = 8;
const UNDERPRICED = /underpriced|too low|already known|known transaction|less than block base fee|replacement/i;

/**
 * Sends a transaction until its nonce is used, replacing it when it is dropped or underpriced.
 * @returns Its receipt, or `undefined` if another transaction used the nonce.
 */
export async function sendUntilMined(
  transaction: TransactionRequest,
  options: SenderOptions,
  signal?: AbortSignal,
): Promise<TransactionReceipt | undefined> {
  const { provider, payer, logger } = options;
  const from = await payer.getAddress();
  const nonce = await provider.getTransactionCount(from, "latest");
  const isUsed = async (): Promise<boolean> => (await provider.getTransactionCount(from, "latest")) > nonce;
  const waitUntilUsed = async (): Promise<boolean> => {
    const deadline = Date.now() + options.replaceAfterMs;
    while (!(await isUsed())) {
      if (Date.now() >= deadline) return false;
      await sleep(options.pollMs, undefined, { signal });
    }
    return true;
  };

  // A transaction that is pending already, perhaps from before a restart, gets its time before it is replaced.
  if ((await provider.getTransactionCount(from, "pending")) > nonce && (await waitUntilUsed())) return undefined;

  const hashes: string[] = [];
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    let mined: boolean;
    try {
      const sent = await payer.sendTransaction({ ...transaction, nonce, ...(await pricing(provider, attempt)) });
      hashes.push(sent.hash);
      mined = await waitUntilUsed();
    } catch (error) {
      mined = !signal?.aborted && (await isUsed());
      if (!mined && !isUnderpriced(error)) throw explain(error, from);
    }
    if (mined) {
      const receipts = await Promise.all(hashes.map((hash) => provider.getTransactionReceipt(hash)));
      return receipts.find((receipt) => receipt !== null);
    }
    logger.warn({ nonce, attempt }, "The state update was not mined; offering a higher price");
  }
  throw new Error(`the state update was not mined after ${ATTEMPTS} attempts`);
}

async function pricing(provider: Provider, attempt: number): Promise<TransactionRequest> {
  const raise = (price: bigint): bigint => (price * 5n ** BigInt(attempt)) / 4n ** BigInt(attempt) + BigInt(attempt);
  const { maxFeePerGas, maxPriorityFeePerGas, gasPrice } = await provider.getFeeData();
  return maxFeePerGas === null || maxPriorityFeePerGas === null
    ? { gasPrice: raise(gasPrice ?? 0n) }
    : { maxFeePerGas: raise(maxFeePerGas), maxPriorityFeePerGas: raise(maxPriorityFeePerGas) };
}

/** ethers keeps the node's own words in `message`, and only a summary in `shortMessage`. */
const fullText = (error: unknown): string => (error instanceof Error ? error.message : messageOf(error));

function isUnderpriced(error: unknown): boolean {
  return isError(error, "REPLACEMENT_UNDERPRICED") || UNDERPRICED.test(fullText(error));
}

/** Nothing is wrong with the processor, which can go on as soon as somebody pays in. */
export class OutOfFundsError extends UserError {}

function explain(error: unknown, from: string): unknown {
  if (!isError(error, "INSUFFICIENT_FUNDS") && !/(insufficient|enough) funds/i.test(fullText(error))) return error;
  return new OutOfFundsError(`${from} cannot pay the gas of a state update.`, "Send it some ETH.");
}
