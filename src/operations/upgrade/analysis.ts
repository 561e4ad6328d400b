import {
  type SolcInput,
  type SolcOutput,
  type StorageLayout,
  UpgradeableContractErrorReport,
  getContractVersion,
  getErrors,
  getStorageLayout,
  getStorageUpgradeReport,
  solcInputOutputDecoder,
  validate,
  withValidationDefaults,
} from "@openzeppelin/upgrades-core";

/** What OpenZeppelin's checks found in the source of an implementation. */
export interface Analysis {
  layout: StorageLayout;
  /** Why the contract must not stand behind a UUPS proxy, if it must not. */
  unsafe?: string;
}

export interface Compilation {
  input: SolcInput;
  output: SolcOutput;
  solcVersion: string;
}

const OPTIONS = withValidationDefaults({ kind: "uups" });

/**
 * Returns a function that analyses any contract of a compilation. Namespaces are read from the syntax tree, which saves
 * a second compilation. That gives no offsets, so a field that is slipped into a slot's spare bytes counts as a conflict.
 */
export function analyser({ input, output, solcVersion }: Compilation): (contractName: string) => Analysis {
  const validation = validate(output, solcInputOutputDecoder(input, output), solcVersion, input);
  return (contractName) => {
    const version = getContractVersion(validation, contractName);
    const errors = getErrors(validation, version, OPTIONS).filter((error) => !isLayerZeroEndpoint(error));
    const report = new UpgradeableContractErrorReport(errors);
    return { layout: getStorageLayout(validation, version), unsafe: report.ok ? undefined : report.explain(false) };
  };
}

/** LayerZero's base contract keeps its endpoint in an immutable on purpose, but lacks the annotation that says so. */
function isLayerZeroEndpoint({ kind, src }: { kind: string; src: string }): boolean {
  return ["constructor", "state-variable-immutable"].includes(kind) && src.includes("/oapp/OAppCoreUpgradeable.sol:");
}

/** Why code with the layout `next` would misread storage that was written with `present`, if it would. */
export function layoutConflict(present: StorageLayout, next: StorageLayout): string | undefined {
  const report = getStorageUpgradeReport(present, next, OPTIONS);
  return report.ok ? undefined : report.explain(false);
}
