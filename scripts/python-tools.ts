import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../src/errors";

/** Git ignores it, and it can be deleted at any time. */
export const PROOFS_FOLDER = resolve(__dirname, "../.proofs");

const PYTHON = process.env.PYTHON ?? "python3";

/**
 * Installs exactly the packages of a requirements file into a Python environment of their own, unless they are there.
 * @returns The folder of its programs.
 */
export function installTools(name: string, requirements: string): string {
  const folder = join(PROOFS_FOLDER, name);
  const [bin, stamp] = [join(folder, "bin"), join(folder, "installed.txt")];
  // An environment holds its own path, so one that has moved is made again.
  const wanted = `${folder}\n${readFileSync(requirements, "utf8")}`;
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return bin;

  const isRecent = "import sys; sys.exit(sys.version_info < (3, 11))";
  if (spawnSync(PYTHON, ["-c", isRecent]).status !== 0) {
    throw new UserError(
      `${name} needs Python 3.11 or later, and ${PYTHON} is not that.`,
      "Install it, or name it in PYTHON.",
    );
  }
  console.log(`Installing ${name} into ${folder}.`);
  rmSync(folder, { recursive: true, force: true });
  const pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps", "-r", requirements];
  for (const [program, ...args] of [
    [PYTHON, "-m", "venv", folder],
    [join(bin, "python"), ...pip],
  ]) {
    if (spawnSync(program, args, { stdio: "inherit" }).status === 0) continue;
    throw new UserError(
      `${name} could not be installed.`,
      "See the cause above. It needs Python's venv module, and PyPI.",
    );
  }
  writeFileSync(stamp, wanted);
  return bin;
}
