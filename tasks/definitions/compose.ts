import { app, origin } from "../params";
import { tokenAccountRent } from "../routes/layerzero/flags";
import { definition, optional, required, withDefault } from "../runtime/define-task";

export const encode = definition(
  "compose:encode",
  "Prints what any wallet gives an OFT's send to reach the LayerZero gateway",
  {
    account: required("The wallet's address, on Solana, Stellar or an EVM chain"),
    origin,
    action: withDefault("deposit, withdraw, request, cancel, claim or name-recovery", "deposit"),
    token: required("The token that the action is about"),
    carrier: optional("The token whose OFT carries an action other than a deposit (default: --token)"),
    amount: optional("For deposit and withdraw: the amount in whole tokens"),
    to: optional(
      "For deposit: a beneficiary on the wallet's chain. For claim and name-recovery: an address on the hub",
    ),
    payload: optional("For request, or with a deposit: the payload in hex"),
    request: optional("For cancel: the request's id"),
    returnTo: optional("For deposit and claim: the address on the wallet's chain that funds go home to from now on"),
    feeLimit: optional("For deposit: pay the fee out of it, if that costs at most this many tokens"),
    tokenAccountRent,
    app,
  },
);
