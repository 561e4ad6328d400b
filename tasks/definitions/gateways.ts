import { adminParams, gatewayVia as via, yes } from "../params";
import { definition, optional, required } from "../runtime/define-task";

export const showFloat = definition("float:show", "Shows a gateway's fee float, its terms and its prices", { via });

export const fundFloat = definition("float:fund", "Adds ETH to a gateway's fee float", {
  amount: required("The amount in ETH"),
  ...adminParams,
  via,
});

export const withdrawFloat = definition("float:withdraw", "Takes ETH out of a gateway's fee float", {
  amount: required("The amount in ETH, or all"),
  to: optional("The recipient, by index or address (default: the sending account)"),
  ...adminParams,
  yes,
  via,
});

export const setFloatTerms = definition("float:terms", "Sets a fee float's collector or its cap", {
  collector: optional("Who receives the tokens that users pay, by index or address"),
  maxAdvance: optional("The largest fee to advance, in ETH. 0 closes the float"),
  ...adminParams,
  via,
});

export const setFloatPrice = definition("float:price", "Posts a fee float's price for a token", {
  token: required("A listed token's symbol, or an address"),
  price: required("What 1 ETH costs, in whole tokens. 0 stops taking the token"),
  ...adminParams,
  via,
});
