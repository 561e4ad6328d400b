import { EndpointClient } from "../../src/client";

export const clientOf = (hub, runner = hub.alice) => new EndpointClient(hub.deployment, runner);

/** What a promise rejects with. It throws if the promise resolves. */
export async function failureOf(promise) {
  let failure;
  await promise.catch((error) => (failure = error));
  if (failure === undefined) throw new Error("It did not fail.");
  return failure;
}
