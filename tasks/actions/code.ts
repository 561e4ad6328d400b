import type { Description } from "../../src/client";
import { UserError } from "../../src/errors";
import { moduleOf } from "../../src/host/wasm/publish";
import type { Code, Confidential, Limits } from "../../src/protocol/manifest";
import type { Upgrade } from "../../src/protocol/upgrade";
import { told } from "../runtime/remedies";

/** What is known of an application's code, as `--json` gives it. */
export interface CodeReport {
  kind: Code["kind"] | "unknown";
  hasManifest?: boolean;
  hash?: string;
  /** Whether the chain has the module that it was registered with. */
  onChain?: boolean;
  limits?: Limits;
  confidential?: Confidential;
  /** Why the kind is unknown, or why the module on chain is of no use. */
  reason?: string;
  /** Only if its code can change. */
  upgradeDelay?: bigint;
  /** `withUpgrades` adds the rest. `hash` is then that of the code in force, and is absent if that is not known. */
  firstHash?: string;
  isDelaySafe?: boolean;
  upgrades?: Upgrade[];
  /** Why it cannot be established which code is in force and which is announced. */
  upgradesUnknown?: string;
}

export function codeOf({ config, code, manifest, unknown }: Description): CodeReport {
  if (code === undefined)
    return { kind: "unknown", ...(config && { hasManifest: true }), reason: unknown && told(unknown) };
  if (!manifest) return { kind: code.kind, hasManifest: false };
  const { limits, confidential, upgradeDelay } = manifest;
  const terms = { ...(confidential && { confidential }), ...(upgradeDelay && { upgradeDelay: BigInt(upgradeDelay) }) };
  const report = { kind: code.kind, hasManifest: true, limits, ...terms };
  if (code.kind !== "wasm") return report;
  try {
    return { ...report, hash: code.hash, onChain: code.packed !== undefined && moduleOf(code) !== undefined };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { ...report, hash: code.hash, onChain: false, reason: told(error) };
  }
}

/** Whether `process` needs `--module`. */
export const needsModule = ({ kind, onChain }: CodeReport): boolean => kind === "javascript" || onChain === false;

/** The flags that `process` needs for an application, and that only its operator can fill in. */
export const operatorFlags = (code: CodeReport): string[] => [
  ...(needsModule(code) ? ["--module"] : []),
  ...(code.confidential ? ["--secret-file"] : []),
];

export function codeRows(code: CodeReport): string[][] {
  const { kind, hasManifest, hash, firstHash = hash, onChain, limits } = code;
  const place = onChain ? "on chain" : "not on chain: its operator supplies it";
  const names = {
    unknown: "unknown",
    ledger: "the built-in ledger",
    javascript: `JavaScript that its operator supplies, with ${hasManifest ? "a" : "no"} manifest`,
    wasm: hash === firstHash ? `WebAssembly, ${place}` : `WebAssembly, whose first module is ${place}`,
  };
  const rows = [["Code", names[kind]]];
  if ((hash ?? firstHash) !== undefined) rows.push(["Module's SHA-256", hash ?? "not known"]);
  if (firstHash !== undefined && firstHash !== hash) rows.push(["First module's SHA-256", firstHash]);
  if (limits === undefined) return rows;
  const n = (name: keyof Limits): string => limits[name].toLocaleString("en-US");
  const lines = [
    ...(kind === "wasm" ? [`${n("fuel")} fuel, ${n("memoryPages")} pages of memory`] : []),
    `${n("withdrawals")} withdrawals, ${n("changedLeaves")} changed balances and entries`,
    `keys of ${n("keyBytes")} bytes, values of ${n("valueBytes")} bytes`,
    `a result of ${n("resultBytes")} bytes, ${n("notices")} notices of ${n("noticeBytes")} bytes`,
  ];
  return [...rows, ...lines.map((line, i) => [i === 0 ? "Limits of a request" : "", line])];
}
