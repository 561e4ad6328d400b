import type { BytesLike } from "ethers";
import type { TokenAmount } from "../../client/claims";
import type { Command } from "../common/commands";
import type { Cost } from "./costs";
import type { RegisteredZrc20 } from "./registry";

// What the planner is asked, and what it answers. An address on the user's chain is text, as that chain writes it.

export const DEFAULT_SLIPPAGE_BPS = 100n;

/** How any job is paid for. */
export interface ZetaTerms {
  /** The ZRC-20 of what the user brings. By default their chain's gas coin, or for a deposit `assetFor` its token. */
  asset?: string;
  /** How much they bring. By default what the job needs, with a margin of the slippage. */
  amount?: bigint;
  /** Takes from their account on ZetaChain: for a deposit all that it has of the asset, and else what the fees need. */
  draw?: boolean;
  /** How far prices may move against them, in hundredths of a percent. */
  slippageBps?: bigint;
  /** Where their funds go home to from now on. */
  returnAddress?: string;
}

export interface ZetaDeposit extends ZetaTerms {
  applicationId: bigint;
  /** The hub's token. */
  tokenAddress: string;
  amount: bigint;
  payload?: BytesLike;
  /** Leaves the payload public in a confidential application. */
  unsealed?: boolean;
  /** The most that the request's fee may cost, in the hub's token. By default its cost, and the margin. */
  feeLimit?: bigint;
  beneficiary?: string;
}

export interface ZetaRequest extends ZetaTerms {
  applicationId: bigint;
  payload: BytesLike;
  /** Leaves the payload public in a confidential application. */
  unsealed?: boolean;
  /** By default the application's minimum, which is the only choice where ZetaChain is the hub. */
  maxFeeValue?: bigint;
}

export interface ZetaExit extends ZetaTerms {
  /** The hub's token, or with `inTransit` a ZRC-20. */
  tokenAddress: string;
  /** Acts on what is in the user's account on ZetaChain. */
  inTransit?: boolean;
}

export interface ZetaSendHome extends ZetaExit {
  /** The ZRC-20 to arrive as. By default the same coin on the user's chain, or else its gas coin. */
  homeAsset?: string;
}

export interface ZetaPayOut extends ZetaExit {
  /** On the hub, or with `inTransit` on ZetaChain. */
  recipient: string;
}

/** A checked job. Its figures are exact if no pool, gas price or fee moves before it has run. */
export interface ZetaPlan {
  command: Command;
  /** The command's bytes. */
  message: string;
  /** The universal app on ZetaChain, to be called with the message. */
  receiver: string;
  /** The user's own account on ZetaChain. */
  abortAddress: string;
  /** The remote account on the hub that the command is for. */
  account: string;
  /** What to bring. Its `token` is the asset on the user's chain. */
  asset: RegisteredZrc20;
  /** Zero is a call without an asset. What a job other than a deposit does not use stays in the account on ZetaChain. */
  amount: bigint;
  /** The least with which this same command succeeds now. */
  least: bigint;
  costs: Cost[];
  /** The cost of the job's swap, as a share of what is swapped. */
  swapCostBps: bigint;
  /** What a send home or a pay-out takes from the account. */
  moved?: TokenAmount;
  /** What goes into custody, reaches home, or is paid out. */
  output?: TokenAmount;
  /** The least that `output` can be without the command failing. */
  minOutput?: bigint;
  /** The ZRC-20 that a send home arrives as. */
  homeAsset?: RegisteredZrc20;
  /** Of a send home or a pay-out. */
  recipient?: string;
}
