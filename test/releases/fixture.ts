import { existsSync, readFileSync, readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { brotliDecompressSync } from "node:zlib";
import * as bindings from "../../src/typechain";

export const FIXTURES = join(__dirname, "fixtures");

/** The releases that are held, by number. */
export const RELEASES = readdirSync(FIXTURES)
  .filter(Number)
  .map(Number)
  .sort((a, b) => a - b);

/** What a release recorded under this name, unpacked, and parsed if it is JSON. */
export function fixture(release, name) {
  const path = join(FIXTURES, String(release), name);
  const text = String(existsSync(path) ? readFileSync(path) : brotliDecompressSync(readFileSync(`${path}.br`)));
  return name.endsWith(".json") ? JSON.parse(text) : text;
}

/** A release's own client, as it was bundled then. Release 1's has only `rebuildState`. */
export function releasedClient(release) {
  const module = { exports: {} };
  // Release 1's bundle takes the endpoint's bindings from the build.
  const load = (name) => (name.endsWith("/src/typechain") ? bindings : createRequire(__filename)(name));
  compileFunction(fixture(release, "client.cjs"), ["module", "require"])(module, load);
  return module.exports;
}

/** The lines of a release that this build lacks, each after the name of its group. Lines that it adds do not count. */
export const lost = (released, present) =>
  Object.entries(released).flatMap(([group, lines]) =>
    lines.filter((line) => !present[group]?.includes(line)).map((line) => `${group}: ${line}`),
  );
