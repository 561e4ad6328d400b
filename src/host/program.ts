import { sha256 } from "ethers";
import { type Remedy, UserError, coded, messageOf } from "../errors";
import { fromHex } from "../protocol/bytes";
import { type Code, type Manifest, decodeManifest } from "../protocol/manifest";
import { type Application, MachineError, type Query } from "./application";
import { ledger } from "./ledger";
import { isLedgerConfig } from "./ledger-codec";
import { BUILT_IN } from "./payments";
import { Recent } from "./recent";
import type { Vault } from "./sealed/vault";
import { Guest } from "./wasm/guest";
import { moduleOf } from "./wasm/publish";

/** The code that an operator or an auditor brings, if the chain does not have it. */
export interface SuppliedCode {
  /** A JavaScript application. The ledger, and a module that is on chain, need neither field. */
  application?: Application;
  /** What answers the queries of `application`. Any other code ignores it. */
  query?: Query;
  /** A WebAssembly module. */
  module?: Uint8Array;
}

export interface Runnable {
  application: Application;
  query?: Query;
  /** If it is WebAssembly. */
  guest?: Guest;
}

/** An application's first code, and the terms that its registration sets. */
export interface Program extends Runnable {
  kind: Manifest["code"]["kind"];
  /**
   * Exactly if the code can change: the module with this hash, or `undefined` if the packed bytes are not that or not valid.
   * @param isUnchecked Whether they must be looked at, though a module with that hash may be known.
   */
  load?: (hash: string, packed: () => Uint8Array, isUnchecked?: boolean) => Runnable | undefined;
  /** What the application sees as its config. */
  config: Uint8Array;
  manifest?: Manifest;
  /** Exactly if the application is confidential. */
  vault?: Vault;
}

/** What runs an application that was registered with `config`. Code that is not the application's is refused. */
export function programOf(applicationId: bigint, config: string, supplied: SuppliedCode = {}, vault?: Vault): Program {
  const manifest = decodeManifest(config);
  const terms = { config: fromHex(manifest?.config ?? config), manifest, vault };
  const { application, query, module } = supplied;
  const given = module ? "wasm" : application && (application === ledger ? "ledger" : "javascript");
  const kind = manifest?.code.kind ?? (given === "javascript" ? given : "ledger");
  const refusal = (what: string, remedy: Remedy): UserError =>
    new UserError(`Application ${applicationId} ${what}.`, remedy);

  requireSecret(manifest, vault);
  if (given !== undefined && given !== kind) {
    const runs = { ledger: "is a ledger", javascript: "runs JavaScript", wasm: "runs WebAssembly" }[kind];
    const remedy =
      kind === "javascript"
        ? coded("scriptNeeded", "Give its JavaScript.")
        : coded("otherCode", "Give no code, or check the application.");
    throw refusal(manifest ? runs : "was not registered with a WebAssembly module", remedy);
  }
  if (manifest?.code.kind === "wasm") {
    const first = runnableOf(moduleOf(manifest.code, module), manifest);
    const load = manifest.upgradeDelay === undefined ? undefined : loaderOf(manifest, manifest.code, first);
    return { kind, ...terms, ...first, load };
  }
  if (kind === "javascript" && application !== undefined) return { kind, ...terms, application, query };
  if (kind === "ledger" && isLedgerConfig(terms.config)) return { kind, ...terms, ...BUILT_IN };
  throw refusal(
    "is not a ledger, so the ledger's code would fail its requests",
    coded("codeNeeded", "Give its own code, as the application option of Processor.open."),
  );
}

/** JavaScript with no manifest may have a meaning of its own for the host's payloads. */
export const takesMessages = ({ kind, manifest }: Program): boolean => kind === "ledger" || manifest !== undefined;

function runnableOf(module: Uint8Array, { limits }: Manifest): Runnable {
  const guest = new Guest(module, limits);
  return { application: guest.application, query: guest.query, guest };
}

function loaderOf(manifest: Manifest, code: Extract<Code, { kind: "wasm" }>, first: Runnable): Program["load"] {
  // The confirmed state may be one module behind the newest, which may have a third pending.
  const loaded = new Recent<{ runnable?: Runnable }>(4);
  const compile = (hash: string, packed: Uint8Array): Runnable | undefined => {
    try {
      return runnableOf(moduleOf({ ...code, hash, packed }), manifest);
    } catch (error) {
      if (error instanceof RangeError) throw new MachineError(`the guest cannot be loaded: ${messageOf(error)}`);
      return undefined;
    }
  };
  return (hash, packed, isUnchecked) => {
    if (hash === code.hash && !isUnchecked) return first;
    // Anyone can bring the last part of an invalid module again and again.
    const name = isUnchecked ? hash + sha256(packed()) : hash;
    return (loaded.get(name) ?? loaded.set(name, { runnable: compile(hash, packed()) })).runnable;
  };
}

/** A committee's members must reach the same outcomes, each on its own machine. */
export function refuseScript(applicationId: bigint, config: string, { application = ledger }: SuppliedCode): void {
  const kind = decodeManifest(config)?.code.kind ?? (isLedgerConfig(fromHex(config)) ? "ledger" : "javascript");
  if (kind !== "javascript" && application === ledger) return;
  throw new UserError(
    `Application ${applicationId} runs JavaScript, whose outcomes hang on a clock and an engine, so members cannot agree on them.`,
    "A committee takes a ledger or WebAssembly.",
  );
}

/** With a wrong secret every sealed request would fail, so nothing runs with one. */
export function requireSecret(manifest: Manifest | undefined, vault: Vault | undefined): void {
  const wanted = manifest?.confidential?.publicKey;
  if (wanted === vault?.publicKey) return;
  if (wanted === undefined) {
    throw new UserError(
      "The application is not confidential.",
      coded("needsNoSecret", "Give no secret, or check the application."),
    );
  }
  throw new UserError(
    vault ? "The secret is not this application's." : "The application is confidential, so this needs its secret.",
    coded("secretNeeded", "Give the secret that it was registered with."),
  );
}

/** `programOf` for one application, whose config never changes, so that a module is compiled once. */
export function programsOf(applicationId: bigint, supplied: SuppliedCode, vault?: Vault): (config: string) => Program {
  let last: { config: string; program: Program } | undefined;
  return (config) => {
    if (last?.config !== config) last = { config, program: programOf(applicationId, config, supplied, vault) };
    return last.program;
  };
}
