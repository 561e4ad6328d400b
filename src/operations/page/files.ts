import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Preset } from "./preset";

/** The page's source in a checkout, and its built files in the package. */
const FOLDER = join(__dirname, "../../../web");
const PRESET = /(<script type="application\/json" id="preset">)[^<]*/;

/** Each file of the page, with its media type. */
export const PAGE_FILES = { "index.html": "text/html", "page.js": "text/javascript", "page.css": "text/css" };

export type PageFiles = Record<keyof typeof PAGE_FILES, string>;

export async function pageFiles(preset: Preset = {}): Promise<PageFiles> {
  const read = (name: string): string => readFileSync(join(FOLDER, name), "utf8");
  // With no "<" in it, no text can end the element.
  const json = JSON.stringify(preset).replaceAll("<", "\\u003c");
  return {
    "index.html": read("index.html").replace(PRESET, (_, tag: string) => tag + json),
    "page.js": existsSync(join(FOLDER, "main.tsx")) ? await bundle() : read("page.js"),
    "page.css": read("page.css"),
  };
}

/** A classic script, since a browser loads no module from a file on disk. */
async function bundle(): Promise<string> {
  const { build } = await import("esbuild");
  const entryPoints = [join(FOLDER, "main.tsx")];
  const { outputFiles } = await build({ entryPoints, bundle: true, minify: true, target: "es2022", write: false });
  return outputFiles[0].text;
}
