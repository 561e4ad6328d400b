import type { Provider } from "ethers";
import type { PublicState } from "../protocol/public-leaves";
import type { EndpointDeployment } from "../protocol/types";
import { HubConnection } from "./hub";
import type { Progress } from "./history/reader";

/** Rebuilds any application's state from its logged diffs alone, and checks it against the root on chain. */
export async function rebuildState(
  provider: Provider,
  deployment: EndpointDeployment,
  applicationId: bigint,
  onProgress?: Progress,
): Promise<PublicState> {
  return (await new HubConnection(deployment, provider).states.read(applicationId, ["state"], onProgress)).state;
}
