import {
  AbiCoder,
  type BytesLike,
  ZeroAddress,
  concat,
  getAddress,
  getBytes,
  hexlify,
  isAddress,
  isHexString,
  toBeHex,
  toUtf8Bytes,
  zeroPadValue,
} from "ethers";
import { UserError } from "../../errors";

// ZetaChain's memo, version 0, as its node reads it from a Bitcoin payment. docs/formats.md gives the layout.

/** In the order of their numbers in the header. */
export const MEMO_ENCODINGS = ["abi", "compactShort", "compactLong"] as const;
export const MEMO_OPERATIONS = ["deposit", "depositAndCall", "call"] as const;

export type MemoEncoding = (typeof MEMO_ENCODINGS)[number] | "legacy";
export type MemoOperation = (typeof MEMO_OPERATIONS)[number];

/** Bytes are hex. Empty ones take no space. */
export interface Memo {
  encoding: MemoEncoding;
  operation: MemoOperation;
  /** On ZetaChain. */
  receiver: string;
  payload: string;
  /** Text: an address on the sender's chain. Left out, a refund goes to the sender. */
  revertAddress?: string;
  /** On ZetaChain. It gets what can be neither delivered nor refunded. */
  abortAddress?: string;
  callOnRevert: boolean;
  revertMessage: string;
}

export class InvalidMemoError extends UserError {
  override readonly name = "InvalidMemoError";

  constructor(detail: string) {
    super(`This is not a valid memo: ${detail}.`, "Do not pay with it. memo:encode makes a valid one.");
  }
}

const IDENTIFIER = 0x5a;
const HEADER_SIZE = 4;
const ADDRESS_SIZE = 20;
const WORD_SIZE = 32;
const CALL_ON_REVERT = 0x10;
const RESERVED_FLAGS = 0xc0;
const LENGTH_SIZES = { compactShort: 1, compactLong: 2 } as const;

/** In the order of their bytes. */
const FIELDS = [
  { name: "receiver", label: "receiver", flag: 0x01, isAddress: true },
  { name: "payload", label: "payload", flag: 0x02, isAddress: false },
  { name: "revertAddress", label: "revert address", flag: 0x04, isAddress: false },
  { name: "abortAddress", label: "abort address", flag: 0x08, isAddress: true },
  { name: "revertMessage", label: "revert message", flag: 0x20, isAddress: false },
] as const;

type Field = (typeof FIELDS)[number];
type Header = Pick<Memo, "operation"> & { encoding: (typeof MEMO_ENCODINGS)[number]; flags: number };

export function encodeMemo(memo: Memo): string {
  validate(memo);
  const { encoding, operation, revertAddress = "" } = memo;
  if (encoding === "legacy") return encodeLegacy(memo);

  const bytesOf = ({ name }: Field): Uint8Array =>
    name === "revertAddress" ? toUtf8Bytes(revertAddress) : getBytes(memo[name] ?? "0x");
  const fields = FIELDS.filter((field) => bytesOf(field).length > 0);
  const flags = fields.reduce((sum, { flag }) => sum | flag, memo.callOnRevert ? CALL_ON_REVERT : 0);
  const header = [IDENTIFIER, MEMO_ENCODINGS.indexOf(encoding), MEMO_OPERATIONS.indexOf(operation) << 4, flags];
  const body =
    encoding === "abi"
      ? [packAbi(fields, fields.map(bytesOf))]
      : fields.map((field) => packCompact(field, bytesOf(field), LENGTH_SIZES[encoding]));
  return concat([Uint8Array.from(header), ...body]);
}

export function decodeMemo(data: BytesLike): Memo {
  if (typeof data === "string" && !isHexString(data, true)) throw new InvalidMemoError("it is not hex");
  const bytes = getBytes(data);
  const header = headerOf(bytes);
  const memo = header === undefined ? decodeLegacy(bytes) : decodeStandard(header, bytes.subarray(HEADER_SIZE));
  validate(memo);
  return memo;
}

/** Nothing if any bit of it is out of place, for then the node reads the memo in the legacy form. */
function headerOf(bytes: Uint8Array): Header | undefined {
  if (bytes.length < HEADER_SIZE || bytes[0] !== IDENTIFIER || (bytes[2] & 0x0f) !== 0) return undefined;
  // The version is the high half of the encoding's byte, and must be zero.
  const [encoding, operation] = [MEMO_ENCODINGS.at(bytes[1]), MEMO_OPERATIONS.at(bytes[2] >> 4)];
  return encoding && operation && { encoding, operation, flags: bytes[3] };
}

function validate(memo: Memo): void {
  for (const { name, label } of FIELDS.filter((field) => field.isAddress)) {
    const address = memo[name];
    if (address === ZeroAddress) throw new InvalidMemoError(`its ${label} is the zero address`);
    if (address === undefined || (isHexString(address) && isAddress(address))) continue;
    throw new InvalidMemoError(`its ${label} is not an address`);
  }
  if (!isHexString(memo.payload, true)) throw new InvalidMemoError("its payload is not hex");
  if (!isHexString(memo.revertMessage, true)) throw new InvalidMemoError("its revert message is not hex");
  if (memo.revertAddress === "") throw new InvalidMemoError("its revert address is empty");
  if (memo.operation === "deposit" && memo.payload !== "0x") {
    throw new InvalidMemoError("a deposit without a call takes no payload");
  }
}

const legacyOperation = (payload: string): MemoOperation => (payload === "0x" ? "deposit" : "depositAndCall");

function encodeLegacy(memo: Memo): string {
  if (memo.revertAddress || memo.abortAddress || memo.callOnRevert || memo.revertMessage !== "0x") {
    throw new InvalidMemoError("the legacy form holds only a receiver and a payload");
  }
  if (memo.operation !== legacyOperation(memo.payload)) {
    throw new InvalidMemoError("the legacy form is a deposit, with a call if and only if it has a payload");
  }
  if (headerOf(getBytes(memo.receiver)) !== undefined) {
    throw new InvalidMemoError("in the legacy form its receiver would be read as a header");
  }
  return concat([memo.receiver, memo.payload]);
}

function decodeLegacy(bytes: Uint8Array): Memo {
  if (bytes.length < ADDRESS_SIZE) {
    throw new InvalidMemoError(`it has no valid header, and only ${bytes.length} of the 20 bytes of a legacy receiver`);
  }
  const payload = hexlify(bytes.subarray(ADDRESS_SIZE));
  const receiver = getAddress(hexlify(bytes.subarray(0, ADDRESS_SIZE)));
  const operation = legacyOperation(payload);
  return { encoding: "legacy", operation, receiver, payload, callOnRevert: false, revertMessage: "0x" };
}

function decodeStandard({ encoding, operation, flags }: Header, body: Uint8Array): Memo {
  if (flags & RESERVED_FLAGS) throw new InvalidMemoError("a reserved flag is set");
  const fields = FIELDS.filter(({ flag }) => flags & flag);
  if (fields.at(0)?.name !== "receiver") throw new InvalidMemoError("it has no receiver");
  const values = encoding === "abi" ? unpackAbi(fields, body) : unpackCompact(fields, body, LENGTH_SIZES[encoding]);

  const callOnRevert = (flags & CALL_ON_REVERT) !== 0;
  const memo: Memo = { encoding, operation, receiver: ZeroAddress, payload: "0x", callOnRevert, revertMessage: "0x" };
  fields.forEach((field, i) => {
    if (field.name === "revertAddress")
      memo.revertAddress = new TextDecoder("utf-8", { ignoreBOM: true }).decode(values[i]);
    else memo[field.name] = field.isAddress ? getAddress(hexlify(values[i])) : hexlify(values[i]);
  });
  return memo;
}

/** Ethers would refuse an address with dirty padding and a text that is not UTF-8. The node refuses neither. */
const abiTypes = (fields: Field[]): string[] => fields.map((field) => (field.isAddress ? "bytes32" : "bytes"));

function packAbi(fields: Field[], values: Uint8Array[]): string {
  const padded = values.map((value, i) => (fields[i].isAddress ? zeroPadValue(value, WORD_SIZE) : value));
  return AbiCoder.defaultAbiCoder().encode(abiTypes(fields), padded);
}

function unpackAbi(fields: Field[], body: Uint8Array): Uint8Array[] {
  try {
    // Loosely, because the node does not ask for the padding after the last bytes.
    const values = AbiCoder.defaultAbiCoder().decode(abiTypes(fields), body, true).toArray() as string[];
    return values.map((value, i) => getBytes(value).subarray(fields[i].isAddress ? -ADDRESS_SIZE : 0));
  } catch {
    throw new InvalidMemoError("its ABI encoding is cut short, or points past its end");
  }
}

function packCompact(field: Field, value: Uint8Array, lengthSize: number): string {
  if (field.isAddress) return hexlify(value);
  const most = 256 ** lengthSize - 1;
  if (value.length > most) {
    throw new InvalidMemoError(`its ${field.label} has ${value.length} bytes, and this encoding holds ${most}`);
  }
  return concat([getBytes(toBeHex(value.length, lengthSize)).reverse(), value]);
}

function unpackCompact(fields: Field[], body: Uint8Array, lengthSize: number): Uint8Array[] {
  let rest = body;
  const values = fields.map((field) => {
    const take = (size: number): Uint8Array => {
      if (size > rest.length) throw new InvalidMemoError(`its ${field.label} is cut short`);
      const taken = rest.subarray(0, size);
      rest = rest.subarray(size);
      return taken;
    };
    return take(field.isAddress ? ADDRESS_SIZE : take(lengthSize).reduceRight((sum, byte) => sum * 256 + byte, 0));
  });
  if (rest.length > 0) throw new InvalidMemoError(`it has bytes after its last field (${rest.length})`);
  return values;
}
