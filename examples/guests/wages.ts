// Wages in ETH, for a confidential application. A newcomer's pay stays the payer's balance until they collect it.
import {
  Address,
  Amount,
  Reader,
  Writer,
  balanceOf,
  canReceive,
  credit,
  debit,
  get,
  put,
  remove,
  request,
  transfer,
  withdraw,
} from "processor-endpoint/guest";

const PAY = 1; // With a deposit, then the payee
const COLLECT = 2; // Then the payer
const RECALL = 3; // Then the payee, who has not collected
const WITHDRAW = 4; // All that is not kept for others
const ETH = Address.zero();

export function run(): void {
  const payload = new Reader(request.payload);
  const operation = payload.u8();
  const sender = request.sender;
  if (operation == PAY) {
    assert(request.tokenAddress == ETH && !request.assetAmount.isZero(), "pay is a deposit of ETH");
    const payee = payload.address();
    if (canReceive(payee)) credit(payee, ETH, request.assetAmount);
    else keep(sender, payee, request.assetAmount);
  } else if (operation == COLLECT) {
    const payer = payload.address();
    transfer(payer, sender, ETH, release(payer, sender));
  } else if (operation == RECALL) {
    release(sender, payload.address());
  } else {
    assert(operation == WITHDRAW, "there is no such operation");
    const free = balanceOf(sender, ETH) - amountAt(sender.toBytes());
    debit(sender, ETH, free);
    withdraw(sender, ETH, free);
  }
  payload.end();
}

/** One entry has what a payer keeps for a payee, and one what the payer keeps in all. */
function keep(payer: Address, payee: Address, amount: Amount): void {
  credit(payer, ETH, amount);
  const key = new Writer().address(payer).address(payee).finish();
  store(key, amountAt(key) + amount);
  store(payer.toBytes(), amountAt(payer.toBytes()) + amount);
}

function release(payer: Address, payee: Address): Amount {
  const key = new Writer().address(payer).address(payee).finish();
  const amount = amountAt(key);
  assert(!amount.isZero(), "no pay is kept");
  remove(key);
  store(payer.toBytes(), amountAt(payer.toBytes()) - amount);
  return amount;
}

function amountAt(key: Uint8Array): Amount {
  const value = get(key);
  return value.length == 0 ? Amount.zero() : Amount.fromBytes(value);
}

function store(key: Uint8Array, amount: Amount): void {
  if (amount.isZero()) remove(key);
  else put(key, amount.toBytes());
}
