// The built-in ledger as a guest, with the same payloads, config and reasons. docs/formats.md gives the layouts.
import {
  Address,
  Amount,
  Reader,
  Writer,
  canReceive,
  config,
  credit,
  debit,
  fail,
  get,
  owner,
  put,
  request,
  result,
  sha256,
  toHex,
  token,
  transfer,
  withdraw,
} from "processor-endpoint/guest";

const DEPOSIT_FOR = 0x10;
const TRANSFER = 0x11;
const WITHDRAW = 0x12;
const WITHDRAW_TO = 0x13;
const ACCEPT = 0x14;
const REFUSE = 0x15;
const TRANSFER_WITH_MEMO = 0x16;
const BATCH = 0x17;
const STANDING = 1;
const CAN_RECEIVE = 2;

const REFERENCE_SIZE = 16;
const HAS_MEMO = 0x10;
/** How many rows a reason names. */
const NAMED = 20;

class Row {
  constructor(
    readonly to: Address,
    readonly amount: Amount,
    /** All of it, as the payload has it. */
    readonly bytes: Uint8Array,
  ) {}
}

export function run(): void {
  const sender = request.sender;
  const payload = new Reader(request.payload);
  if (payload.left == 0) return depositFor(sender);

  const header = payload.u8();
  if (header == DEPOSIT_FOR) {
    depositFor(readAddress(payload, payload.left));
  } else if (header == TRANSFER || header == WITHDRAW || header == WITHDRAW_TO) {
    const to = header == WITHDRAW ? sender : readAddress(payload, min(payload.left, Address.SIZE));
    const size = payload.left - 2;
    if (size < 1 || size > 15 || request.payload[request.payload.length - size] == 0) {
      fail("unreadable payload: an amount takes 1 to 15 bytes, and the first is not zero");
    }
    const shortId = payload.u16();
    const amount = Amount.fromBytes(payload.rest());
    creditDeposit(sender);
    const asset = token(shortId);
    if (header == TRANSFER) return transfer(sender, to, asset, amount);
    debit(sender, asset, amount);
    withdraw(to, asset, amount);
  } else if (header == ACCEPT || header == REFUSE) {
    const asset = readAddress(payload, payload.left);
    creditDeposit(sender);
    assert(sender == owner(), "only the application's owner can change its accepted tokens");
    put(asset.toBytes(), new Writer().u8(u8(header == ACCEPT)).finish());
  } else if (header == TRANSFER_WITH_MEMO || header == BATCH) {
    pay(payload, header == BATCH);
  } else {
    fail(`unreadable payload: no operation starts with ${toHex(request.payload.subarray(0, 1))}`);
  }
}

/** How a reference of the asker's stands, or whether each of some accounts can be paid. */
export function query(): void {
  const payload = new Reader(request.payload);
  const question = payload.left > 0 ? payload.u8() : 0;
  if (question == STANDING && payload.left == REFERENCE_SIZE) return result(get(keyOf(payload.rest())));
  assert(question == CAN_RECEIVE && payload.left % Address.SIZE == 0, "there is no such query");
  const answer = new Writer();
  while (payload.left > 0) answer.u8(u8(canReceive(payload.address())));
  result(answer.finish());
}

function pay(payload: Reader, isBatch: bool): void {
  wellFormed(payload.left >= (isBatch ? 2 + REFERENCE_SIZE + 36 : 2));
  const shortId = payload.u16();
  const terms = payload.bytes(isBatch ? REFERENCE_SIZE + 36 : 0);
  const rows = readRows(payload);
  wellFormed(isBatch ? rows.length > 0 : rows.length == 1);
  creditDeposit(request.sender);
  const asset = token(shortId);
  if (isBatch) goOn(keyOf(terms.subarray(0, REFERENCE_SIZE)), terms.subarray(REFERENCE_SIZE), shortId, rows);
  for (let i = 0; i < rows.length; i++) transfer(request.sender, rows[i].to, asset, rows[i].amount);
}

/** Zeros may follow the rows. */
function readRows(payload: Reader): Row[] {
  const rows: Row[] = [];
  const whole = request.payload;
  while (payload.left > 0) {
    const start = whole.length - payload.left;
    const sizes: i32 = payload.u8();
    if (sizes == 0) break;
    const size = sizes & 0xf;
    wellFormed(sizes < 2 * HAS_MEMO && size > 0 && payload.left >= Address.SIZE + size && whole[start + 21] != 0);
    const to = payload.address();
    const amount = Amount.fromBytes(payload.bytes(size));
    if (sizes & HAS_MEMO) {
      const memoSize: i32 = payload.left > 0 ? payload.u8() : 0;
      wellFormed(memoSize > 0 && memoSize <= min(32, payload.left));
      payload.skip(memoSize);
    }
    rows.push(new Row(to, amount, whole.subarray(start, whole.length - payload.left)));
  }
  while (payload.left > 0) wellFormed(payload.u8() == 0);
  return rows;
}

function wellFormed(holds: bool): void {
  assert(holds, "unreadable payload: the payments are malformed");
}

/** A reference's entry has the count of the rows that it has paid, and their running hash. A part must start from both. */
function goOn(key: Uint8Array, from: Uint8Array, shortId: u16, rows: Row[]): void {
  const stored = get(key);
  const standing = stored.length > 0 ? stored : new Uint8Array(36);
  const count = new Reader(standing).u32();
  if (memory.compare(standing.dataStart, from.dataStart, 36) != 0) {
    const made = `${Amount.from(count).toString()} payments, with the hash ${toHex(standing.subarray(4))}`;
    fail(`the reference has made ${made}, and this part does not go on from them`);
  }

  const refused: string[] = [];
  let hash = standing.subarray(4);
  for (let i = 0; i < rows.length; i++) {
    if (!canReceive(rows[i].to)) refused.push(Amount.from(count + i + 1).toString());
    hash = sha256(new Writer().bytes(hash).u16(shortId).bytes(rows[i].bytes).finish());
  }
  if (refused.length > 0) {
    fail(
      `these payments cannot be credited: ${refused.slice(0, NAMED).join(", ")}${refused.length > NAMED ? " and more" : ""}`,
    );
  }
  put(
    key,
    new Writer()
      .u32(count + rows.length)
      .bytes(hash)
      .finish(),
  );
}

function keyOf(reference: Uint8Array): Uint8Array {
  return new Writer().address(request.sender).bytes(reference).finish();
}

function readAddress(payload: Reader, size: i32): Address {
  assert(size == Address.SIZE, `unreadable payload: an address of ${Amount.from(size).toString()} bytes`);
  return payload.address();
}

function depositFor(account: Address): void {
  assert(!request.assetAmount.isZero(), "nothing was deposited");
  creditDeposit(account);
}

/** A deposit may ride on any action, and is credited first. */
function creditDeposit(account: Address): void {
  if (request.assetAmount.isZero()) return;
  assert(isAccepted(request.tokenAddress), `this application does not accept ${request.tokenAddress.toString()}`);
  credit(account, request.tokenAddress, request.assetAmount);
}

/** The owner's latest ruling on a token, stored under its address, overrides the config. */
function isAccepted(asset: Address): bool {
  const ruling = get(asset.toBytes());
  if (ruling.length > 0) return ruling[0] == 1;

  const terms = config();
  if (terms.length % Address.SIZE != 2 || terms[0] != 1 || terms[1] > 1) {
    fail("the application's config is not a version 1 ledger config");
  }
  const tokens = new Reader(terms.subarray(2));
  let accepted = terms[1] == 1;
  while (!accepted && tokens.left > 0) accepted = tokens.address() == asset;
  return accepted;
}
