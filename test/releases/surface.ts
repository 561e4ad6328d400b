// Describes a build as lines of text. Each release ran this to record its fixtures.
import { readFileSync } from "node:fs";
import { Fragment } from "ethers";
import hre from "hardhat";
import manifest from "../../package.json";
import * as library from "../../src";
import * as client from "../../src/browser";
import * as testing from "../../src/testing";

/** The contracts whose ABIs the package ships. */
const PUBLIC = /^contracts\/(?!test\/)|\/AccessManager\.sol$/;

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

export async function abis() {
  const found = {};
  for (const qualified of await hre.artifacts.getAllFullyQualifiedNames()) {
    if (!PUBLIC.test(qualified.split(":")[0])) continue;
    const { contractName, abi } = await hre.artifacts.readArtifact(qualified);
    if (abi.length > 0) found[contractName] = abi.map((entry) => Fragment.from(entry).format("full"));
  }
  return found;
}

export function values() {
  const namesIn = (entry) => Object.entries(entry).map(([name, value]) => `${name}: ${typeof value}`);
  const guest = readFileSync(require.resolve("../../guest/index.ts"), "utf8").matchAll(/export \{(.*?)\}/gs);
  return {
    ...mapValues(library, (value) => [typeof value]),
    "./client": namesIn(client),
    "./testing": namesIn(testing),
    "./guest": [...guest].flatMap(([, names]) => names.match(/\w+/g)),
  };
}

export const entryPoints = () =>
  mapValues(manifest.exports, (target) =>
    Object.entries(typeof target === "string" ? { default: target } : target).map((entry) => entry.join(" ")),
  );

/** Our tasks are those that take `--json`. A new flag that must be given would break a caller, hence the last line. */
export function tasks() {
  const ours = Object.entries(hre.tasks).filter(([, task]) => !task.isSubtask && "json" in task.paramDefinitions);
  return mapValues(Object.fromEntries(ours), ({ paramDefinitions, positionalParamDefinitions }) => {
    const flags = Object.values(paramDefinitions);
    const needed = [...flags, ...positionalParamDefinitions].filter(({ isOptional }) => !isOptional);
    return [...flags.map(usage), `needs ${needed.map(({ name }) => name).join() || "nothing"} to start`];
  });
}

function usage({ name, isFlag, type, defaultValue }) {
  const typed = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  if (isFlag) return typed;
  return `${typed} <${type.name}>${defaultValue === undefined ? "" : ` = ${defaultValue}`}`;
}
