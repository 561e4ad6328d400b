import {
  BaseWallet,
  JsonRpcSigner,
  type Provider,
  type Signer,
  type TransactionReceipt,
  type TransactionRequest,
  keccak256,
  resolveAddress,
} from "ethers";
import { UserError } from "../errors";
import { firstBlockWhere } from "./blocks";
import { NodeError, faultOf } from "./failures";
import { Transport } from "./transport";
import { backOff, sleep, within } from "./waiting";

export interface SendOptions {
  /** Told of the nonce before each try, so that a record of it can come first. */
  onNonce?: (nonce: number) => void;
}

/** A transaction that went out, or may have. */
interface Sent {
  from: string;
  nonce: number;
  request: TransactionRequest;
  /** Missing if the node's answer was lost. */
  hash?: string;
}

/** Gas beyond the estimate: a slot that was warm or in use then may be a fresh one when the transaction lands. */
const GAS_MARGIN = 60_000n;
const RECEIPT_TIMEOUT_MS = 600_000;
const BROADCAST_TRIES = 6;
/** Every so many looks for a receipt, there is also one for another transaction with the same nonce. */
const LOOKS_PER_NONCE_CHECK = 8;

/** A transaction was sent, or may have been, and has not been seen in a block. It can still be mined. */
export class UnknownFateError extends UserError {
  override readonly name = "UnknownFateError";
  readonly transactionHash?: string;

  constructor({ hash, from, nonce }: Sent, detail = "") {
    const what = hash === undefined ? `The transaction of ${from} with nonce ${nonce}` : `Transaction ${hash}`;
    super(
      `${what} has not been seen in a block, and its fate is unknown.${detail}`,
      `Do not send it again yet, or both may be mined. It is lost for good only once another transaction of ${from} has used nonce ${nonce}.`,
    );
    this.transactionHash = hash;
  }
}

/** The last broadcast of each account in this process. The next one waits for it, or both would take one nonce. */
const broadcasting = new Map<string, Promise<unknown>>();

/** Sends a transaction unless it would revert, and follows it until it is mined. It throws if it reverts there. */
export async function transact(
  provider: Provider,
  signer: Signer,
  request: TransactionRequest,
  options: SendOptions = {},
): Promise<TransactionReceipt> {
  const transport = Transport.over(provider);
  const from = await signer.getAddress();
  const gasLimit = request.gasLimit ?? (await transport.estimateGas({ ...request, from })) + GAS_MARGIN;
  const account = `${(await transport.getNetwork()).chainId} ${from}`;
  const turn = Promise.allSettled([broadcasting.get(account)]).then(() =>
    sendOnce(transport, signer, { ...request, from, gasLimit }, options),
  );
  broadcasting.set(account, turn);
  const receipt = await follow(transport, await turn);
  if (receipt.status === 1) return receipt;
  throw new Error(`Transaction ${receipt.hash} reverted.`);
}

/** An account's next nonce. A lagging backend can give too low a count, so the higher of two answers is taken. */
export async function nextNonce(provider: Provider, address: string): Promise<number> {
  const counts = ["latest", "pending"].map((tag) => provider.getTransactionCount(address, tag));
  return Math.max(...(await Promise.all(counts)));
}

/**
 * Hands a transaction to a node, and gives its hash. Ethers' own signers would go on to poll until the node knows the
 * transaction, which is for ever if it was dropped.
 * @param onSigned Told of the hash beforehand, where the key is at hand.
 */
export async function broadcast(
  transport: Transport,
  signer: Signer,
  request: TransactionRequest,
  onSigned?: (hash: string) => void,
): Promise<string> {
  if (signer instanceof JsonRpcSigner) {
    return new JsonRpcSigner(transport, signer.address).sendUncheckedTransaction(request);
  }
  if (!(signer instanceof BaseWallet)) return (await signer.sendTransaction(request)).hash;
  const signedTransaction = await signer.signTransaction(await signer.connect(transport).populateTransaction(request));
  onSigned?.(keccak256(signedTransaction));
  return transport._perform({ method: "broadcastTransaction", signedTransaction });
}

/** Once a try may have arrived the nonce stays, so that a repeat can never be mined beside it. */
async function sendOnce(
  transport: Transport,
  signer: Signer,
  request: TransactionRequest & { from: string },
  { onNonce }: SendOptions,
): Promise<Sent> {
  const { receiptTimeoutMs = RECEIPT_TIMEOUT_MS, signal, onSent } = transport.options;
  const sent: Sent = { from: request.from, nonce: await nextNonce(transport, request.from), request };
  let mayHaveArrived = false;
  for (let tries = 1; tries <= BROADCAST_TRIES; tries++) {
    onNonce?.(sent.nonce);
    let signed: string | undefined;
    try {
      const sending = broadcast(transport, signer, { ...request, nonce: sent.nonce }, (hash) => (signed = hash));
      sent.hash = await within<string | undefined>(sending, receiptTimeoutMs, () => undefined, signal);
      if (sent.hash === undefined) throw new UnknownFateError({ ...sent, hash: signed });
      break;
    } catch (error) {
      const fault = faultOf(error);
      if (fault === "down" || (fault === "unknown" && error instanceof NodeError)) {
        mayHaveArrived = true;
        sent.hash ??= signed;
        // A node that says the same every time is refusing the transaction, in words that are not known here.
        if (tries === BROADCAST_TRIES && fault === "unknown" && (await nextNonce(transport, sent.from)) <= sent.nonce) {
          throw error;
        }
      } else if (mayHaveArrived && !(error instanceof UnknownFateError)) break;
      else if ((fault === "nonceUsed" || fault === "noncePending") && tries < BROADCAST_TRIES) {
        sent.nonce = Math.max(sent.nonce + 1, await nextNonce(transport, sent.from));
      } else throw error;
      await transport.rest(tries);
    }
  }
  if (sent.hash !== undefined) onSent?.(sent.hash);
  return sent;
}

async function follow(transport: Transport, sent: Sent): Promise<TransactionReceipt> {
  const { receiptTimeoutMs = RECEIPT_TIMEOUT_MS, pauseMs = 250, signal } = transport.options;
  const giveUpAt = Date.now() + receiptTimeoutMs;
  const left = (): number => Math.max(giveUpAt - Date.now(), 0);
  let trouble = "";
  for (let looks = 1; left() > 0; looks++) {
    try {
      const checkNonce = sent.hash === undefined || looks % LOOKS_PER_NONCE_CHECK === 0;
      const receipt = await within(lookFor(transport, sent, checkNonce), left(), () => null, signal);
      if (receipt !== null) return receipt;
      trouble = "";
    } catch (error) {
      if (error instanceof UserError && !(error instanceof NodeError)) throw error;
      signal?.throwIfAborted();
      trouble = ` The node said: ${transport.reasonOf(error)}`;
    }
    await sleep(Math.min(backOff(looks, pauseMs, 8 * pauseMs), left()), signal);
  }
  throw new UnknownFateError(sent, trouble);
}

async function lookFor(transport: Transport, sent: Sent, checkNonce: boolean): Promise<TransactionReceipt | null> {
  const { from, nonce, request, hash } = sent;
  const receipt = hash === undefined ? null : await transport.getTransactionReceipt(hash);
  if (receipt !== null || !checkNonce) return receipt;

  // A wallet may have sent it again at a higher price, and an answer that was lost has left us with no hash.
  const latest = await transport.getBlockNumber();
  const isUsed = async (block: number): Promise<boolean> => (await transport.getTransactionCount(from, block)) > nonce;
  const blockNumber = await firstBlockWhere(isUsed, 0, latest);
  const block = blockNumber > latest ? null : await transport.getBlock(blockNumber, true);
  const mined = block?.prefetchedTransactions.find((each) => each.from === from && each.nonce === nonce);
  if (mined === undefined) return null;
  const to = request.to ? await resolveAddress(request.to) : null;
  if (mined.to !== to || mined.data !== (request.data ?? "0x") || mined.value !== BigInt(request.value ?? 0)) {
    // Some signers choose their own nonce.
    if (hash !== undefined && ((await transport.getTransaction(hash))?.nonce ?? nonce) !== nonce) return null;
    throw new UserError(
      `Transaction ${mined.hash} took nonce ${nonce} of ${from}, so ${hash ?? "this one"} can never be mined.`,
      "Nothing of it has happened. Send it again.",
    );
  }
  if (mined.hash !== hash) transport.options.onSent?.((sent.hash = mined.hash));
  return transport.getTransactionReceipt(mined.hash);
}
