import { dataLength } from "ethers";
import type { ZetaChainSettings } from "../../../src/operations/deploy/settings";
import { UserError } from "../../../src/errors";
import type { Output } from "../../runtime/output";
import { formatAmount } from "../../../src/input/amounts";
import { coinOf } from "../../../src/bridges/zeta/assets";
import { bitcoinInstructions, opReturnScript } from "../../../src/bridges/zeta/bitcoin";
import type { ZetaPlan } from "../../../src/bridges/zeta/plan";
import { amountJson } from "../shared";

// Each prints what a wallet must send, and returns the same for `--json`.

/** What ZetaChain's gateway program on Solana takes as a message, in bytes, and for a deposit, in lamports. */
const SOLANA = { maxMessageSize: 745, depositFee: 2_000_000n };

export function instructBitcoin(
  out: Output,
  plan: ZetaPlan,
  sender: string,
  bitcoin: NonNullable<ZetaChainSettings["bitcoin"]>,
  feeRate: bigint,
): object {
  const { payTo, amount, minimum, depositorFee, memo } = bitcoinInstructions(plan, bitcoin, feeRate);
  const coin = coinOf(plan.asset);
  // Wallets take it without a prefix.
  const opReturn = memo.slice(2);

  out.line(`Send one Bitcoin transaction, at a fee rate of at most ${feeRate} sat/vB, in this order:`);
  out.line(`  First input:   from ${sender}`);
  out.line(`  First output:  ${formatAmount(amount, coin)} to ${payTo}`);
  out.line(`  Second output: OP_RETURN ${opReturn} (${dataLength(memo)} bytes)`);
  out.line(
    `The minimum is ${formatAmount(minimum, coin)}, with ZetaChain's depositor fee of ${formatAmount(depositorFee, coin)}.`,
  );
  out.line("The first input's address is the sender, and owns the funds. Never pay from an exchange.");
  return {
    payTo,
    opReturn,
    script: opReturnScript(memo).slice(2),
    size: dataLength(memo),
    feeRate,
    pay: amountJson(amount, coin),
    minimum: amountJson(minimum, coin),
    depositorFee: amountJson(depositorFee, coin),
  };
}

export function instructSolana(out: Output, plan: ZetaPlan, sender: string): object {
  const { amount, receiver, message, abortAddress } = plan;
  const size = dataLength(message);
  if (size > SOLANA.maxMessageSize) {
    throw new UserError(
      `The message takes ${size} bytes, and ZetaChain's program on Solana takes ${SOLANA.maxMessageSize}.`,
      `Shorten the payload by ${size - SOLANA.maxMessageSize} bytes.`,
    );
  }
  const coin = coinOf(plan.asset);
  const [instruction, fee] = amount > 0n ? ["deposit_and_call", SOLANA.depositFee] : ["call", 0n];

  out.line(`Signed by ${sender}, send the instruction ${instruction} to ZetaChain's gateway program:`);
  if (amount > 0n) out.line(`  amount:         ${amount} lamports (${formatAmount(amount, coin)})`);
  out.line(`  receiver:       ${receiver}`);
  out.line(`  message:        ${message}`);
  out.line(`  revert_address: ${sender}`);
  out.line(`  abort_address:  ${abortAddress}`);
  if (amount > 0n) {
    out.line(`The minimum is ${formatAmount(plan.least, coin)}. The program takes ${formatAmount(fee, coin)} on top.`);
  }
  return {
    instruction,
    size,
    pay: amountJson(amount, coin),
    minimum: amountJson(plan.least, coin),
    programFee: amountJson(fee, coin),
  };
}
