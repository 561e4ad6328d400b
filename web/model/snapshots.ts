import { EndpointClient } from "../../src/client";
import { checkLeaves, readSnapshot } from "../../src/client/state/read-snapshot";

/** Refuses a snapshot that the chain does not confirm. A client that has any other state would start from the newest. */
export async function checkSnapshot(hub: EndpointClient, applicationId: bigint, snapshot: Uint8Array): Promise<void> {
  const { deployment, provider, states } = hub;
  const read = await readSnapshot(snapshot, deployment);
  // Later updates could write over a false leaf.
  await checkLeaves(read);

  const place = { ...deployment, startBlock: Math.min(deployment.startBlock, read.blockNumber) };
  const alone = new EndpointClient(place, provider, { snapshot, onProgress: states.options.onProgress });
  await alone.states.readAvailable(applicationId, ["state", "open"]);
}
