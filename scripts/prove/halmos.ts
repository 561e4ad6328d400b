import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { BUILDS, type Property, listRules } from "./build";
import { type Outcome, type Report, outcomeOf } from "./outcome";

export interface Run {
  property: Property;
  /** The only rule to check. By default every rule but `Unreached` is. */
  rule?: string;
  /** The number of the planted fault to switch on. By default the real build runs. */
  fault?: number;
}

/** Several times what the longest run takes. */
const TIME_LIMIT_MS = 60 * 60_000;

const FLAGS = {
  function: "prove",
  // Unless a property's NatSpec says otherwise.
  "default-array-lengths": "2",
  "default-bytes-lengths": "65",
  loop: "8",
  // An overflow in a property must fail it, and not quietly drop a path.
  "panic-error-codes": "*",
  // With a command, halmos downloads no solver.
  "solver-command": `python ${JSON.stringify(join(__dirname, "solve.py"))}`,
  "solver-threads": "1",
  "solver-timeout-assertion": "10m",
};

const running = new Set<number>();

/** A solver outlives halmos, which can also hang on a gentler signal. So each run is a process group, and is killed. */
function kill(group: number): void {
  try {
    process.kill(-group, "SIGKILL");
  } catch {
    // It has ended.
  }
}

export const stopHalmos = (): void => running.forEach(kill);

/** @param bin The folder of halmos and its solver. */
export async function runHalmos(bin: string, { property, rule, fault }: Run): Promise<Outcome & { log: string }> {
  const [root, rules] = [fault === undefined ? BUILDS.real : BUILDS.faulty, listRules()];
  const folder = join(root, "runs", [property.name, rule, fault].filter(Boolean).join("-"));
  const [log, json, scratch] = ["log.txt", "result.json", "queries"].map((name) => join(folder, name));
  mkdirSync(scratch, { recursive: true });

  const flags = { ...FLAGS, contract: property.contract, "match-test": `^${property.name}\\(`, "json-output": json };
  const args = [...Object.entries(flags).map(([name, value]) => `--${name}=${value}`), "--early-exit", "--no-status"];
  const env = {
    PATH: [join(root, "bin"), bin, process.env.PATH].join(delimiter),
    TMPDIR: scratch,
    PYTHONUNBUFFERED: "1",
    PROVE_RULES: String(rule === undefined ? 2 ** rules.length - 2 : 2 ** rules.indexOf(rule)),
    PROVE_FAULT: String(fault ?? 0),
  };
  const output = openSync(log, "w");
  const child = spawn(join(bin, "python"), [join(__dirname, "launch.py"), ...args], {
    cwd: root,
    env,
    detached: true,
    stdio: ["ignore", output, output],
  });
  await once(child, "spawn");
  const group = child.pid as number;
  running.add(group);
  const timer = setTimeout(kill, TIME_LIMIT_MS, group);
  await once(child, "exit");
  clearTimeout(timer);
  kill(group);
  running.delete(group);
  closeSync(output);
  rmSync(scratch, { recursive: true, force: true });

  const report = existsSync(json) ? (JSON.parse(readFileSync(json, "utf8")) as Report) : undefined;
  return { ...outcomeOf(report, readFileSync(log, "utf8"), rules), log };
}
