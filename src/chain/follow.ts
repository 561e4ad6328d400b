// Follows a transaction to its end, by what the wallet really sent.
import { type TransactionReceipt, type TransactionResponse } from "ethers";
import { firstBlockWhere } from "./blocks";
import { CancelledError, ReplacedError, UnknownFateError } from "./fate";
import type { Transport } from "./transport";
import { backOff, sleep, within } from "./waiting";
import { requireChain } from "./wallet";

/** A transaction that went out, or may have. */
export interface Sent {
  from: string;
  call: Pick<TransactionResponse, "to" | "data" | "value">;
  /** What tells it from another run's equal call. Without one, any equal call with its nonce will do. */
  gasLimit?: bigint;
  nonce: number;
  /**
   * Whose word the nonce is. `ours`: the signer keeps the one that it is given. `guess`: a wallet may have picked another.
   * `wallet`: it has been seen. `none`: another account sends the transaction for this one, as a bundler does.
   */
  nonceIs: "ours" | "guess" | "wallet" | "none";
  /** A block from before it was sent. */
  after: number;
  /** Missing if the answer was lost, or was a failure. */
  hash?: string;
  /** The node's only answer was that the nonce is taken. A load balancer's hidden first try may be what took it. */
  wasRefused?: boolean;
  /** What a wallet failed with, if it may have sent it all the same. It then gets only a few looks. */
  failure?: unknown;
  /** The nonce that no other transaction of this process may take meanwhile. */
  holds?: number;
  /** A transaction that may have replaced it, at a nonce that is only a guess, and when that was seen. */
  suspect?: { at: number; detail: string };
}

/** Every so many looks for a receipt, there is also one for another transaction with the same nonce. */
const LOOKS_PER_NONCE_CHECK = { key: 8, wallet: 2 };
const LOOKS_AFTER_FAILURE = 5;
/** In the transport's pauses: how long a transaction gets to be mined once one that may have replaced it has been. */
const PATIENCE = 60;

export const unknownFate = (sent: Sent, detail?: string): UnknownFateError =>
  new UnknownFateError({ ...sent, nonce: ["ours", "wallet"].includes(sent.nonceIs) ? sent.nonce : undefined }, detail);

export const lostSight = (transport: Transport, sent: Sent, error: unknown): UnknownFateError =>
  unknownFate(sent, error === undefined ? "" : ` The node said: ${transport.reasonOf(error)}`);

/** The receipt of the transaction, or of the same call at a higher price. Short of an abort, what it throws has a fate. */
export async function follow(transport: Transport, sent: Sent): Promise<TransactionReceipt> {
  const { receiptTimeoutMs, pauseMs, signal } = transport.options;
  const giveUpAt = Date.now() + receiptTimeoutMs;
  const left = (): number => Math.max(giveUpAt - Date.now(), 0);
  const every = LOOKS_PER_NONCE_CHECK[sent.nonceIs === "ours" ? "key" : "wallet"];
  let trouble: unknown;
  for (let looks = 1; left() > 0; looks++) {
    try {
      const checkNonce = sent.hash === undefined || looks % every === 0;
      const receipt = await within(lookFor(transport, sent, checkNonce), left(), () => null, signal);
      if (receipt !== null) return receipt;
      trouble = undefined;
    } catch (error) {
      if (error instanceof ReplacedError || error instanceof UnknownFateError) throw error;
      signal?.throwIfAborted();
      trouble = error;
    }
    if (sent.failure && sent.hash === undefined && (trouble || looks === LOOKS_AFTER_FAILURE)) break;
    await sleep(Math.min(backOff(looks, pauseMs, 8 * pauseMs), left()), signal);
  }
  throw lostSight(transport, sent, trouble ?? sent.failure);
}

async function lookFor(transport: Transport, sent: Sent, checkNonce: boolean): Promise<TransactionReceipt | null> {
  const { hash } = sent;
  const receipt = hash === undefined ? null : await transport.getTransactionReceipt(hash);
  if (receipt !== null) return receipt;
  const pending = hash !== undefined && sent.nonceIs === "guess" ? await transport.getTransaction(hash) : null;
  if (pending?.from === sent.from) {
    // A wallet may wrap the call too, and its speed-up repeats what it sent.
    Object.assign(sent, { nonce: pending.nonce, holds: pending.nonce, nonceIs: "wallet", call: pending });
  } else if (pending !== null) Object.assign(sent, { nonceIs: "none", holds: undefined });
  if (!checkNonce || sent.nonceIs === "none") return null;

  for (let holder; (holder = await holderOf(transport, sent)) !== undefined; sent.nonce++) {
    if (holder !== "earlier" && isOurs(holder, sent)) {
      if (holder.hash !== hash) transport.options.onSent?.((sent.hash = holder.hash));
      return transport.getTransactionReceipt(holder.hash);
    }
    // The node showed it as pending after that block.
    if (sent.nonceIs === "wallet" && holder === "earlier") return null;
    if (sent.nonceIs !== "guess") throw replacement(holder, sent);
    const detail = holder === "earlier" ? undefined : suspicionOf(holder, sent);
    if (detail !== undefined) sent.suspect ??= { at: Date.now(), detail };
  }
  const { suspect, nonceIs } = sent;
  if (nonceIs === "guess" && suspect && Date.now() > suspect.at + PATIENCE * transport.options.pauseMs)
    throw unknownFate(sent, suspect.detail);
  return null;
}

type Holder = TransactionResponse | "earlier";

/** The mined transaction that has the nonce, if there is one yet. */
async function holderOf(transport: Transport, { from, nonce, nonceIs, after }: Sent): Promise<Holder | undefined> {
  const latest = await transport.getBlockNumber();
  const isUsed = async (block: number): Promise<boolean> => (await transport.getTransactionCount(from, block)) > nonce;
  const blockNumber = await firstBlockWhere(isUsed, after, latest);
  if (blockNumber > latest) return undefined;
  const block = blockNumber === after ? undefined : await transport.getBlock(blockNumber, true);
  // A wallet that is also the node may have been switched to another chain.
  if (nonceIs !== "ours") requireChain(await transport.send("eth_chainId", []), (await transport.getNetwork()).chainId);
  if (block === undefined) return "earlier";
  return block?.prefetchedTransactions.find((each) => each.from === from && each.nonce === nonce);
}

const isSameCall = (mined: TransactionResponse, { call }: Sent): boolean =>
  mined.to === call.to && mined.data === call.data && mined.value === call.value;

/** What a wallet puts in the place of its own transaction is a speed-up, whatever gas it gives that. */
const isOurs = (mined: TransactionResponse, sent: Sent): boolean =>
  mined.hash === sent.hash ||
  (isSameCall(mined, sent) && (sent.nonceIs === "wallet" || mined.gasLimit === (sent.gasLimit ?? mined.gasLimit)));

/** A wallet cancels by sending nothing to itself. It delegates in the same way. */
const isCancellation = ({ from, to, data, value, authorizationList }: TransactionResponse): boolean =>
  to === from && data === "0x" && value === 0n && !authorizationList?.length;

function suspicionOf(mined: TransactionResponse, sent: Sent): string | undefined {
  if (isCancellation(mined)) return ` The wallet has cancelled one, by ${mined.hash}. If it was this, nothing moved.`;
  return isSameCall(mined, sent)
    ? ` ${mined.hash} makes the same call. If that is its speed-up, this is done.`
    : undefined;
}

function replacement(holder: Holder, sent: Sent): ReplacedError {
  const { from, nonce, hash } = sent;
  if (holder !== "earlier" && isCancellation(holder)) {
    const cause = `The transaction was cancelled in the wallet, by ${holder.hash}. Nothing moved.`;
    return new CancelledError(cause, "Send it again if you still want it.");
  }
  const taker = holder === "earlier" ? "An earlier transaction" : `Transaction ${holder.hash}`;
  return new ReplacedError(
    `${taker} took nonce ${nonce} of ${from}, so ${hash ?? "this one"} can never be mined.`,
    holder !== "earlier" && isSameCall(holder, sent)
      ? "That one makes the same call. If you sent it as a speed-up, this is done. If it is another run's, send this again."
      : "Nothing of it has happened. Send it again.",
  );
}
