import { statSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { isAsyncFunction } from "node:util/types";
import type { Application } from "../host/application";
import { UserError, messageOf } from "../errors";

/** Loads the application that a JavaScript or TypeScript file exports by default. The file runs with full rights. */
export function loadApplication(file: string): Application {
  const path = resolve(file);
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw new UserError(`There is no file ${path}.`, "Give the path of the application's .js or .ts file.");
  }
  const load = createRequire(path);
  if (path.endsWith(".ts") && !(".ts" in load.extensions)) enableTypeScript(load, file);

  let exported: unknown;
  try {
    exported = load(path);
  } catch (error) {
    const reason = messageOf(error).split("\nRequire stack")[0].trim();
    throw new UserError(`${file} does not load: ${reason}`, "Mend the file, and run this again.", { cause: error });
  }
  const application = (exported as { default?: unknown } | null | undefined)?.default ?? exported;
  if (typeof application !== "function") {
    throw new UserError(
      `${file} does not export an application.`,
      "Make the function (request, context) => result its default export, or its module.exports.",
    );
  }
  if (isAsyncFunction(application)) {
    throw new UserError(`The application in ${file} is async.`, "Remove async: an application must be synchronous.");
  }
  return application as Application;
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
      "Run npm install --save-dev ts-node typescript, or give a JavaScript file.",
      { cause: error },
    );
  }
}
