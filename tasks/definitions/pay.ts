import { requestParams, token, yes } from "../params";
import { definition, flag, optional, required, withDefault } from "../runtime/define-task";

const { app, from, sponsor, timeout } = requestParams;

export const pay = definition("pay", "Pays each row of a spreadsheet's file from a ledger balance, and no row twice", {
  file: required("The payments, saved as CSV: an address, an amount and perhaps a memo in each row"),
  token: required(token.description),
  reference: required("Your name for these payments, such as salaries-2027-01. Under it no row is paid twice"),
  decimalMark: optional('What the decimals follow in the file, "." or ",", if its amounts do not show that'),
  dryRun: flag("Make every check, print every row, and send nothing"),
  app,
  from,
  sponsor,
  wait: flag("Wait until every row is paid"),
  timeout: withDefault("How long it waits for each part", timeout.fallback as string),
  via: optional("relay, to sign and need no ETH. Or the bridge to go through, from a remote network"),
  yes,
});
