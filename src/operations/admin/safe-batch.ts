import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { id } from "ethers";
import { writeTextFile } from "../../input/files";
import type { AdminCall, CallSite } from "./calls";

export interface BatchFile {
  network: string;
  from: string;
  path: string;
  calls: number;
  purpose?: AdminCall["purpose"];
}

/** The batches that answer one question, such as who holds a role. A newer answer replaces them all. */
export interface BatchSet {
  directory: string;
  /** The networks that the run has looked at. */
  sites: CallSite[];
  /** What the question is, in the files' names. Wiring has none. */
  topic: string[];
  title: string;
  warnings: string[];
}

const BATCH_FILE = /^(.+?)(?:\.(?:schedule|execute|cancel))?-0x[0-9a-fA-F]{40}\.safe\.json$/;

/** Writes one Safe Transaction Builder batch for each network, sender and purpose, in place of the set's earlier ones. */
export function writeBatches({ directory, sites, topic, title, warnings }: BatchSet, calls: AdminCall[]): BatchFile[] {
  const stemOf = ({ name }: CallSite): string => [name, ...topic].join(".");
  for (const file of existsSync(directory) ? readdirSync(directory) : []) {
    if (sites.some((site) => stemOf(site) === BATCH_FILE.exec(file)?.[1])) rmSync(join(directory, file));
  }

  const batches = new Map<string, AdminCall[]>();
  for (const call of calls.filter(({ action }) => action === "propose")) {
    const path = join(
      directory,
      `${stemOf(call.site)}${call.purpose ? `.${call.purpose}` : ""}-${call.from}.safe.json`,
    );
    batches.set(path, [...(batches.get(path) ?? []), call]);
  }

  return [...batches].map(([path, batch]) => {
    const [{ site, from, purpose }] = batch;
    const lines = [...warnings.map((warning) => `Warning: ${warning}`), ...batch.map((call) => call.description)];
    const meta = { description: lines.join("\n"), createdFromSafeAddress: from };
    const file = {
      version: "1.0",
      chainId: String(site.chainId),
      createdAt: Date.now(),
      transactions: batch.map(({ to, value = 0n, data }) => ({ to, value: String(value), data })),
    };
    // Without this the Builder warns that the file was modified. It leaves the name out, so that a batch can be renamed.
    const checksum = id(checksumText({ ...file, meta: { ...meta, name: null } }));
    const name = `${title}${purpose ? ` (${purpose})` : ""} on ${site.name}`;
    writeTextFile(path, `${JSON.stringify({ ...file, meta: { name, ...meta, checksum } }, null, 2)}\n`);
    return { network: site.name, from, path, calls: batch.length, purpose };
  });
}

/** What the Builder hashes. An object is the list of its sorted keys, and then each value with a comma after it. */
export function checksumText(value: unknown): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(checksumText).join()}]`;
  const fields = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  const values = fields.map(([, field]) => `${checksumText(field)},`);
  return `{${JSON.stringify(fields.map(([key]) => key))}${values.join("")}}`;
}
