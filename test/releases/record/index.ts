// `npm run release:record`, at the commit of a release: writes the next folder of fixtures with this build's own code.
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { brotliCompressSync } from "node:zlib";
import { buildSync } from "esbuild";
import hre from "hardhat";
import { startDevnet } from "../../helpers/devnet";
import { mochaHooks } from "../../helpers/setup";
import { FIXTURES, RELEASES } from "../fixture";
import { shapes } from "../members";
import { SCENES } from "../scenes";
import { play } from "../session";
import { abis, entryPoints, tasks, values } from "../surface";
import { tapeChains } from "./chains";
import { makeHistory } from "./history";

/** A relay goes by the later of the chain's clock and the machine's, so only there do its messages never expire. */
const GENESIS = "2100-01-01T00:00:00Z";

/** One line for each group, so that a fixture can be searched. */
const lines = (groups, text = JSON.stringify) =>
  `{\n${Object.entries(groups)
    .map(([name, group]) => `${JSON.stringify(name)}: ${text(group)}`)
    .join(",\n")}\n}\n`;

async function printed() {
  const scenes = {};
  for (const [name, scene] of Object.entries(SCENES)) scenes[name] = await play(scene);
  return lines(scenes, (commands) => lines(commands, (fields) => JSON.stringify(fields.join(" "))).trim());
}

async function stored() {
  const folder = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  const describeChain = tapeChains();
  const { hardhat } = hre.config.networks;
  const { initialDate } = hardhat;
  hardhat.initialDate = GENESIS;
  const devnet = await startDevnet(join(folder, "deployments"));
  hardhat.initialDate = initialDate;
  const history = await makeHistory(devnet, folder);
  const files = readdirSync(folder, { recursive: true })
    .filter((path) => statSync(join(folder, path)).isFile() && !/(-lock|\.map)$/.test(path))
    .map((path) => [path.replaceAll("\\", "/"), readFileSync(join(folder, path), "base64")]);
  rmSync(folder, { recursive: true });
  return {
    "history.json": lines(history),
    "chains.json.br": JSON.stringify(await Promise.all(devnet.chains.map(describeChain))),
    "files.json.br": JSON.stringify(Object.fromEntries(files)),
  };
}

function client() {
  const stdin = {
    contents: 'export { EndpointClient, rebuildState, routeViaRelay } from "./src/browser";',
    resolveDir: ".",
  };
  return buildSync({ stdin, bundle: true, platform: "node", packages: "external", write: false }).outputFiles[0].text;
}

async function main() {
  await mochaHooks.beforeAll();
  const fixtures = {
    ...(await stored()),
    "abis.json": lines(await abis()),
    "values.json": lines(values()),
    "members.json": lines(shapes()),
    "entry-points.json": lines(entryPoints()),
    "tasks.json": lines(tasks()),
    "client.cjs.br": client(),
    "json-fields.json": await printed(),
  };
  const folder = join(FIXTURES, String(RELEASES.at(-1) + 1));
  mkdirSync(folder);
  for (const [name, text] of Object.entries(fixtures))
    writeFileSync(join(folder, name), name.endsWith(".br") ? brotliCompressSync(text) : text);
  console.log(`Wrote ${folder}.`);
}

void main();
