import { UserError } from "../../errors";
import { layerZeroWiring } from "./layerzero";
import type { Site, Wiring } from "./types";
import { zetaWiring } from "./zeta";

/** The wiring of every bridge that a hub's networks use, as one. */
export async function wiringOf(hub: string, sites: Site[], layerZeroConfig?: unknown): Promise<Wiring> {
  const wirings = [await layerZeroWiring(sites, layerZeroConfig), zetaWiring(sites)].filter(
    (each) => each !== undefined,
  );
  if (wirings.length === 0) {
    throw new UserError(
      `No bridge is configured for the hub ${hub}.`,
      "Give its networks processorEndpoint.layerZero in the Hardhat config, and their contracts in layerzero.config.ts. For ZetaChain, give them processorEndpoint.zeta or zetaChain.",
    );
  }
  return {
    async plan() {
      const plans = await Promise.all(wirings.map((wiring) => wiring.plan()));
      return { calls: plans.flatMap(({ calls }) => calls), warnings: plans.flatMap(({ warnings }) => warnings) };
    },
    check: async () => (await Promise.all(wirings.map((wiring) => wiring.check()))).flat(),
  };
}
