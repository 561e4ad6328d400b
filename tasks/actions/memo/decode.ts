import { dataLength } from "ethers";
import type { LedgerAction } from "../../../src/host/ledger-codec";
import type { Command } from "../../../src/bridges/common/commands";
import type { ActionOf } from "../../runtime/define-task";
import { printableBytes } from "../../../src/input/text";
import { parseHex } from "../../../src/input/values";
import { inspectMemo } from "../../../src/bridges/zeta/inspect-memo";
import type * as defined from "../../definitions/memo";

const JOBS: Record<Command["operation"], string> = {
  deposit: "deposit the funds",
  request: "submit a request",
  cancel: "cancel a request",
  sendHome: "claim a token and send it home",
  payOut: "claim a token and pay it to the address in its data",
  stopTrips: "stop strangers from sending the funds home",
  allowTrips: "let strangers send the funds home",
  nameRecovery: "let the address in its data, on the hub, take all that the account has",
};

export const decode: ActionOf<typeof defined.decode> = (args, { out }) => {
  const hex = parseHex(args.hex, "memo");
  const { memo, command, ledgerAction, warnings } = inspectMemo(hex);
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

  for (const warning of warnings) out.notice(`Warning: ${warning}`);
  const found = { command: command ?? null, ledgerAction: ledgerAction ?? null, warnings };
  return Promise.resolve({ size: dataLength(hex), ...fields, ...found });
};

function effectOf(action: LedgerAction): string {
  if (action.type === "setAccepted") return `${action.accepted ? "accepts" : "refuses"} ${action.tokenAddress}`;
  const to = action.to ?? "the sender's remote account";
  if (action.type === "deposit") return `credits any deposit to ${to}`;
  return `${action.type}s ${action.amount} of the token with short id ${action.tokenId} to ${to}`;
}
