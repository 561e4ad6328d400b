// npm runs `prepare` before it packs, which is also how it installs from git, and after any install in this folder.
// The last needs no build: only then is this folder the project that npm is installing into.
import { execSync } from "node:child_process";

const { npm_command: command, npm_config_local_prefix: project } = process.env;
if (!(["install", "ci"].includes(command) && project === process.cwd())) {
  await import("../ensure-installed.mjs");
  // `npm pack` prints its result on standard output.
  execSync("npm run build", { stdio: ["ignore", 2, 2] });
}
