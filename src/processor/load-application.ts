import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { isAsyncFunction } from "node:util/types";
import type { Application, Query } from "../host/application";
import type { SuppliedCode } from "../host/program";
import { requireModuleSize } from "../host/wasm/sections";
import { UserError, coded, messageOf } from "../errors";
import { revisionOfModule } from "./revision";

/** A file that is too large for a module is read up to this size, so as to say what fills it. */
const MAX_READ_BYTES = 64 * 2 ** 20;

/** A .wasm file's module, or the application that any other file exports by default, and its `query`. Those run with full rights. */
export function loadCode(file: string): SuppliedCode & { revision?: string } {
  if (/\.wasm$/i.test(file)) return { module: readModule(file) };
  return { ...loadApplication(file), revision: revisionOfModule(resolve(file)) };
}

/** The bytes of a module, which are not yet validated. */
export function readModule(file: string): Uint8Array {
  const size = sizeOf(file, ".wasm");
  if (size > MAX_READ_BYTES) requireModuleSize(size);
  const module = readFileSync(file);
  requireModuleSize(module.length, module);
  return module;
}

function sizeOf(file: string, kind: string): number {
  const found = statSync(file, { throwIfNoEntry: false });
  if (found?.isFile()) return found.size;
  throw new UserError(`There is no file ${resolve(file)}.`, `Give the path of the application's ${kind} file.`);
}

function loadApplication(file: string): SuppliedCode {
  sizeOf(file, ".js or .ts");
  const path = resolve(file);
  const load = createRequire(path);
  if (path.endsWith(".ts") && !(".ts" in load.extensions)) enableTypeScript(load, file);

  let exported: unknown;
  try {
    exported = load(path);
  } catch (error) {
    const reason = messageOf(error).split("\nRequire stack")[0].trim();
    throw new UserError(`${file} does not load: ${reason}`, "Mend the file, and run this again.", { cause: error });
  }
  const { default: byDefault, query } = (exported ?? {}) as { default?: unknown; query?: unknown };
  const application = byDefault ?? exported;
  if (typeof application !== "function") {
    throw new UserError(
      `${file} does not export an application.`,
      "Make the function (request, context) => result its default export, or its module.exports.",
    );
  }
  if (isAsyncFunction(application)) {
    throw new UserError(`The application in ${file} is async.`, "Remove async: an application must be synchronous.");
  }
  return { application: application as Application, query: typeof query === "function" ? (query as Query) : undefined };
}

/** Hardhat does this only for a project whose config is in TypeScript. */
function enableTypeScript(load: NodeJS.Require, file: string): void {
  try {
    const compilerOptions = { module: "commonjs", target: "es2022", esModuleInterop: true };
    const tsNode = load("ts-node") as { register(options: object): void };
    tsNode.register({ transpileOnly: true, skipProject: true, compilerOptions });
  } catch (error) {
    throw new UserError(
      `${file} is TypeScript, which needs ts-node.`,
      coded("noTsNode", "Install ts-node and typescript, or give a JavaScript file."),
      { cause: error },
    );
  }
}
