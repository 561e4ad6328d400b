import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { UserError, coded, messageOf } from "../../../errors";
import { readJsonFile } from "../../../input/files";

const CONFIG_FILES = ["ts", "js", "cjs", "json"].map((extension) => `layerzero.config.${extension}`);

/** As in LayerZero's tools, the default export may be a function that returns the config. */
export async function loadLayerZeroConfig(root: string, given: string | undefined): Promise<unknown> {
  const path = (given === undefined ? CONFIG_FILES.map((file) => resolve(root, file)) : [resolve(given)]).find(
    existsSync,
  );
  if (path === undefined) {
    if (given === undefined) return undefined;
    throw new UserError(`There is no file ${given}.`, coded("noLayerZeroConfig", "Check the path."));
  }
  if (path.endsWith(".json")) return readJsonFile(path);
  try {
    const loaded = createRequire(path)(path) as { default?: unknown };
    const config = loaded.default ?? loaded;
    return typeof config === "function" ? await (config as () => unknown)() : config;
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`${path} cannot be loaded: ${messageOf(error)}`, "Mend the file.", { cause: error });
  }
}
