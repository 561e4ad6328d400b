import { dataLength, getBytes } from "ethers";
import { type LedgerAction, decodeLedgerAction } from "../../../src/host/ledger-codec";
import { UserError } from "../../../src/errors";
import { type Command, decodeCommand } from "../../../src/bridges/common/commands";
import type { TaskContext } from "../../runtime/context";
import type { ArgsOf } from "../../runtime/define-task";
import { printableBytes } from "../../../src/input/text";
import { parseHex } from "../../../src/input/values";
import { MAX_OP_RETURN_SIZE, hasBitcoinRevertAddress, opReturnScript } from "../../../src/bridges/zeta/bitcoin";
import { type Memo, decodeMemo } from "../../../src/bridges/zeta/memo";
import type { decodeMemoParams } from "../../memo";

const JOBS: Record<Command["operation"], string> = {
  deposit: "deposit the funds",
  request: "submit a request",
  cancel: "cancel a request",
  sendHome: "claim a token and send it home",
  payOut: "claim a token and pay it to the address in its data",
};

export function decode(args: ArgsOf<typeof decodeMemoParams>, { out }: TaskContext): object {
  const hex = parseHex(args.hex, "memo");
  const memo = decodeMemo(hex);
  const command = unlessRefused(() => decodeCommand(memo.payload));
  const submits = command?.operation === "deposit" || command?.operation === "request";
  const ledgerAction = submits ? unlessRefused(() => decodeLedgerAction(getBytes(command.data ?? "0x"))) : undefined;
  const list = (fields: object): void => {
    for (const [name, value] of Object.entries(fields)) out.line(`  ${`${name}:`.padEnd(15)}${value ?? "none"}`);
  };

  const fields = { ...memo, revertAddress: memo.revertAddress ?? null, abortAddress: memo.abortAddress ?? null };
  out.line(`A memo of ${dataLength(hex)} bytes:`);
  list(fields);
  if (command === undefined) out.line("Its payload is not a command of this endpoint's gateways.");
  else {
    const { operation, token, returnAddress, beneficiary, ...terms } = command;
    out.line(`Its payload is a command to ${JOBS[operation]}. Amounts are in base units:`);
    list({
      ...terms,
      ...(token !== undefined && { token: typeof token === "bigint" ? `short id ${token}` : token }),
      ...(returnAddress && { returnAddress: printableBytes(returnAddress) }),
      ...(beneficiary && { beneficiary: printableBytes(beneficiary) }),
    });
  }
  if (ledgerAction !== undefined) out.line(`If the application is the built-in ledger, it ${effectOf(ledgerAction)}.`);

  const warnings = warningsOf(hex, memo);
  for (const warning of warnings) out.notice(`Warning: ${warning}`);
  return { size: dataLength(hex), ...fields, command: command ?? null, ledgerAction: ledgerAction ?? null, warnings };
}

function effectOf(action: LedgerAction): string {
  if (action.type === "setAccepted") return `${action.accepted ? "accepts" : "refuses"} ${action.tokenAddress}`;
  const to = action.to ?? "the sender's remote account";
  if (action.type === "deposit") return `credits any deposit to ${to}`;
  return `${action.type}s ${action.amount} of the token with short id ${action.tokenId} to ${to}`;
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
