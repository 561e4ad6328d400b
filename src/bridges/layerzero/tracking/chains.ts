import { type Interface, type Log, type Provider, type Result, getAddress } from "ethers";
import { faultOf, unlessPruned } from "../../../chain/failures";
import { type LogFilter, logPages } from "../../../chain/logs";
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
  newestFirst?: boolean;
  /** The most queries to make. */
  pages?: number;
  /** By default, the endpoint. */
  contract?: { address: string; abi: Interface };
}

/** An endpoint serves everybody, so this many empty pages in a row suggest that the node has pruned them silently. */
const SILENT_PAGES = 100;

export const filterOf = (address: string, names: string[], abi = ENDPOINT_ABI): LogFilter => ({
  address,
  topics: [names.map((name) => abi.encodeFilterTopics(name, [])[0] as string)],
});

export function eventOf(log: Log, abi = ENDPOINT_ABI): ChainEvent | undefined {
  const event = abi.parseLog(log);
  return event === null ? undefined : { name: event.name, args: event.args, log };
}

/**
 * Yields events in order, and ends where the node's history does.
 * LayerZero indexes few of their fields, so callers filter, and stop as soon as they can.
 */
export async function* scan(chain: LayerZeroChain, query: Scan): AsyncGenerator<ChainEvent> {
  const { address, abi } = query.contract ?? { address: chain.endpoint, abi: ENDPOINT_ABI };
  const { names, fromBlock, newestFirst, toBlock = await chain.provider.getBlockNumber() } = query;
  const range = { ...filterOf(address, names, abi), fromBlock, toBlock };
  let [left, silent] = [query.pages ?? Infinity, 0];
  try {
    for await (const { logs } of logPages(chain.provider, range, { newestFirst })) {
      yield* (newestFirst ? logs.reverse() : logs).flatMap((log) => eventOf(log, abi) ?? []);
      silent = logs.length === 0 ? silent + 1 : 0;
      if (--left === 0 || (silent === SILENT_PAGES && !(await hasAllLogs(chain)))) return;
    }
  } catch (error) {
    if (faultOf(error) !== "pruned") throw error;
  }
}

/** Whether the node's logs go back to `startBlock`, just after which a new contract named its delegate to the endpoint. */
export async function hasAllLogs({
  provider,
  endpoint: address,
  startBlock,
}: Pick<LayerZeroChain, "provider" | "endpoint" | "startBlock">): Promise<boolean> {
  const query = { address, topics: [], fromBlock: startBlock, toBlock: await provider.getBlockNumber() };
  const page = await unlessPruned(logPages(provider, query).next());
  return page !== undefined && !page.done && page.value.logs.length > 0;
}
