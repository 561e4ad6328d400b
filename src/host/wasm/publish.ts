// A module in a manifest.
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { sha256 } from "ethers";
import { UserError, coded } from "../../errors";
import { type Code, DEFAULT_LIMITS, type Limits, type Manifest, requireLimits, tooNew } from "../../protocol/manifest";
import { ModuleError } from "./binary";
import { COST_TABLE, MODULE_LIMITS } from "./costs";
import { Guest } from "./guest";
import { refuseInitializer } from "./sections";

/** The most of a module and a config that a registration carries. Arbitrum takes transactions of 95,000 bytes. */
export const MAX_PUBLISHED_BYTES = 90_000;

type ModuleTerms = Partial<Pick<Manifest, "config" | "version" | "upgradeDelay">> & { limits?: Partial<Limits> };

/** The manifest for a module, which is validated first. It holds the module too, if that fits. */
export function wasmManifest(module: Uint8Array, terms: ModuleTerms = {}): Manifest {
  const { config = "0x", version, upgradeDelay } = terms;
  const limits = { ...DEFAULT_LIMITS, ...terms.limits };
  requireLimits(limits);
  const packed = packModule(module, limits);
  const fits = packed.length + config.length / 2 <= MAX_PUBLISHED_BYTES;
  return {
    ...(version && { version }),
    code: { kind: "wasm", costTable: COST_TABLE, hash: sha256(module), packed: fits ? packed : undefined },
    limits,
    config,
    ...(upgradeDelay !== undefined && { upgradeDelay }),
  };
}

/** A module as the chain holds it. One that could not run as it is meant to, within the limits, is refused, with the cause. */
export function packModule(module: Uint8Array, limits: Limits): Uint8Array {
  refuseInitializer(module);
  new Guest(module, limits);
  return deflateRawSync(module, { level: 9 });
}

/** The module that a manifest names: the one that is given, or else its own. */
export function moduleOf({ costTable, hash, packed }: Extract<Code, { kind: "wasm" }>, given?: Uint8Array): Uint8Array {
  if (costTable !== COST_TABLE) throw tooNew(`names cost table ${costTable}`);
  const module = given ?? (packed && unpack(packed));
  if (module === undefined) {
    throw new UserError(
      `The application's module, ${hash}, is not on chain.`,
      coded("moduleNeeded", "Give the module."),
    );
  }
  if (sha256(module) === hash) return module;
  throw new ModuleError(
    `${given ? "that was given" : "on chain"} has the hash ${sha256(module)}, and the manifest names ${hash}`,
    given && packed
      ? coded("moduleOnChain", "Give the registered module, or none.")
      : coded("otherModule", "Give the registered module."),
  );
}

function unpack(packed: Uint8Array): Uint8Array {
  try {
    return inflateRawSync(packed, { maxOutputLength: MODULE_LIMITS.bytes });
  } catch (error) {
    const fault = error instanceof RangeError ? `unpacks to over ${MODULE_LIMITS.bytes} bytes` : "cannot be unpacked";
    throw new ModuleError(
      `on chain ${fault}`,
      coded("moduleUnreadable", "Give the registered module, if there is one."),
    );
  }
}
