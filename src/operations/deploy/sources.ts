import { join } from "node:path";
import { type Provider, dataLength, dataSlice } from "ethers";
import { UserError, coded } from "../../errors";
import { writeTextFile } from "../../input/files";
import type { DeploymentRecord } from "./records";

/** The part of Hardhat's artifacts that this needs. */
interface Artifacts {
  getAllFullyQualifiedNames(): Promise<string[]>;
  readArtifact(name: string): Promise<{ deployedBytecode: string }>;
  getBuildInfo(name: string): Promise<{ input: object; solcLongVersion: string } | undefined>;
}

/** What an explorer asks for, to verify one contract. */
export interface SourceExport {
  name: string;
  address: string;
  /** `<source file>:<contract>`. */
  contract: string;
  compilerVersion: string;
  /** ABI-encoded, without `0x`, as explorers take them. */
  constructorArgs: string;
  /** The path of the compiler's standard JSON input. */
  input: string;
}

/** Runtime code ends with its metadata, which holds a hash of its sources and settings, and then that part's length. */
function metadataOf(code: string): string {
  const size = dataLength(code);
  return size < 2 ? code : dataSlice(code, Math.max(0, size - 2 - Number(dataSlice(code, size - 2))));
}

/** `<source file>:<contract>` of a deployed contract, or nothing if this build did not make it. */
export async function sourceOf(
  { artifacts, provider }: { artifacts: Artifacts; provider: Provider },
  { contractName, address }: DeploymentRecord,
): Promise<string | undefined> {
  const candidates = (await artifacts.getAllFullyQualifiedNames()).filter((each) => each.endsWith(`:${contractName}`));
  if (candidates.length === 0) {
    throw new UserError(
      `This project does not compile ${contractName}.`,
      "Copy deployments/ into a clone of processor-endpoint at the version that deployed, and run the task there.",
    );
  }
  const deployed = metadataOf(await provider.getCode(address));
  for (const contract of candidates) {
    if (metadataOf((await artifacts.readArtifact(contract)).deployedBytecode) === deployed) return contract;
  }
  return undefined;
}

/** Writes the compiler's input for a deployed contract into `directory`, or nothing if this build did not make it. */
export async function exportSource(
  place: { artifacts: Artifacts; provider: Provider; directory: string },
  name: string,
  record: DeploymentRecord,
): Promise<SourceExport | undefined> {
  const contract = await sourceOf(place, record);
  if (contract === undefined) return undefined;
  const build = await place.artifacts.getBuildInfo(contract);
  if (build === undefined)
    throw new UserError(`${contract} has no build info.`, coded("noBuildInfo", "Compile everything again."));
  const input = join(place.directory, `${name}.input.json`);
  writeTextFile(input, JSON.stringify(build.input));
  const { address, constructorArgs } = record;
  const compilerVersion = `v${build.solcLongVersion}`;
  return { name, address, contract, compilerVersion, constructorArgs: constructorArgs.slice(2), input };
}
