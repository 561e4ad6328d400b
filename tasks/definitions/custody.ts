import { adminParams, token, yes } from "../params";
import { definition, optional, required } from "../runtime/define-task";

export const allowToken = definition(
  "token:allow",
  "Puts a token on the allowlist, unless it is seen to rebase or to be ERC-777",
  { token: required("A listed token's symbol, or an address"), ...adminParams },
);

export const removeToken = definition(
  "token:remove",
  "Stops new deposits of a token, and nothing else",
  allowToken.params,
);

export const recoverSurplus = definition(
  "surplus:recover",
  "Sends out what the endpoint holds of an asset beyond what it owes",
  {
    token,
    to: optional("The recipient, by index or address (default: the sending account)"),
    ...adminParams,
    yes,
  },
);

export const pause = definition("pause", "Stops new deposits, and nothing else", adminParams);

export const unpause = definition("unpause", "Resumes deposits", adminParams);
