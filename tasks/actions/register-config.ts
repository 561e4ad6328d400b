import { statSync } from "node:fs";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import type { EndpointClient } from "../../src/client";
import { requireSoundConfig } from "../../src/client/registration";
import { UserError } from "../../src/errors";
import { Guest } from "../../src/host/wasm/guest";
import { moduleOf, wasmManifest } from "../../src/host/wasm/publish";
import { ifGiven, parseCount, parseHex } from "../../src/input/values";
import { readModule } from "../../src/processor/load-application";
import { DEFAULT_LIMITS, MAX_LIMITS, encodeManifest, isManifest } from "../../src/protocol/manifest";
import type * as defined from "../definitions/applications";
import { refuseFlags } from "../runtime/common-flags";
import type { ArgsOf } from "../runtime/define-task";
import { tokenOf } from "./shared";

type Args = ArgsOf<typeof defined.register.params>;

/** The config that `app:register` sends. It can never change, so whatever it holds is validated first. */
export async function configOf(client: EndpointClient, args: Args): Promise<string> {
  const { wasm, javascript } = args;
  if (wasm !== undefined && javascript) {
    throw new UserError("--wasm and --javascript both name the code.", "Give one of them.");
  }
  if (wasm === undefined) {
    refuseFlags(args, ["fuel", "memoryPages"], "limits only WebAssembly", "Add --wasm, or leave it out.");
  }
  const config = await ownConfig(client, args);
  if (wasm === undefined && !javascript) {
    const manifest = await requireSoundConfig(config ?? "0x");
    if (manifest?.code.kind === "wasm" && manifest.code.packed) new Guest(moduleOf(manifest.code), manifest.limits);
    return config ?? encodeLedgerConfig({ acceptAll: true, tokens: [] });
  }

  if (config !== undefined && isManifest(config)) {
    throw new UserError(
      "--app-config is a manifest already.",
      `Give the application's own config, or leave out ${javascript ? "--javascript" : "--wasm"}.`,
    );
  }
  if (wasm === undefined) {
    return encodeManifest({ code: { kind: "javascript" }, limits: DEFAULT_LIMITS, config: config ?? "0x" });
  }
  const limits = {
    fuel: ifGiven(args.fuel, parseCount, "amount of fuel", { most: MAX_LIMITS.fuel }) ?? DEFAULT_LIMITS.fuel,
    memoryPages:
      ifGiven(args.memoryPages, parseCount, "number of pages", { most: MAX_LIMITS.memoryPages }) ??
      DEFAULT_LIMITS.memoryPages,
  };
  return encodeManifest(wasmManifest(binaryIn(wasm), { config, limits }));
}

async function ownConfig(client: EndpointClient, { appConfig, tokens }: Args): Promise<string | undefined> {
  if (tokens === undefined) return ifGiven(appConfig, parseHex, "config");
  if (appConfig !== undefined) {
    throw new UserError(
      "--tokens and --app-config both set the config.",
      "Give --tokens for a ledger, or --app-config for another application.",
    );
  }
  const accepted = await Promise.all(tokens.split(",").map((text) => tokenOf(client, text)));
  return encodeLedgerConfig({ acceptAll: false, tokens: accepted.map(({ address }) => address) });
}

/** Names the files that are likely to be given in a module's place. The validator refuses any other. */
function binaryIn(file: string): Uint8Array {
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UserError(`${file} is a folder.`, "Give the path of the application's .wasm file.");
  }
  const bytes = readModule(file);
  if (bytes.length === 0) throw new UserError(`${file} is empty.`, "Build it again.");
  if (bytes[0] === 0) return bytes;
  if (/\.was?t$/i.test(file) || /^\s*(\(module\b|;;)/.test(new TextDecoder().decode(bytes.subarray(0, 256)))) {
    throw new UserError(`${file} is WebAssembly in the text format.`, "Assemble it, as with wat2wasm, and give that.");
  }
  if (!/\.[cm]?[jt]s$/i.test(file)) return bytes;
  throw new UserError(
    `${file} is source code, and not a module.`,
    "Build AssemblyScript with app:build, and give the .wasm file. For a JavaScript application give --javascript.",
  );
}
