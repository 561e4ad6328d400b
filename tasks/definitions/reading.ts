import { account, app } from "../params";
import { definition, flag, optional, required, withDefault } from "../runtime/define-task";

const source = {
  replay: flag("Replay the application from the chain, and ask no service"),
  module: optional("For a replay, the application's .js, .ts or .wasm file, if its code is not on chain"),
  secretFile: optional("For a replay of a confidential application, its secret. It opens every account"),
};

export const history = definition("history", "Lists an account's payments, with opening and closing balances", {
  account,
  app,
  from: withDefault("The same as --account", "0"),
  since: optional("The first day or time, such as 2026-01-01 or 2026-01-01T09:30+02:00. UTC unless it has an offset"),
  until: optional("The last day or time, which is included"),
  csv: optional("A file to write it to, for a spreadsheet"),
  ...source,
});

export const query = definition("query", "Asks an application a question, which changes nothing and costs nothing", {
  payload: required("The question, in hex"),
  account: optional("Who asks, by index or address (default: --from)"),
  app,
  from: optional("The same as --account (default: 0, or nobody if the network has no accounts)"),
  pending: flag("Ask the state that the processor expects, in place of the confirmed one"),
  ...source,
});
