// Measures gas and bytecode size. With --write it updates the tables in docs/reference/gas.md, the committed snapshot.
// With --check it fails if they are out of date. It always fails on a broken budget.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { dataLength } from "ethers";
import hre from "hardhat";
import { format } from "prettier";
import type { GasRow } from "./gas-core";

const CODE_SIZE_LIMIT = 24_576;
const SPARE_BYTES = 1_500;
const SIZED_CONTRACTS = [
  "ProcessorEndpoint",
  "Committee",
  "LayerZeroGateway",
  "LayerZeroSpoke",
  "RemoteAccount",
  "SolvencyReader",
  "ZetaGateway",
  "ZetaRouter",
  "ZetaReceiver",
  "ZetaAccount",
];
const SNAPSHOT = join(__dirname, "../../docs/reference/gas.md");

/**
 * Each fills the table between the markers of its name. They import generated types, which exist only once the
 * contracts are compiled.
 */
const BENCHMARKS: Record<string, () => Promise<GasRow[]>> = {
  "core-idle": async () => (await import("./gas-core")).measureCore(hre, "idle"),
  "core-busy": async () => (await import("./gas-core")).measureCore(hre, "busy"),
  committee: async () => (await import("./gas-committee")).measureCommittee(hre),
  messages: async () => (await import("./gas-messages")).measureMessages(hre),
  payments: async () => (await import("./gas-payments")).measurePayments(hre),
  sealed: async () => (await import("./gas-sealed")).measureSealed(hre),
  layerzero: async () => (await import("./gas-layerzero")).measureLayerZero(hre),
  "zeta-hub": async () => (await import("./gas-zeta")).measureZeta(hre, "zeta"),
  "zeta-routed": async () => (await import("./gas-zeta")).measureZeta(hre, "localhost"),
};

const figure = (value?: number): string => value?.toLocaleString("en-US") ?? "";

function table(head: string[], rows: string[][]): Promise<string> {
  const rule = head.map((_, column) => (column === 0 ? "---" : "--:"));
  return format([head, rule, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n"), { parser: "markdown" });
}

function gasTable(rows: GasRow[]): Promise<string> {
  const cells = rows.map(({ work, gas, budget, peer }) => [
    work,
    figure(gas),
    figure(budget),
    figure(peer),
    peer === undefined ? "" : (gas / peer).toFixed(2),
  ]);
  const head = ["Work", "Gas", "Budget", ...(rows.some(({ peer }) => peer) ? ["Vela v0.2.0", "Ratio"] : [])];
  return table(
    head,
    cells.map((row) => row.slice(0, head.length)),
  );
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { check: { type: "boolean" }, write: { type: "boolean" } } });
  await hre.run("compile", { quiet: true });

  const faults: string[] = [];
  const tables: Record<string, string> = {};
  for (const [name, measure] of Object.entries(BENCHMARKS)) {
    // Each starts on a new chain, because the clock cannot go back to the fixed time.
    await hre.network.provider.send("hardhat_reset");
    const measured = await measure();
    for (const { work, gas, budget = Infinity } of measured) {
      if (gas > budget) faults.push(`Over budget in the ${name} table: ${work}.`);
    }
    tables[name] = await gasTable(measured);
  }
  const sizes = SIZED_CONTRACTS.map((name) => {
    const size = dataLength(hre.artifacts.readArtifactSync(name).deployedBytecode);
    return { name, size, spare: CODE_SIZE_LIMIT - size };
  });
  tables.sizes = await table(
    ["Contract", "Bytes", "Spare"],
    sizes.map(({ name, size, spare }) => [name, figure(size), figure(spare)]),
  );
  console.log(Object.values(tables).join("\n"));

  for (const { name, spare } of sizes) {
    if (spare < SPARE_BYTES) faults.push(`${name} has under ${SPARE_BYTES} to spare.`);
  }
  let page = readFileSync(SNAPSHOT, "utf8");
  for (const [name, text] of Object.entries(tables)) {
    const section = `<!-- ${name} -->\n\n${text}\n<!-- /${name} -->`;
    if (!page.includes(`<!-- /${name} -->`)) faults.push(`docs/reference/gas.md has no markers for the ${name} table.`);
    page = page.replace(new RegExp(`<!-- ${name} -->.*<!-- /${name} -->`, "s"), section);
    if (values.check && !readFileSync(SNAPSHOT, "utf8").includes(section)) {
      faults.push(
        `The ${name} table in docs/reference/gas.md differs. If that is intended, run: npm run bench:gas -- --write`,
      );
    }
  }
  if (values.write) writeFileSync(SNAPSHOT, page);

  for (const fault of faults) console.error(fault);
  process.exitCode = faults.length === 0 ? 0 : 1;
}

void main();
