// Lays out the proofs and the code under proof as halmos expects them from Foundry.
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import hre from "hardhat";
import { type CoreBuild, buildCore, readSources, solc } from "../instrumented/build";
import { PROOFS_FOLDER } from "../python-tools";
import { plantFaults } from "./faults";

export interface Property {
  contract: string;
  /** The name of its function. */
  name: string;
}

/** The root folders of the two builds. */
export const BUILDS = { real: join(PROOFS_FOLDER, "real"), faulty: join(PROOFS_FOLDER, "faulty") };

/** The parts of solc's output that are used here. Hardhat's types lack the NatSpec. */
interface Compiled {
  abi: object[];
  devdoc: { "custom:halmos"?: string };
  evm: { bytecode: { object: string }; deployedBytecode: { object: string }; methodIdentifiers: object };
}

const OUTPUTS = ["abi", "devdoc", "evm.bytecode.object", "evm.deployedBytecode.object", "evm.methodIdentifiers"];

function proofFiles(): string[] {
  const names = readdirSync(join(hre.config.paths.root, "proofs"), { recursive: true, encoding: "utf8" });
  return names.filter((name) => name.endsWith(".sol")).map((name) => `proofs/${name}`);
}

const textOf = (file: string): string => readFileSync(join(hre.config.paths.root, file), "utf8");

/** Every function whose name starts with `prove`. */
export function listProperties(): Property[] {
  let contract = "";
  return proofFiles()
    .flatMap((file) => [...textOf(file).matchAll(/^contract (\w+)|^ +function (prove\w+)/gm)])
    .flatMap(([, declared, name]) => {
      contract = declared ?? contract;
      return name === undefined ? [] : [{ contract, name }];
    });
}

/** The members of the enum `Rule`, in order. */
export const listRules = (): string[] =>
  /enum Rule \{([^}]*)\}/.exec(textOf("proofs/support/Proof.sol"))?.[1].match(/\w+/g) ?? [];

export async function buildProofs(): Promise<void> {
  const [files, contracts] = [proofFiles(), new Set(listProperties().map(({ contract }) => contract))];
  // The proofs' own settings do not matter. These compile soonest.
  const { contracts: output } = await solc(await readSources(files), {
    viaIR: false,
    outputSelection: Object.fromEntries(files.map((file) => [file, { "*": OUTPUTS }])),
  });
  const proofs = Object.values(output)
    .flatMap((inFile) => Object.entries(inFile as unknown as Record<string, Compiled>))
    .filter(([name]) => contracts.has(name));

  const deployed = (name: string): string => hre.artifacts.readArtifactSync(name).bytecode;
  layOut(BUILDS.real, proofs, { ProcessorEndpoint: deployed("ProcessorEndpoint"), Committee: deployed("Committee") });
  layOut(BUILDS.faulty, proofs, await buildCore("faulty", plantFaults(await readSources()), {}));
}

function layOut(root: string, proofs: [string, Compiled][], core: CoreBuild): void {
  const write = (path: string, text: string): void => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, { mode: 0o755 });
  };
  rmSync(root, { recursive: true, force: true });
  // halmos always runs `forge build`, which has nothing left to do.
  write("bin/forge", "#!/bin/sh\n");
  // It also loads the nearest .env, which must not be the project's.
  write(".env", "");
  for (const [name, object] of Object.entries(core)) {
    write(`out/Core.sol/${name}.json`, JSON.stringify({ ast: { nodes: [] }, bytecode: { object } }));
  }
  for (const [name, { abi, devdoc, evm }] of proofs) {
    const documentation = { text: `@custom:halmos ${devdoc["custom:halmos"] ?? ""}` };
    const definition = { nodeType: "ContractDefinition", contractKind: "contract", name, documentation };
    const artifact = {
      ...evm,
      abi,
      bytecode: { ...evm.bytecode, linkReferences: {} },
      ast: { absolutePath: `${name}.sol`, nodes: [definition] },
      metadata: { compiler: { version: hre.config.solidity.compilers[0].version }, output: { devdoc } },
    };
    write(`out/${name}.sol/${name}.json`, JSON.stringify(artifact));
  }
}
