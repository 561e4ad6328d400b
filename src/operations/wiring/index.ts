import { missingPathways } from "../networks/derived-graph";
import { layerZeroWiring } from "./layerzero";
import type { Site, Wiring } from "./types";
import { zetaWiring } from "./zeta";

/**
 * The wiring of every bridge that a hub's networks use, as one.
 * @param layerZeroConfigs As `layerZeroWiring` takes them.
 */
export async function wiringOf(sites: Site[], ...layerZeroConfigs: unknown[]): Promise<Wiring> {
  const wirings = [await layerZeroWiring(sites, ...layerZeroConfigs), zetaWiring(sites)].filter(
    (each) => each !== undefined,
  );
  const hub = sites.find(({ settings }) => settings.hub === undefined);
  if (wirings.length === 0 && hub?.settings.layerZero !== undefined) throw missingPathways(hub);
  return {
    async plan() {
      const plans = await Promise.all(wirings.map((wiring) => wiring.plan()));
      return { calls: plans.flatMap(({ calls }) => calls), warnings: plans.flatMap(({ warnings }) => warnings) };
    },
    check: async () => (await Promise.all(wirings.map((wiring) => wiring.check()))).flat(),
  };
}
