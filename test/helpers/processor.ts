import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Processor } from "../../src/processor/processor";

/** Opens a processor for application 1 that signs and pays as the admin. */
export const openProcessor = (hub, options = {}) =>
  Processor.open({
    deployment: hub.deployment,
    applicationId: 1n,
    signer: hub.admin,
    payer: hub.admin,
    pollMs: 1,
    ...options,
  });

/** Settles the queue with a processor of its own, and returns the updates. */
export async function drain(hub, options = {}) {
  const processor = await openProcessor(hub, options);
  try {
    return await processor.drain();
  } finally {
    await processor.close();
  }
}

/** Gives each test of the enclosing suite an empty directory, as `scratch.path`. */
export function scratchDirectory() {
  const scratch = { path: "" };
  beforeEach(() => {
    scratch.path = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  });
  afterEach(() => rmSync(scratch.path, { recursive: true, force: true }));
  return scratch;
}

/** A logger that keeps its warnings. */
export function recordingLogger() {
  const warnings = [];
  return { warnings, info: () => undefined, warn: (_fields, message) => warnings.push(message) };
}
