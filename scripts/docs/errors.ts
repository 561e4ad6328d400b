import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { Fragment } from "ethers";
import type { RevertTable } from "../../src/client/reverts";
import { REVERT_REMEDIES } from "../../tasks/runtime/remedies";
import type { Contract } from "./contracts";
import { blocks, code, heading, list } from "./markdown";

/** The heading of each exported table. A table that is missing here fails `npm run docs`. */
const TITLES: Record<string, string> = {
  REVERTS: "The endpoint, its roles, committees and tokens",
  GATEWAY_REVERTS: "Gateways",
  LAYERZERO_REVERTS: "LayerZero",
  INBOUND_REVERTS: "Delivering a LayerZero message",
  READER_REVERTS: "The solvency read",
  ZETA_REVERTS: "ZetaChain",
};

const INTRODUCTION = `Each entry gives an error's cause and then its remedy, in the words that the tasks use. They fill
in the values. A call that reverts changes nothing. A token's own error passes through the endpoint unchanged.

On a bridge, an error ends in one of two ways. If the _command_ fails, the delivery still lands: the gateway logs the
error in \`CommandFailed\`, and the funds stay in the remote account. If the _delivery_ reverts, nothing has happened.
LayerZero then lets anyone deliver the message again, and ZetaChain gives the funds back.`;

/** The tables that the files named reverts.ts export, by name. */
export async function readRevertTables(directory: string): Promise<Record<string, RevertTable>> {
  const files = readdirSync(directory, { recursive: true, encoding: "utf8" });
  const exported: [string, RevertTable][] = [];
  for (const file of files.filter((path) => basename(path) === "reverts.ts")) {
    exported.push(...Object.entries((await import(join(directory, file))) as Record<string, RevertTable>));
  }
  return Object.fromEntries(exported.filter(([name]) => name.endsWith("REVERTS")));
}

function describe([signature, [cause, remedy]]: [string, RevertTable[string]]): string {
  const prose = `${cause} ${REVERT_REMEDIES[signature.split("(")[0]] ?? remedy}`.replace(
    /\{(\w+)(?::\w+)?\}|--[a-z-]+/g,
    (flag, value?: string) => code(value ?? flag),
  );
  return `**${code(signature)}** ${prose}`;
}

export function errorsPage(tables: Record<string, RevertTable>, contracts: Pick<Contract, "abi">[]): string {
  const untitled = Object.keys(tables).filter((name) => !(name in TITLES));
  if (untitled.length > 0) throw new Error(`Give ${untitled.join(", ")} a title in scripts/docs/errors.ts.`);

  const explained = Object.values(tables).flatMap((table) => Object.keys(table));
  const unexplained = contracts
    .flatMap(({ abi }) => abi.filter(({ type }) => type === "error"))
    .map((entry) => Fragment.from(entry).format("full").replace("error ", ""))
    .filter((signature) => !explained.includes(signature));
  if (unexplained.length > 0) throw new Error(`Add ${unexplained.join(", ")} to a reverts.ts in src/.`);

  return blocks(
    heading("Errors", "the tables of reverts in `src/`"),
    INTRODUCTION,
    ...Object.entries(TITLES).flatMap(([name, title]) => [
      `## ${title}`,
      list(Object.entries(tables[name]).map(describe).sort()),
    ]),
  );
}
