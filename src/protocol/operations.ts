// The host's own operations: a payload that starts with 0xf5 and the operation's byte. docs/formats.md gives the layouts.
import { hexReader } from "./bytes";

const HEADERS = {
  announce: "0xf500",
  supply: "0xf501",
  retract: "0xf502",
  grant: "0xf503",
  revoke: "0xf504",
  act: "0xf505",
} as const;

export type OperationName = keyof typeof HEADERS;

const NAMES = new Map(Object.entries(HEADERS).map(([name, header]) => [header as string, name as OperationName]));
const HEADER_LENGTH = HEADERS.act.length;

/** `undefined` for any other payload, and for an operation that this release does not have. */
export const operationOf = (payload: string): OperationName | undefined =>
  NAMES.get(payload.slice(0, HEADER_LENGTH).toLowerCase());

/** Each field is hex with its prefix. */
export const encodeOperation = (name: OperationName, ...fields: string[]): string =>
  HEADERS[name] + fields.map((field) => field.slice(2).toLowerCase()).join("");

/** What follows the two bytes, in lower case. */
export const bodyOf = (payload: string): string => `0x${payload.slice(HEADER_LENGTH).toLowerCase()}`;

export const unreadable = (fault: string): Error => new Error(`unreadable payload: ${fault}`);

/** Reads a body, and throws the reason for which one that is too short fails. */
export const fieldsOf = (body: string): ReturnType<typeof hexReader> =>
  hexReader(body, 2, () => unreadable("it is cut short"));
