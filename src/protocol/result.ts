import { getAddress } from "ethers";
import { digitsOf, hexReader } from "./bytes";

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
/** The version is also the bytes of the count, and of each size. Version 2 is used only where 1 has no room. */
const MAGIC = `${HOST_MAGIC}524553`;
const ADDRESS_SIZE = 20;

/** A result with no notices is logged as it is, unless it could be taken for the host's own. */
export function encodeAnswer({ result, notices }: Answer): string {
  if (notices.length === 0 && !result.startsWith(HOST_MAGIC)) return result;
  const sizes = notices.map(({ data }) => data.length / 2 - 1);
  const version = Math.max(notices.length, ...sizes) > 0xff ? 2 : 1;
  const records = notices.map(({ account, data }, i) => account.slice(2) + digitsOf(sizes[i], version) + data.slice(2));
  return (
    MAGIC + digitsOf(version, 1) + digitsOf(notices.length, version) + records.join("").toLowerCase() + result.slice(2)
  );
}

/** It needs no manifest, so a client reads it on a node that has lost the application's registration. */
export function decodeAnswer(logged: string): Answer {
  const plain = { result: logged, notices: [] };
  const version = [1, 2].find((each) => logged.startsWith(MAGIC + digitsOf(each, 1)));
  if (version === undefined) return plain;
  const { take, rest } = hexReader(logged, MAGIC.length + 2, () => new RangeError());
  try {
    const notices = Array.from({ length: Number(take(version)) }, () => ({
      account: getAddress(take(ADDRESS_SIZE)),
      data: take(Number(take(version))),
    }));
    return { result: rest(), notices };
  } catch {
    return plain;
  }
}
