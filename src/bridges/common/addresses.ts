import { base32, base58 } from "@scure/base";
import { dataLength, dataSlice, getAddress, getBytes, hexlify, zeroPadValue } from "ethers";
import { UserError } from "../../errors";
import { parseAddress } from "../../input/addresses";
import { quoted } from "../../input/text";

export type AddressKind = "evm" | "solana" | "stellar";

export interface RemoteAddress {
  kind: AddressKind;
  /** 32 bytes in hex. An EVM address is padded on the left. */
  bytes: string;
}

export const CHAIN_NAMES: Record<AddressKind, string> = { evm: "an EVM chain", solana: "Solana", stellar: "Stellar" };

const SIZE = 32;
const EVM_PADDING = 12;
const SOLANA = /^[1-9A-HJ-NP-Za-km-z]{32,44}$/;
const STRKEY = /^[A-Z][A-Z2-7]{55}$/;
const MUXED_STRKEY = /^M[A-Z2-7]{68}$/;
/** A strkey's first byte, which reads as G. A contract's reads as C, but is printed as G too. */
const STELLAR_ACCOUNT = 6 << 3;
/** A longer text may be a secret key in the wrong place, so it is never shown. */
const MAX_SHOWN_LENGTH = 48;

const looksEvm = (text: string): boolean => /^(0x.*|[0-9a-f]{40})$/i.test(text);

/** Whether a text has the shape of a Solana or Stellar address. */
export function isForeignAddress(text: string): boolean {
  const typed = text.trim();
  return !looksEvm(typed) && (SOLANA.test(typed) || STRKEY.test(typed));
}

/** Reads an EVM address, a Solana address in base58, or a Stellar account or contract as a strkey. */
export function parseRemoteAddress(text: string): RemoteAddress {
  const typed = text.trim();
  if (looksEvm(typed)) return { kind: "evm", bytes: zeroPadValue(parseAddress(typed), SIZE) };
  if (STRKEY.test(typed)) return { kind: "stellar", bytes: decodeStrkey(typed) };
  if (MUXED_STRKEY.test(typed)) {
    throw new UserError("A muxed Stellar address does not fit in 32 bytes.", "Give its account, which starts with G.");
  }
  const bytes = SOLANA.test(typed) ? base58.decode(typed) : undefined;
  if (bytes?.length === SIZE) return { kind: "solana", bytes: hexlify(bytes) };
  throw new UserError(
    `${typed.length > MAX_SHOWN_LENGTH ? `A text of ${typed.length} characters` : quoted(typed)} is not an address.`,
    "Give 0x and 40 hex digits, a Solana address in base58, or a Stellar address that starts with G or C.",
  );
}

/** An address as its chain writes it. The bytes do not tell a Stellar contract from an account, so both show as G. */
export function formatRemoteAddress({ kind, bytes }: RemoteAddress): string {
  if (dataLength(bytes) !== SIZE) return bytes;
  if (kind === "solana") return base58.encode(getBytes(bytes));
  if (kind === "evm") return BigInt(dataSlice(bytes, 0, EVM_PADDING)) === 0n ? evmAddressOf(bytes) : bytes;
  const body = Uint8Array.of(STELLAR_ACCOUNT, ...getBytes(bytes));
  return base32.encode(Uint8Array.of(...body, ...checksum(body)));
}

/** The last 20 of 32 bytes. */
export const evmAddressOf = (bytes: string): string => getAddress(dataSlice(bytes, EVM_PADDING));

/** The 32 bytes of an address that must be of one kind of chain. */
export function parseAddressOn(kind: AddressKind, text: string): string {
  const address = parseRemoteAddress(text);
  if (address.kind === kind) return address.bytes;
  throw new UserError(
    `${text.trim()} is an address on ${CHAIN_NAMES[address.kind]}.`,
    `Give one on ${CHAIN_NAMES[kind]}.`,
  );
}

function decodeStrkey(text: string): string {
  if (text.startsWith("S"))
    throw new UserError("That is a Stellar secret key.", "Give the address, which starts with G.");
  const decoded = base32.decode(text);
  const body = decoded.subarray(0, -2);
  if (!/^[GC][A-D]/.test(text)) {
    throw new UserError("That is not a Stellar account or contract.", "Give an address that starts with G or C.");
  }
  if (hexlify(checksum(body)) === hexlify(decoded.subarray(-2))) return hexlify(body.subarray(1));
  throw new UserError(`The address ${text} has a wrong checksum.`, "It may hold a typing error: copy it again.");
}

/** CRC-16/XMODEM, low byte first. */
function checksum(bytes: Uint8Array): Uint8Array {
  let crc = 0;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return Uint8Array.of(crc & 0xff, crc >> 8);
}
