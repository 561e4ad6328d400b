import { ExecutorOptionType } from "@layerzerolabs/lz-v2-utilities";
import { ENFORCED_GAS } from "../../../bridges/layerzero/gas";
import { READ_GAS, READ_RESPONSE_SIZE } from "../../../bridges/layerzero/read-gas";
import type { ListedOft } from "../../deploy/settings";
import type { LayerZeroConfig } from "./config";

// Configs load this file, perhaps before the first compile, so it must not import src/typechain.

/** LayerZero's contracts on one chain, and who is to hold ours there. */
export interface GraphChain {
  eid: number;
  sendLibrary: string;
  receiveLibrary: string;
  executor: string;
  /** The required DVNs, by operator. Every chain of a set names the same operators. */
  dvns: Record<string, string>;
  /** Blocks that a message from this chain waits for. */
  confirmations: number;
  /** Left out, a remote chain's `SolvencyReader` is not wired. Not every DVN can read. */
  read?: { channelId: number; library: string; dvns: string[] };
  owner?: string;
  delegate?: string;
}

export type GraphOft = ListedOft;

export interface GraphSet {
  hub: GraphChain;
  remotes: GraphChain[];
  ofts?: GraphOft[];
}

type Connection = LayerZeroConfig["connections"][number];
type Options = NonNullable<Connection["config"]["enforcedOptions"]>;

const MAX_MESSAGE_SIZE = 10_000;

const SPOKE_OPTIONS: Options = [
  { msgType: 1, optionType: ExecutorOptionType.LZ_RECEIVE, gas: ENFORCED_GAS.command },
  { msgType: 2, optionType: ExecutorOptionType.LZ_RECEIVE, gas: ENFORCED_GAS.sendHome },
];

const OFT_OPTIONS: Options = [
  { msgType: 1, optionType: ExecutorOptionType.LZ_RECEIVE, gas: ENFORCED_GAS.oftReceive },
  { msgType: 2, optionType: ExecutorOptionType.LZ_RECEIVE, gas: ENFORCED_GAS.oftReceive },
  { msgType: 2, optionType: ExecutorOptionType.COMPOSE, index: 0, gas: ENFORCED_GAS.command },
];

const READ_OPTIONS: Options = [
  { msgType: 1, optionType: ExecutorOptionType.LZ_READ, gas: READ_GAS, size: READ_RESPONSE_SIZE },
];

/** The config of one or more sets, each a hub and its remote chains. Both sides of a pathway come from the same facts. */
export function layerZeroGraph(...sets: GraphSet[]): LayerZeroConfig {
  const dvns: NonNullable<LayerZeroConfig["dvns"]> = {};
  for (const chain of sets.flatMap(({ hub, remotes }) => [hub, ...remotes])) {
    for (const [name, address] of Object.entries(chain.dvns)) (dvns[name] ??= {})[chain.eid] = address;
  }
  const graphs = sets.map(graphOf);
  return {
    formatVersion: 1,
    contracts: graphs.flatMap(({ contracts }) => contracts),
    connections: graphs.flatMap(({ connections }) => connections),
    dvns,
  };
}

function graphOf({ hub, remotes, ofts = [] }: GraphSet): LayerZeroConfig {
  const holders = ({ owner, delegate }: GraphChain): object => ({ owner, delegate });
  const gateway = { eid: hub.eid, contractName: "LayerZeroGateway" };
  const listings = ofts.map(({ hub: oft, trusted, limit, window, ifDeployed }) => ({
    oft: { ...oft, eid: hub.eid },
    trusted,
    limit,
    window,
    ...(ifDeployed && { ifDeployed }),
  }));
  const { contracts, connections }: LayerZeroConfig = { contracts: [], connections: [] };
  contracts.push({ contract: gateway, config: { ...holders(hub), ofts: listings } });

  for (const remote of remotes) {
    const spoke = { eid: remote.eid, contractName: "LayerZeroSpoke" };
    contracts.push({ contract: spoke, config: holders(remote) });
    connections.push(
      { from: gateway, to: spoke, config: receiving(hub, remote) },
      { from: spoke, to: gateway, config: sending(remote, SPOKE_OPTIONS) },
    );
    if (remote.read === undefined) continue;
    const { channelId, library: readLibrary, dvns: requiredDVNs } = remote.read;
    const ulnConfig = { executor: remote.executor, requiredDVNs };
    const enforcedOptions = structuredClone(READ_OPTIONS);
    contracts.push({
      contract: { eid: remote.eid, contractName: "SolvencyReader" },
      config: {
        ...holders(remote),
        readChannelConfigs: [{ channelId, active: true, readLibrary, ulnConfig, enforcedOptions }],
        endpoints: [
          { endpoint: { eid: hub.eid, contractName: "ProcessorEndpoint" }, confirmations: hub.confirmations },
        ],
      },
    });
  }

  for (const [i, { remotes: peers = [] }] of ofts.entries()) {
    const { oft } = listings[i];
    if (peers.length > 0) contracts.push({ contract: oft, config: holders(hub) });
    for (const peer of peers) {
      const remote = remotes.find(({ eid }) => eid === peer.eid);
      if (remote === undefined) throw new RangeError(`An OFT is on endpoint id ${peer.eid}, which is not in remotes.`);
      contracts.push({ contract: peer, config: holders(remote) });
      connections.push(
        { from: oft, to: peer, config: { ...sending(hub, OFT_OPTIONS), ...receiving(hub, remote) } },
        { from: peer, to: oft, config: { ...sending(remote, OFT_OPTIONS), ...receiving(remote, hub) } },
      );
    }
  }
  return { contracts, connections };
}

function sending(chain: GraphChain, enforcedOptions: Options): Connection["config"] {
  const { sendLibrary, executor, confirmations, dvns } = chain;
  const executorConfig = { executor, maxMessageSize: MAX_MESSAGE_SIZE };
  const ulnConfig = { confirmations, requiredDVNs: Object.values(dvns) };
  return { sendLibrary, sendConfig: { executorConfig, ulnConfig }, enforcedOptions: structuredClone(enforcedOptions) };
}

function receiving({ receiveLibrary, dvns }: GraphChain, { confirmations }: GraphChain): Connection["config"] {
  return {
    receiveLibraryConfig: { receiveLibrary, gracePeriod: 0 },
    receiveConfig: { ulnConfig: { confirmations, requiredDVNs: Object.values(dvns) } },
  };
}
