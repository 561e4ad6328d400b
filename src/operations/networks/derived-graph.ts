import type { LayerZeroConfig } from "../wiring/layerzero/config";
import { type GraphChain, layerZeroGraph } from "../wiring/layerzero/graph";
import type { Site } from "../wiring/types";
import { DEFAULT_CONFIRMATIONS } from "./defaults";
import { DEVNET_SET } from "./devnet-graph";
import { liveGraphSet } from "./layerzero";
import { MAINNET, TESTNET } from "./sets";
import { settingError } from "./validate";

type Member = Pick<Site, "name" | "live" | "settings">;

const refuse = ({ name }: Member, key: string, problem: string): Error =>
  settingError(name, `processorEndpoint.layerZero.${key}`, problem);

/** The LayerZero config that the settings of one hub's networks imply. It is empty if the hub's imply none. */
export function derivedGraph(networks: Member[]): LayerZeroConfig {
  const members = networks.filter(({ settings }) => settings.layerZero !== undefined);
  const home = members.find(({ settings }) => settings.hub === undefined);
  const hub = home && chainOf(home);
  if (home === undefined || hub === undefined) return layerZeroGraph();

  const operators = ({ dvns }: GraphChain): string => Object.keys(dvns).sort().join(", ");
  const remotes = members
    .filter((member) => member !== home)
    .map((member) => {
      const chain = chainOf(member);
      if (chain === undefined) throw missingPathways(member);
      if (member.settings.layerZero?.dvns === undefined || operators(chain) === operators(hub)) return chain;
      throw refuse(member, "dvns", `It must name the operators that ${home.name} names: ${operators(hub)}.`);
    });

  const isRemote = ({ eid }: { eid: number }): boolean => remotes.some((remote) => remote.eid === eid);
  const isDevnet = hub === DEVNET_SET.hub && DEVNET_SET.remotes.every(isRemote);
  const ofts = isDevnet ? DEVNET_SET.ofts : home.settings.layerZero?.ofts;
  for (const [i, oft] of ofts?.entries() ?? []) {
    const stray = oft.remotes?.find((peer) => !isRemote(peer));
    if (stray) throw refuse(home, `ofts.${i}.remotes`, `No remote network in use has endpoint id ${stray.eid}.`);
  }
  return layerZeroGraph({ hub, remotes, ofts });
}

export const missingPathways = (member: Member): Error =>
  refuse(
    member,
    "sendLibrary",
    "It is missing, as are receiveLibrary, executor and dvns, and no LayerZero config has them.",
  );

/** Settings that name no libraries get those of the built-in chain with their endpoint id, if there is one. */
function chainOf(member: Member): GraphChain | undefined {
  const { layerZero } = member.settings;
  if (layerZero?.sendLibrary === undefined) {
    return [DEVNET_SET, liveGraphSet(TESTNET), liveGraphSet(MAINNET)]
      .flatMap(({ hub, remotes }) => [hub, ...remotes])
      .find(({ eid }) => eid === layerZero?.eid);
  }
  for (const key of ["owner", "delegate"] as const) {
    if (member.live && layerZero[key] === undefined) throw refuse(member, key, "A live network needs it.");
  }
  const { confirmations = DEFAULT_CONFIRMATIONS, read, reader } = layerZero;
  return { ...(layerZero as GraphChain), confirmations, read: reader === false ? undefined : read };
}
