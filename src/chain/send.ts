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
  /** A block from before it was sent. */
  after: number;
  request: TransactionRequest;
  /** Whether the signer is sure to use that nonce. Some wallets pick their own, and would pay for a repeat too. */
  keepsNonce: boolean;
  /** Missing if the node's answer was lost. */
  hash?: string;
}

/** Gas beyond the estimate: a slot that was warm or in use then may be a fresh one when the transaction lands. */
const GAS_MARGIN = 60_000n;
const BROADCAST_TRIES = 6;
/** Every so many looks for a receipt, there is also one for another transaction with the same nonce. */
const LOOKS_PER_NONCE_CHECK = 8;

/** A transaction was sent, or may have been, and has not been seen in a block. It can still be mined. */
export class UnknownFateError extends UserError {
  override readonly name = "UnknownFateError";
  readonly transactionHash?: string;

  constructor({ hash, from, nonce }: Pick<Sent, "hash" | "from" | "nonce">, detail = "") {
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

/**
 * Whatever a node answers, it may have taken the transaction: a load balancer retries behind our back. So a repeat keeps
 * its nonce, and the nonce is raised only once another transaction is seen to have it.
 */
async function sendOnce(
  transport: Transport,
  signer: Signer,
  request: TransactionRequest & { from: string },
  { onNonce }: SendOptions,
): Promise<Sent> {
  const { receiptTimeoutMs, signal, onSent } = transport.options;
  const { from } = request;
  const [after, nonce] = await Promise.all([transport.head(), nextNonce(transport, from)]);
  const keepsNonce = signer instanceof BaseWallet || (signer instanceof JsonRpcSigner && transport.keepsNonces);
  const sent: Sent = { from, nonce, after, request, keepsNonce };
  let mayHaveArrived = false;
  for (let tries = 1; ; await transport.rest(tries++)) {
    onNonce?.(sent.nonce);
    let signed: string | undefined;
    try {
      const sending = broadcast(transport, signer, { ...request, nonce: sent.nonce }, (hash) => (signed = hash));
      sent.hash = await within<string | undefined>(sending, receiptTimeoutMs, () => undefined, signal);
      if (sent.hash === undefined) throw new UnknownFateError({ ...sent, hash: signed });
      break;
    } catch (error) {
      if (error instanceof UnknownFateError) throw error;
      const fault = faultOf(error);
      const isUnclear = fault === "down" || (fault === "unknown" && error instanceof NodeError);
      if (isUnclear && !keepsNonce) {
        if (await wasMined(transport, sent)) break;
        throw new UnknownFateError(sent, ` The node said: ${transport.reasonOf(error)}`);
      }
      if (!isUnclear && !mayHaveArrived && fault !== "noncePending") {
        if (fault !== "nonceUsed" || !keepsNonce || tries === BROADCAST_TRIES) throw error;
        if (await wasMined(transport, sent)) break;
        sent.nonce = Math.max(sent.nonce + 1, await nextNonce(transport, from));
        continue;
      }
      [mayHaveArrived, sent.hash] = [true, sent.hash ?? signed];
      if (isUnclear && tries < BROADCAST_TRIES) continue;
      // A node that says the same every time is refusing the transaction, in words that are not known here.
      if (isUnclear && fault === "unknown" && (await nextNonce(transport, from)) <= sent.nonce) throw error;
      break;
    }
  }
  if (sent.hash !== undefined) onSent?.(sent.hash);
  return sent;
}

/** Whether this very transaction turns up in a block within moments. Then `sent` gets its hash. */
async function wasMined(transport: Transport, sent: Sent): Promise<boolean> {
  for (let looks = 1; looks <= LOOKS_PER_NONCE_CHECK; await transport.rest(looks++)) {
    const holder = await holderOf(transport, sent);
    if (holder?.isOurs) sent.hash = holder.hash;
    if (holder !== undefined) return holder.isOurs;
  }
  return false;
}

async function follow(transport: Transport, sent: Sent): Promise<TransactionReceipt> {
  const { receiptTimeoutMs, pauseMs, signal } = transport.options;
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

/** A wallet may have sent it again at a higher price, and an answer that was lost has left us with no hash. */
async function lookFor(transport: Transport, sent: Sent, checkNonce: boolean): Promise<TransactionReceipt | null> {
  const { from, nonce, hash, keepsNonce } = sent;
  const receipt = hash === undefined ? null : await transport.getTransactionReceipt(hash);
  const holder = receipt === null && checkNonce ? await holderOf(transport, sent) : undefined;
  if (holder === undefined || (!holder.isOurs && !keepsNonce)) return receipt;
  if (!holder.isOurs) {
    throw new UserError(
      `${holder.hash ? `Transaction ${holder.hash}` : "An earlier transaction"} took nonce ${nonce} of ${from}, so ${hash ?? "this one"} can never be mined.`,
      "Nothing of it has happened. Send it again.",
    );
  }
  if (holder.hash !== hash) transport.options.onSent?.((sent.hash = holder.hash));
  return transport.getTransactionReceipt(holder.hash);
}

type Holder = { isOurs: true; hash: string } | { isOurs: false; hash?: string };

/** The mined transaction that has the nonce, if there is one yet. */
async function holderOf(
  transport: Transport,
  { from, nonce, after, request, hash }: Sent,
): Promise<Holder | undefined> {
  const latest = await transport.getBlockNumber();
  const isUsed = async (block: number): Promise<boolean> => (await transport.getTransactionCount(from, block)) > nonce;
  const blockNumber = await firstBlockWhere(isUsed, after, latest);
  if (blockNumber === after) return { isOurs: false };
  const block = blockNumber > latest ? null : await transport.getBlock(blockNumber, true);
  const mined = block?.prefetchedTransactions.find((each) => each.from === from && each.nonce === nonce);
  if (mined === undefined) return undefined;
  const to = request.to ? await resolveAddress(request.to) : null;
  const isSame = mined.to === to && mined.data === (request.data ?? "0x") && mined.value === BigInt(request.value ?? 0);
  return { isOurs: isSame || mined.hash === hash, hash: mined.hash };
}
