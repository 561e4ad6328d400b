import { adminParams, app, requestParams, yes } from "../params";
import { definition, flag, optional, required, withDefault } from "../runtime/define-task";

const namedToken = required("A listed token's symbol, or an address");

export const register = definition("app:register", "Registers an application, by default a ledger", {
  owner: optional("The owner, by index or address (default: the sending account)"),
  signer: optional("Who signs state updates (default: the owner)"),
  feeRecipient: optional("Who earns the fees (default: the owner)"),
  minFee: withDefault("The least fee of a request, in ETH", "0.0001"),
  cancelAfter: optional("How long until a sender may cancel, such as 12h (default: 1d, or --freeze-after if less)"),
  freezeAfter: withDefault("How long without service until anyone may freeze", "7d"),
  tokens: optional(
    "For a ledger, or code that reads its config: the assets that it accepts, separated by commas (default for a ledger: every listed one)",
  ),
  appConfig: optional("For another application: its config in hex"),
  wasm: optional("The application's WebAssembly module, which is validated and goes on chain if it fits"),
  fuel: optional("With --wasm: the most fuel that a request may use (default: 10000000)"),
  memoryPages: optional("With --wasm: the most memory that a request may use, in pages of 64 KiB (default: 256)"),
  upgradeDelay: optional(
    "With --wasm: let the owner replace the code, with this much notice. It must exceed --freeze-after (default: never)",
  ),
  javascript: flag("The operator supplies JavaScript. It gets a manifest, which it needs to notify"),
  notices: optional("With --wasm or --javascript: the most notices that a request may send, up to 512 (default: 8)"),
  noticeBytes: optional("With --wasm or --javascript: the most bytes in a notice, up to 16384 (default: 128)"),
  confidential: flag("Hide payloads, results and balances from all but their account and the operator"),
  secretFile: optional("With --confidential: the file of the application's secret, which is created if it is missing"),
  crowd: optional("With --confidential: how many balances are sealed afresh together, from 1 to 128 (default: 16)"),
  ...adminParams,
});

export const list = definition(
  "app:list",
  "Lists the newest applications, with their owners and signers, and who could take the funds",
  {
    owner: optional("Only those of this owner, by index or address"),
  },
);

export const setSigner = definition("app:signer", "Replaces an application's signer", {
  signer: required("The new signer, by index or address"),
  app,
  ...adminParams,
  yes,
});

export const setFees = definition("app:fees", "Sets an application's minimum fee or fee recipient", {
  minFee: optional("The least fee of a new request, in ETH"),
  feeRecipient: optional("Who earns the fees, by index or address"),
  app,
  ...adminParams,
  yes,
});

export const handOver = definition("app:owner", "Hands an application over, in two steps", {
  to: optional("Offer the application to this account, by index or address"),
  accept: flag("Accept the offer, as the account that it names"),
  revoke: flag("Take the offer back"),
  app,
  ...adminParams,
  yes,
});

export const acceptToken = definition(
  "app:accept-token",
  "Queues the owner's request that a ledger take deposits of an asset",
  { token: namedToken, ...requestParams, ...adminParams, yes },
);

export const refuseToken = definition(
  "app:refuse-token",
  "Queues the owner's request that a ledger refund deposits of an asset",
  acceptToken.params,
);

export const authority = definition(
  "app:authority",
  "Queues the owner's public word on who may ask a confidential application for reports",
  {
    add: optional("Name this account as an authority, by index or address"),
    remove: optional("Dismiss this authority"),
    ...requestParams,
    ...adminParams,
    yes,
  },
);

export const freeze = definition(
  "freeze",
  "Freezes an application for good: a stalled one, or any that the sender owns or whose committee it operates",
  { app, ...adminParams, yes },
);
