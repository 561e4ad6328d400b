import type { NetworkSettings } from "../src/operations/deploy/settings";
import { UserError } from "../src/errors";
import { type ArgsOf, type Params, addRoute, defineTask, optional, required } from "./runtime/define-task";
import { from, requestParams } from "./params";

// Tasks that each bridge's gateway has. They do nothing until a bridge adds its route.

const admin = (): Promise<typeof import("./actions/gateways/admin")> => import("./actions/gateways/admin");
const bridges: string[] = [];

function defineGatewayTask(name: string, description: string, params: Params): void {
  defineTask(name, description, { ...params, via: optional("The gateway's bridge (required)") }, () => {
    throw new UserError("--via is missing.", `Each bridge has its own gateway. Give --via ${bridges.join(" or ")}.`);
  });
}

export const origin = optional("The user's chain: a network's name or the bridge's id (default: from the address)");

const returnTo = optional("With --via: the address on the sender's chain that funds go home to from now on");
const feeLimit = optional("With --via: pay the fee out of the deposit, if it costs at most this many tokens");
export const toOrigin = optional(
  "With --via: the chain of --to, as hub, a network's name or the bridge's id (default: this one)",
);
export const waiting = { wait: requestParams.wait, timeout: requestParams.timeout };
export const depositExtras = { returnTo, feeLimit };
export const claimExtras = {
  amount: optional("With --via: what you expect to be sent. A claim is all or nothing, so another amount is refused"),
  returnTo,
  ...waiting,
};

export const sendHomeParams = {
  account: required("The user's address on their own chain"),
  origin,
  token: optional("A listed token's symbol, or an address (default: all that can go home)"),
  from,
};
defineGatewayTask("send-home", "Pays for a remote user's claims to go to their return address", sendHomeParams);

export const fundParams = { amount: required("The amount in ETH"), from };
export const floatWithdrawParams = {
  amount: required("The amount in ETH, or all"),
  to: optional("The recipient, by index or address (default: the sending account)"),
  from,
};
export const termsParams = {
  collector: optional("Who receives the tokens that users pay, by index or address"),
  maxAdvance: optional("The largest fee to advance, in ETH. 0 closes the float"),
  from,
};
export const priceParams = {
  token: required("A listed token's symbol, or an address"),
  price: required("What 1 ETH costs, in whole tokens. 0 stops taking the token"),
  from,
};
defineGatewayTask("float:show", "Shows a gateway's fee float, its terms and its prices", {});
defineGatewayTask("float:fund", "Adds ETH to a gateway's fee float", fundParams);
defineGatewayTask("float:withdraw", "Takes ETH out of a gateway's fee float", floatWithdrawParams);
defineGatewayTask("float:terms", "Sets a fee float's collector or its cap", termsParams);
defineGatewayTask("float:price", "Posts a fee float's price for a token", priceParams);

/** Gives the float's tasks, `pause` and `unpause` a route to the gateway with that deployment record. */
export function addGatewayRoutes(via: string, record: string | ((hub: NetworkSettings) => string)): void {
  const gateway = { via, record };
  bridges.push(via);
  addRoute("float:show", via, {}, async (_, context) => (await admin()).showFloat(gateway, context));
  addRoute<ArgsOf<typeof fundParams>>("float:fund", via, {}, async (args, context) =>
    (await admin()).fundFloat(gateway, args, context),
  );
  addRoute<ArgsOf<typeof floatWithdrawParams>>("float:withdraw", via, {}, async (args, context) =>
    (await admin()).withdrawFloat(gateway, args, context),
  );
  addRoute<ArgsOf<typeof termsParams>>("float:terms", via, {}, async (args, context) =>
    (await admin()).setFloatTerms(gateway, args, context),
  );
  addRoute<ArgsOf<typeof priceParams>>("float:price", via, {}, async (args, context) =>
    (await admin()).setFloatPrice(gateway, args, context),
  );
  for (const name of ["pause", "unpause"]) {
    addRoute<{ from: string }>(name, via, {}, async (args, context) =>
      (await admin()).setPaused(gateway, name === "pause", args, context),
    );
  }
}
