import { existsSync, readFileSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import type { StorageLayout } from "@openzeppelin/upgrades-core";
import { z } from "zod";
import { UserError } from "../../errors";
import { readJsonFile, readTextFile, writeTextFile } from "../../input/files";

const layoutSchema = z.object({
  storage: z.array(z.unknown()),
  types: z.record(z.string(), z.unknown()),
  namespaces: z.record(z.string(), z.array(z.unknown())),
});

/** A deployment file, version 1. With `address` and `abi`, hardhat-deploy can read it too. */
const recordSchema = z.looseObject({
  formatVersion: z.literal(1),
  contractName: z.string(),
  address: z.string(),
  chainId: z.number(),
  /** The chain's last block before the contract was created. A search of its logs can start here. */
  startBlock: z.number(),
  startBlockHash: z.string(),
  /** The creating transaction's sender and nonce, which fix the address. */
  deployer: z.string(),
  nonce: z.number(),
  /** The constructor's arguments, ABI-encoded. */
  constructorArgs: z.string(),
  transactionHash: z.string().optional(),
  abi: z.array(z.unknown()),
  /** An implementation's storage layout, in OpenZeppelin's format. Its successor is checked against it. */
  layout: z.custom<StorageLayout>((value) => layoutSchema.safeParse(value).success).optional(),
});

export type DeploymentRecord = z.infer<typeof recordSchema>;

/** One network's deployment records, by name. */
export interface DeploymentRecords {
  get(name: string): DeploymentRecord | undefined;
  set(name: string, record: DeploymentRecord): void;
  keys(): Iterable<string>;
}

/** Records for a chain that ends with the process. */
export function memoryRecords(): DeploymentRecords {
  return new Map<string, DeploymentRecord>();
}

/** Records kept as `<directory>/<name>.json`. */
export function fileRecords(directory: string): DeploymentRecords {
  const pathOf = (name: string): string => join(directory, `${name}.json`);
  return {
    get(name) {
      if (!existsSync(pathOf(name))) return undefined;
      const parsed = recordSchema.safeParse(readJsonFile(pathOf(name)));
      if (parsed.success) return parsed.data;
      const [{ path, message }] = parsed.error.issues;
      throw new UserError(
        `${pathOf(name)} is not a version 1 deployment file (${path.join(".")}: ${message}).`,
        "Restore it from version control, or update this package if a newer one wrote it.",
      );
    },
    set(name, record) {
      writeTextFile(join(directory, ".chainId"), String(record.chainId));
      writeTextFile(pathOf(name), `${JSON.stringify(record, null, 2)}\n`);
    },
    keys() {
      const files = existsSync(directory) ? readdirSync(directory) : [];
      return files.filter((file) => /^[^.].*\.json$/.test(file)).map((file) => basename(file, ".json"));
    },
  };
}

/**
 * Saves every network's files that have a byte-order mark, or are UTF-16, as plain UTF-8, with the same text.
 * @param current The network whose files must be valid JSON too.
 */
export function rewriteAsUtf8(deployments: string, current: string): void {
  const entries = existsSync(deployments) ? readdirSync(deployments, { withFileTypes: true }) : [];
  for (const { name: network } of entries.filter((entry) => entry.isDirectory())) {
    for (const file of readdirSync(join(deployments, network))) {
      const path = join(deployments, network, file);
      const isJson = /^[^.].*\.json$/.test(file);
      if (!isJson && file !== ".chainId") continue;
      if (isJson && network === current) readJsonFile(path);
      const text = readTextFile(path);
      if (text !== readFileSync(path, "utf8")) writeTextFile(path, text);
    }
  }
}
