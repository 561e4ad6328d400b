import { existsSync } from "node:fs";
import { SourceMap, type SourceMapPayload } from "node:module";
import { dirname, isAbsolute, relative, resolve } from "node:path";
import { readJsonFile, writeTextFile } from "../input/files";

/** A module's source map. In memory its sources are absolute paths, and in a file they start from that file. */
export interface GuestMap extends SourceMapPayload {
  /** The sources that are libraries. */
  ignoreList?: number[];
  /** SHA-256 of its module, since the module does not name its map. */
  x_moduleHash?: string;
}

export const mapFileOf = (moduleFile: string): string => `${moduleFile}.map`;

export function writeMap(moduleFile: string, map: GuestMap): void {
  const sources = map.sources.map((path) =>
    isAbsolute(path) ? relative(dirname(moduleFile), path).replaceAll("\\", "/") : path,
  );
  writeTextFile(mapFileOf(moduleFile), JSON.stringify({ ...map, sources }));
}

/** The map beside a module, unless there is none or it is another build's. */
export function readMap(moduleFile: string, hash: string): GuestMap | undefined {
  if (!existsSync(mapFileOf(moduleFile))) return undefined;
  const map = readJsonFile(mapFileOf(moduleFile)) as GuestMap | null;
  if (map?.x_moduleHash !== hash) return undefined;
  return { ...map, sources: map.sources.map((path) => resolve(dirname(moduleFile), path)) };
}

/** Turns offsets in a module into `file:line:column`, leaving out those in libraries. */
export function placesIn(map: GuestMap): (offsets: number[]) => string[] {
  const lookup = new SourceMap(map);
  const own = new Set(map.sources.filter((_, i) => !map.ignoreList?.includes(i)));
  return (offsets) =>
    offsets.flatMap((offset) => {
      const entry = lookup.findEntry(0, offset);
      if (!("originalSource" in entry) || !own.has(entry.originalSource)) return [];
      return `${relative(".", entry.originalSource)}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
    });
}
