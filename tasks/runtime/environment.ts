import { join } from "node:path";
import { type Env, loadEnvFile } from "../../src/input/env";

/** The variables that configure a project: the real environment, then its `.env`. */
export function loadEnvironment(root: string): Env {
  loadEnvFile(join(root, ".env"), process.env);
  return process.env;
}
