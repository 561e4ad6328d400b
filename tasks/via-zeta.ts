import { type ArgsOf, type Params, addRoute, flag, optional } from "./runtime/define-task";
import type { balancesParams, claimParams, endRequestParams } from "./funds";
import {
  addGatewayRoutes,
  claimExtras,
  depositExtras,
  origin,
  type sendHomeParams,
  toOrigin,
  waiting,
} from "./gateways";
import type { depositParams, rawRequestParams, transferParams, withdrawParams } from "./requests";

const requests = (): Promise<typeof import("./actions/via-zeta/requests")> => import("./actions/via-zeta/requests");
const claims = (): Promise<typeof import("./actions/via-zeta/claims")> => import("./actions/via-zeta/claims");
const accounts = (): Promise<typeof import("./actions/via-zeta/accounts")> => import("./actions/via-zeta/accounts");

const VIA = "zeta";
addGatewayRoutes(VIA, ({ zetaChain }) => (zetaChain === undefined ? "ZetaReceiver" : "ZetaGateway"));

const paying = {
  payWith: optional("With --via zeta: the asset of this chain to bring. A deposit's --amount is then in that asset"),
  draw: flag("With --via zeta: also use what your account on ZetaChain holds of that asset"),
  slippage: optional("With --via zeta: how far prices may move against you, in percent (default: 1)"),
  dryRun: flag("With --via zeta: print the costs, and send nothing"),
};
const maxSwapCost = optional(
  "With --via zeta: the most that a swap may cost, in percent (default on a live network: 5)",
);
const depositing = { ...depositExtras, ...paying, maxSwapCost };
const debiting = { toOrigin, ...paying };
const cancelling = { ...waiting, ...paying };
const claiming = {
  ...claimExtras,
  ...paying,
  maxSwapCost,
  inTransit: flag("With --via zeta: take what is in your account on ZetaChain. --to is then an address there"),
  receiveAs: optional("With --via zeta: the asset of this chain to get (default: the same coin, or else the gas coin)"),
};

export type PayingArgs = ArgsOf<typeof paying> & { maxSwapCost?: string; returnTo?: string };
export type DepositArgs = ArgsOf<typeof depositParams & typeof depositing>;
export type RequestArgs = ArgsOf<typeof rawRequestParams & typeof depositing>;
export type TransferArgs = ArgsOf<typeof transferParams & typeof debiting>;
export type WithdrawArgs = ArgsOf<typeof withdrawParams & typeof debiting>;
export type CancelArgs = ArgsOf<typeof endRequestParams & typeof cancelling>;
export type ClaimArgs = ArgsOf<typeof claimParams & typeof claiming>;
export type BalancesArgs = ArgsOf<typeof balancesParams & { origin: typeof origin }>;
export type SendHomeArgs = ArgsOf<typeof sendHomeParams>;

addRoute<DepositArgs, Params>("deposit", VIA, depositing, async (args, context) =>
  (await requests()).deposit(args, context),
);
addRoute<RequestArgs, Params>("request", VIA, depositing, async (args, context) =>
  (await requests()).request(args, context),
);
addRoute<TransferArgs, Params>("transfer", VIA, debiting, async (args, context) =>
  (await requests()).transfer(args, context),
);
addRoute<WithdrawArgs, Params>("withdraw", VIA, debiting, async (args, context) =>
  (await requests()).withdraw(args, context),
);
addRoute<CancelArgs, Params>("cancel", VIA, cancelling, async (args, context) =>
  (await requests()).cancel(args, context),
);
addRoute<ClaimArgs, Params>("claim", VIA, claiming, async (args, context) => (await claims()).claim(args, context));
addRoute<BalancesArgs, Params>("balances", VIA, { origin }, async (args, context) =>
  (await accounts()).balances(args, context),
);
addRoute<SendHomeArgs>("send-home", VIA, {}, async (args, context) => (await accounts()).sendHome(args, context));

// These replace the usual two routes, because the router on ZetaChain has a pause of its own.
for (const name of ["pause", "unpause"]) {
  addRoute<{ from: string }>(name, VIA, {}, async (args, context) =>
    (await accounts()).setPaused(name === "pause", args, context),
  );
}
