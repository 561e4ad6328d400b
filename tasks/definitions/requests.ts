import { from, requestParams, token, yes } from "../params";
import { definition, optional, required } from "../runtime/define-task";

const amount = required("The amount in whole tokens, such as 1.5, or all");
const via = optional("relay, to sign and need no ETH. Or the bridge to go through, from a remote network");

export const deposit = definition("deposit", "Deposits into the ledger, with a permit or an approval if needed", {
  amount,
  token,
  to: optional("The account to credit (default: the sender)"),
  ...requestParams,
  via,
  yes,
});

export const transfer = definition("transfer", "Moves a ledger balance to another account", {
  to: required("The account to credit, by index or address"),
  amount,
  token,
  memo: optional("A text of up to 32 bytes, which the payee sees"),
  ...requestParams,
  via,
  yes,
});

export const withdraw = definition("withdraw", "Turns a ledger balance into a claim", {
  amount,
  token,
  to: optional("The account that gets the claim (default: the sender)"),
  ...requestParams,
  via,
  yes,
});

export const request = definition("request", "Queues a request with any payload", {
  payload: required("The payload in hex"),
  amount: optional("A deposit to go with it, in whole tokens, or all"),
  token,
  ...requestParams,
  via,
  yes,
});

export const cancel = definition("cancel", "Takes back a request that has been queued for too long", {
  request: required("The request's id"),
  from,
});
