import { type BytesLike, concat, dataLength, getAddress, getBytes, hexlify, isAddress, isHexString } from "ethers";
import { UserError } from "../../errors";

// Commands, version 1, as contracts/gateways/Commands.sol reads them. docs/formats.md gives the layout, and
// contracts/gateways/interfaces/GatewayTypes.sol the meaning of each field.

export const OPERATIONS = ["deposit", "request", "cancel", "sendHome", "payOut"] as const;

/** As the contract's `Operation` numbers them. On the wire, `nameRecovery` is a cancel whose data is an address. */
export const NUMBERED = [...OPERATIONS, undefined, "stopTrips", "allowTrips", "nameRecovery"] as const;

export type Operation = NonNullable<(typeof NUMBERED)[number]>;

/** Bytes are hex. A field that is left out takes no space, and reads as zero or empty. */
export interface Command {
  operation: Operation;
  inTransit?: boolean;
  /** For any operation but `nameRecovery`, which has `sequence` in its place. */
  applicationId?: bigint;
  sequence?: bigint;
  /** A short id, or an address. Left out, it is the asset that comes with the command. */
  token?: bigint | string;
  value?: bigint;
  /** For any operation but a send home, which has `maxAmountIn` in its place. */
  feeLimit?: bigint;
  maxAmountIn?: bigint;
  minAmountOut?: bigint;
  draw?: bigint;
  returnAddress?: string;
  beneficiary?: string;
  data?: string;
}

/** The largest payload that a gateway submits. */
export const MAX_COMMAND_PAYLOAD_SIZE = 8 * 1024;

export class MalformedCommandError extends UserError {
  override readonly name = "MalformedCommandError";

  constructor(detail: string) {
    super(`This is not a valid command: ${detail}.`, "docs/formats.md gives the layout.");
  }
}

const VERSION = 1;
const IN_TRANSIT = 0x08;
const OPERATION_MASK = 0x07;
const MAX_NUMBER_SIZE = 18;
const MAX_APPLICATION_ID = 2n ** 64n - 1n;
const ADDRESS_SIZE = 20;

type Field = Exclude<keyof Command, "operation" | "inTransit" | "data">;

/** In the order of their flags, from the lowest bit. */
const fieldsOf = (operation: Operation): Field[] => [
  operation === "nameRecovery" ? "sequence" : "applicationId",
  "token",
  "value",
  operation === "sendHome" ? "maxAmountIn" : "feeLimit",
  "minAmountOut",
  "draw",
  "returnAddress",
  "beneficiary",
];

export function encodeCommand(command: Command): string {
  validate(command);
  const operation = NUMBERED.indexOf(command.operation === "nameRecovery" ? "cancel" : command.operation);
  const header = (VERSION << 4) | (command.inTransit ? IN_TRANSIT : 0) | operation;
  let flags = 0;
  const parts: BytesLike[] = [];
  fieldsOf(command.operation).forEach((name, bit) => {
    const value = command[name];
    if (value === undefined || (value === 0n && name !== "token")) return;
    flags |= 1 << bit;
    if (name === "token")
      parts.push(...(typeof value === "bigint" ? [number(value + 1n)] : ["0x00", getAddress(value)]));
    else parts.push(typeof value === "bigint" ? number(value) : sized(value));
  });
  return concat([Uint8Array.of(header, flags), ...parts, command.data ?? "0x"]);
}

export function decodeCommand(message: BytesLike): Command {
  if (typeof message === "string" && !isHexString(message, true)) throw new MalformedCommandError("it is not hex");
  const reader = new Reader(getBytes(message));
  const [header, flags] = reader.take(2);
  if (header >> 4 !== VERSION) throw new MalformedCommandError(`its version is ${header >> 4}, not ${VERSION}`);
  const operation = NUMBERED.at(header & OPERATION_MASK);
  if (operation === undefined) throw new MalformedCommandError(`there is no operation ${header & OPERATION_MASK}`);

  const command: Command = header & IN_TRANSIT ? { operation, inTransit: true } : { operation };
  for (const name of fieldsOf(operation).filter((_, bit) => flags & (1 << bit))) {
    if (name === "returnAddress" || name === "beneficiary") {
      command[name] = hexlify(reader.take(reader.take(1)[0]));
    } else if (name === "token") {
      const reference = reader.number();
      command.token = reference === 0n ? getAddress(hexlify(reader.take(ADDRESS_SIZE))) : reference - 1n;
    } else {
      command[name] = reader.number();
    }
  }
  if (reader.rest.length > 0) command.data = hexlify(reader.rest);
  const { applicationId: sequence, ...rest } = command;
  const namesRecovery = operation === "cancel" && reader.rest.length === ADDRESS_SIZE;
  const decoded: Command = namesRecovery
    ? { ...rest, operation: "nameRecovery", ...(sequence !== undefined && { sequence }) }
    : command;
  validate(decoded);
  return decoded;
}

function validate(command: Command): void {
  const { operation, inTransit, applicationId = 0n, sequence = 0n, token } = command;
  if (!NUMBERED.filter(Boolean).includes(operation))
    throw new MalformedCommandError(`there is no operation ${operation}`);
  if (inTransit && operation !== "sendHome" && operation !== "payOut") {
    throw new MalformedCommandError(`a ${operation} cannot act on funds in transit`);
  }
  for (const name of ["applicationId", "sequence", "feeLimit", "maxAmountIn"] as const) {
    if (command[name] && !fieldsOf(operation).includes(name))
      throw new MalformedCommandError(`a ${operation} has no ${name}`);
  }
  if (sequence > MAX_APPLICATION_ID) throw new MalformedCommandError("its sequence number is over 64 bits");
  if (applicationId > MAX_APPLICATION_ID) throw new MalformedCommandError("its application id is over 64 bits");
  if (typeof token === "bigint" && token < 0n) throw new MalformedCommandError("its short id is negative");
  if (typeof token === "string" && !isAddress(token)) throw new MalformedCommandError("its token is not an address");
  for (const name of ["returnAddress", "beneficiary", "data"] as const) {
    if (!isHexString(command[name] ?? "0x", true)) throw new MalformedCommandError(`its ${name} is not hex`);
  }
  const hasAddress = dataLength(command.data ?? "0x") === ADDRESS_SIZE;
  if (operation === "nameRecovery" && !hasAddress) throw new MalformedCommandError("its data is not an address");
  if (operation === "cancel" && hasAddress) throw new MalformedCommandError("its data is not a request");
}

/** LEB128. */
function number(value: bigint): Uint8Array {
  if (value < 0n || value >> BigInt(7 * MAX_NUMBER_SIZE) > 0n) {
    throw new MalformedCommandError(`${value} is not in 0 to 2^${7 * MAX_NUMBER_SIZE} - 1`);
  }
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 0x80n; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return Uint8Array.of(...bytes, Number(rest));
}

function sized(hex: string): Uint8Array {
  const bytes = getBytes(hex);
  if (bytes.length === 0 || bytes.length > 0xff)
    throw new MalformedCommandError(`an address has ${bytes.length} bytes`);
  return Uint8Array.of(bytes.length, ...bytes);
}

class Reader {
  constructor(public rest: Uint8Array) {}

  take(size: number): Uint8Array {
    if (size === 0) throw new MalformedCommandError("an address has 0 bytes");
    if (size > this.rest.length) throw new MalformedCommandError("it is cut short");
    const taken = this.rest.subarray(0, size);
    this.rest = this.rest.subarray(size);
    return taken;
  }

  number(): bigint {
    let value = 0n;
    for (let i = 0; i < MAX_NUMBER_SIZE; i++) {
      const [byte] = this.take(1);
      value |= BigInt(byte & 0x7f) << BigInt(7 * i);
      if (byte < 0x80) return value;
    }
    throw new MalformedCommandError(`a number is over ${MAX_NUMBER_SIZE} bytes`);
  }
}
