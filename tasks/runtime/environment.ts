import { join } from "node:path";
import { hardhatVars } from "../../src/devnet/hardhat-internals";
import { type Env, loadEnvFile, variable } from "../../src/input/env";

/** The variables that hold no secret. Keys, passphrases and URLs are not among them, nor other projects' vars. */
const PUBLIC =
  /_(ADMIN|UPGRADER|ALLOWLIST|REGISTRAR|PAUSER|SURPLUS|FLOAT|WIRING|OAPP_OWNER|OAPP_DELEGATE|DVNS?|CONFIRMATIONS|UPGRADE_DELAY|DEPOSIT_ADDRESS)$/;

/**
 * The variables that configure a project: the real environment, then its `.env`, then `hardhat vars`. Of the last, only
 * the public ones reach `process.env`, which layerzero.config.ts reads and every child process inherits.
 */
export function loadEnvironment(root: string): Env {
  for (const warning of loadEnvFile(join(root, ".env"), process.env)) console.error(`Warning: ${warning}`);
  const env = { ...process.env };
  for (const [name, value] of Object.entries(hardhatVars())) {
    if (variable(env, name) !== undefined) continue;
    env[name] = value;
    if (PUBLIC.test(name)) process.env[name] = value;
  }
  return env;
}
