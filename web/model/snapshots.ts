import { EndpointClient } from "../../src/client";
import { MisfitError, proveLeaves } from "../../src/protocol/public-leaves";
import { SnapshotError, decodeSnapshot } from "../../src/protocol/snapshot";

/** Refuses a snapshot that the chain does not confirm. A client that has any other state would start from the newest. */
export async function checkSnapshot(hub: EndpointClient, applicationId: bigint, snapshot: string): Promise<void> {
  const { deployment, provider, states } = hub;
  const { leaves, stateRoot, blockNumber } = decodeSnapshot(snapshot, deployment);
  // Later updates could write over a false leaf.
  const own = await proveLeaves(leaves).catch((error: unknown) => {
    if (!(error instanceof MisfitError)) throw error;
  });
  if (own?.root !== stateRoot) throw new SnapshotError("is false: its leaves do not lead to its root");

  const place = { ...deployment, startBlock: Math.min(deployment.startBlock, blockNumber) };
  const alone = new EndpointClient(place, provider, { snapshot, onProgress: states.options.onProgress });
  await alone.states.readAvailable(applicationId, ["state", "open"]);
}
