// Measures the processor, and prints the tables of docs/operators/speed.md. Each row runs in a process of its own.
// `npm run bench:processor -- live guest` runs only the rows that it names.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import type { HistoryFigures } from "./history";
import type { LiveFigures, Scene } from "./live";
import type { Figures } from "./workload";

const ENGINES = ["engine", "guest", "bundles", "confidential"];
const PARTS = [...ENGINES, "queue"];
const HISTORIES = [1_000, 1_000_000, 3_000_000];
const SIZES = [10_000, 100_000];
const RELEASE_2 = "1ccf236";

const figure = (value: number, digits = 0): string =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

async function figuresOf(run: string, terms: number | Scene, directory: string): Promise<unknown> {
  if (typeof terms !== "number") return (await import("./live")).measureLive(terms, directory);
  if (run === "queue") return (await import("./end-to-end")).measureQueue(terms, directory);
  if (run === "history") return (await import("./history")).measureHistory(terms, directory);
  const [runs, [name, part]] = [await import("./runs"), run.split(":")];
  return runs[part === "feed" ? "feedCost" : "measure"](await runs.RUNS[name](terms), directory);
}

async function measure(run: string, terms: number | Scene): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  try {
    console.log(JSON.stringify(await figuresOf(run, terms, directory)));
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

/** Runs one row in a process of its own. */
function rowOf<T>(run: string, terms: number | Scene, input?: Uint8Array): T {
  console.error(`${run}: ${JSON.stringify(terms)}`);
  const args = [
    "--expose-gc",
    "--require",
    "ts-node/register/transpile-only",
    __filename,
    "--row",
    run,
    JSON.stringify(terms),
  ];
  return JSON.parse(execFileSync(process.execPath, args, { input, encoding: "utf8" })) as T;
}

async function main(names: string[]): Promise<void> {
  const known = ["live", ...PARTS, "feed"];
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no run "${unknown}". Name any of: ${known.join(", ")}.`);

  await (await import("hardhat")).default.run("compile", { quiet: true });
  console.log(
    `Node.js ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. Each row takes about a minute.`,
  );
  if (names.length === 0 || names.includes("live")) printLive();
  const parts = PARTS.filter((name) => names.length === 0 || names.includes(name));
  if (parts.length > 0) await printParts(parts);
  if (names.length === 0 || names.includes("feed")) await printFeed();
}

function printLive(): void {
  const hasRelease = spawnSync("git", ["cat-file", "-e", RELEASE_2], { cwd: __dirname }).status === 0;
  if (!hasRelease) console.error("This copy has no git history, so release 2 is not measured.");
  const timings = [
    { blockMs: 2_000 },
    { blockMs: 2_000, members: 3 },
    { blockMs: 2_000, readers: 32 },
    { blockMs: 200 },
    ...(hasRelease ? [{ blockMs: 0, commit: RELEASE_2 }] : []),
  ];
  const scenes = [false, true].flatMap((confidential) => timings.map((timing): Scene => ({ confidential, ...timing })));
  printTable(
    ["Ledger and blocks", "A second", "A block", "Gas a block", "Processor's CPU", "A lone message, blocks"],
    scenes.map((scene) => {
      const { perSecond, perBlock, gasPerBlock, cpu, lone } = rowOf<LiveFigures>("live", scene);
      const blocks = scene.commit ? "instant, release 2" : `${scene.blockMs / 1_000} s`;
      const ofBlocks = scene.commit ? ["", ""] : [figure(perBlock), `${figure(gasPerBlock / 1e6, 1)}M`];
      const name = `${scene.confidential ? "Confidential" : "Public"}, ${blocks}${scene.members ? ", three members" : ""}${scene.readers ? ", flooded by readers" : ""}`;
      return [name, figure(perSecond), ...ofBlocks, `${figure(100 * cpu)}%`, String(lone ?? "")];
    }),
  );
}

async function guestLedger(): Promise<Uint8Array> {
  const { buildGuest } = await import("../../../src/compiler/compile");
  return (await buildGuest(join(__dirname, "../../../examples/guests/ledger.ts"))).module;
}

async function printFeed(): Promise<void> {
  const module = await guestLedger();
  printTable(
    ["Run", ...SIZES.map((size) => `${figure(size)} accounts`)],
    ENGINES.map((run) => [
      `\`${run}\``,
      ...SIZES.map((size) => `${figure(100 * rowOf<number>(`${run}:feed`, size, module))}%`),
    ]),
  );
  printTable(
    ["Events", "A page, ms", "Heap, MB", "Disk, MB", "Restart, s"],
    HISTORIES.map((events) => {
      const { pageMs, heap, disk, restartMs } = rowOf<HistoryFigures>("history", events);
      return [figure(events), figure(pageMs, 2), figure(heap / 1e6), figure(disk / 1e6), figure(restartMs / 1_000, 2)];
    }),
  );
}

async function printParts(names: string[]): Promise<void> {
  const module = await guestLedger();
  const rows = names.flatMap((run) => SIZES.map((size) => ({ run, size, ...rowOf<Figures>(run, size, module) })));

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
void (args[0] === "--row" ? measure(args[1], JSON.parse(args[2]) as number | Scene) : main(args));
