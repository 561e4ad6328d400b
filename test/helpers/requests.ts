import { resolveAddress } from "ethers";
import { DEMO_MIN_FEE } from "../../src/operations/deploy/hub";
import { submittedRequests } from "../../src/protocol/events";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { ETH, Outcome } from "../../src/protocol/types";

export const FEE = DEMO_MIN_FEE;

/** Submits a request straight to the contract and returns it as logged. A token needs an approval first. */
export async function submit(hub, sender, { app = 1n, token = ETH, amount = 0n, maxFee = FEE, payload = "0x" } = {}) {
  const value = maxFee + (token === ETH ? amount : 0n);
  const sent = await hub.endpoint.connect(sender).submitRequest(app, token, amount, maxFee, payload, { value });
  return submittedRequests(await resolveAddress(hub.endpoint), (await sent.wait()).logs)[0];
}

/** A settlement that completes `request` for nothing, unless `verdict` says otherwise. */
export const settlement = (request, verdict = {}) => ({
  request,
  outcome: Outcome.Completed,
  fee: 0n,
  result: "0x",
  withdrawals: [],
  ...verdict,
});

/** An update from the application's present root and head, which leaves the root alone unless told otherwise. */
export async function buildUpdate(hub, settlements, overrides = {}) {
  const applicationId = overrides.applicationId ?? settlements[0].request.applicationId;
  const { head, stateRoot } = await hub.endpoint.getApplication(applicationId);
  const base = { applicationId, firstIndex: head, previousRoot: stateRoot, newRoot: stateRoot, diff: "0x01" };
  return { ...base, settlements, ...overrides };
}

/** Builds, signs and posts an update without the processor. */
export async function settle(hub, settlements, overrides = {}, signer = hub.admin) {
  const update = await buildUpdate(hub, settlements, overrides);
  return hub.endpoint.stateUpdate(update, await signStateUpdate(signer, hub.deployment, update));
}

/** Registers an application that the admin owns and signs for, and returns its id. */
export async function register(hub, registration = {}, config = "0x0101") {
  const people = { owner: hub.admin, signer: hub.admin, feeRecipient: hub.admin };
  const sent = await hub.endpoint.registerApplication(
    { ...people, minFee: FEE, cancelAfter: 0, freezeAfter: 0, ...registration },
    config,
  );
  await sent.wait();
  return hub.endpoint.applicationCount();
}
