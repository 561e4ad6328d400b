import type { Site, Wiring } from "../types";
import "../../../bridges/layerzero/reverts";
import { checkLayerZero } from "./check";
import { parseGraph } from "./config";
import { planLayerZero } from "./plan";
import { resolveTopology } from "./topology";

/**
 * LayerZero's part of `wire` and `wire:check`, or nothing if no config has a contract on `sites`.
 * @param configs The first that has one counts. A function is called only if its turn comes.
 */
export async function layerZeroWiring(sites: Site[], ...configs: unknown[]): Promise<Wiring | undefined> {
  const eids = sites.map(({ settings }) => settings.layerZero?.eid);
  for (const given of configs) {
    const config = typeof given === "function" ? (given as () => unknown)() : given;
    const graph = config === undefined ? undefined : parseGraph(config);
    if (!graph?.contracts.some(({ contract }) => eids.includes(contract.eid))) continue;
    const topology = await resolveTopology(graph, sites);
    return { plan: () => planLayerZero(topology), check: () => checkLayerZero(topology, sites) };
  }
  return undefined;
}
