// Which JavaScript is running. A manifest names any other code.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve, sep } from "node:path";
import { id } from "ethers";
import type { Application } from "../host/application";
import { ledger } from "../host/ledger";

/** The revision of the ledger and of WebAssembly. Stores of release 2's verifier have this text's hash. */
export const NO_SCRIPT = "verified";
const OWN_SOURCE = resolve(__dirname, "..") + sep;

/** The hash that a store records for this code, and then the one that release 2's verifier did, which left out imports. */
export function revisionsOf({ revision, application }: { revision?: string; application?: Application }): string[] {
  const text = revision ?? (application === undefined || application === ledger ? NO_SCRIPT : String(application));
  return [id(text), id(/^[0-9a-f]+(?=\/)/.exec(text)?.[0] ?? text)];
}

/**
 * The contents of a module that is loaded, and of all that it has required. Installed packages and this library are left
 * out, since upgrading one would otherwise need the whole history.
 */
export function revisionOfModule(path: string): string {
  const load = createRequire(path);
  const files = new Set([load.resolve(path)]);
  for (const file of files) {
    for (const { filename } of load.cache[file]?.children ?? []) {
      if (!filename.startsWith(OWN_SOURCE) && !filename.includes(`${sep}node_modules${sep}`)) files.add(filename);
    }
  }
  return [...files].map((file) => readFileSync(file, "hex")).join("/");
}
