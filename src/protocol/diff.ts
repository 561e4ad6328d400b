import { UserError } from "../errors";

/** One changed leaf, as a state update logs it. A new leaf takes the next free position. Addresses are lower case. */
export type LeafChange =
  | { kind: "newBalance"; account: string; tokenAddress: string; amount: bigint }
  | { kind: "balance"; position: number; amount: bigint }
  | { kind: "newEntry"; entryHash: string }
  | { kind: "entry"; position: number; entryHash: string };

// docs/formats.md gives the layout.
const VERSION = 1;
const TAGS = ["newBalance", "balance", "newEntry", "entry"] as const;
const POSITION_SIZE = 4;
const ADDRESS_SIZE = 20;
const HASH_SIZE = 32;
const RECORDS_PER_PART = 1_024;

const digits = (value: number | bigint, size: number): string => value.toString(16).padStart(2 * size, "0");

export function encodeDiff(changes: readonly LeafChange[]): string {
  // Joined a part at a time, since a string made by `+` takes several times its size until then.
  const parts = [`0x${digits(VERSION, 1)}`];
  for (let start = 0; start < changes.length; start += RECORDS_PER_PART) {
    parts.push(
      changes
        .slice(start, start + RECORDS_PER_PART)
        .map(encodeRecord)
        .join(""),
    );
  }
  return parts.join("");
}

function encodeRecord(change: LeafChange): string {
  let hex = digits(TAGS.indexOf(change.kind), 1);
  if ("position" in change) hex += digits(change.position, POSITION_SIZE);
  if ("account" in change) hex += change.account.slice(2) + change.tokenAddress.slice(2);
  if ("entryHash" in change) return hex + change.entryHash.slice(2);
  const size = Math.ceil(change.amount.toString(16).length / 2);
  return hex + digits(size, 1) + digits(change.amount, size);
}

export function decodeDiff(diff: string): LeafChange[] {
  if (/[^0-9a-f]/i.test(diff.slice(2))) throw new UserError("A state diff is not hex.");
  const hex = diff.slice(2).toLowerCase();
  const length = hex.length / 2;
  const version = length < 1 ? "none" : parseInt(hex.slice(0, 2), 16);
  if (version !== VERSION) throw new UserError(`A state diff has version ${version}, not ${VERSION}.`);

  let offset = 1;
  const take = (size: number): string => {
    if (size === 0 || offset + size > length) throw new UserError(`A state diff is cut short at byte ${offset}.`);
    return `0x${hex.slice(2 * offset, 2 * (offset += size))}`;
  };
  const takeAmount = (): bigint => BigInt(take(Number(take(1))));
  // One string for each token, however many balances name it.
  const tokens = new Map<string, string>();
  const takeToken = (): string => {
    const token = take(ADDRESS_SIZE);
    return tokens.get(token) ?? (tokens.set(token, token), token);
  };

  const changes: LeafChange[] = [];
  while (offset < length) {
    const kind = TAGS.at(Number(take(1)));
    switch (kind) {
      case "newBalance":
        changes.push({ kind, account: take(ADDRESS_SIZE), tokenAddress: takeToken(), amount: takeAmount() });
        break;
      case "balance":
        changes.push({ kind, position: Number(take(POSITION_SIZE)), amount: takeAmount() });
        break;
      case "newEntry":
        changes.push({ kind, entryHash: take(HASH_SIZE) });
        break;
      case "entry":
        changes.push({ kind, position: Number(take(POSITION_SIZE)), entryHash: take(HASH_SIZE) });
        break;
      case undefined:
        throw new UserError(`A state diff has an unknown tag at byte ${offset - 1}.`);
    }
  }
  return changes;
}
