import { ZeroAddress } from "ethers";
import { parseAddress } from "../../input/addresses";
import type { Kind } from "../../input/env";
import { isWebAddress, parseCount, parseDuration } from "../../input/values";

export const splitList = (text: string): string[] => text.split(/[\s,;]+/).filter((item) => item !== "");

/** An address may itself hold a comma, so a list is cut only where another one starts. */
export const splitUrls = (text: string): string[] => text.split(/[\s,;]+(?=https?:\/\/|$)/i).filter(Boolean);

export const RPC_URLS: Kind<string[]> = {
  description: "an RPC address that starts with https:// or http://",
  parse: (text) =>
    splitUrls(text).length > 0 && splitUrls(text).every((url) => isWebAddress(url) && !/\s/.test(url))
      ? splitUrls(text)
      : undefined,
};

export const ADDRESS: Kind<string> = {
  description: "an address other than zero, in one case or with a right checksum",
  parse: (text) => (parseAddress(text) === ZeroAddress ? undefined : parseAddress(text)),
};

export const DVN_LIST: Kind<string[]> = {
  description: "two or more DVN addresses, separated by commas",
  parse(text) {
    const dvns = [...new Set(splitList(text).map(parseAddress))];
    return dvns.length >= 2 ? dvns : undefined;
  },
};

export const BLOCKS: Kind<number> = {
  description: "a number of blocks from 1 to 65535",
  parse: (text) => parseCount(text, "count", { most: 0xffff }),
};

export const DELAY: Kind<number> = {
  description: "a duration with its unit, such as 10d or 12h",
  // A bare 10 would be ten seconds.
  parse: (text) => (/\d$/.test(text) ? undefined : parseDuration(text)),
};
