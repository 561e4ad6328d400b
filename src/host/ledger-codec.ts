import { concat, dataSlice, getBytes, toBeArray, toBeHex } from "ethers";
import { UserError } from "../errors";
import { toHex } from "../protocol/bytes";
import { MAX_LIABILITIES } from "../protocol/types";

// The ledger's payloads and config, version 1. docs/formats.md gives the layouts.

export type LedgerAction =
  | { type: "deposit"; to?: string }
  | { type: "transfer"; tokenId: number; to: string; amount: bigint }
  | { type: "withdraw"; tokenId: number; to?: string; amount: bigint }
  | { type: "setAccepted"; tokenAddress: string; accepted: boolean };

export interface LedgerConfig {
  /** Whether a token that is not in `tokens`, and that the owner has not ruled on, is accepted. */
  acceptAll: boolean;
  tokens: string[];
}

const VERSION = 1;
const ADDRESS_SIZE = 20;
const TOKEN_ID_SIZE = 2;
const MAX_AMOUNT_SIZE = 15;

/** The first byte of a payload: the version in its high half, the operation in its low half. */
enum Header {
  DepositFor = 0x10,
  Transfer = 0x11,
  Withdraw = 0x12,
  WithdrawTo = 0x13,
  Accept = 0x14,
  Refuse = 0x15,
}

export function encodeLedgerAction(action: LedgerAction): string {
  switch (action.type) {
    case "deposit":
      return action.to === undefined ? "0x" : concat([toBeHex(Header.DepositFor), address(action.to)]);
    case "transfer":
      return concat([toBeHex(Header.Transfer), address(action.to), asset(action)]);
    case "withdraw":
      return action.to === undefined
        ? concat([toBeHex(Header.Withdraw), asset(action)])
        : concat([toBeHex(Header.WithdrawTo), address(action.to), asset(action)]);
    case "setAccepted":
      return concat([toBeHex(action.accepted ? Header.Accept : Header.Refuse), address(action.tokenAddress)]);
  }
}

/** Addresses come back in lower case. */
export function decodeLedgerAction(payload: Uint8Array): LedgerAction {
  if (payload.length === 0) return { type: "deposit" };
  const header: Header = payload[0];
  const body = payload.subarray(1);
  const leadingAddress = (): string => readAddress(body.subarray(0, ADDRESS_SIZE));

  switch (header) {
    case Header.DepositFor:
      return { type: "deposit", to: readAddress(body) };
    case Header.Transfer:
      return { type: "transfer", to: leadingAddress(), ...readAsset(body.subarray(ADDRESS_SIZE)) };
    case Header.Withdraw:
      return { type: "withdraw", ...readAsset(body) };
    case Header.WithdrawTo:
      return { type: "withdraw", to: leadingAddress(), ...readAsset(body.subarray(ADDRESS_SIZE)) };
    case Header.Accept:
    case Header.Refuse:
      return { type: "setAccepted", tokenAddress: readAddress(body), accepted: header === Header.Accept };
    default:
      throw new UserError(`unreadable payload: no operation starts with ${toBeHex(payload[0], 1)}`);
  }
}

export function encodeLedgerConfig({ acceptAll, tokens }: LedgerConfig): string {
  return concat([toBeHex(VERSION), toBeHex(Number(acceptAll), 1), ...tokens.map(address)]);
}

/** Addresses come back in lower case. */
export function decodeLedgerConfig(config: Uint8Array): LedgerConfig {
  const list = config.subarray(2);
  if (config.length < 2 || config[0] !== VERSION || config[1] > 1 || list.length % ADDRESS_SIZE !== 0) {
    throw new UserError("the application's config is not a version 1 ledger config");
  }
  const tokens = Array.from({ length: list.length / ADDRESS_SIZE }, (_, i) =>
    dataSlice(list, i * ADDRESS_SIZE, (i + 1) * ADDRESS_SIZE),
  );
  return { acceptAll: config[1] === 1, tokens };
}

function address(text: string): Uint8Array {
  const bytes = getBytes(text);
  if (bytes.length !== ADDRESS_SIZE) throw new UserError(`${text} is not a 20-byte address`);
  return bytes;
}

function asset({ tokenId, amount }: { tokenId: number; amount: bigint }): string {
  if (amount <= 0n || amount > MAX_LIABILITIES) throw new UserError(`the amount ${amount} is not in 1 to 2^120 - 1`);
  return concat([toBeHex(tokenId, TOKEN_ID_SIZE), toBeArray(amount)]);
}

function readAddress(bytes: Uint8Array): string {
  if (bytes.length !== ADDRESS_SIZE) throw new UserError(`unreadable payload: an address of ${bytes.length} bytes`);
  return toHex(bytes);
}

function readAsset(bytes: Uint8Array): { tokenId: number; amount: bigint } {
  const amount = bytes.subarray(TOKEN_ID_SIZE);
  if (amount.length === 0 || amount.length > MAX_AMOUNT_SIZE || amount[0] === 0) {
    throw new UserError(`unreadable payload: an amount takes 1 to ${MAX_AMOUNT_SIZE} bytes, and the first is not zero`);
  }
  return { tokenId: (bytes[0] << 8) | bytes[1], amount: BigInt(toHex(amount)) };
}

export function isLedgerConfig(config: Uint8Array): boolean {
  try {
    decodeLedgerConfig(config);
    return true;
  } catch {
    return false;
  }
}
