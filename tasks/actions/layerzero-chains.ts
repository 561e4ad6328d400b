import { HubConnection } from "../../src/client/hub";
import type { LayerZeroSettings } from "../../src/operations/deploy/settings";
import { UserError } from "../../src/errors";
import type { TaskContext } from "../runtime/context";
import type { Network } from "../runtime/network";
import type { FindChain, LayerZeroChain } from "../../src/bridges/layerzero/tracking/chains";

export function layerZeroSettings({ name, settings }: Network): LayerZeroSettings {
  if (settings.layerZero !== undefined) return settings.layerZero;
  throw new UserError(
    `Network ${name} has no LayerZero settings.`,
    "Choose another with --network, or add processorEndpoint.layerZero to it in the Hardhat config.",
  );
}

export async function layerZeroChain(network: Network): Promise<LayerZeroChain> {
  const { eid, endpoint } = layerZeroSettings(network);
  const { provider } = await network.chain();
  const isHub = network.settings.hub === undefined;
  const own = await network.find(isHub ? "LayerZeroGateway" : "LayerZeroSpoke");
  const chain = { name: network.name, eid, endpoint, provider, startBlock: own?.startBlock ?? 0 };
  if (!isHub || own === undefined) return chain;
  return {
    ...chain,
    hub: { connection: new HubConnection(await network.deployment(), provider), gateway: own.address },
  };
}

/** Finds a chain among the config's networks. Should two have one id, those of the task's hub come first. */
export function chainFinder(context: TaskContext): FindChain {
  const { networks } = context.hre.config;
  const remotes = Object.keys(networks).filter((name) => networks[name].processorEndpoint?.hub === context.hub().name);
  const names = [context.network().name, context.hub().name, ...remotes, ...Object.keys(networks)];
  return async (eid) => {
    const name = names.find((each) => networks[each].processorEndpoint?.layerZero?.eid === eid);
    return name === undefined ? undefined : layerZeroChain(context.network(name));
  };
}
