import { app } from "../params";
import { definition, flag, optional, required, withDefault } from "../runtime/define-task";

export const encode = definition(
  "memo:encode",
  "Prints what a Bitcoin or Solana wallet must send to deposit, withdraw or claim through ZetaChain",
  {
    account: required("The wallet's address. On Bitcoin it must be that of the payment's first input"),
    origin: withDefault("The wallet's chain: bitcoin or solana", "bitcoin"),
    action: withDefault(
      "deposit, withdraw, claim, name-recovery, or recover for funds in transit on ZetaChain",
      "deposit",
    ),
    token: optional("The hub's token, or for recover a ZRC-20 (default: the wallet's coin where it is held, else ETH)"),
    amount: optional("For deposit: the BTC or SOL to deposit. For withdraw: whole tokens, or all"),
    to: optional(
      "For deposit: a beneficiary on the wallet's chain. Otherwise an EVM address: the one to pay, or the recovery address",
    ),
    payload: optional("For deposit: the request's payload in hex"),
    returnTo: optional("The address on the wallet's chain that funds go home to from now on"),
    draw: flag("Also use the wallet's coin that is in its account on ZetaChain"),
    slippage: withDefault("How far prices may move before the payment arrives, in percent", "1"),
    maxSwapCost: optional("The most that a swap may cost, in percent (default on a live network: 5)"),
    feeRate: optional("For Bitcoin: the highest fee rate that the payment will have, in sat/vB (default: 20)"),
    app,
  },
);

export const decode = definition("memo:decode", "Explains a Bitcoin memo, or says why it is invalid. Needs no chain", {
  hex: required("The data of the OP_RETURN, in hex"),
});
