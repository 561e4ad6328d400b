import { UserError } from "../../errors";
import analyses from "../../typechain/implementations.json";
import type { Analysis } from "./analysis";

/** Every UUPS implementation of this build, by contract name. Each compilation writes it beside the bytecode. */
export const ANALYSES = analyses as unknown as Partial<Record<string, Analysis>>;

export function analysisOf(contractName: string): Analysis {
  const analysis = ANALYSES[contractName];
  if (analysis === undefined) throw new UserError(`This build has no UUPS implementation named ${contractName}.`);
  return analysis;
}
