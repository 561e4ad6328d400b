import { requestParams, yes } from "../params";
import { definition, flag, optional, withDefault } from "../runtime/define-task";

const { app, from, sponsor, maxFee } = requestParams;

export const viewingKey = definition("viewing-key", "Prints, sets or replaces your key to a confidential application", {
  random: flag("Make a new key, in place of the one from your wallet"),
  out: optional("Write the key to this new file, which only you can read, and do not print it"),
  join: flag("Give the application the key, so that the account can be paid"),
  replace: flag("Make it the account's key, whichever it had"),
  ...requestParams,
  yes,
});

export const report = definition("report", "Gets an authority the balances in a confidential application", {
  account: optional("The account to report on, by index or address (default: all)"),
  out: optional("Write the report to this new file as JSON, and do not print it"),
  request: optional("Read the report of this earlier request, and send nothing"),
  file: optional("With --request: a large report's sealed file, in place of the service"),
  ...{ app, from, sponsor, maxFee },
  timeout: withDefault("How long to wait for the report", "10m"),
});
