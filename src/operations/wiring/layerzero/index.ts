import { liveGraphSet } from "../../networks/layerzero";
import { MAINNET, TESTNET } from "../../networks/sets";
import type { Site, Wiring } from "../types";
import "../../../bridges/layerzero/reverts";
import { checkLayerZero } from "./check";
import { parseGraph } from "./config";
import { DEVNET_SET } from "../../networks/devnet-graph";
import { layerZeroGraph } from "./graph";
import { planLayerZero } from "./plan";
import { resolveTopology } from "./topology";

/**
 * LayerZero's part of `wire` and `wire:check`, or nothing if the config has no contract on `sites`.
 * @param config What `layerzero.config.ts` exports. The devnet and the live sets have their own, for when that
 * leaves them out.
 */
export async function layerZeroWiring(sites: Site[], config?: unknown): Promise<Wiring | undefined> {
  const builtIn = layerZeroGraph(DEVNET_SET, liveGraphSet(TESTNET), liveGraphSet(MAINNET));
  const graph = [...(config === undefined ? [] : [config]), builtIn]
    .map(parseGraph)
    .find(({ contracts }) =>
      contracts.some(({ contract }) => sites.some(({ settings }) => settings.layerZero?.eid === contract.eid)),
    );
  if (graph === undefined) return undefined;
  const topology = await resolveTopology(graph, sites);
  return {
    plan: () => planLayerZero(topology),
    check: () => checkLayerZero(topology, sites),
  };
}
