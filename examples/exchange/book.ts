// The bytes of ../guests/order-book.ts, whose first lines describe them. A price is the quote's base units for one lot.
import type { FeedEvent } from "processor-endpoint/client";
import { type Address, type Hex, encodePacked, getAddress, numberToHex } from "viem";

export type Side = "buy" | "sell";

export interface Level {
  price: bigint;
  lots: bigint;
}

export interface Order extends Level {
  side: Side;
}

export interface OpenOrder extends Order {
  id: bigint;
}

/** What the book told the owner of an order that was open. */
export interface News extends Level {
  kind: "filled" | "pushed out";
  id: bigint;
  maker: Address;
}

const OPERATIONS = { buy: 1, sell: 2, cancel: 3, withdraw: 4 };
const FILLED = 1n;

export const [DEPTH, OPEN_ORDERS] = ["0x01", "0x02"];

/** All that a session key may send. */
export const TRADING = [OPERATIONS.buy, OPERATIONS.sell, OPERATIONS.cancel].map((n) => numberToHex(n, { size: 1 }));

export const encodeOrder = ({ side, price, lots }: Order): Hex =>
  encodePacked(["uint8", "uint128", "uint64"], [OPERATIONS[side], price, lots]);

export const encodeCancel = (id: bigint): Hex => encodePacked(["uint8", "uint64"], [OPERATIONS.cancel, id]);

export const encodeWithdrawal = (token: string, amount: bigint): Hex =>
  encodePacked(["uint8", "address", "uint128"], [OPERATIONS.withdraw, getAddress(token), amount]);

/** Cuts bytes into records, each of big-endian numbers of these sizes. */
function records(hex: string, ...sizes: number[]): bigint[][] {
  const record = new RegExp(sizes.map((size) => `(.{${2 * size}})`).join(""), "g");
  return [...hex.slice(2).matchAll(record)].map(([, ...fields]) => fields.map((field) => BigInt(`0x${field}`)));
}

export function decodeConfig(config: string): { base: Hex; quote: Hex; lot: bigint } {
  const [[base, quote, lot]] = records(config, 20, 20, 16);
  return { base: numberToHex(base, { size: 20 }), quote: numberToHex(quote, { size: 20 }), lot };
}

export function decodeDepth(answer: string): { bids: Level[]; asks: Level[] } {
  const bids = Number(answer.slice(0, 6));
  const levels = records(`0x${answer.slice(6)}`, 16, 16).map(([price, lots]) => ({ price, lots }));
  return { bids: levels.slice(0, bids), asks: levels.slice(bids) };
}

export const decodeOrders = (answer: string): OpenOrder[] =>
  records(answer, 1, 8, 16, 8).map(([side, id, price, lots]) => ({
    side: Number(side) === OPERATIONS.buy ? "buy" : "sell",
    id,
    price,
    lots,
  }));

export function decodePlaced(result: string): { id: bigint; filled: bigint; left: bigint } {
  const [[id, filled, left]] = records(result, 8, 8, 8);
  return { id, filled, left };
}

export function decodeNotice({ account, data }: FeedEvent["notices"][number]): News {
  const [[kind, id, lots, price]] = records(data, 1, 8, 8, 16);
  return { kind: kind === FILLED ? "filled" : "pushed out", id, lots, price, maker: getAddress(account) };
}
