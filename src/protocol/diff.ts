import { UserError } from "../errors";
import { digitsOf } from "./bytes";
import { HEADER_SIZE, decodeHeader, recordSize } from "./sealed/crowds";

/** One changed leaf, as a state update logs it. A new leaf takes the next free position. Addresses are lower case. */
export type OpenChange =
  | { kind: "newBalance"; account: string; tokenAddress: string; amount: bigint }
  | { kind: "balance"; position: number; amount: bigint }
  | { kind: "newEntry"; entryHash: string }
  | { kind: "entry"; position: number; entryHash: string };

/** In a confidential application: the header at position 0, and a crowd's record at each later one. */
export type SealedLeaf = { kind: "sealed"; position: number; data: string };

/** A diff has only one of the two kinds. */
export type LeafChange = OpenChange | SealedLeaf;

// docs/formats.md and docs/sealed-formats.md give the layouts.
const [VERSION, SEALED_VERSION] = [1, 2];
const TAGS = ["newBalance", "balance", "newEntry", "entry"] as const;
const POSITION_SIZE = 4;
const ADDRESS_SIZE = 20;
const HASH_SIZE = 32;
const RECORDS_PER_PART = 1_024;

export function encodeDiff(changes: readonly LeafChange[]): string {
  // Joined a part at a time, since a string made by `+` takes several times its size until then.
  const parts = [`0x${digitsOf(changes.at(0)?.kind === "sealed" ? SEALED_VERSION : VERSION, 1)}`];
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
  if (change.kind === "sealed") return change.data.slice(2);
  let hex = digitsOf(TAGS.indexOf(change.kind), 1);
  if ("position" in change) hex += digitsOf(change.position, POSITION_SIZE);
  if ("account" in change) hex += change.account.slice(2) + change.tokenAddress.slice(2);
  if ("entryHash" in change) return hex + change.entryHash.slice(2);
  const size = Math.ceil(change.amount.toString(16).length / 2);
  return hex + digitsOf(size, 1) + digitsOf(change.amount, size);
}

export function decodeDiff(diff: string): LeafChange[] {
  if (/[^0-9a-f]/i.test(diff.slice(2))) throw new UserError("A state diff is not hex.");
  const hex = diff.slice(2).toLowerCase();
  const length = hex.length / 2;
  const version = length < 1 ? "none" : parseInt(hex.slice(0, 2), 16);
  if (version !== VERSION && version !== SEALED_VERSION) {
    throw new UserError(`A state diff has version ${version}, not ${VERSION} or ${SEALED_VERSION}.`);
  }

  let offset = 1;
  const take = (size: number): string => {
    if (size === 0 || offset + size > length) throw new UserError(`A state diff is cut short at byte ${offset}.`);
    return `0x${hex.slice(2 * offset, 2 * (offset += size))}`;
  };
  if (version === SEALED_VERSION) return takeSealed(take, () => offset === length);

  const takeAmount = (): bigint => BigInt(take(Number(take(1))));
  // This changes no letter. It gives a string of its own, where a slice would keep the whole diff in memory.
  const takeAccount = (): string => take(ADDRESS_SIZE).toLowerCase();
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
        changes.push({ kind, account: takeAccount(), tokenAddress: takeToken(), amount: takeAmount() });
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

function takeSealed(take: (size: number) => string, isDone: () => boolean): SealedLeaf[] {
  const leaves: SealedLeaf[] = [{ kind: "sealed", position: 0, data: take(HEADER_SIZE) }];
  const { crowdSize } = decodeHeader(leaves[0].data);
  if (crowdSize === 0) throw new UserError("A state diff has crowds of no size.");
  while (!isDone()) {
    const data = take(recordSize(crowdSize));
    leaves.push({ kind: "sealed", position: 1 + Number(data.slice(0, 2 + 2 * POSITION_SIZE)), data });
  }
  return leaves;
}
