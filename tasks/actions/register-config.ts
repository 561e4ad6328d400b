import { statSync } from "node:fs";
import { resolve } from "node:path";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import type { EndpointClient } from "../../src/client";
import { requireSoundConfig } from "../../src/client/registration";
import { UserError } from "../../src/errors";
import { isLedgerConfig } from "../../src/host/ledger-codec";
import { publicKeyOf } from "../../src/host/sealed/vault";
import { Guest } from "../../src/host/wasm/guest";
import { moduleOf, wasmManifest } from "../../src/host/wasm/publish";
import { createSecretFile, readSecretFile } from "../../src/input/secret-file";
import { ifGiven, parseCount, parseDuration, parseHex } from "../../src/input/values";
import { readModule } from "../../src/processor/load-application";
import { fromHex } from "../../src/protocol/bytes";
import {
  DEFAULT_LIMITS,
  type Limits,
  MAX_LIMITS,
  type Manifest,
  encodeManifest,
  isManifest,
  requireLimits,
} from "../../src/protocol/manifest";
import { DEFAULT_CROWD, MAX_CROWD } from "../../src/protocol/sealed/crowds";
import type * as defined from "../definitions/applications";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { tokenOf } from "./shared";

type Args = ArgsOf<typeof defined.register.params>;

const EVERY_TOKEN = encodeLedgerConfig({ acceptAll: true, tokens: [] });

/** The config that `app:register` sends. It can never change, so whatever it holds is validated first. */
export async function configOf(client: EndpointClient, args: Args, out: TaskContext["out"]): Promise<string> {
  const { wasm, javascript, confidential, secretFile } = args;
  if (wasm !== undefined && javascript) {
    throw new UserError("--wasm and --javascript both name the code.", "Give one of them.");
  }
  if (wasm === undefined) {
    refuseFlags(args, ["fuel", "memoryPages"], "limits only WebAssembly", "Add --wasm, or leave it out.");
    refuseFlags(args, ["upgradeDelay"], "needs --wasm", "Only WebAssembly can be replaced. Add it, or leave this out.");
  }
  if (wasm === undefined && !javascript) {
    refuseFlags(args, ["notices", "noticeBytes"], "needs --wasm or --javascript", "Add one, or leave this out.");
  }
  if (!confidential) refuseFlags(args, ["secretFile", "crowd"], "needs --confidential", "Add it, or leave this out.");
  else if (!secretFile) {
    throw new UserError("--confidential needs --secret-file.", "Add it, with the path where the secret is to be kept.");
  }
  const crowdSize = ifGiven(args.crowd, parseCount, "size of a crowd", { most: MAX_CROWD }) ?? DEFAULT_CROWD;
  const config = await ownConfig(client, args);
  if (wasm === undefined && !javascript && !confidential) {
    const manifest = await requireSoundConfig(config ?? "0x");
    if (manifest?.code.kind === "wasm" && manifest.code.packed) new Guest(moduleOf(manifest.code), manifest.limits);
    return config ?? EVERY_TOKEN;
  }

  const manifest = manifestOf(args, config);
  if (secretFile === undefined) return encodeManifest(manifest);
  const publicKey = publicKeyOf(keptSecret(secretFile, out));
  return encodeManifest({ ...manifest, confidential: { publicKey, crowdSize } });
}

function manifestOf(args: Args, config: string | undefined): Manifest {
  const { wasm, javascript } = args;
  if (config !== undefined && isManifest(config)) {
    const flag = javascript ? "--javascript" : wasm === undefined ? "--confidential" : "--wasm";
    throw new UserError(
      "--app-config is a manifest already.",
      `Give the application's own config, or leave out ${flag}.`,
    );
  }
  if (javascript) return { version: 2, code: { kind: "javascript" }, limits: limitsOf(args), config: config ?? "0x" };
  if (wasm === undefined) {
    if (config !== undefined && !isLedgerConfig(fromHex(config))) {
      throw new UserError("--app-config is not a ledger's.", "Name the code with --wasm or --javascript.");
    }
    // Version 1, which release 2 can run too.
    return { code: { kind: "ledger" }, limits: DEFAULT_LIMITS, config: config ?? EVERY_TOKEN };
  }
  const [limits, upgradeDelay] = [limitsOf(args), ifGiven(args.upgradeDelay, parseDuration)];
  return wasmManifest(binaryIn(wasm), { version: 2, config, limits, upgradeDelay });
}

function limitsOf(args: Args): Limits {
  const limit = (name: keyof Limits & keyof Args, what: string, least = 1): number =>
    ifGiven(args[name], parseCount, what, { least, most: MAX_LIMITS[name] }) ?? DEFAULT_LIMITS[name];
  const limits = {
    ...DEFAULT_LIMITS,
    fuel: limit("fuel", "amount of fuel"),
    memoryPages: limit("memoryPages", "number of pages"),
    notices: limit("notices", "number of notices", 0),
    noticeBytes: limit("noticeBytes", "size of a notice", 0),
  };
  requireLimits(limits);
  return limits;
}

/** A dry run and a multisig's batch give a call that may be sent later, so they too keep its secret, and read it back. */
function keptSecret(path: string, out: TaskContext["out"]): string {
  const isNew = createSecretFile(path);
  const secret = readSecretFile(path);
  out.notice(
    `${isNew ? "Wrote a new secret to" : "Using the secret in"} ${resolve(path)}. Back it up now, and show it to nobody: ` +
      "without it the application stops for good, and with it anyone can read all its history.",
  );
  return secret;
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
export function binaryIn(file: string): Uint8Array {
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
