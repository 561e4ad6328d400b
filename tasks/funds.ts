import { defineTask, optional, required, withDefault } from "./runtime/define-task";
import { app, from } from "./params";

const views = (): Promise<typeof import("./actions/views")> => import("./actions/views");
const payouts = (): Promise<typeof import("./actions/payouts")> => import("./actions/payouts");

export const claimParams = {
  token: optional("ETH, a listed token's symbol, or an address (default: all that is owed)"),
  payee: optional("Whose claims to pay, by index or address (default: the sending account)"),
  to: optional("Pay the sending account's own claims to this account"),
  from,
};
defineTask("claim", "Pays out claims", claimParams, async (args, context) => (await payouts()).claim(args, context));

export const endRequestParams = { request: required("The request's id"), from };
defineTask(
  "cancel",
  "Takes back a request that has been queued for too long",
  endRequestParams,
  async (args, context) => (await payouts()).cancel(args, context),
);
defineTask(
  "refund",
  "Refunds a parked request, or a queued one of a frozen application",
  endRequestParams,
  async (args, context) => (await payouts()).refund(args, context),
);

export const freezeParams = { app, from };
defineTask(
  "freeze",
  "Freezes an application for good: a stalled one, or any that the sender owns",
  freezeParams,
  async (args, context) => (await payouts()).freeze(args, context),
);

const account = optional("The account, by index or address (default: --from)");

export const exitParams = { account, app, from };
defineTask(
  "exit",
  "Turns all that an account has in a frozen application into claims",
  exitParams,
  async (args, context) => (await payouts()).exit(args, context),
);

export const balancesParams = { account, app, from: withDefault("The same as --account", "0") };
defineTask(
  "balances",
  "Shows what an account has in its wallet, in an application and as claims",
  balancesParams,
  async (args, context) => (await views()).balances(args, context),
);

export const statusParams = {
  request: optional("A request's id (default: show the application)"),
  tx: optional("A transaction that started a transfer over a bridge, to follow to its outcome"),
  app,
};
defineTask(
  "status",
  "Shows an application and its queue, a request or a transfer",
  statusParams,
  async (args, context) =>
    args.tx === undefined
      ? (await views()).status(args, context)
      : (await import("./actions/transfers")).transferStatus(args.tx, args, context),
);

export const snapshotParams = { out: required("The file to write"), app };
defineTask(
  "snapshot",
  "Saves an application's balances and open requests, so that nobody needs its old logs",
  snapshotParams,
  async (args, context) => (await import("./actions/snapshot")).snapshot(args, context),
);

defineTask(
  "solvency",
  "Compares what is held of each asset with what is owed, and fails on a shortfall",
  {},
  async (_, context) => (await views()).solvency(context),
);
