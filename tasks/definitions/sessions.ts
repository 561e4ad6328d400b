import { account, app, delivery, requestParams, yes } from "../params";
import { definition, flag, optional, required, withDefault } from "../runtime/define-task";
import { history } from "./reading";
import { request } from "./requests";

const { replay, module: code, secretFile } = history.params;

const sending = {
  ...requestParams,
  from: withDefault("The account, by index or address. A multisig gets a batch to import", "0"),
  ...delivery,
  via: request.params.via,
  yes,
};

export const grant = definition(
  "session:grant",
  "Lets a key sign messages in your name, for a time and within limits",
  {
    key: required("The session key, by index or address"),
    for: required("For how long, such as 90m, 12h or 7d"),
    limit: optional(
      "The most that it may spend in all, in whole tokens: one amount for each --token (default: nothing)",
    ),
    token: optional("The limits' tokens, by symbol or address, separated by commas as the amounts are (default: ETH)"),
    prefix: optional("What its payloads must start with, in hex, separated by commas. Only the ledger needs none"),
    ...sending,
  },
);

export const revoke = definition("session:revoke", "Ends the grant of a session key, or of all", {
  key: optional("The session key, by index or address"),
  all: flag("Revoke every key of the account"),
  ...sending,
});

export const list = definition("session:list", "Lists an account's session keys, and what each may still do", {
  account,
  app,
  from: withDefault("The same as --account", "0"),
  ...{ replay, module: code, secretFile },
});
