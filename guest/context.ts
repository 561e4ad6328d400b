// The request or query, and what a guest can do during it. A call that breaks a rule fails it. A query can only read.
import { Address } from "./address";
import { Amount } from "./amount";
import * as host from "./host";

const HEADER = memory.data(96);
/** A longer value takes a second call. */
const USUAL_VALUE_BYTES = 256;

@final
class Request {
  /** Of a query: who asks. That is checked in a confidential application, and anybody's word in a public one. */
  readonly sender: Address = Address.load(HEADER);
  /** The deposit, which the guest must hand out in full with `credit`. The amount is zero if there is none. */
  readonly tokenAddress: Address = Address.load(HEADER + 20);
  readonly assetAmount: Amount = new Amount(load<u64>(HEADER, 64), load<u64>(HEADER, 72));
  /** Timestamp of the block that queued the request, or when a query is asked: the only clock there is. */
  readonly submittedAt: u64 = load<u64>(HEADER, 80);
  readonly payload: Uint8Array = new Uint8Array(load<i32>(HEADER, 88));
}

// The host runs this before each request and query, on fresh memory.
host.request(HEADER);
export const request = new Request();
if (request.payload.length > 0) host.payload(request.payload.dataStart, request.payload.length);

function pointer<T>(value: T): usize {
  return changetype<usize>(value);
}

/** The application's owner when the request was queued. It is address zero if a session key of the owner's acts. */
export function owner(): Address {
  return Address.load(HEADER + 40);
}

/** The bytes that the application was registered with. */
export function config(): Uint8Array {
  const bytes = new Uint8Array(load<i32>(HEADER, 92));
  host.config(bytes.dataStart, bytes.length);
  return bytes;
}

/** The asset with a short id on the endpoint. ETH is 0. */
export function token(shortId: u32): Address {
  const address = Address.zero();
  host.token(shortId, pointer(address));
  return address;
}

export function balanceOf(account: Address, tokenAddress: Address): Amount {
  const amount = Amount.zero();
  host.balance_of(pointer(account), pointer(tokenAddress), pointer(amount));
  return amount;
}

/** Whether a credit would be taken. It would not by address zero, the endpoint, or an account that must join first. */
export function canReceive(account: Address): bool {
  return host.can_receive(pointer(account)) != 0;
}

/** Moves funds from the request's hand to an account. The hand must be empty when the request ends. */
export function credit(account: Address, tokenAddress: Address, amount: Amount): void {
  host.credit(pointer(account), pointer(tokenAddress), pointer(amount));
}

/** Moves funds from an account to the request's hand. */
export function debit(account: Address, tokenAddress: Address, amount: Amount): void {
  host.debit(pointer(account), pointer(tokenAddress), pointer(amount));
}

/** `debit`, then `credit`. */
export function transfer(from: Address, to: Address, tokenAddress: Address, amount: Amount): void {
  host.transfer(pointer(from), pointer(to), pointer(tokenAddress), pointer(amount));
}

/** Moves funds from the request's hand out of the application, into a claim for `receiver`. */
export function withdraw(receiver: Address, tokenAddress: Address, amount: Amount): void {
  host.withdraw(pointer(receiver), pointer(tokenAddress), pointer(amount));
}

/** The value stored under a key, which is empty if there is none. */
export function get(key: Uint8Array): Uint8Array {
  const first = memory.data(USUAL_VALUE_BYTES);
  const value = new Uint8Array(host.get(key.dataStart, key.length, first, USUAL_VALUE_BYTES));
  if (value.length <= USUAL_VALUE_BYTES) memory.copy(value.dataStart, first, value.length);
  else host.get(key.dataStart, key.length, value.dataStart, value.length);
  return value;
}

export function put(key: Uint8Array, value: Uint8Array): void {
  host.put(key.dataStart, key.length, value.dataStart, value.length);
}

/** Empties the value under a key. */
export function remove(key: Uint8Array): void {
  host.put(key.dataStart, key.length, 0, 0);
}

/** Tells an account something, in public, if the request completes. */
export function notify(account: Address, data: Uint8Array): void {
  host.notify(pointer(account), data.dataStart, data.length);
}

/** Sets the result of the request or query. The last call counts. */
export function result(data: Uint8Array): void {
  host.result(data.dataStart, data.length);
}
