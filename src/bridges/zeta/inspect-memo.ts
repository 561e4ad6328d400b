import { dataLength, getBytes } from "ethers";
import { UserError } from "../../errors";
import { type LedgerAction, decodeLedgerAction } from "../../host/ledger-codec";
import { type Command, decodeCommand } from "../common/commands";
import { MAX_OP_RETURN_SIZE, hasBitcoinRevertAddress, opReturnScript } from "./bitcoin";
import { type Memo, decodeMemo } from "./memo";

export interface InspectedMemo {
  memo: Memo;
  /** Its payload, if that is a gateway's command, and what the command would ask of the built-in ledger. */
  command?: Command;
  ledgerAction?: LedgerAction;
  /** What may go wrong with a Bitcoin payment that carries it. */
  warnings: string[];
}

export function inspectMemo(hex: string): InspectedMemo {
  const memo = decodeMemo(hex);
  const command = unlessRefused(() => decodeCommand(memo.payload));
  const submits = command?.operation === "deposit" || command?.operation === "request";
  const ledgerAction = submits ? unlessRefused(() => decodeLedgerAction(getBytes(command.data ?? "0x"))) : undefined;
  return { memo, command, ledgerAction, warnings: warningsOf(hex, memo) };
}

function warningsOf(hex: string, memo: Memo): string[] {
  const warnings: string[] = [];
  if (memo.encoding === "legacy" && [6, 8].some((start) => opReturnScript(`0x${hex.slice(start)}`) === hex)) {
    warnings.push("This looks like a whole OP_RETURN script. Give only the data that it pushes.");
  }
  if (!hasBitcoinRevertAddress(memo)) {
    warnings.push("Its revert address is not a Bitcoin address, so ZetaChain would refund a Bitcoin payment.");
  }
  if (memo.abortAddress === undefined) {
    warnings.push("It has no abort address, so what can be neither delivered nor refunded is stranded.");
  }
  if (dataLength(hex) > MAX_OP_RETURN_SIZE) {
    warnings.push(`An OP_RETURN holds ${MAX_OP_RETURN_SIZE} bytes, so it needs an inscription.`);
  }
  return warnings;
}

function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}
