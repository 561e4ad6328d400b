import { dataLength } from "ethers";
import { UserError } from "../../errors";
import type { ZetaPlan } from "./plan";

/** What ZetaChain's gateway program on Solana takes as a message, in bytes, and for a deposit, in lamports. */
const SOLANA = { maxMessageSize: 745, depositFee: 2_000_000n };

/** The instruction that carries out a plan, the size of its message, and the lamports that it takes on top. */
export function solanaInstruction({ amount, message }: ZetaPlan): { instruction: string; size: number; fee: bigint } {
  const size = dataLength(message);
  if (size > SOLANA.maxMessageSize) {
    throw new UserError(
      `The message takes ${size} bytes, and ZetaChain's program on Solana takes ${SOLANA.maxMessageSize}.`,
      `Shorten the payload by ${size - SOLANA.maxMessageSize} bytes.`,
    );
  }
  return amount > 0n
    ? { instruction: "deposit_and_call", size, fee: SOLANA.depositFee }
    : { instruction: "call", size, fee: 0n };
}
