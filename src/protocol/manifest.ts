import { concat, isHexString, toBeHex } from "ethers";
import { UserError } from "../errors";
import { fromHex, toHex } from "./bytes";
import { MAX_CROWD } from "./sealed/crowds";

/** What one request may use. A request that needs more fails. */
export interface Limits {
  resultBytes: number;
  withdrawals: number;
  changedLeaves: number;
  keyBytes: number;
  valueBytes: number;
  notices: number;
  noticeBytes: number;
  /** These two bind only WebAssembly. A page has 64 KiB. */
  fuel: number;
  memoryPages: number;
}

/** The key order is the manifest's. */
export const DEFAULT_LIMITS: Readonly<Limits> = {
  resultBytes: 4_096,
  withdrawals: 32,
  changedLeaves: 256,
  keyBytes: 256,
  valueBytes: 16_384,
  notices: 8,
  noticeBytes: 128,
  fuel: 10_000_000,
  memoryPages: 256,
};

/** With these any request fits a transaction. docs/auditors/limits.md says how long one can take. */
export const MAX_LIMITS: Readonly<Limits> = {
  ...DEFAULT_LIMITS,
  notices: 512,
  noticeBytes: 16_384,
  fuel: 200_000_000,
  memoryPages: 1_024,
};

/** What a request's notices may come to, and the most that logging and sealing add to each. */
const NOTICE_ROOM = { all: 56_000, each: 87 };
const MAX_UPGRADE_DELAY = 2 ** 32 - 1;

export const noticeRoomOf = ({ notices, noticeBytes }: Limits): number => notices * (noticeBytes + NOTICE_ROOM.each);

export type Code =
  | { kind: "ledger" }
  | { kind: "javascript" }
  | {
      kind: "wasm";
      /** The version of the cost table, and of the guest interface that it prices. */
      costTable: number;
      /** SHA-256 of the module. */
      hash: string;
      /** The module as raw DEFLATE, unless it is too large for a transaction. */
      packed?: Uint8Array;
    };

export interface Confidential {
  /** The X25519 key that payloads are sealed to. */
  publicKey: string;
  /** How many balances are sealed afresh whenever one of them changes. */
  crowdSize: number;
}

/** What an application says of itself in its registration's config. */
export interface Manifest {
  /**
   * Under version 2 a cleared entry's position is used again. Release 2 reads only version 1, which is what a manifest
   * gets unless it names version 2, has an upgrade delay, or raises the limits on notices.
   */
  version?: 2;
  code: Code;
  limits: Limits;
  /** The application's own config, in hex. */
  config: string;
  confidential?: Confidential;
  /** In seconds: how long new code waits, once it is on chain. With none the code never changes. */
  upgradeDelay?: number;
}

// docs/formats.md gives the layout. The magic is 0x89, then "PE-APP" and a line feed.
const MAGIC = "0x8950452d4150500a";
const KINDS = ["ledger", "javascript", "wasm"] as const;
const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];
const [HASH_SIZE, PUBLIC_KEY_SIZE] = [32, 32];

enum Tag {
  Code = 1,
  Limits,
  Config,
  Module,
  Confidential,
  Upgrade,
}

const needsVersion2 = ({ limits, upgradeDelay }: Manifest): boolean =>
  upgradeDelay !== undefined ||
  limits.notices > DEFAULT_LIMITS.notices ||
  limits.noticeBytes > DEFAULT_LIMITS.noticeBytes;

export function encodeManifest(manifest: Manifest): string {
  const { code, limits, config, confidential, upgradeDelay } = manifest;
  requireLimits(limits);
  if (upgradeDelay !== undefined) requireDelay(upgradeDelay, code);
  if (confidential) requireTerms(confidential);
  const section = (tag: Tag, ...parts: (string | Uint8Array)[]): string => {
    const content = concat(parts);
    return concat([toBeHex(tag), toBeHex(content.length / 2 - 1, 4), content]);
  };
  const wasm = code.kind === "wasm" ? code : undefined;
  return concat([
    MAGIC,
    toBeHex(manifest.version ?? (needsVersion2(manifest) ? 2 : 1)),
    section(Tag.Code, toBeHex(KINDS.indexOf(code.kind), 1), ...(wasm ? [toBeHex(wasm.costTable, 1), wasm.hash] : [])),
    section(Tag.Limits, ...LIMIT_NAMES.map((name) => toBeHex(limits[name], 4))),
    section(Tag.Config, config),
    wasm?.packed ? section(Tag.Module, wasm.packed) : "0x",
    confidential ? section(Tag.Confidential, confidential.publicKey, toBeHex(confidential.crowdSize, 1)) : "0x",
    upgradeDelay === undefined ? "0x" : section(Tag.Upgrade, toBeHex(upgradeDelay, 4)),
  ]);
}

/** Whether a config claims to be a manifest. It may still be malformed, or too new. */
export const isManifest = (config: string): boolean => config.slice(0, MAGIC.length).toLowerCase() === MAGIC;

/** Under a manifest, payloads that start with one of these bytes belong to the host. */
export const isReserved = (payload: string): boolean => /^0xf[0-7]/i.test(payload);

/** @returns `undefined` for a config that is no manifest, and means whatever the application makes of it. */
export function decodeManifest(config: string): Manifest | undefined {
  if (!isManifest(config)) return undefined;
  const bytes = fromHex(config).subarray(MAGIC.length / 2 - 1);
  const sections = sectionsOf(bytes);
  const [code, limits, own, packed] = [Tag.Code, Tag.Limits, Tag.Config, Tag.Module].map((tag) => sections.get(tag));
  if (code === undefined || limits === undefined || own === undefined) throw malformed("a section is missing");
  const manifest: Manifest = { code: codeOf(code, packed), limits: limitsOf(limits), config: toHex(own) };
  const [terms, delay] = [sections.get(Tag.Confidential), sections.get(Tag.Upgrade)];
  if (terms !== undefined) manifest.confidential = termsOf(terms);
  if (delay !== undefined) {
    if (delay.length !== 4) throw malformed("its upgrade delay has the wrong size");
    manifest.upgradeDelay = requireDelay(uint32(delay, 0), manifest.code);
  }
  if (bytes[0] === 2) return { version: 2, ...manifest };
  if (needsVersion2(manifest)) throw malformed("version 1 has no upgrade delay, and no raised limits on notices");
  return manifest;
}

function sectionsOf(bytes: Uint8Array): Map<Tag, Uint8Array> {
  if (bytes.length === 0) throw malformed("it is cut short");
  if (bytes[0] !== 1 && bytes[0] !== 2) throw tooNew(`has version ${bytes[0]}`);
  const sections = new Map<Tag, Uint8Array>();
  for (let at = 1, last = 0; at < bytes.length;) {
    const [tag, start] = [bytes[at], at + 5];
    if (tag <= last) throw malformed("its sections are out of order");
    if (!(tag in Tag)) throw tooNew(`has an unknown section, ${tag}`);
    at = start > bytes.length ? Infinity : start + uint32(bytes, at + 1);
    if (at > bytes.length) throw malformed("it is cut short");
    sections.set((last = tag), bytes.subarray(start, at));
  }
  return sections;
}

function codeOf(bytes: Uint8Array, packed?: Uint8Array): Code {
  const kind = KINDS.at(bytes[0]);
  if (kind === undefined) throw tooNew(`names an unknown kind of code, ${bytes[0]}`);
  if (bytes.length !== (kind === "wasm" ? 2 + HASH_SIZE : 1)) throw malformed("its code section has the wrong size");
  if (kind === "wasm") return { kind, costTable: bytes[1], hash: toHex(bytes.subarray(2)), packed };
  if (packed !== undefined) throw malformed("it has a module, but its code is not WebAssembly");
  return { kind };
}

function limitsOf(bytes: Uint8Array): Limits {
  if (bytes.length !== 4 * LIMIT_NAMES.length) throw malformed("its limits have the wrong size");
  const limits = { ...DEFAULT_LIMITS };
  LIMIT_NAMES.forEach((name, i) => (limits[name] = uint32(bytes, 4 * i)));
  requireLimits(limits);
  return limits;
}

function termsOf(bytes: Uint8Array): Confidential {
  if (bytes.length !== PUBLIC_KEY_SIZE + 1) throw malformed("its terms of confidentiality have the wrong size");
  return requireTerms({ publicKey: toHex(bytes.subarray(0, PUBLIC_KEY_SIZE)), crowdSize: bytes[PUBLIC_KEY_SIZE] });
}

function requireTerms(terms: Confidential): Confidential {
  const { publicKey, crowdSize } = terms;
  if (!isHexString(publicKey, PUBLIC_KEY_SIZE)) throw new UserError("A public key is 32 bytes in hex.");
  if (Number.isInteger(crowdSize) && crowdSize >= 1 && crowdSize <= MAX_CROWD) return terms;
  throw new UserError(`The crowd's size is ${crowdSize}.`, `It must be from 1 to ${MAX_CROWD}.`);
}

function requireDelay(seconds: number, { kind }: Code): number {
  if (kind !== "wasm") throw new UserError("Only WebAssembly can have an upgrade delay.", "Leave it out.");
  if (Number.isInteger(seconds) && seconds >= 1 && seconds <= MAX_UPGRADE_DELAY) return seconds;
  throw new UserError(`The upgrade delay is ${seconds}.`, `It must be from 1 to ${MAX_UPGRADE_DELAY} seconds.`);
}

export function requireLimits(limits: Limits): void {
  for (const name of LIMIT_NAMES) {
    if (Number.isInteger(limits[name]) && limits[name] >= 0 && limits[name] <= MAX_LIMITS[name]) continue;
    throw new UserError(`The limit ${name} is ${limits[name]}.`, `It must be from 0 to ${MAX_LIMITS[name]}.`);
  }
  if (noticeRoomOf(limits) <= NOTICE_ROOM.all) return;
  const most = Math.floor(NOTICE_ROOM.all / (limits.noticeBytes + NOTICE_ROOM.each));
  throw new UserError(
    `${limits.notices} notices of ${limits.noticeBytes} bytes would not fit a transaction.`,
    `Allow at most ${most} of that size, or make them smaller.`,
  );
}

const uint32 = (bytes: Uint8Array, at: number): number => new DataView(bytes.buffer, bytes.byteOffset).getUint32(at);

const malformed = (fault: string): UserError =>
  new UserError(
    `The application's manifest is malformed: ${fault}.`,
    "It cannot change. Register another application.",
  );

export const tooNew = (fault: string): UserError =>
  new UserError(`The application's manifest ${fault}.`, "Update this package.");
