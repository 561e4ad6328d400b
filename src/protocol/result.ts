import { getAddress } from "ethers";

/** A few bytes from an application to one account. */
export interface Notice {
  account: string;
  /** In hex. */
  data: string;
}

/** What a completed request logs. */
export interface Answer {
  result: string;
  notices: Notice[];
}

// docs/formats.md gives the layout. What the host wraps starts with 0x89 and "PE-". Here "RES" and the version follow.
export const HOST_MAGIC = "0x8950452d";
const MAGIC = `${HOST_MAGIC}52455301`;
const ADDRESS_DIGITS = 40;

const byte = (value: number): string => value.toString(16).padStart(2, "0");

/** A result with no notices is logged as it is, unless it could be taken for the host's own. */
export function encodeAnswer({ result, notices }: Answer): string {
  if (notices.length === 0 && !result.startsWith(HOST_MAGIC)) return result;
  const records = notices.map(({ account, data }) => account.slice(2) + byte(data.length / 2 - 1) + data.slice(2));
  return MAGIC + byte(notices.length) + records.join("").toLowerCase() + result.slice(2);
}

/** It needs no manifest, so a client reads it on a node that has lost the application's registration. */
export function decodeAnswer(logged: string): Answer {
  const plain = { result: logged, notices: [] };
  if (!logged.startsWith(MAGIC)) return plain;
  let at = MAGIC.length;
  const take = (digits: number): string => `0x${logged.slice(at, (at += digits))}`;
  const notices: Notice[] = [];
  for (let left = Number(take(2)); left > 0; left--) {
    if (at + ADDRESS_DIGITS + 2 > logged.length) return plain;
    notices.push({ account: getAddress(take(ADDRESS_DIGITS)), data: take(2 * Number(take(2))) });
  }
  return at > logged.length ? plain : { result: `0x${logged.slice(at)}`, notices };
}
