// A limit order book for one pair, with price-time priority. Orders are in whole lots of the base token, and a price
// is the quote token's base units for one lot, so nothing is ever rounded. A trade is at the maker's price.
//
// Config    address base, address quote, uint128 base units in a lot
// Payloads  (empty)                               a deposit, which may also ride on any other payload
//           1 or 2, uint128 price, uint64 lots    buy or sell. Result: uint64 id, lots filled, lots left in the book
//           3, uint64 id                          cancel
//           4, address token, uint128 amount      withdraw
// Notices   1 (filled) or 2 (pushed out), uint64 id, uint64 lots, uint128 price
// Queries   1    the depth: uint16 levels of bids, then the levels of bids and those of asks, each side's best first.
//                A level is uint128 price, uint128 lots
//           2    the open orders of whoever asks: bids and then asks, each side's best first.
//                An order is 1 (buy) or 2 (sell), uint64 id, uint128 price, uint64 lots left
//
// A side holds at most 128 orders, so an answer always covers the whole book. For a full one it needs 4 pages of memory.
//
// Funds in open orders stay their owner's balance, so an exit returns them. An entry counts how much of it is locked.
import {
  Address,
  Amount,
  Reader,
  Writer,
  balanceOf,
  config,
  credit,
  debit,
  fail,
  get,
  notify,
  put,
  request,
  result,
  transfer,
  utf8,
  withdraw,
} from "processor-endpoint/guest";

const BUY: u8 = 1;
const SELL: u8 = 2;
const CANCEL: u8 = 3;
const WITHDRAW: u8 = 4;
const FILLED: u8 = 1;
const PUSHED_OUT: u8 = 2;
const DEPTH: u8 = 1;
const OPEN_ORDERS: u8 = 2;

// These bound a request's work. Each fill takes one of its eight notices, and an order that is pushed out takes one.
const MAX_FILLS = 7;
const MAX_ORDERS = 128;
const ORDER_BYTES = 52;
const LEVEL_BYTES = 32;

const terms = new Reader(config(), "the config");
const base = terms.address();
const quote = terms.address();
const lot = terms.amount();

class Order {
  constructor(
    readonly id: u64,
    readonly owner: Address,
    readonly price: Amount,
    public lots: u64,
  ) {}

  encode(): Uint8Array {
    return new Writer().u64(this.id).address(this.owner).amount(this.price).u64(this.lots).finish();
  }

  tell(event: u8, lots: u64): void {
    notify(this.owner, new Writer().u8(event).u64(this.id).u64(lots).amount(this.price).finish());
  }
}

/** The bids or the asks: one entry, with the best order first. */
class Side {
  private readonly key: Uint8Array;
  private orders: Uint8Array;

  constructor(readonly buys: bool) {
    const key = utf8(buys ? "bids" : "asks");
    this.key = key;
    this.orders = get(key);
  }

  get size(): i32 {
    return this.orders.length / ORDER_BYTES;
  }

  /** What this side's orders pay with. */
  get token(): Address {
    return this.buys ? quote : base;
  }

  cost(price: Amount, lots: u64): Amount {
    return (this.buys ? price : lot).mul(Amount.from(lots));
  }

  /** Whether an order of this side at `price` is as good as one at `other`, or better. */
  reaches(price: Amount, other: Amount): bool {
    return this.buys ? price.ge(other) : price.le(other);
  }

  crosses(price: Amount): bool {
    return this.size > 0 && this.reaches(this.at(0).price, price);
  }

  at(place: i32): Order {
    const fields = new Reader(this.orders.subarray(place * ORDER_BYTES));
    return new Order(fields.u64(), fields.address(), fields.amount(), fields.u64());
  }

  /** Puts an order behind all that are as good, and locks its funds. On a full side it takes the worst one's room. */
  add(order: Order): bool {
    let place = 0;
    for (let end = this.size; place < end;) {
      const middle = (place + end) / 2;
      if (this.reaches(this.at(middle).price, order.price)) place = middle + 1;
      else end = middle;
    }
    if (place == MAX_ORDERS) return false;
    if (this.size == MAX_ORDERS) {
      const worst = this.at(MAX_ORDERS - 1);
      worst.tell(PUSHED_OUT, worst.lots);
      this.reduce(MAX_ORDERS - 1, worst.lots);
    }
    const orders = new Uint8Array(this.orders.length + ORDER_BYTES);
    orders.set(this.orders);
    orders.copyWithin((place + 1) * ORDER_BYTES, place * ORDER_BYTES);
    orders.set(order.encode(), place * ORDER_BYTES);
    this.orders = orders;
    setLocked(order.owner, this.token, locked(order.owner, this.token).add(this.cost(order.price, order.lots)));
    return true;
  }

  /** Takes lots off an order, and unlocks their funds. */
  reduce(place: i32, lots: u64): void {
    const order = this.at(place);
    setLocked(order.owner, this.token, locked(order.owner, this.token).sub(this.cost(order.price, lots)));
    order.lots -= lots;
    if (order.lots > 0) return this.orders.set(order.encode(), place * ORDER_BYTES);
    this.orders.copyWithin(place * ORDER_BYTES, (place + 1) * ORDER_BYTES);
    this.orders = this.orders.subarray(0, this.orders.length - ORDER_BYTES);
  }

  /** @returns Whether the order was on this side. */
  cancel(id: u64): bool {
    const fields = new Reader(this.orders);
    for (let place = 0; fields.left > 0; place++, fields.skip(ORDER_BYTES - 8)) {
      if (fields.u64() != id) continue;
      const order = this.at(place);
      assert(order.owner == request.sender, "the order is another account's");
      this.reduce(place, order.lots);
      this.save();
      return true;
    }
    return false;
  }

  /** Each price, with all the lots at it. */
  levels(): Uint8Array {
    const levels = new Writer();
    let price = Amount.zero();
    let lots = Amount.zero();
    for (let place = 0; place < this.size; place++) {
      const order = this.at(place);
      if (place > 0 && order.price != price) {
        levels.amount(price).amount(lots);
        lots = Amount.zero();
      }
      price = order.price;
      lots = lots.add(Amount.from(order.lots));
    }
    if (this.size > 0) levels.amount(price).amount(lots);
    return levels.finish();
  }

  ordersOf(account: Address): Uint8Array {
    const orders = new Writer();
    const side = this.buys ? BUY : SELL;
    for (let place = 0; place < this.size; place++) {
      const order = this.at(place);
      if (order.owner == account) orders.u8(side).u64(order.id).amount(order.price).u64(order.lots);
    }
    return orders.finish();
  }

  save(): void {
    put(this.key, this.orders);
  }
}

export function run(): void {
  terms.end();
  assert(base != quote && !lot.isZero(), "the config needs two different tokens and a lot above zero");
  if (!request.assetAmount.isZero()) {
    assert(request.tokenAddress == base || request.tokenAddress == quote, "this book does not trade that token");
    credit(request.sender, request.tokenAddress, request.assetAmount);
    if (request.payload.length == 0) return;
  }

  const payload = new Reader(request.payload);
  const operation = payload.u8();
  if (operation == BUY || operation == SELL) {
    trade(operation == BUY, payload.amount(), payload.u64());
  } else if (operation == CANCEL) {
    const id = payload.u64();
    if (!new Side(true).cancel(id) && !new Side(false).cancel(id)) fail("there is no such open order");
  } else if (operation == WITHDRAW) {
    const token = payload.address();
    const amount = payload.amount();
    requireFree(token, amount);
    debit(request.sender, token, amount);
    withdraw(request.sender, token, amount);
  } else {
    fail("there is no such operation");
  }
  payload.end();
}

/** No answer names an order's owner, so in a confidential book an account learns only which orders are its own. */
export function query(): void {
  const payload = new Reader(request.payload);
  const question = payload.u8();
  payload.end();
  const bids = new Side(true);
  const asks = new Side(false);
  const answer = new Writer();
  if (question == DEPTH) {
    const levels = bids.levels();
    answer.u16(u16(levels.length / LEVEL_BYTES));
    answer.bytes(levels).bytes(asks.levels());
  } else if (question == OPEN_ORDERS) {
    answer.bytes(bids.ordersOf(request.sender)).bytes(asks.ordersOf(request.sender));
  } else {
    fail("there is no such query");
  }
  result(answer.finish());
}

function trade(buys: bool, price: Amount, lots: u64): void {
  assert(!price.isZero() && lots > 0, "an order needs a price and lots above zero");
  const own = new Side(buys);
  const other = new Side(!buys);
  requireFree(own.token, own.cost(price, lots));
  // An ask whose proceeds cannot be counted could never be filled.
  other.cost(price, lots);

  const order = new Order(nextId(), request.sender, price, lots);
  for (let fills = 0; fills < MAX_FILLS && order.lots > 0 && other.crosses(price); fills++) {
    const maker = other.at(0);
    const traded = min(order.lots, maker.lots);
    other.reduce(0, traded);
    transfer(maker.owner, order.owner, other.token, other.cost(maker.price, traded));
    transfer(order.owner, maker.owner, own.token, own.cost(maker.price, traded));
    maker.tell(FILLED, traded);
    order.lots -= traded;
  }
  const filled = lots - order.lots;
  if (filled > 0) other.save();

  // What could still trade after the last fill is dropped, since it would cross the book.
  const rests = order.lots > 0 && !other.crosses(price) && own.add(order);
  assert(rests || filled > 0, "the book is full at this price");
  if (rests) {
    own.save();
    // This moves nothing, but counts against a session key's limit, which the fill in another's request will not.
    transfer(order.owner, order.owner, own.token, own.cost(price, order.lots));
  }
  result(
    new Writer()
      .u64(order.id)
      .u64(filled)
      .u64(rests ? order.lots : 0)
      .finish(),
  );
}

function nextId(): u64 {
  const key = utf8("last id");
  const id = Amount.fromBytes(get(key)).toU64() + 1;
  put(key, new Writer().u64(id).finish());
  return id;
}

function requireFree(token: Address, amount: Amount): void {
  const free = balanceOf(request.sender, token).sub(locked(request.sender, token));
  assert(
    free.ge(amount),
    `insufficient funds outside open orders: ${free.toString()} free, ${amount.toString()} needed`,
  );
}

function lockKey(account: Address, token: Address): Uint8Array {
  return new Writer().address(account).address(token).finish();
}

function locked(account: Address, token: Address): Amount {
  return Amount.fromBytes(get(lockKey(account, token)));
}

function setLocked(account: Address, token: Address, amount: Amount): void {
  put(lockKey(account, token), amount.toBytes());
}
