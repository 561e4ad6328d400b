import { dataLength } from "ethers";
import type { Output } from "../../runtime/output";
import { formatAmount } from "../../../src/input/amounts";
import { coinOf } from "../../../src/bridges/zeta/assets";
import { type BitcoinSettings, bitcoinInstructions, opReturnScript } from "../../../src/bridges/zeta/bitcoin";
import type { ZetaPlan } from "../../../src/bridges/zeta/plan";
import { solanaInstruction } from "../../../src/bridges/zeta/solana";
import { amountJson } from "../shared";

// Each prints what a wallet must send, and returns the same for `--json`.

export function instructBitcoin(
  out: Output,
  plan: ZetaPlan,
  sender: string,
  bitcoin: BitcoinSettings,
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
  const { instruction, size, fee } = solanaInstruction(plan);
  const coin = coinOf(plan.asset);

  out.line(`Signed by ${sender}, send the instruction ${instruction} to ZetaChain's gateway program:`);
  if (amount > 0n) out.line(`  amount:         ${amount} lamports (${formatAmount(amount, coin)})`);
  out.line(`  receiver:       ${receiver}`);
  out.line(`  message:        ${message}`);
  out.line(`  revert_address: ${sender}`);
  out.line(`  abort_address:  ${abortAddress}`);
  if (amount > 0n) {
    out.line(`The minimum is ${formatAmount(plan.least, coin)}. The program takes ${formatAmount(fee, coin)} on top.`);
  }
  out.line("Give it a transaction of its own: ZetaChain drops a second deposit or call, and does not refund it.");
  return {
    instruction,
    size,
    pay: amountJson(amount, coin),
    minimum: amountJson(plan.least, coin),
    programFee: amountJson(fee, coin),
  };
}
