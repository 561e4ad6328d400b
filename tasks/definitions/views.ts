import { account, app } from "../params";
import { definition, optional, required, withDefault } from "../runtime/define-task";

export const balances = definition(
  "balances",
  "Shows what an account has in its wallet, in an application and as claims",
  { account, app, from: withDefault("The same as --account", "0") },
);

export const status = definition("status", "Shows an application and its queue, a request, a message or a transfer", {
  request: optional("A request's id, or a signed message's (default: show the application)"),
  message: optional("A signed message's id. Add --app if it was signed elsewhere"),
  account: optional("Whose sealed messages to open, by index or address (default: 0)"),
  tx: optional("A transaction that started a transfer over a bridge, to follow to its outcome"),
  app,
});

export const snapshot = definition(
  "snapshot",
  "Saves an application's balances and open requests, so that nobody needs its old logs",
  {
    out: required("The file to write"),
    format: optional("1 is JSON. 2 is binary, and half the size (default: 1, unless the state is too large for it)"),
    app,
  },
);

export const solvency = definition(
  "solvency",
  "Compares what is held of each asset with what is owed, and fails on a shortfall",
  {},
);
