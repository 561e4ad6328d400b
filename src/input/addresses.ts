import { ZeroAddress, getAddress } from "ethers";
import { UserError } from "../errors";
import { quoted } from "./text";

const looksLikeAddress = (text: string): boolean => /^(0x[0-9a-f]*|[0-9a-f]{40})$/i.test(text.trim());

/** Returns the checksummed address. One in a single case carries no checksum; one in mixed case must match its own. */
export function parseAddress(text: string): string {
  const typed = text.trim();
  const digits = typed.replace(/^0x/i, "");
  if (!/^[0-9a-f]{40}$/i.test(digits)) {
    // Something this long may be a private key in the wrong place.
    const shown = digits.length >= 60 ? `A text of ${typed.length} characters` : quoted(typed);
    throw new UserError(`${shown} is not an address.`, "An address is 0x and 40 hex digits.");
  }
  try {
    return getAddress(`0x${digits}`);
  } catch {
    throw new UserError(`The address ${typed} has a wrong checksum.`, "It may hold a typing error: copy it again.");
  }
}

/** An address, or an index into `accounts`. */
export function parseAccount<Account = string>(text: string, accounts: readonly Account[]): Account | string {
  const typed = text.trim();
  if (!/^\d{1,9}$/.test(typed)) return parseAddress(typed);
  const account = accounts.at(Number(typed));
  if (account !== undefined) return account;
  throw new UserError(
    `There is no account ${typed}: this network has ${accounts.length}.`,
    accounts.length === 0
      ? "Add a key to the network's accounts in the Hardhat config."
      : `Give an index from 0 to ${accounts.length - 1}, or an address.`,
  );
}

/**
 * An address, or the symbol, in any case, of exactly one asset. Returns the address.
 * @param coin The symbol of the chain's own coin, which goes by ETH too.
 */
export function parseToken(text: string, known: readonly { address: string; symbol: string }[], coin = "ETH"): string {
  const symbol = text.trim().toLowerCase();
  // A token that calls itself ETH must not capture the default.
  if (symbol === "eth" && coin === "ETH") return ZeroAddress;
  if (looksLikeAddress(text)) return parseAddress(text);

  const named = known.filter((token) => token.symbol.trim().toLowerCase() === symbol).map(({ address }) => address);
  const matches = [...new Set(["eth", coin.toLowerCase()].includes(symbol) ? [ZeroAddress, ...named] : named)];
  if (matches.length === 1) return matches[0];
  if (matches.length > 1) {
    const shown = matches.map((address) => (address === ZeroAddress ? `this chain's coin, ${coin},` : address));
    throw new UserError(
      `The symbol ${quoted(text.trim())} is shared by ${shown.join(" and ")}.`,
      `Give the token's address.${matches[0] === ZeroAddress ? ` The coin's is ${ZeroAddress}.` : ""}`,
    );
  }
  throw new UserError(
    `No listed token has the symbol ${quoted(text.trim())}.`,
    `Give an address, or one of: ${known.map((token) => token.symbol).join(", ")}.`,
  );
}
