// An application as if it had been registered, on an endpoint that does not exist.
import { getAddress, hexlify, id } from "ethers";
import { UserError } from "../errors";
import type { Application } from "../host/application";
import type { Environment } from "../host/execution";
import { ledger } from "../host/ledger";
import { BUILT_IN } from "../host/payments";
import { type Program, programOf } from "../host/program";
import { Vault } from "../host/sealed/vault";
import { wasmManifest } from "../host/wasm/publish";
import { fromHex } from "../protocol/bytes";
import { DEFAULT_LIMITS, type Manifest, encodeManifest } from "../protocol/manifest";
import { DEFAULT_CROWD } from "../protocol/sealed/crowds";
import { ETH } from "../protocol/types";
import type { Module, TestOptions } from "./types";

export const APPLICATION_ID = 1n;
const ENDPOINT = { chainId: 0n, address: `0x${"0e".repeat(20)}` };

export function environmentOf(code: Module | Application, options: TestOptions): Environment {
  return {
    program: testProgram(code, options),
    endpointAddress: ENDPOINT.address,
    tokens: [ETH, ...(options.tokens ?? []).map((token) => getAddress(token))],
    blockedTokens: new Set(),
  };
}

function testProgram(code: Module | Application, options: TestOptions): Program {
  const { confidential, upgradeDelay, query } = options;
  const terms = { config: hexlify(options.config ?? "0x"), limits: { ...DEFAULT_LIMITS, ...options.limits } };
  const vault = confidential ? new Vault(id("a test's secret"), ENDPOINT, APPLICATION_ID) : undefined;
  const crowdSize = typeof confidential === "object" ? (confidential.crowdSize ?? DEFAULT_CROWD) : DEFAULT_CROWD;
  const manifest: Manifest = {
    ...(typeof code === "function"
      ? { code: { kind: code === ledger ? "ledger" : "javascript" }, ...terms }
      : wasmManifest(code.module, terms)),
    version: 2,
    confidential: vault && { publicKey: vault.publicKey, crowdSize },
    upgradeDelay,
  };
  // This refuses what no registration could hold.
  const registered = encodeManifest(manifest);
  if (typeof code !== "function") return programOf(APPLICATION_ID, registered, { module: code.module }, vault);

  const runnable = code === ledger ? BUILT_IN : { application: code, query };
  const program = { kind: manifest.code.kind, ...runnable, config: fromHex(terms.config), vault };
  if (options.manifest !== false) return { ...program, manifest };
  if (vault) throw new UserError("A confidential application has a manifest.", "Leave out one of the two options.");
  return program;
}
