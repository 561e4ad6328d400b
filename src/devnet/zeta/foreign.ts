import { ZeroAddress, hexlify, toUtf8Bytes } from "ethers";
import { depositorFee, hasBitcoinRevertAddress } from "../../bridges/zeta/bitcoin";
import { InvalidMemoError, type Memo, decodeMemo } from "../../bridges/zeta/memo";
import { receiverToBytes } from "../../bridges/zeta/receivers";
import { CHAIN_IDS } from "../../operations/networks/devnet";
import type { ZetaRelayer } from "./relayer";

// The devnet runs neither Bitcoin nor Solana. These record what ZetaChain's observers would report from there.

/** A transaction whose first output pays ZetaChain's deposit address. */
export interface BitcoinPayment {
  /** The address of its first input. */
  from: string;
  /** In satoshis. */
  amount: bigint;
  /** The data of its second output, an OP_RETURN, in hex. */
  memo?: string;
}

/** A `deposit_and_call` of SOL on ZetaChain's gateway program, or without a message a `deposit`. */
export interface SolanaDeposit {
  from: string;
  /** In lamports. The program takes its own fee on top. */
  amount: bigint;
  receiver: string;
  message?: string;
  abortAddress?: string;
}

/** A call without an asset brings nothing to ZetaChain, so the node refunds one that pays more satoshis than this. */
const MAX_CALL_EXCESS = 100_000n;

/** Records a payment for the relayer to carry. Returns why the observer refuses it, if it does. */
export function observeBitcoin(relayer: ZetaRelayer, payment: BitcoinPayment): string | undefined {
  const chainId = CHAIN_IDS.bitcoin;
  const fee = depositorFee(chainId, 0n);
  const amount = payment.amount > fee ? payment.amount - fee : 0n;
  const inbound = { asset: relayer.asset(chainId), amount, sender: receiverToBytes(chainId, payment.from) };

  const memo = readMemo(payment.memo ?? "0x");
  if (memo instanceof InvalidMemoError) {
    // The gateway delivers nothing to address zero, so the refund takes the usual way.
    relayer.inject({ ...inbound, receiver: ZeroAddress });
    return memo.message;
  }

  const { operation, receiver, payload, abortAddress, callOnRevert, revertMessage } = memo;
  const revertAddress = memo.revertAddress && hexlify(toUtf8Bytes(memo.revertAddress));
  const transfer = { ...inbound, revertAddress, abortAddress, callOnRevert, revertMessage };
  let refusal: string | undefined;
  if (payment.amount < fee) refusal = `The payment is under the depositor fee of ${fee} satoshis.`;
  if (operation === "call" && amount > MAX_CALL_EXCESS) refusal = `A call without an asset pays ${amount} satoshis.`;

  if (refusal !== undefined) relayer.inject({ ...transfer, receiver: ZeroAddress });
  else if (operation === "deposit") relayer.inject({ ...transfer, receiver });
  else relayer.inject({ ...transfer, receiver, message: payload, amount: operation === "call" ? 0n : amount });
  return refusal;
}

/** Records a deposit for the relayer to carry. */
export function observeSolana(relayer: ZetaRelayer, deposit: SolanaDeposit): void {
  const { from, amount, receiver, message, abortAddress } = deposit;
  const sender = receiverToBytes(CHAIN_IDS.solana, from);
  relayer.inject({ asset: relayer.asset(CHAIN_IDS.solana), amount, sender, receiver, message, abortAddress });
}

function readMemo(hex: string): Memo | InvalidMemoError {
  try {
    const memo = decodeMemo(hex);
    if (hasBitcoinRevertAddress(memo, CHAIN_IDS.bitcoin)) return memo;
    return new InvalidMemoError("its revert address is not an address of this Bitcoin network");
  } catch (error) {
    if (error instanceof InvalidMemoError) return error;
    throw error;
  }
}
