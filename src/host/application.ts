// The boundary between the host and an application. Only bytes and integers cross it. An address is a lower-case
// hex string, which stands for its 20 bytes.
import { messageOf } from "../errors";

export interface ApplicationRequest {
  sender: string;
  /** The deposit, which the application must hand out in full with `credit`. The amount is zero if there is none. */
  tokenAddress: string;
  assetAmount: bigint;
  payload: Uint8Array;
  /** Timestamp of the block that queued the request: the only clock that an application may read. */
  submittedAt: bigint;
}

/**
 * What an application can do during one request.
 *
 * The request holds some funds in hand: at first its deposit. `debit` adds to them, and `credit` and `withdraw` spend
 * them. When the request ends they must be exactly zero for every asset, so that balances always add up to custody.
 * A call that breaks a rule throws, and fails the request even if the application catches the error.
 */
export interface Context {
  /** The bytes that the application was registered with. */
  readonly config: Uint8Array;
  /** The application's owner when the request was queued. It is address zero if a session key of the owner's acts. */
  readonly owner: string;

  /** The asset with a short id on the endpoint. ETH is 0. */
  token(shortId: number): string;

  balanceOf(account: string, tokenAddress: string): bigint;
  /** Whether a credit would be taken. It would not by address zero, the endpoint, or an account that must join first. */
  canReceive(account: string): boolean;
  /** Moves funds from the request's hand to an account. */
  credit(account: string, tokenAddress: string, amount: bigint): void;
  /** Moves funds from an account to the request's hand. */
  debit(account: string, tokenAddress: string, amount: bigint): void;
  /** `debit`, then `credit`. */
  transfer(from: string, to: string, tokenAddress: string, amount: bigint): void;
  /** Moves funds from the request's hand out of the application, into a claim for `receiver`. */
  withdraw(receiver: string, tokenAddress: string, amount: bigint): void;

  /** The value stored under a key, which is empty if there is none. */
  get(key: Uint8Array): Uint8Array;
  put(key: Uint8Array, value: Uint8Array): void;

  /** Tells an account something, if the request completes. It needs a manifest, and is public unless that says otherwise. */
  notify(account: string, data: Uint8Array): void;
}

/**
 * Runs one request and returns its result, if it has one. Throwing fails the request, with the message as the reason.
 * It must be synchronous and deterministic, and keep no state outside the context: a replay has to reach the same root.
 */
export type Application = (request: ApplicationRequest, context: Context) => Uint8Array | undefined;

export interface QueryRequest {
  /**
   * Who asks. In a confidential application the service has checked that by the viewing key. In a public one it is
   * anybody's word, or address zero.
   */
  sender: string;
  payload: Uint8Array;
  /** When it is asked, in seconds since 1970. */
  time: bigint;
}

/** What a query can do. Any other call of a `Context` fails it. */
export type QueryContext = Pick<Context, "config" | "owner" | "token" | "balanceOf" | "canReceive" | "get">;

/**
 * Answers a question about the state. Throwing fails the query, with the message as the cause. It must be synchronous,
 * and change nothing. It can read everything, so in a confidential application it decides what each account may learn.
 */
export type Query = (request: QueryRequest, context: QueryContext) => Uint8Array | undefined;

/** What one query may use. The run time bounds JavaScript. A guest gets this fuel, or its manifest's if that is less. */
export const QUERY_LIMITS = { payloadBytes: 4_096, resultBytes: 65_536, runTimeMs: 100, fuel: 10_000_000 };

/** A request cannot be run on this machine just now. That says nothing of the request, so it decides no outcome. */
export class MachineError extends Error {}

/** A failure whose reason only the request's sender may read. */
export class SealedFailure extends Error {
  constructor(readonly sealed: string) {
    super("sealed");
  }
}

const MAX_REASON_LENGTH = 200;

export const reasonOf = (error: unknown): string => messageOf(error).slice(0, MAX_REASON_LENGTH);
