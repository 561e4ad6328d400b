import { adminParams, yes } from "../params";
import { definition, flag, optional, required } from "../runtime/define-task";

export const returnFunds = definition(
  "ownerless:return",
  "Returns funds that reached a gateway with no command, after the upgrader's delay. Safe to rerun",
  {
    contract: required("LayerZeroGateway, ZetaGateway, ZetaReceiver or ZetaRouter"),
    token: optional("ETH, a token's address, or on the hub a listed token's symbol (default: ETH)"),
    amount: optional("The amount in whole tokens. Without it and --to, the task only shows what has no owner"),
    to: optional("The recipient on this network, by index or address"),
    again: flag("Return it although the same amount has gone to the same recipient before"),
    ignoreUnlisted: flag(
      "Return it although compose messages of unlisted OFTs may need it. Never list those OFTs afterwards",
    ),
    cancel: flag("Cancel the scheduled return"),
    ...adminParams,
    yes,
  },
);
