import { getBytes } from "ethers";
import type { Application, Context } from "./application";
import { decodeLedgerAction, decodeLedgerConfig } from "./ledger-codec";

/** The built-in application: deposits, transfers and withdrawals of the tokens that it accepts. */
export const ledger: Application = ({ sender, tokenAddress, assetAmount, payload }, context) => {
  const action = decodeLedgerAction(payload);

  // A deposit may ride on any action, and is credited first.
  if (assetAmount > 0n) {
    if (!isAccepted(tokenAddress, context)) throw new Error(`this application does not accept ${tokenAddress}`);
    context.credit((action.type === "deposit" && action.to) || sender, tokenAddress, assetAmount);
  }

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

/** The owner's latest ruling on a token, stored under its address, overrides the config. */
function isAccepted(tokenAddress: string, context: Context): boolean {
  const ruling = context.get(getBytes(tokenAddress));
  if (ruling.length > 0) return ruling[0] === 1;
  const { acceptAll, tokens } = decodeLedgerConfig(context.config);
  return acceptAll || tokens.includes(tokenAddress);
}
