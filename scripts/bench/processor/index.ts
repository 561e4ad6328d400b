// Measures the processor. Each row runs in a process of its own, so that it has its own peak of memory.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import Table from "cli-table3";
import type { Figures } from "./workload";

const MODES = ["engine", "end-to-end"];
const SIZES = [10_000, 100_000];

const figure = (value: number, digits = 0): string =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

async function measure(mode: string, accounts: number): Promise<Figures> {
  const directory = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  try {
    return mode === "engine"
      ? await (await import("./engine")).measureEngine(accounts, directory)
      : await (await import("./end-to-end")).measureEndToEnd(accounts, directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

async function main([mode, accounts]: string[]): Promise<void> {
  if (mode !== undefined) return console.log(JSON.stringify(await measure(mode, Number(accounts))));

  await (await import("hardhat")).default.run("compile", { quiet: true });
  console.log(`Node.js ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. This takes a few minutes.`);
  const head = ["Run", "Accounts", "Requests a second", "Peak MB", "Restart, s", "Replay, s", "Requests replayed"];
  const table = new Table({ head, style: { head: [], border: [], compact: true } });
  for (const each of MODES) {
    for (const size of SIZES) {
      const args = ["--require", "ts-node/register/transpile-only", __filename, each, String(size)];
      const output = execFileSync(process.execPath, args, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
      const { requestsPerSecond, peakMemory, restart, replay, history } = JSON.parse(output) as Figures;
      const figures = [figure(size), figure(requestsPerSecond), figure(peakMemory / 1e6)];
      table.push([each, ...figures, figure(restart, 2), figure(replay, 2), figure(history)]);
    }
  }
  console.log(table.toString());
}

void main(process.argv.slice(2));
