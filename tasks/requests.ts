import { defineTask, optional, required } from "./runtime/define-task";
import { requestParams, token } from "./params";

const actions = (): Promise<typeof import("./actions/requests")> => import("./actions/requests");
const amount = required("The amount in whole tokens, such as 1.5, or all");

export const depositParams = {
  amount,
  token,
  to: optional("The account to credit (default: the sender)"),
  ...requestParams,
};
defineTask(
  "deposit",
  "Deposits into the ledger, with a permit or an approval if needed",
  depositParams,
  async (args, context) => (await actions()).deposit(args, context),
);

export const transferParams = {
  to: required("The account to credit, by index or address"),
  amount,
  token,
  ...requestParams,
};
defineTask("transfer", "Moves a ledger balance to another account", transferParams, async (args, context) =>
  (await actions()).transfer(args, context),
);

export const withdrawParams = {
  amount,
  token,
  to: optional("The account that gets the claim (default: the sender)"),
  ...requestParams,
};
defineTask("withdraw", "Turns a ledger balance into a claim", withdrawParams, async (args, context) =>
  (await actions()).withdraw(args, context),
);

export const rawRequestParams = {
  payload: required("The payload in hex"),
  amount: optional("A deposit to go with it, in whole tokens, or all"),
  token,
  ...requestParams,
};
defineTask("request", "Queues a request with any payload", rawRequestParams, async (args, context) =>
  (await actions()).request(args, context),
);
