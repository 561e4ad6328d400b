import { concat, dataLength } from "ethers";
import { isSealedRequest } from "../../client/sealed/secrecy";
import { UserError } from "../../errors";
import { type Memo, encodeMemo } from "./memo";
import type { ZetaPlan } from "./plan";
import { BITCOIN_CHAIN_IDS, isReceiver, parseReceiver } from "./receivers";

// What ZetaChain's observer of Bitcoin asks of a payment.

/** ZetaChain's id for Bitcoin, and the address at which it takes deposits there. */
export interface BitcoinSettings {
  chainId: number;
  depositAddress: string;
}

/** What a Bitcoin wallet needs to carry out a plan. Amounts are in satoshis, and include the depositor fee. */
export interface BitcoinInstructions {
  payTo: string;
  amount: bigint;
  minimum: bigint;
  depositorFee: bigint;
  /** The data of the OP_RETURN. */
  memo: string;
}

/** The most that Bitcoin's nodes relay in an OP_RETURN, by their long-standing default. */
export const MAX_OP_RETURN_SIZE = 80;

const OP_RETURN = 0x6a;
const OP_PUSHDATA1 = 0x4c;

/** The size in vbytes of the input that will spend the payment, which ZetaChain prices at twice the payment's rate. */
const SPENDING_SIZE = 68n;
const RATE_MULTIPLIER = 2n;
const REGTEST = { chainId: 18_444, feeRate: 20n };

/**
 * The satoshis that ZetaChain keeps of a payment.
 * @param feeRate The payment's own, in satoshis a vbyte. On regtest it does not count.
 */
export function depositorFee(chainId: number, feeRate: bigint): bigint {
  return SPENDING_SIZE * (chainId === REGTEST.chainId ? REGTEST.feeRate : feeRate * RATE_MULTIPLIER);
}

/** Without one sealed request an account has no viewing key, so a plain deposit would fail too. */
export const tooSmallToSeal = (applicationId?: bigint): UserError =>
  new UserError(
    `Application ${applicationId} is confidential, and a sealed request does not fit the ${MAX_OP_RETURN_SIZE} bytes of an OP_RETURN.`,
    "Use a public application, or use this one from an EVM chain or Solana. A claim still works from Bitcoin.",
  );

/** @param feeRate The highest rate that the payment will have, in satoshis a vbyte. */
export function bitcoinInstructions(
  plan: ZetaPlan,
  { chainId, depositAddress }: BitcoinSettings,
  feeRate: bigint,
): BitcoinInstructions {
  const { operation, applicationId, data = "0x" } = plan.command;
  if (["deposit", "request"].includes(operation) && isSealedRequest(data) && dataLength(data) > MAX_OP_RETURN_SIZE) {
    throw tooSmallToSeal(applicationId);
  }
  const fee = depositorFee(chainId, feeRate);
  return {
    payTo: parseReceiver(chainId, depositAddress),
    amount: plan.amount + fee,
    minimum: plan.least + fee,
    depositorFee: fee,
    memo: bitcoinMemo(plan.receiver, plan.message, plan.abortAddress),
  };
}

/** The memo that calls `receiver` with a payment, in the shortest form that has an abort address. */
export function bitcoinMemo(receiver: string, payload: string, abortAddress: string): string {
  const encoding = dataLength(payload) > 0xff ? "compactLong" : "compactShort";
  const fields = { receiver, payload, abortAddress, callOnRevert: false, revertMessage: "0x" };
  const memo = encodeMemo({ encoding, operation: "depositAndCall", ...fields });
  const size = dataLength(memo);
  if (size <= MAX_OP_RETURN_SIZE) return memo;
  throw new UserError(
    `The memo takes ${size} bytes, and an OP_RETURN holds ${MAX_OP_RETURN_SIZE}.`,
    `The command has ${dataLength(payload)} bytes. Shorten it by ${size - MAX_OP_RETURN_SIZE}: leave out an address or a payload.`,
  );
}

/** The whole script of the output that carries a memo. */
export function opReturnScript(memo: string): string {
  const size = dataLength(memo);
  return concat([Uint8Array.from(size < OP_PUSHDATA1 ? [OP_RETURN, size] : [OP_RETURN, OP_PUSHDATA1, size]), memo]);
}

/** The observer's one rule beyond the codec's: a revert address, if any, is one that it pays. By default, on any network. */
export function hasBitcoinRevertAddress({ revertAddress }: Memo, chainId?: number): boolean {
  const chainIds = chainId === undefined ? BITCOIN_CHAIN_IDS : [chainId];
  return revertAddress === undefined || chainIds.some((each) => isReceiver(each, revertAddress));
}
