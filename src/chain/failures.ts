import { isHexString } from "ethers";
import { UserError, messageOf } from "../errors";

// Ethers, Hardhat and nodes each wrap a failure in their own way, and each provider words it differently.
// This file looks through the wrappers, and is the only one that knows the words.

/** What a failure means, whoever worded it. */
export type Fault = "reverted" | keyof typeof WORDINGS | "unknown";

/** The first match counts. Each is tried on every layer's code and message. */
const WORDINGS = {
  /** The sender cannot pay. */
  funds: /insufficient.funds|have enough funds|OutOfFunds/i,
  /** The sender delegates by EIP-7702, and has a transaction pending already. */
  inFlight: /in-flight transaction limit|gapped-nonce tx from delegated/i,
  /** A rate limit. */
  busy: /^(429|-32016) |rate.?limit|too many requests|maximum retry limit|request (limit|rate)|(\/|per )second|throttl/i,
  /** The node has thrown that part of the past away. */
  pruned:
    /^4444 |prun(ed|ing)|missing trie node|histor(y|ical)\b.*\b(unavailable|not available)|state.* (unavailable|not available)|archive|lowest height|version does not exist/i,
  /** The node has not got that far yet. */
  behind:
    /(header|block)\b.* not found|unknown block|invalid block (tag|range params)|BlockOutOfRange|block is out of range|(beyond|after|greater than) (the )?(current|latest|head|last)|indexing is in progress/i,
  nonceUsed: /nonce (is )?too low|nonce has already|OldNonce|invalid (nonce|sequence)/i,
  /** A pending transaction has the nonce, perhaps this very one. */
  noncePending: /already ?(known|imported|in mempool)|known transaction|replacement/i,
  underpriced: /underpriced|(fee|price|tip|PerGas).*too low|base ?fee/i,
  /** No connection, or no answer in time. An error page that none of these fits counts too. */
  down: /ECONNRE|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|ETIMEDOUT|UND_ERR|^TIMEOUT|HH10[89]|other side closed|socket hang up|fetch failed|Failed to fetch|NetworkError when|Load failed/,
  /** A query or a transaction is over one of the node's limits. */
  tooBig:
    /too (large|big|wide|many)|gas too high|oversized|exceeds?\b|\brange\b|limit(ed)? (the query )?to|(more|greater|smaller) than|\bblocks distance|requested blocks|response 413|gas limit/i,
  /** Asking again would not help. */
  refused: /^(4100|4200|-32601|UNSUPPORTED_OPERATION|INVALID_ARGUMENT) |\bHH10[1-7]\b|unknown account|nonce too high/i,
};

/**
 * A person has said no, or their device cannot be asked. A hardware wallet's word comes under the code of any error.
 * Its status in quotes is only a number in the call, which ethers repeats.
 */
const DECLINED =
  /^(4001|ACTION_REJECTED) |user (rejected|denied|cancel)|(rejected|denied|declined|cancell?ed) by (the )?user|(device|ledger|trezor|wallet) is locked|locked device|(?<!")\b0x(6985|5515|6b0c)\b/i;

/** The node failed, and went on failing. It says nothing of what is on the chain. */
export class NodeError extends UserError {
  override readonly name = "NodeError";

  constructor(
    readonly fault: Fault,
    /** The node's own words, without its address. */
    readonly reason: string,
    options?: ErrorOptions,
  ) {
    super(...explanationOf(fault, reason, options?.cause), options);
  }
}

/** A key could not sign. The node has no part in it, so nothing that retries a node repeats the call. */
export class SignerError extends UserError {
  constructor(
    cause: string,
    remedy: string,
    /** Whether it may pass by itself, as when a signer restarts. */
    readonly mayPass = false,
  ) {
    super(cause, remedy);
  }
}

function explanationOf(fault: Fault, reason: string, cause: unknown): [cause: string, remedy: string] {
  if (isUnreachable(cause)) return ["The node does not answer.", "Check that it is running, and its RPC address."];
  if (fault === "pruned") return [`The node lacks history: ${reason}`, "Use an RPC address that keeps it."];
  const state =
    fault === "busy" ? "keeps limiting this client" : fault === "behind" ? "stays behind" : "cannot be read";
  return [`The node ${state}: ${reason}`, "Try again later, or use another RPC address."];
}

const ERROR_PAGE = /server response 5\d\d|not valid JSON|HH110/;
const WRAPPER_FIELDS = ["data", "error", "info", "cause", "parent"];
const MAX_DEPTH = 8;

function layers(thrown: unknown, depth = 0): Record<string, unknown>[] {
  if (typeof thrown !== "object" || thrown === null || depth > MAX_DEPTH) return [];
  const layer = thrown as Record<string, unknown>;
  return [layer, ...WRAPPER_FIELDS.flatMap((field) => layers(layer[field], depth + 1))];
}

/** Ethers keeps the body of an HTTP error apart, and that is where a provider says why. */
const bodyOf = ({ responseBody }: Record<string, unknown>): string =>
  typeof responseBody === "string" ? responseBody : "";

function mentions(thrown: unknown, pattern: RegExp): boolean {
  return layers(thrown).some((layer) => pattern.test(`${String(layer.code)} ${messageOf(layer)} ${bodyOf(layer)}`));
}

export const isDeclined = (thrown: unknown): boolean => mentions(thrown, DECLINED);

export function faultOf(thrown: unknown): Fault {
  if (thrown instanceof NodeError) return thrown.fault;
  if (thrown instanceof SignerError) return "refused";
  // A contract's reason may hold any of the words.
  if (revertDataOf(thrown) !== undefined) return "reverted";
  if (isDeclined(thrown)) return "refused";
  const fault = Object.entries(WORDINGS).find(([, pattern]) => mentions(thrown, pattern))?.[0] as Fault | undefined;
  if ((fault === undefined || fault === "refused") && mentions(thrown, ERROR_PAGE)) return "down";
  return fault ?? "unknown";
}

/** Whether the failure leaves open what the node made of the call. */
export const isUnclear = (thrown: unknown): boolean =>
  faultOf(thrown) === "down" || (thrown instanceof NodeError && thrown.fault === "unknown");

/** Whether the node has a mined transaction with the nonce, or a pending one that differs from what it was offered. */
export const isNonceTaken = (thrown: unknown): boolean =>
  faultOf(thrown) === "nonceUsed" ||
  (faultOf(thrown) === "noncePending" && /replacement/i.test(innermostMessage(thrown)));

/** Whether the node has not seen the nonces before this one. */
export const isNonceAhead = (thrown: unknown): boolean => /nonce too high/i.test(innermostMessage(thrown));

/** The words of whoever first raised the failure. */
export function innermostMessage(thrown: unknown): string {
  if (thrown instanceof NodeError) return thrown.reason;
  const all = layers(thrown);
  const said = /"message"\s*:\s*"((?:[^"\\]|\\.)*)"/.exec(all.map(bodyOf).join(""))?.[1];
  return said ?? messageOf(all.filter(({ message }) => typeof message === "string").at(-1) ?? thrown);
}

/** What a contract reverted with (`0x` for nothing), or `undefined` if the failure is not a revert. */
export function revertDataOf(thrown: unknown): string | undefined {
  const data = layers(thrown)
    .map((layer) => layer.data)
    .find((value) => isHexString(value, true) && value !== "0x");
  if (typeof data === "string") return data;
  // Ethers says "missing revert data" of any failed call, even one that never reached the node.
  const failedInEvm =
    /reverted|VM Exception|EVM error(?!:? OutOfFunds)|out of gas|invalid (opcode|jump)|stack underflow/i;
  return mentions(thrown, failedInEvm) ? "0x" : undefined;
}

/** Whether nothing answered at all, not even with an error page. */
export function isUnreachable(thrown: unknown): boolean {
  return mentions(thrown, WORDINGS.down) && revertDataOf(thrown) === undefined;
}

/** The answer of a contract that may not have the function, or `undefined`. A failure of the node is still thrown. */
export async function answerOf<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof NodeError) throw error;
    if (revertDataOf(error) !== undefined || mentions(error, /^BAD_DATA|ABI decoding/)) return undefined;
    throw error;
  }
}

/** The answer, or `undefined` if the node has thrown it away. */
export async function unlessPruned<T>(read: Promise<T | null>): Promise<T | undefined> {
  try {
    return (await read) ?? undefined;
  } catch (error) {
    if (faultOf(error) === "pruned") return undefined;
    throw error;
  }
}
