import { type ArgsOf, type Params, addRoute, optional } from "./runtime/define-task";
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

const requests = (): Promise<typeof import("./actions/via-layerzero/requests")> =>
  import("./actions/via-layerzero/requests");
const claims = (): Promise<typeof import("./actions/via-layerzero/claims")> => import("./actions/via-layerzero/claims");

const VIA = "layerzero";
addGatewayRoutes(VIA, "LayerZeroGateway");

const tokenAccountRent = optional("For a return to Solana: the SOL that a new token account needs, such as 0.00203928");

export type DepositArgs = ArgsOf<typeof depositParams & typeof depositExtras>;
export type RequestArgs = ArgsOf<typeof rawRequestParams & typeof depositExtras>;
export type TransferArgs = ArgsOf<typeof transferParams & { toOrigin: typeof toOrigin }>;
export type WithdrawArgs = ArgsOf<typeof withdrawParams & { toOrigin: typeof toOrigin }>;
export type CancelArgs = ArgsOf<typeof endRequestParams & typeof waiting>;
export type ClaimArgs = ArgsOf<typeof claimParams & typeof claimExtras>;
export type BalancesArgs = ArgsOf<typeof balancesParams & { origin: typeof origin }>;
export type SendHomeArgs = ArgsOf<typeof sendHomeParams & { tokenAccountRent: typeof tokenAccountRent }>;

addRoute<DepositArgs, Params>("deposit", VIA, depositExtras, async (args, context) =>
  (await requests()).deposit(args, context),
);
addRoute<RequestArgs, Params>("request", VIA, depositExtras, async (args, context) =>
  (await requests()).request(args, context),
);
addRoute<TransferArgs, Params>("transfer", VIA, { toOrigin }, async (args, context) =>
  (await requests()).transfer(args, context),
);
addRoute<WithdrawArgs, Params>("withdraw", VIA, { toOrigin }, async (args, context) =>
  (await requests()).withdraw(args, context),
);
addRoute<CancelArgs, Params>("cancel", VIA, waiting, async (args, context) => (await requests()).cancel(args, context));
addRoute<ClaimArgs, Params>("claim", VIA, claimExtras, async (args, context) => (await claims()).claim(args, context));
addRoute<BalancesArgs, Params>("balances", VIA, { origin }, async (args, context) =>
  (await claims()).balances(args, context),
);
addRoute<SendHomeArgs, Params>("send-home", VIA, { tokenAccountRent }, async (args, context) =>
  (await claims()).sendHome(args, context),
);
