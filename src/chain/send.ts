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
import { NodeError, faultOf, innermostMessage } from "./failures";
import { CancelledError, ReplacedError, UnknownFateError, reverted, withFate } from "./fate";
import { type Sent, follow, unknownFate, wasMined } from "./follow";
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

  for (let tries = 1; ; tries++) {
    const turn = Promise.allSettled([outbox.turn]).then(() =>
      sendOnce(transport, signer, { ...request, from, to, gasLimit }, outbox, options),
    );
    outbox.turn = turn;
    const { sent, wasRefused } = await turn;
    try {
      return ownPart(await follow(transport, sent), from, to, options);
    } catch (error) {
      // The node never took it, and the transaction that was in its way has been mined.
      const wasInTheWay = wasRefused && error instanceof ReplacedError && !(error instanceof CancelledError);
      if (!wasInTheWay || tries === BROADCAST_TRIES) throw error;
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
 * Whatever a node answers, it may have taken the transaction: a load balancer retries behind our back. So a repeat keeps
 * its nonce, and the nonce is raised only once another transaction is seen to have it.
 * @returns `wasRefused` if the node's only answer was that another pending transaction has the nonce.
 */
async function sendOnce(
  transport: Transport,
  signer: Signer,
  request: TransactionRequest & { from: string; to: string | null; gasLimit: bigint },
  { open }: Outbox,
  { onNonce, isWantedOnce }: SendOptions,
): Promise<{ sent: Sent; wasRefused: boolean }> {
  const { receiptTimeoutMs, signal, onSent } = transport.options;
  const { from, to, data, value, gasLimit } = request;
  // These come first: one that ends while the node is asked may be missing from its answer.
  const held = new Set([...open].map(({ holds }) => holds));
  const firstFree = (nonce: number): number => (held.has(nonce) ? firstFree(nonce + 1) : nonce);
  const [after, counted] = await Promise.all([transport.head(), nextNonce(transport, from)]);
  // Some wallets pick their own nonce, and would pay for a repeat too.
  const keepsNonce = signer instanceof BaseWallet || (signer instanceof JsonRpcSigner && transport.keepsNonces);
  const sent: Sent = {
    ...{ from, after, nonce: firstFree(counted), nonceIs: keepsNonce ? "ours" : "guess" },
    call: { to, data: data?.toLowerCase() ?? "0x", value: BigInt(value ?? 0) },
    gasLimit: isWantedOnce ? undefined : gasLimit,
  };
  const lostSight = (error: unknown): never => {
    throw unknownFate(sent, ` The node said: ${transport.reasonOf(error)}`);
  };
  let [mayHaveArrived, wasRefused] = [false, false];
  for (let tries = 1, waits = 1; ; await transport.rest(tries++)) {
    sent.holds = sent.nonce;
    onNonce?.(sent.nonce);
    let signed: string | undefined;
    try {
      const sending = broadcast(transport, signer, { ...request, nonce: sent.nonce }, (hash) => (signed = hash));
      sent.hash = await within<string | undefined>(sending, receiptTimeoutMs, () => undefined, signal);
      if (sent.hash === undefined) throw unknownFate({ ...sent, hash: signed });
      break;
    } catch (error) {
      if (error instanceof UnknownFateError) throw error;
      const fault = faultOf(error);
      if (fault === "inFlight" && !mayHaveArrived) {
        if (waits === IN_FLIGHT.tries) throw withFate(stillInFlight(from, error), "notSent");
        await transport.rest(waits++, IN_FLIGHT);
        tries--;
        continue;
      }
      const isUnclear = fault === "down" || (fault === "unknown" && error instanceof NodeError);
      if (isUnclear && !keepsNonce) {
        if (await wasMined(transport, sent).catch(lostSight)) break;
        lostSight(error);
      }
      if (!isUnclear && !mayHaveArrived && fault !== "noncePending") {
        if (fault === "refused" || fault === "funds") throw withFate(error, "notSent");
        if (fault !== "nonceUsed" || !keepsNonce || tries === BROADCAST_TRIES) throw error;
        if (await wasMined(transport, sent).catch(lostSight)) break;
        sent.nonce = firstFree(Math.max(sent.nonce + 1, await nextNonce(transport, from)));
        continue;
      }
      wasRefused = !isUnclear && !mayHaveArrived && keepsNonce && /replacement/i.test(innermostMessage(error));
      [mayHaveArrived, sent.hash] = [true, sent.hash ?? signed];
      if (isUnclear && tries < BROADCAST_TRIES) continue;
      // A node that says the same every time is refusing the transaction, in words that are not known here.
      if (isUnclear && fault === "unknown" && (await nextNonce(transport, from).catch(lostSight)) <= sent.nonce)
        throw error;
      break;
    }
  }
  open.add(sent);
  if (sent.hash !== undefined) onSent?.(sent.hash);
  return { sent, wasRefused };
}

const stillInFlight = (from: string, cause: unknown): UserError =>
  new UserError(
    `The transaction was not sent: ${from} delegates, and the node takes no more from it while another is pending.`,
    "Wait for that one, or cancel it in the wallet. Then send this again.",
    { cause },
  );
