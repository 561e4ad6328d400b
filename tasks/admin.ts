import { defineTask, flag, optional, required, withDefault } from "./runtime/define-task";
import { app, from, requestParams, token } from "./params";

const applications = (): Promise<typeof import("./actions/applications")> => import("./actions/applications");
const custody = (): Promise<typeof import("./actions/custody")> => import("./actions/custody");

export const registerParams = {
  owner: optional("The owner, by index or address (default: the sending account)"),
  signer: optional("Who signs state updates (default: the owner)"),
  feeRecipient: optional("Who earns the fees (default: the owner)"),
  minFee: withDefault("The least fee of a request, in ETH", "0.0001"),
  cancelAfter: optional("How long until a sender may cancel, such as 12h (default: 1d, or --freeze-after if less)"),
  freezeAfter: withDefault("How long without service until anyone may freeze", "7d"),
  tokens: optional("For a ledger: the assets that it accepts, separated by commas (default: every listed one)"),
  appConfig: optional("For another application: its config in hex"),
  from,
};
defineTask("app:register", "Registers an application, by default a ledger", registerParams, async (args, context) =>
  (await applications()).register(args, context),
);

export const signerParams = { signer: required("The new signer, by index or address"), app, from };
defineTask("app:signer", "Replaces an application's signer", signerParams, async (args, context) =>
  (await applications()).setSigner(args, context),
);

export const feesParams = {
  minFee: optional("The least fee of a new request, in ETH"),
  feeRecipient: optional("Who earns the fees, by index or address"),
  app,
  from,
};
defineTask("app:fees", "Sets an application's minimum fee or fee recipient", feesParams, async (args, context) =>
  (await applications()).setFees(args, context),
);

export const ownerParams = {
  to: optional("Offer the application to this account, by index or address"),
  accept: flag("Accept the offer, as the account that it names"),
  revoke: flag("Take the offer back"),
  app,
  from,
};
defineTask("app:owner", "Hands an application over, in two steps", ownerParams, async (args, context) =>
  (await applications()).handOver(args, context),
);

const namedToken = required("A listed token's symbol, or an address");

export const rulingParams = { token: namedToken, ...requestParams };
defineTask(
  "app:accept-token",
  "Queues the owner's request that a ledger take deposits of an asset",
  rulingParams,
  async (args, context) => (await applications()).ruleOnToken(true, args, context),
);
defineTask(
  "app:refuse-token",
  "Queues the owner's request that a ledger refund deposits of an asset",
  rulingParams,
  async (args, context) => (await applications()).ruleOnToken(false, args, context),
);

export const listingParams = { token: namedToken, from };
defineTask(
  "token:allow",
  "Puts a token on the allowlist, unless it is seen to rebase or to be ERC-777",
  listingParams,
  async (args, context) => (await custody()).setAllowed(true, args, context),
);
defineTask("token:remove", "Stops new deposits of a token, and nothing else", listingParams, async (args, context) =>
  (await custody()).setAllowed(false, args, context),
);

export const surplusParams = {
  token,
  to: optional("The recipient, by index or address (default: the sending account)"),
  from,
};
defineTask(
  "surplus:recover",
  "Sends out what the endpoint holds of an asset beyond what it owes",
  surplusParams,
  async (args, context) => (await custody()).recoverSurplus(args, context),
);

defineTask("pause", "Stops new deposits, and nothing else", { from }, async (args, context) =>
  (await custody()).setPaused(true, args, context),
);
defineTask("unpause", "Resumes deposits", { from }, async (args, context) =>
  (await custody()).setPaused(false, args, context),
);
