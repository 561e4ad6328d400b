import type { Application } from "processor-endpoint";

const [OPEN, RELEASE, REFUND] = [1, 2, 3];

/** A payload is one byte for the operation, then the other party's address. */
const escrow: Application = ({ sender, tokenAddress, assetAmount, payload }, context) => {
  if (payload.length !== 21) throw new Error("give an operation and an address");
  const operation = payload[0];
  const other = `0x${Buffer.from(payload.subarray(1)).toString("hex")}`;
  const [buyer, seller] = operation === REFUND ? [other, sender] : [sender, other];
  const key = Buffer.from(`${buyer} ${seller}`);
  const deal = Buffer.from(context.get(key)).toString();

  if (operation === OPEN) {
    if (deal !== "") throw new Error("these two have an open deal");
    if (assetAmount === 0n) throw new Error("nothing was deposited");
    // Only the seller can refund, so a deal with an address that can neither act nor be paid would never end.
    if (!context.canReceive(seller)) throw new Error("the seller cannot be paid");
    // The funds stay the buyer's balance, so that an exit returns them. Only the code below can move them.
    context.credit(buyer, tokenAddress, assetAmount);
    context.put(key, Buffer.from(`${tokenAddress} ${assetAmount}`));
  } else if (operation === RELEASE || operation === REFUND) {
    if (deal === "") throw new Error("there is no such deal");
    const [token, amount] = deal.split(" ");
    context.debit(buyer, token, BigInt(amount));
    context.withdraw(operation === RELEASE ? seller : buyer, token, BigInt(amount));
    context.put(key, new Uint8Array());
  } else {
    throw new Error(`there is no operation ${operation}`);
  }
  return undefined;
};

export default escrow;
