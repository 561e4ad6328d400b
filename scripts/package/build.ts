// `npm run build`: writes dist/ and abi/, which the package ships. Hardhat has compiled the contracts by now.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import hre from "hardhat";
import ts from "typescript";
import { pageFiles } from "../../src/operations/page/files";

const { root } = hre.config.paths;
const TYPECHAIN = `${ts.sys.resolvePath(root).replaceAll("\\", "/")}/src/typechain`;

/** Ours but for the test contracts, and the one of OpenZeppelin's that holds the roles. */
const isPublic = (source: string): boolean => /^contracts\/(?!test\/)|\/AccessManager\.sol$/.test(source);

/** Writes the ABI of each public contract, and returns their names. */
async function writeAbis(): Promise<string[]> {
  const names: string[] = [];
  mkdirSync(join(root, "abi"));
  for (const qualified of await hre.artifacts.getAllFullyQualifiedNames()) {
    const { sourceName, contractName, abi } = await hre.artifacts.readArtifact(qualified);
    if (!isPublic(sourceName) || abi.length === 0) continue;
    writeFileSync(join(root, "abi", `${contractName}.json`), `${JSON.stringify(abi, undefined, 2)}\n`);
    names.push(contractName);
  }
  return names;
}

/** The lines of TypeChain's index that export the contracts chosen. */
function bindings(isChosen: (name: string) => boolean): string {
  return readFileSync(`${TYPECHAIN}/index.ts`, "utf8")
    .split("\n")
    .filter((line) => {
      const name = /^export (?:type )?\{ (\w+?)(?:__factory)? \} from/.exec(line)?.[1];
      return name !== undefined && isChosen(name);
    })
    .join("\n");
}

/** Compiles what the entry points reach, through an index of only those bindings that are public or in use. */
function emit(publicNames: string[]): void {
  const { config } = ts.readConfigFile(join(root, "tsconfig.build.json"), (path) => ts.sys.readFile(path)) as {
    config: unknown;
  };
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const code = ts.sys.readDirectory(root, [".ts"], ["src/typechain"], ["src", "tasks", "deploy"]);
  const words = new Set(code.flatMap((file) => readFileSync(file, "utf8").split(/\W+|__factory/)));
  const generated = new Map([
    [`${TYPECHAIN}/index.ts`, bindings((name) => words.has(name))],
    [`${TYPECHAIN}/public.ts`, bindings((name) => publicNames.includes(name))],
  ]);

  const host = ts.createCompilerHost(options);
  host.readFile = (path) => generated.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...fileNames, ...generated.keys()], options, host);
  const deployScripts = posix.join(options.outDir as string, "deploy/");
  const { diagnostics } = program.emit(undefined, (path, text) => {
    // hardhat-deploy would run a declaration file as a script.
    if (!(path.startsWith(deployScripts) && path.endsWith(".d.ts"))) ts.sys.writeFile(path, text);
  });
  const problems = [...program.getOptionsDiagnostics(), ...program.getSyntacticDiagnostics(), ...diagnostics];
  if (problems.length > 0) throw new Error(ts.formatDiagnostics(problems, host));
}

async function main(): Promise<void> {
  for (const folder of ["abi", "dist"]) rmSync(join(root, folder), { recursive: true, force: true });
  emit(await writeAbis());
  for (const [name, text] of Object.entries(await pageFiles())) ts.sys.writeFile(join(root, "dist/web", name), text);
}

void main();
