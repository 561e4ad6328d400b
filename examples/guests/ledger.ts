// The built-in ledger as a guest, with the same payloads, config and reasons. docs/formats.md gives the layouts.
import {
  Address,
  Amount,
  Reader,
  Writer,
  config,
  credit,
  debit,
  fail,
  get,
  owner,
  put,
  request,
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
  } else {
    fail(`unreadable payload: no operation starts with ${toHex(request.payload.subarray(0, 1))}`);
  }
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
