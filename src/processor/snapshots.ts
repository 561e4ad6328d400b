import type { Snapshot } from "../protocol/snapshot";
import type { EndpointDeployment } from "../protocol/types";
import type { Replica } from "./replica";

/** A replica as of a block. It holds only until the next `await`. */
export interface Confirmed {
  deployment: EndpointDeployment;
  applicationId: bigint;
  blockNumber: number;
  blockHash: string;
  replica: Replica;
}

export function snapshotOf({ deployment: endpoint, replica, ...place }: Confirmed): Snapshot {
  const { state, head, tail, parked } = replica;
  const content = { leaves: state.publicLeaves(), requests: [...parked.values(), ...replica.queued()] };
  return { endpoint, ...place, head, tail, stateRoot: state.root, ...content };
}
