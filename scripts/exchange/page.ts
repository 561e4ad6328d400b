import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { toJsonText } from "../../src/input/text";
import type { PageFiles } from "../../src/operations/page/files";

const FOLDER = join(__dirname, "../../examples/exchange");
const SETTINGS = /(id="settings">)[^<]*/;

/** The example, bundled, with the settings that its `market.ts` describes. */
export async function exchangeFiles(settings: object): Promise<PageFiles> {
  const read = (name: string): string => readFileSync(join(FOLDER, name), "utf8");
  const entryPoints = [join(FOLDER, "main.tsx")];
  const { outputFiles } = await build({ entryPoints, bundle: true, target: "es2022", write: false });
  return {
    "index.html": read("index.html").replace(SETTINGS, (_, tag: string) => tag + toJsonText(settings)),
    "page.js": outputFiles[0].text,
    "page.css": read("page.css"),
  };
}
