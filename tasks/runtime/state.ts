import { createReadStream, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { HardhatConfig, HardhatRuntimeEnvironment } from "hardhat/types";
import type { ClientOptions } from "../../src/client/hub";
import { streamSnapshot } from "../../src/client/state/download";
import { UserError } from "../../src/errors";
import { FileCache } from "../../src/input/file-cache";
import { quoted } from "../../src/input/text";
import { SnapshotTooLargeError } from "../../src/protocol/snapshot";
import { MAX_FRAMES_BYTES } from "../../src/protocol/snapshot-frames";
import { isWebAddress } from "../../src/input/values";
import type { Output } from "./output";

/** `--snapshot`, `--cache-dir` and `--service`, as typed. */
export interface GivenState {
  snapshot?: string;
  cacheDir?: string;
  service?: string;
}

/** A throw-away chain has none, unless one is given. */
export function cacheDirOf({ paths }: HardhatConfig, hub: string, { cacheDir }: GivenState): string | undefined {
  if (cacheDir !== undefined) return resolve(cacheDir);
  return hub === "hardhat" ? undefined : join(paths.cache, "processor-endpoint");
}

/** Where a task's client looks for an application's state on the hub. */
export function clientOptions(
  { config }: HardhatRuntimeEnvironment,
  hub: string,
  given: GivenState,
  out: Output,
): ClientOptions {
  const service = given.service?.trim();
  if (service !== undefined && !isWebAddress(service)) {
    throw new UserError(
      `${quoted(service)} is not a service's address.`,
      "Give one that starts with http:// or https://.",
    );
  }
  const directory = cacheDirOf(config, hub, given);
  return {
    cache: directory === undefined ? undefined : new FileCache(directory),
    snapshot: given.snapshot === undefined ? undefined : loaderOf(given.snapshot.trim()),
    service: service ?? config.networks[hub].processorEndpoint?.services,
    onNotice: (text) => out.notice(text),
    onProgress: (done, total) => out.scanning(done, total),
  };
}

function loaderOf(place: string): () => AsyncIterable<Uint8Array> {
  if (isWebAddress(place)) return () => streamSnapshot(place);
  const file = statSync(place, { throwIfNoEntry: false });
  if (!file?.isFile()) {
    throw new UserError(`There is no snapshot at ${resolve(place)}.`, "Give --snapshot a file, or a web address.");
  }
  if (file.size > MAX_FRAMES_BYTES) throw new SnapshotTooLargeError(MAX_FRAMES_BYTES);
  return () => createReadStream(place);
}
