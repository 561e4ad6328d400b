// How a transaction can end, other than by being mined and working.
import { type Fate, UserError } from "../errors";

/** Marks what is thrown about a transaction with how that ended. */
export const withFate = <T>(error: T, fate: Fate): T =>
  typeof error === "object" && error !== null ? Object.assign(error, { fate }) : error;

/** A transaction was sent, or may have been, and has not been seen in a block. It can still be mined. */
export class UnknownFateError extends UserError {
  override readonly name = "UnknownFateError";
  override readonly fate = "unknown";
  readonly transactionHash?: string;

  /** With no `nonce`, the wallet has not shown which one it used. */
  constructor(
    { hash, from, nonce }: { hash?: string; from: string; nonce?: number },
    detail = "",
    state = "has not been seen in a block",
  ) {
    const what = hash
      ? `Transaction ${hash}`
      : `The transaction of ${from}${nonce === undefined ? "" : ` with nonce ${nonce}`}`;
    const lost =
      nonce === undefined
        ? "The wallet's own list of transactions shows what became of it."
        : `It is lost for good only once another transaction of ${from} has used nonce ${nonce}.`;
    super(
      `${what} ${state}, and its fate is unknown.${detail}`,
      `Do not send it again yet, or both may be mined. ${lost}`,
    );
    this.transactionHash = hash;
  }
}

/** Another transaction has used the nonce, so this one can never be mined. */
export class ReplacedError extends UserError {
  override readonly fate = "replaced";
}

export class CancelledError extends ReplacedError {}

/** A call that was mined and failed. It is shaped like a node's word of a revert, so that it is explained like one. */
export const reverted = (what: string, data?: string): Error =>
  withFate(Object.assign(new Error(`${what} reverted.`), { data }), "reverted");
