import { readFileSync } from "node:fs";
import { join } from "node:path";
import { brotliDecompressSync, gunzipSync } from "node:zlib";

/** What release 1 recorded under this name in fixtures/, unpacked, and parsed if it is JSON. */
export function fixture(name) {
  let bytes = readFileSync(join(__dirname, "fixtures", name));
  if (name.endsWith(".gz")) bytes = gunzipSync(bytes);
  if (name.endsWith(".br")) bytes = brotliDecompressSync(bytes);
  return name.includes(".json") ? JSON.parse(bytes.toString()) : bytes;
}

/** The lines of release 1 that this build lacks, each after the name of its group. Lines that it adds do not count. */
export const lost = (released, present) =>
  Object.entries(released).flatMap(([group, lines]) =>
    lines.filter((line) => !present[group]?.includes(line)).map((line) => `${group}: ${line}`),
  );
