import { type Interface, type Log, type Provider, type Result, getAddress } from "ethers";
import { logPages } from "../../../chain/logs";
import type { HubConnection } from "../../../client/hub";
import { type ILayerZeroEndpointV2, ILayerZeroEndpointV2__factory } from "../../../typechain";

/** A chain with LayerZero on it. */
export interface LayerZeroChain {
  /** Its network's name in the config. */
  name: string;
  eid: number;
  provider: Provider;
  /** LayerZero's EndpointV2. */
  endpoint: string;
  /** A block from before any message of this project. */
  startBlock: number;
  /** On the hub. */
  hub?: { connection: HubConnection; gateway: string };
}

/** The chain with a LayerZero id, or `undefined` for one that cannot be read, such as Solana. */
export type FindChain = (eid: number) => Promise<LayerZeroChain | undefined>;

export interface ChainEvent {
  name: string;
  args: Result;
  log: Log;
}

export const ENDPOINT_ABI: Interface = ILayerZeroEndpointV2__factory.createInterface();

export const endpointOf = ({ endpoint, provider }: LayerZeroChain): ILayerZeroEndpointV2 =>
  ILayerZeroEndpointV2__factory.connect(endpoint, provider);

/** The endpoint's events of one name among a transaction's logs. */
export function endpointEvents(
  { endpoint }: Pick<LayerZeroChain, "endpoint">,
  logs: readonly Log[],
  name: string,
): ChainEvent[] {
  const [topic] = ENDPOINT_ABI.encodeFilterTopics(name, []);
  return logs
    .filter(({ address, topics }) => address === getAddress(endpoint) && topics[0] === topic)
    .map((log) => ({ name, args: ENDPOINT_ABI.decodeEventLog(name, log.data, log.topics), log }));
}

export interface Scan {
  names: string[];
  fromBlock: number;
  toBlock?: number;
  /** By default, the endpoint. */
  contract?: { address: string; abi: Interface };
}

/** Yields events in order. LayerZero indexes few of their fields, so callers filter, and stop as soon as they can. */
export async function* scan(chain: LayerZeroChain, query: Scan): AsyncGenerator<ChainEvent> {
  const { address, abi } = query.contract ?? { address: chain.endpoint, abi: ENDPOINT_ABI };
  const topics = [query.names.map((name) => abi.encodeFilterTopics(name, [])[0] as string)];
  const toBlock = query.toBlock ?? (await chain.provider.getBlockNumber());
  for await (const { logs } of logPages(chain.provider, { address, topics, fromBlock: query.fromBlock, toBlock })) {
    for (const log of logs) {
      const event = abi.parseLog(log);
      if (event !== null) yield { name: event.name, args: event.args, log };
    }
  }
}
