// What a test gives an application, and what it gets back.
import type { BytesLike } from "ethers";
import type { Build } from "../compiler/compile";
import type { Query } from "../host/application";
import type { Limits } from "../protocol/manifest";
import type { Notice } from "../protocol/result";
import type { Withdrawal } from "../protocol/types";

export type Module = Pick<Build, "module"> & Partial<Pick<Build, "map">>;

export interface TestOptions {
  config?: BytesLike;
  limits?: Partial<Limits>;
  owner?: string;
  /** The listed tokens, whose short ids start at 1. */
  tokens?: string[];
  /** `false` runs JavaScript as if it were registered with a plain config: the default limits, and no notices. */
  manifest?: boolean;
  /** What answers a JavaScript application's queries. */
  query?: Query;
  /** Whether accounts must join. The size of a crowd bounds the balances that a request changes, and is 16 by default. */
  confidential?: boolean | { crowdSize: number };
  /** In seconds. It lets a guest be upgraded. */
  upgradeDelay?: number;
}

export interface TestRequest {
  sender: string;
  payload?: BytesLike;
  /** The deposit. It is in ETH unless a token is given. */
  assetAmount?: bigint;
  tokenAddress?: string;
  submittedAt?: bigint;
  /** The account in whose name the sender acts, as its session key. Such a message carries no deposit. */
  as?: string;
  /** In a confidential application a request is sealed, and so joins its sender, unless this is `false`. */
  sealed?: boolean;
}

/** The sender is the account that grants. */
export interface TestGrant extends Omit<TestRequest, "payload" | "as"> {
  key: string;
  /** In seconds from `submittedAt`. By default it is the longest, over a century. */
  lifetime?: number;
  /** The most that the key may debit in all. A token is by default ETH, and one that is not named has a limit of zero. */
  limits?: { tokenAddress?: string; amount: bigint }[];
  /** What its payloads must start with. */
  prefixes?: BytesLike[];
}

export interface TestRevocation extends Pick<TestRequest, "sender" | "submittedAt" | "sealed"> {
  /** An address, or `all`. */
  key: string;
}

/** Bytes are in hex, and addresses have their checksums. Nothing is sealed. */
export interface TestOutcome {
  completed: boolean;
  /** Why it failed, as the chain would say. */
  reason?: string;
  /** Where a guest failed, as `file:line:column`, the innermost call first. It is empty without a source map. */
  trace: string[];
  result: string;
  /** In a confidential application, one to an account that has not joined is lost, and is not here. */
  notices: Notice[];
  withdrawals: Withdrawal[];
  /** What a guest used. JavaScript uses none. */
  fuel: number;
}

export interface TestQuery {
  /** Who asks. By default it is address zero. */
  sender?: string;
  payload?: BytesLike;
  time?: bigint;
}

export type TestQueryOutcome = Omit<TestOutcome, "notices" | "withdrawals">;
