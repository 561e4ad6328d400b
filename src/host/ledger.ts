import { getBytes } from "ethers";
import type { Application, ApplicationRequest, Context } from "./application";
import { decodeLedgerAction, decodeLedgerConfig } from "./ledger-codec";

/** Deposits, transfers and withdrawals of the tokens that it accepts. With payments.ts it is the built-in application. */
export const ledger: Application = (request, context) => {
  const { sender, assetAmount, payload } = request;
  const action = decodeLedgerAction(payload);
  creditDeposit(request, (action.type === "deposit" && action.to) || sender, context);

  switch (action.type) {
    case "deposit":
      if (assetAmount === 0n) throw new Error("nothing was deposited");
      break;
    case "transfer":
      context.transfer(sender, action.to, context.token(action.tokenId), action.amount);
      break;
    case "withdraw": {
      const token = context.token(action.tokenId);
      context.debit(sender, token, action.amount);
      context.withdraw(action.to ?? sender, token, action.amount);
      break;
    }
    case "setAccepted":
      if (sender !== context.owner) throw new Error("only the application's owner can change its accepted tokens");
      context.put(getBytes(action.tokenAddress), Uint8Array.of(Number(action.accepted)));
      break;
  }
  return undefined;
};

/** A deposit may ride on any action, and is credited first. */
export function creditDeposit({ tokenAddress, assetAmount }: ApplicationRequest, to: string, context: Context): void {
  if (assetAmount === 0n) return;
  if (!isAccepted(tokenAddress, context)) throw new Error(`this application does not accept ${tokenAddress}`);
  context.credit(to, tokenAddress, assetAmount);
}

/** The owner's latest ruling on a token, stored under its address, overrides the config. */
function isAccepted(tokenAddress: string, context: Context): boolean {
  const ruling = context.get(getBytes(tokenAddress));
  if (ruling.length > 0) return ruling[0] === 1;
  const { acceptAll, tokens } = decodeLedgerConfig(context.config);
  return acceptAll || tokens.includes(tokenAddress);
}
