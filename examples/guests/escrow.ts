import {
  Reader,
  Writer,
  canReceive,
  credit,
  debit,
  get,
  notify,
  put,
  remove,
  request,
  withdraw,
} from "processor-endpoint/guest";

const OPEN = 1;
const RELEASE = 2;
const REFUND = 3;

/** A payload is one byte for the operation, then the other party's address. */
export function run(): void {
  assert(request.payload.length == 21, "give an operation and an address");
  const payload = new Reader(request.payload);
  const operation = payload.u8();
  const other = payload.address();
  const buyer = operation == REFUND ? other : request.sender;
  const seller = operation == REFUND ? request.sender : other;
  const key = new Writer().address(buyer).address(seller).finish();
  const deal = new Reader(get(key));

  if (operation == OPEN) {
    assert(deal.left == 0, "these two have an open deal");
    assert(!request.assetAmount.isZero(), "nothing was deposited");
    // Only the seller can refund, so a deal with an address that can neither act nor be paid would never end.
    assert(canReceive(seller), "the seller cannot be paid");
    // The funds stay the buyer's balance, so that an exit returns them. Only the code below can move them.
    credit(buyer, request.tokenAddress, request.assetAmount);
    put(key, new Writer().address(request.tokenAddress).amount(request.assetAmount).finish());
  } else {
    assert(operation == RELEASE || operation == REFUND, "there is no such operation");
    assert(deal.left > 0, "there is no such deal");
    const token = deal.address();
    const amount = deal.amount();
    debit(buyer, token, amount);
    withdraw(operation == RELEASE ? seller : buyer, token, amount);
    remove(key);
  }
  notify(other, new Writer().u8(operation).address(request.sender).finish());
}
