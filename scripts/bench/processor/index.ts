// Measures the processor. Each row runs in a process of its own, so that it has its own peak of memory.
// `npm run bench:processor -- engine` leaves out the rows that need a chain.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import Table from "cli-table3";
import type { Figures } from "./workload";

const ENGINES = ["engine", "engine, guest"];
const SIZES = [10_000, 100_000];

const figure = (value: number, digits = 0): string =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

async function measure(mode: string, accounts: number): Promise<Figures> {
  const directory = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  try {
    if (!ENGINES.includes(mode)) return await (await import("./end-to-end")).measureEndToEnd(accounts, directory);
    const module = mode === "engine" ? undefined : readFileSync(0);
    return await (await import("./engine")).measureEngine(accounts, directory, module);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

async function main([mode, accounts]: string[]): Promise<void> {
  if (accounts !== undefined) return console.log(JSON.stringify(await measure(mode, Number(accounts))));
  if (mode !== undefined && mode !== "engine") throw new Error(`Give "engine" or nothing, not "${mode}".`);

  await (await import("hardhat")).default.run("compile", { quiet: true });
  console.log(`Node.js ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. This takes a few minutes.`);
  const head = ["Run", "Accounts", "Requests a second", "Peak MB", "Restart, s", "Replay, s", "Requests replayed"];
  const table = new Table({ head, style: { head: [], border: [], compact: true } });
  // A row reads the guest from its input, so that the compiler is no part of its memory.
  const { buildGuest } = await import("../../../src/compiler/compile");
  const { module } = await buildGuest(join(__dirname, "../../../examples/guests/ledger.ts"));
  const row = (run: string, size: number): number => {
    const args = ["--require", "ts-node/register/transpile-only", __filename, run, String(size)];
    const output = execFileSync(process.execPath, args, { input: module, encoding: "utf8" });
    const { requestsPerSecond, peakMemory, restart, replay, history } = JSON.parse(output) as Figures;
    const figures = [figure(size), figure(requestsPerSecond), figure(peakMemory / 1e6)];
    table.push([run, ...figures, figure(restart, 2), figure(replay, 2), figure(history)]);
    return requestsPerSecond;
  };
  const shares = SIZES.map((size) => {
    const [builtIn, guest] = ENGINES.map((run) => row(run, size));
    return `${figure((100 * guest) / builtIn)}% at ${figure(size)} accounts`;
  });
  if (mode === undefined) for (const size of SIZES) row("end-to-end", size);
  console.log(table.toString());
  console.log(`The guest ledger's rate, of the built-in one's: ${shares.join(", and ")}.`);
}

void main(process.argv.slice(2));
