import {
  BaseWallet,
  JsonRpcSigner,
  type Log,
  type Provider,
  type Signer,
  type TransactionReceipt,
  type TransactionRequest,
  getAddress,
  keccak256,
  resolveAddress,
  zeroPadValue,
} from "ethers";
import { UserError } from "../errors";
import { NodeError, faultOf, isNonceAhead, isNonceTaken, isUnclear } from "./failures";
import { CancelledError, ReplacedError, UnknownFateError, reverted, withFate } from "./fate";
import { type Sent, follow, lostSight, unknownFate } from "./follow";
import { ownOperation } from "./operation";
import { Transport } from "./transport";
import { within } from "./waiting";
import { WalletSigner } from "./wallet";

export interface SendOptions {
  /** Told of the nonce before each try, so that a record of it can come first. */
  onNonce?: (nonce: number) => void;
  /** Whether the same call by another run, with the same nonce, counts as this one. */
  isWantedOnce?: boolean;
  /** Knows the event by which the call shows that it worked. Its absence is for the caller to judge. */
  isProof?: (log: Log) => boolean;
}

/** Gas beyond the estimate: a slot that was warm or in use then may be a fresh one when the transaction lands. */
const GAS_MARGIN = 60_000n;
/** Up to this much more is random, so that two processes which make the same call never sign the same transaction. */
const GAS_SPREAD = 10_000;
const BROADCAST_TRIES = 6;
/** A node takes one transaction at a time from an account that delegates. These tries last about two minutes. */
const IN_FLIGHT = { tries: 32, first: 4, most: 16 };

/** What this process is sending from one account. Some nodes leave their pool out of an account's count. */
interface Outbox {
  /** The last broadcast, for which the next one waits. */
  turn?: Promise<unknown>;
  open: Set<Sent>;
}

type Prepared = TransactionRequest & { from: string; to: string | null; gasLimit: bigint };

const outboxes = new Map<string, Outbox>();

/**
 * Sends a transaction unless it would revert, and follows it until it is mined. It throws if the call fails there.
 * The receipt of a bundle has only the logs of the account's own operation.
 */
export async function transact(
  provider: Provider,
  signer: Signer,
  request: TransactionRequest,
  options: SendOptions = {},
): Promise<TransactionReceipt> {
  const transport = Transport.over(provider);
  const from = getAddress(await signer.getAddress());
  const margin = GAS_MARGIN + BigInt(Math.floor(Math.random() * GAS_SPREAD));
  const gasLimit = BigInt(request.gasLimit ?? (await transport.estimateGas({ ...request, from })) + margin);
  const to = request.to ? await resolveAddress(request.to) : null;
  const account = `${(await transport.getNetwork()).chainId} ${from}`;
  const outbox = outboxes.get(account) ?? { open: new Set() };
  outboxes.set(account, outbox);

  for (let tries = 1, leastNonce = 0; ; tries++) {
    const turn = Promise.allSettled([outbox.turn]).then(() =>
      sendOnce(transport, signer, { ...request, from, to, gasLimit }, leastNonce, outbox, options),
    );
    outbox.turn = turn;
    const sent = await turn;
    try {
      if (sent.hash !== undefined) transport.options.onSent?.(sent.hash);
      return ownPart(await follow(transport, sent), from, to, options);
    } catch (error) {
      // The node never took it, and the transaction that was in its way has been mined. Only this raises the nonce.
      const wasInTheWay = sent.wasRefused && error instanceof ReplacedError && !(error instanceof CancelledError);
      if (!wasInTheWay || tries === BROADCAST_TRIES) throw error;
      leastNonce = sent.nonce + 1;
    } finally {
      outbox.open.delete(sent);
    }
  }
}

function ownPart(
  receipt: TransactionReceipt,
  from: string,
  to: string | null,
  { isProof }: SendOptions,
): TransactionReceipt {
  const { hash, status, logs } = receipt;
  if (status !== 1 && receipt.from === from) throw reverted(`Transaction ${hash}`);
  if (receipt.from === from && receipt.to === to) return receipt;

  // The wallet has wrapped the call, so the transaction's status says nothing of it.
  if (status !== 1)
    throw new UnknownFateError({ hash, from }, " Whoever sent it may do so again.", "failed as a whole");
  const namesTarget = ({ address, topics }: Log): boolean =>
    address === to || (to !== null && topics.includes(zeroPadValue(to, 32)));
  const shows = isProof ?? namesTarget;
  const own = ownOperation(receipt, from, shows) ?? (logs.some(shows) ? receipt : undefined);
  if (own !== undefined) return own;
  throw new UnknownFateError({ hash, from }, " The wallet may make it later.", "does not show the call");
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
  if (signer instanceof JsonRpcSigner || signer instanceof WalletSigner) {
    return new JsonRpcSigner(transport, await signer.getAddress()).sendUncheckedTransaction(request);
  }
  if (!(signer instanceof BaseWallet)) return (await signer.sendTransaction(request)).hash;
  const signedTransaction = await signer.signTransaction(await signer.connect(transport).populateTransaction(request));
  onSigned?.(keccak256(signedTransaction));
  return transport._perform({ method: "broadcastTransaction", signedTransaction });
}

/**
 * Picks a nonce and hands the transaction over. Whatever a node answers, it may have taken it: a load balancer retries
 * behind our back. So most failures only say how it is to be followed.
 */
async function sendOnce(
  transport: Transport,
  signer: Signer,
  request: Prepared,
  leastNonce: number,
  { open }: Outbox,
  { onNonce, isWantedOnce }: SendOptions,
): Promise<Sent> {
  const { receiptTimeoutMs, signal } = transport.options;
  const { from, to, data, value, gasLimit } = request;
  // These come first: one that ends while the node is asked may be missing from its answer.
  const held = new Set([...open].map(({ holds }) => holds));
  const firstFree = (nonce: number): number => (held.has(nonce) ? firstFree(nonce + 1) : nonce);
  const [after, next] = await Promise.all([transport.head(), nextNonce(transport, from)]);
  const counted = Math.max(next, leastNonce);
  // Some wallets pick their own nonce, and would pay for a repeat too.
  const keepsNonce = signer instanceof BaseWallet || (signer instanceof JsonRpcSigner && transport.keepsNonces);
  const sent: Sent = {
    ...{ from, after, nonce: firstFree(counted), nonceIs: keepsNonce ? "ours" : "guess" },
    call: { to, data: data?.toLowerCase() ?? "0x", value: BigInt(value ?? 0) },
    gasLimit: isWantedOnce ? undefined : gasLimit,
  };
  let signed: string | undefined;
  const late = (): never => {
    throw unknownFate({ ...sent, hash: signed });
  };
  const offer = async (): Promise<void> => {
    onNonce?.((sent.holds = sent.nonce));
    const sending = broadcast(transport, signer, { ...request, nonce: sent.nonce }, (hash) => (signed = hash));
    sent.hash = await within(sending, receiptTimeoutMs, late, signal);
  };

  try {
    await offerInTurn(transport, sent, counted, offer);
  } catch (error) {
    if (error instanceof UnknownFateError) throw error;
    const fault = faultOf(error);
    if (fault === "inFlight") throw withFate(stillInFlight(from, error), "notSent");
    if (fault === "refused" || fault === "funds") throw withFate(error, "notSent");

    if (keepsNonce && isNonceTaken(error)) sent.wasRefused = true;
    else if (fault === "noncePending") sent.hash = signed;
    else if (keepsNonce && isUnclear(error)) {
      sent.hash = signed;
      await repeat(transport, sent, error, offer);
    } else if (!keepsNonce && (error instanceof NodeError || fault === "down" || fault === "nonceUsed")) {
      Object.assign(sent, { failure: error, holds: undefined });
    } else throw error;
  }
  open.add(sent);
  return sent;
}

/** Makes the first offer, and makes it anew while the node only says that its turn has not come. */
async function offerInTurn(
  transport: Transport,
  sent: Sent,
  counted: number,
  offer: () => Promise<void>,
): Promise<void> {
  for (let waits = 1; ; waits++) {
    try {
      return await offer();
    } catch (error) {
      if (error instanceof UnknownFateError) throw error;
      if (faultOf(error) === "inFlight" && waits < IN_FLIGHT.tries) await transport.rest(waits, IN_FLIGHT);
      // The node has never heard of those that hold the nonces in between, as after a local chain's restart.
      else if (sent.nonce > counted && isNonceAhead(error)) sent.nonce = counted;
      else throw error;
    }
  }
}

/** Offers it again with the same nonce until an answer is clear. No refusal counts now, as it may have arrived before. */
async function repeat(transport: Transport, sent: Sent, first: unknown, offer: () => Promise<void>): Promise<void> {
  const reasons = new Set([transport.reasonOf(first)]);
  for (let tries = 1; tries < BROADCAST_TRIES; tries++) {
    await transport.rest(tries);
    try {
      return await offer();
    } catch (error) {
      if (error instanceof UnknownFateError) throw error;
      if (!isUnclear(error)) return;
      reasons.add(transport.reasonOf(error));
    }
  }
  // A node that says the same every time is refusing the transaction, in words that are not known here.
  if (reasons.size > 1 || faultOf(first) !== "unknown") return;
  const next = await nextNonce(transport, sent.from).catch((error: unknown) => {
    throw lostSight(transport, sent, error);
  });
  if (next <= sent.nonce) throw first;
}

const stillInFlight = (from: string, cause: unknown): UserError =>
  new UserError(
    `The transaction was not sent: ${from} delegates, and the node takes no more from it while another is pending.`,
    "Wait for that one, or cancel it in the wallet. Then send this again.",
    { cause },
  );
