// Measures the processor, and prints the tables of docs/operators/speed.md. Each row runs in a process of its own.
// `npm run bench:processor -- engine guest` runs only the rows that it names.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import type { Figures } from "./workload";

type Run = (accounts: number, directory: string) => Promise<Figures>;

const RUNS: Record<string, Run> = {
  engine: async (...args) => (await import("./engine")).measureRequests(...args),
  // The guest comes as input, so that the compiler is no part of the row's memory.
  guest: async (...args) => (await import("./engine")).measureRequests(...args, readFileSync(0)),
  bundles: async (...args) => (await import("./engine")).measureBundles(...args),
  confidential: async (...args) => (await import("./engine")).measureConfidential(...args),
  queue: async (...args) => (await import("./end-to-end")).measureQueue(...args),
  relay: async (...args) => (await import("./end-to-end")).measureRelay(...args),
};
const SIZES = [10_000, 100_000];

const figure = (value: number, digits = 0): string =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

async function measure(run: string, accounts: number): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  try {
    console.log(JSON.stringify(await RUNS[run](accounts, directory)));
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
  // That ends the row's chain and processor too.
  process.exit();
}

/** As Markdown, in Prettier's layout, with the first column on the left and the others on the right. */
function printTable(head: string[], rows: string[][]): void {
  const widths = head.map((title, i) => Math.max(title.length, ...rows.map((row) => row[i].length)));
  const rule = widths.map((width, i) => (i === 0 ? "" : ":").padStart(width, "-"));
  console.log();
  for (const row of [head, rule, ...rows]) {
    console.log(
      `| ${row.map((cell, i) => (i === 0 ? cell.padEnd(widths[i]) : cell.padStart(widths[i]))).join(" | ")} |`,
    );
  }
}

async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(RUNS, name));
  if (unknown !== undefined)
    throw new Error(`There is no run "${unknown}". Name any of: ${Object.keys(RUNS).join(", ")}.`);

  await (await import("hardhat")).default.run("compile", { quiet: true });
  console.log(`Node.js ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. This takes a few minutes.`);
  const { buildGuest } = await import("../../../src/compiler/compile");
  const { module } = await buildGuest(join(__dirname, "../../../examples/guests/ledger.ts"));
  const rows = names.flatMap((run) =>
    SIZES.map((size) => {
      console.error(`${run}, ${figure(size)} accounts`);
      const args = ["--require", "ts-node/register/transpile-only", __filename, "--row", run, String(size)];
      const output = execFileSync(process.execPath, args, { input: module, encoding: "utf8" });
      return { run, size, ...(JSON.parse(output) as Figures) };
    }),
  );

  printTable(
    ["Run", "Accounts", "A second", "A CPU second", "Peak MB", "Restart, s", "Replay, s", "Replayed"],
    rows.map(({ run, size, perSecond, perCpuSecond, peakMemory, restart, replay, history }) => [
      `\`${run}\``,
      ...[size, perSecond, perCpuSecond, peakMemory / 1e6].map((value) => figure(value)),
      figure(restart, 2),
      figure(replay, 2),
      figure(history),
    ]),
  );
  const waits = rows.flatMap(({ size, latencies = [] }) =>
    latencies.map(({ load, median, p99 }) => [load, figure(size), figure(median, 2), figure(p99, 2)]),
  );
  if (waits.length > 0) printTable(["Load", "Accounts", "Median, s", "99th percentile, s"], waits);

  const findings = rows.flatMap(({ size, finding }) =>
    finding ? [["Finding one's balances", figure(size), figure(finding.seconds, 2), figure(finding.cpu, 2)]] : [],
  );
  if (findings.length > 0) printTable(["Work", "Accounts", "Time, s", "CPU time, s"], findings);

  const [builtIn, guest] = ["engine", "guest"].map((name) => rows.filter(({ run }) => run === name));
  if (builtIn.length === 0 || guest.length === 0) return;
  const shares = SIZES.map(
    (size, i) => `${figure((100 * guest[i].perSecond) / builtIn[i].perSecond)}% at ${figure(size)} accounts`,
  );
  console.log(`\nThe guest ledger's rate, of the built-in one's: ${shares.join(", and ")}.`);
}

const args = process.argv.slice(2);
void (args[0] === "--row" ? measure(args[1], Number(args[2])) : main(args.length > 0 ? args : Object.keys(RUNS)));
