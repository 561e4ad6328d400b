import { Cosigner, CosignerService } from "../../src";
import { auditParts } from "../../src/processor/verifier";
import { Mined, layerOf } from "../../src/processor/mined";
import { plan } from "../../src/processor/plan";
import { updateCalldata } from "../../src/protocol/calldata";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { recordingLogger, until } from "./processor";

export const openCosigner = (hub, signer, options = {}) =>
  Cosigner.open({
    deployment: hub.deployment,
    applicationId: 1n,
    provider: hub.admin.provider,
    signer,
    pollMs: 100,
    ...options,
  });

/** A co-signer that watches and serves, until `stop`. */
export async function startCosigner(hub, signer, options = {}) {
  const logger = recordingLogger();
  const cosigner = await openCosigner(hub, signer, { logger, ...options });
  const service = await CosignerService.start({ port: options.port ?? 0 });
  service.observe(cosigner);
  const controller = new AbortController();
  const watching = cosigner.watch({ signal: controller.signal });
  let stopping;
  const stop = () =>
    (stopping ??= (async () => {
      controller.abort();
      await service.close();
      await watching.finally(() => cosigner.close());
    })());
  await Promise.race([until(() => cosigner.readAt > 0 || cosigner.verdict?.lie), watching]).catch(async (error) => {
    await stop().catch(() => undefined);
    throw error;
  });
  /** Ends once it has looked at the committee as the chain now stands, and sent any objection. */
  const hasLooked = async () => {
    const now = performance.now();
    await until(async () => (await cosigner.nextStep(), cosigner.readAt > now));
    cosigner.parts.guard.looks.at = -Infinity;
    await cosigner.nextStep();
  };
  return { cosigner, url: service.url, logger, stop, hasLooked };
}

/** Gives the enclosing suite `startCosigner`, and stops each after its test. */
export function cosigners() {
  const started = [];
  afterEach(() => Promise.all(started.splice(0).map(({ stop }) => stop())));
  return async (...args) => started[started.push(await startCosigner(...args)) - 1];
}

/** What a processor would send a co-signer. */
export const asking = async (hub, key, update, place = {}) =>
  updateCalldata(update, await signStateUpdate(key, { ...hub.deployment, ...place }, update));

/** An operator who plans with a processor's own code, and can bend the rules. Its updates' roots fit their lies. */
export async function planner(hub, options = {}) {
  const { provider } = hub.admin;
  const { applicationId = 1n } = options;
  const parts = await auditParts({ deployment: hub.deployment, provider, pollMs: 1, applicationId, ...options });
  const mined = new Mined(parts);
  let last;
  return {
    /** @param bend Gives what replaces parts of the environment. */
    async plan({ count = Infinity, bend = () => ({}), ...rules } = {}) {
      const head = await provider.getBlock("latest");
      const app = await hub.endpoint.getApplication(applicationId, { blockTag: head.number });
      await parts.follower.sync(head.number);
      await mined.read(head, app);
      const environment = { ...mined.environment(), run: undefined };
      const requests = mined.waiting(mined.stack.head + count);
      last = plan(
        requests,
        mined.stack.top,
        { ...environment, ...bend(environment) },
        { fee: app.minFee, maxGas: 12e6, ...rules },
      );
      return last?.update;
    },
    /** Takes the last plan as in flight, so that the next builds on it. */
    keep: () => mined.stack.push(layerOf(mined.stack.head + last.update.settlements.length, last.transition, [])),
    forget: () => mined.stack.inFlight.length > 0 && mined.stack.drop(mined.stack.inFlight[0]),
  };
}
