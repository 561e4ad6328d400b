import { type Remedy, UserError, coded } from "../errors";
import { fromHex } from "../protocol/bytes";
import { type Manifest, decodeManifest } from "../protocol/manifest";
import type { Application, Query } from "./application";
import { ledger } from "./ledger";
import { isLedgerConfig } from "./ledger-codec";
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

/** An application's code, and the terms that its registration sets. */
export interface Program {
  kind: Manifest["code"]["kind"];
  application: Application;
  query?: Query;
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
    const guest = new Guest(moduleOf(manifest.code, module), manifest.limits);
    return { kind, ...terms, application: guest.application, query: guest.query };
  }
  if (kind === "javascript" && application !== undefined) return { kind, ...terms, application, query };
  if (kind === "ledger" && isLedgerConfig(terms.config)) return { kind, ...terms, application: ledger };
  throw refusal(
    "is not a ledger, so the ledger's code would fail its requests",
    coded("codeNeeded", "Give its own code, as the application option of Processor.open."),
  );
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
