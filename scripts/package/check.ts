// `npm run check:package [-- <git URL>]`: uses the package from outside, as docs/developers/library.md says to.
import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { devDependencies } from "../../package.json";
import { Consumer } from "./consumer";
import { checkGuide } from "./guide";

const REPOSITORY = resolve(__dirname, "../..");
const INSTALL = "npm install --prefer-offline --no-audit --no-fund";
const RECORD = "deployments/localhost/ProcessorEndpoint.json";
const tools = (...names: (keyof typeof devDependencies)[]): string =>
  names.map((name) => `${name}@${devDependencies[name]}`).join(" ");

function checkContents({ root }: Consumer): void {
  const files = readdirSync(join(root, "node_modules/processor-endpoint"), { recursive: true, encoding: "utf8" });
  const strays = files.filter((file) => /^(?!node_modules).*contracts.test|^dist.deploy.*\.(ts|map)$/.test(file));
  assert.deepEqual(strays, []);
  for (const name of ["@zetachain", "@uniswap", "@layerzerolabs/lz-evm-protocol-v2"])
    assert(!existsSync(join(root, "node_modules", name)), `${name} was installed.`);
}

function checkLinks({ root }: Consumer): void {
  const installed = join(root, "node_modules/processor-endpoint");
  const docs = readdirSync(join(installed, "docs"), { recursive: true, encoding: "utf8" });
  const pages = ["README.md", ...docs.filter((file) => file.endsWith(".md")).map((file) => join("docs", file))];
  const targets = pages.flatMap((page) =>
    [...readFileSync(join(installed, page), "utf8").matchAll(/\]\((?!https:)([^)#]+)/g)].map(([, target]) =>
      join(dirname(page), target),
    ),
  );
  assert(targets.includes(".env.example"));
  assert.deepEqual(
    targets.filter((target) => !existsSync(join(installed, target))),
    [],
  );
}

/** Returns the address of the node, which is left running. */
async function checkTasks(project: Consumer): Promise<string> {
  project.write("hardhat.config.js", 'require("processor-endpoint/hardhat");\nmodule.exports = {};\n');
  const [, url] = await project.serve("node --no-deploy --hostname 127.0.0.1 --port 0", /server at (http:\/\/[\d.:]+)/);
  project.env.LOCALHOST_RPC_URL = url;
  for (const line of ["deploy", "deposit --amount 100 --token DEMO", "process", "withdraw --amount 40 --token DEMO"])
    project.task(`${line} --network localhost`);
  project.task("process --network localhost");
  const { paid } = project.task<{ paid: { amount: string }[] }>("claim --token DEMO --network localhost");
  assert.deepEqual(
    paid.map(({ amount }) => amount),
    ["40"],
  );

  project.task("web --out page --network localhost");
  const { address } = JSON.parse(readFileSync(join(project.root, RECORD), "utf8")) as { address: string };
  assert(readFileSync(join(project.root, "page/index.html"), "utf8").includes(address));
  assert.match(readFileSync(join(project.root, "page/page.js"), "utf8"), /Leaving without the operator/);
  return url;
}

function checkLibrary(library: Consumer, url: string, record: string): void {
  assert(!existsSync(join(library.root, "node_modules/hardhat")), "The library brought Hardhat.");
  const page = readFileSync(join(REPOSITORY, "docs/developers/library.md"), "utf8");
  library.write("example.mjs", /```js\n(import [^]*?)```/.exec(page)?.[1] ?? "");
  assert.equal(library.run(`node example.mjs ${url} "${record}"`), "1.5 ETH\n");

  library.write(
    "exports.mjs",
    `import { createRequire } from "node:module";
    import * as library from "processor-endpoint";
    import { ProcessorEndpoint__factory } from "processor-endpoint/typechain";
    import { deepEqual } from "node:assert/strict";
    const require = createRequire(import.meta.url);
    deepEqual(Object.keys(require("processor-endpoint")).filter((name) => !(name in library)), []);
    deepEqual(require("processor-endpoint/abi/ProcessorEndpoint.json"), ProcessorEndpoint__factory.abi);`,
  );
  library.run("node exports.mjs");
}

function checkSolidity(project: Consumer): void {
  project.write("contracts/Mine.sol", 'import "processor-endpoint/contracts/interfaces/IProcessorEndpoint.sol";\n');
  // Flattening resolves the imports as compiling does, and downloads no compiler.
  assert.match(project.run("npx hardhat flatten"), /interface ITokenCustody/);
  rmSync(join(project.root, "contracts/Mine.sol"));
}

/** Turns the project into a TypeScript one, with ethers 6 of its own as most have. */
function checkTypes(project: Consumer): void {
  project.run(`${INSTALL} ethers@6 ${tools("typescript", "ts-node", "@types/node")}`);
  rmSync(join(project.root, "hardhat.config.js"));
  project.write("tsconfig.json", '{ "compilerOptions": { "target": "es2022", "strict": true, "skipLibCheck": true } }');
  project.write(
    "hardhat.config.ts",
    `import "processor-endpoint/hardhat";
    import type { HardhatUserConfig } from "hardhat/config";
    export default { networks: { hardhat: { processorEndpoint: {} } } } satisfies HardhatUserConfig;`,
  );
  project.write(
    "types.ts",
    `import type { EndpointClient } from "processor-endpoint";
    import type { ProcessorEndpoint } from "processor-endpoint/typechain";
    import type { TestApplication } from "processor-endpoint/testing";
    // @ts-expect-error The sender is missing.
    export const run = (application: TestApplication) => application.run({});
    // @ts-expect-error An amount is a bigint.
    export const deposit = (client: EndpointClient) => client.ledger().deposit({ amount: "1" });
    // @ts-expect-error The payee is missing.
    export const claim = (endpoint: ProcessorEndpoint) => endpoint.claim("0x");`,
  );
  project.run("npx tsc --noEmit --module commonjs --moduleResolution node10");
  project.run("npx tsc --noEmit --module node16 --moduleResolution node16");
}

async function checkDevnet(project: Consumer): Promise<void> {
  const probes = ["LOCALHOST", "REMOTE", "ZETA"].map(async (network) => {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    project.env[`${network}_RPC_URL`] = `http://127.0.0.1:${(probe.address() as AddressInfo).port}`;
    return probe;
  });
  for (const probe of await Promise.all(probes)) await once(probe.close(), "close");

  const { error } = project.task<{ error: { remedy: string } }>("devnet", 1);
  assert.match(error.remedy, /^Run npm install /);
  project.run(error.remedy.replace("Run npm install", INSTALL));
  const [, page] = await project.serve("devnet", /the page for users: (\S+)[^]*The devnet is ready/);
  assert((await (await fetch(page)).text()).includes(project.env.LOCALHOST_RPC_URL as string));
  project.task("deposit --amount 25 --token DEMO --via layerzero --wait --network remote");
}

async function main(gitUrl?: string): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  const [project, library, guide] = ["project", "library", "guide"].map((name) => new Consumer(join(folder, name)));
  try {
    const packed = execSync(`npm pack --silent --pack-destination "${folder}"`, { cwd: REPOSITORY, encoding: "utf8" });
    const tarball = join(folder, packed.trim());
    await checkGuide(guide, tarball);
    await guide.stop();

    project.run(`${INSTALL} ${tools("hardhat")} "${gitUrl ?? tarball}"`);
    library.run(`${INSTALL} "${tarball}"`);

    checkContents(project);
    checkLinks(project);
    const url = await checkTasks(project);
    checkLibrary(library, url, join(project.root, RECORD));
    await project.stop();
    checkSolidity(project);
    checkTypes(project);
    await checkDevnet(project);
    console.log("The package works outside this checkout.");
  } finally {
    await project.stop();
    await guide.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

void main(process.argv[2]);
