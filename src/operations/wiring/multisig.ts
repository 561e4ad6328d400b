import { existsSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { writeTextFile } from "../../input/files";
import { type RoutedCall, describeCall } from "./calls";
import type { Site } from "./types";

export interface Proposal {
  network: string;
  from: string;
  path: string;
  calls: number;
}

const PROPOSAL_FILE = /^(.+)-0x[0-9a-fA-F]{40}\.safe\.json$/;

/** Writes one Safe Transaction Builder batch for each network and sender, in place of those of an earlier run. */
export function writeProposals(directory: string, sites: Site[], calls: RoutedCall[], warnings: string[]): Proposal[] {
  for (const file of existsSync(directory) ? readdirSync(directory) : []) {
    const network = PROPOSAL_FILE.exec(file)?.[1];
    if (sites.some(({ name }) => name === network)) rmSync(join(directory, file));
  }

  const batches = new Map<string, RoutedCall[]>();
  for (const call of calls.filter(({ action }) => action === "propose")) {
    const path = join(directory, `${call.site.name}-${call.from}.safe.json`);
    batches.set(path, [...(batches.get(path) ?? []), call]);
  }

  return [...batches].map(([path, batch]) => {
    const [{ site, from }] = batch;
    const steps = batch.map((call) => `${describeCall(call)} becomes ${call.wanted}`);
    const file = {
      version: "1.0",
      chainId: String(site.chainId),
      createdAt: Date.now(),
      meta: {
        name: `Wiring on ${site.name}`,
        description: [...warnings.map((warning) => `Warning: ${warning}`), ...steps].join("\n"),
        createdFromSafeAddress: from,
      },
      transactions: batch.map(({ to, data }) => ({ to, value: "0", data })),
    };
    writeTextFile(path, `${JSON.stringify(file, null, 2)}\n`);
    return { network: site.name, from, path, calls: batch.length };
  });
}
