import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { poll } from "../../src/chain/waiting";
import { ledger } from "../../src/host/ledger";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { SLOW_SIGNATURES } from "../../src/processor/native";
import { Processor } from "../../src/processor/processor";
import { NO_SCRIPT } from "../../src/processor/revision";
import { Verifier } from "../../src/processor/verifier";
import { Outcome } from "../../src/protocol/types";
import { ProcessorEndpoint__factory } from "../../src/typechain";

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

export const openVerifier = (hub, options = {}) =>
  Verifier.open({ deployment: hub.deployment, applicationId: 1n, provider: hub.admin.provider, pollMs: 1, ...options });

export async function verify(hub, options = {}) {
  const verifier = await openVerifier(hub, options);
  return verifier.verify().finally(() => verifier.close());
}

/** Asserts that a verifier passes the whole history, and returns what each failure that it cannot judge hangs on. */
export async function expectHonest(hub, { applicationId = 1n, application, module, secret } = {}) {
  const { lie, requests, unjudged } = await verify(hub, { applicationId, application, module, secret });
  expect(lie).to.equal(undefined);
  const endpoint = ProcessorEndpoint__factory.connect(hub.deployment.address, hub.admin);
  expect(requests).to.equal((await endpoint.getApplication(applicationId)).head);
  return unjudged.map(({ cause }) => cause);
}

/** Settles the queue with a processor of its own, and returns the updates. They are verified too, unless a test's own
 * JavaScript made them, which may count its runs. */
export async function drain(hub, options = {}) {
  const processor = await openProcessor(hub, options);
  try {
    const updates = await processor.drain();
    if (updates.length > 0 && options.application === undefined) await expectHonest(hub, options);
    return updates;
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

/** A logger that keeps its warnings, but for that about the platform, and the reasons that they give. */
export function recordingLogger() {
  const [warnings, reasons] = [[], []];
  const warn = ({ reason }, message) => {
    if (message !== SLOW_SIGNATURES) warnings.push(message);
    if (reason) reasons.push(reason);
  };
  return { warnings, reasons, info: () => undefined, warn };
}

export const outcomes = (updates) =>
  updates.flatMap(({ settlements }) => settlements.map(({ outcome }) => Outcome[outcome]));

export const sizes = (updates) => updates.map(({ settlements }) => settlements.length);

export const withdrawal = (tokenId, amount) => ({ payload: encodeLedgerAction({ type: "withdraw", tokenId, amount }) });

/** The ledger, counting its `runs`, which tells a restart from a replay. */
export function countingLedger() {
  const application = (request, context) => (application.runs++, ledger(request, context));
  application.runs = 0;
  // So a store takes it for the ledger itself.
  application.toString = () => NO_SCRIPT;
  return application;
}

/** Waits for a condition. When the time runs out it fails, and names `what`: by default the condition's code. */
export async function until(condition, { what = String(condition), timeoutMs = 60_000 } = {}) {
  const holds = async () => ((await condition()) ? true : undefined);
  if (!(await poll(holds, { timeoutMs, pollMs: 5 }))) throw new Error(`Waited ${timeoutMs} ms in vain for ${what}`);
}

/** Runs `work` while a processor watches, and then stops it. */
export async function whileWatching(hub, options, work) {
  const processor = await openProcessor(hub, options);
  const controller = new AbortController();
  const watching = processor.watch({ signal: controller.signal });
  try {
    await Promise.race([work(processor), watching]);
  } finally {
    controller.abort();
    await watching.finally(() => processor.close());
  }
}

/** Asserts that the chain settled `count` requests, each once and in order, and that a clean replay has its root. */
export async function expectSettledOnce(hub, count) {
  const { endpoint } = hub;
  const ids = async (filter) => (await endpoint.queryFilter(filter)).map(({ args }) => args.requestId);
  const submitted = await ids(endpoint.filters.RequestSubmitted(1));
  expect(submitted).to.have.length(count);
  expect(await ids(endpoint.filters.RequestSettled(1))).to.deep.equal(submitted);
  const replay = await openProcessor(hub);
  expect(await replay.drain()).to.deep.equal([]);
  expect(replay.root).to.equal((await endpoint.getApplication(1)).stateRoot);
  await expectHonest(hub);
}
