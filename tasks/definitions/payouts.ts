import { account, app, from, gatewayVia, origin, yes } from "../params";
import { definition, optional, required } from "../runtime/define-task";

export const claim = definition("claim", "Pays out claims", {
  token: optional("ETH, a listed token's symbol, or an address (default: all that is owed)"),
  payee: optional("Whose claims to pay, by index or address (default: the sending account)"),
  to: optional("Pay the sending account's own claims to this account"),
  from,
  yes,
});

export const sendHome = definition("send-home", "Pays for a remote user's claims to go to their return address", {
  account: required("The user's address on their own chain"),
  origin,
  token: optional("A listed token's symbol, or an address (default: all that can go home)"),
  from,
  via: gatewayVia,
});

export const refund = definition("refund", "Refunds a parked request, or a queued one of a frozen application", {
  request: required("The request's id"),
  from,
});

export const exit = definition("exit", "Turns all that an account has in a frozen application into claims", {
  account,
  app,
  from,
});
