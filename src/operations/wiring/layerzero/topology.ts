import { Options, ExecutorOptionType } from "@layerzerolabs/lz-v2-utilities";
import { zeroPadValue } from "ethers";
import { answerOf } from "../../../chain/failures";
import { UserError } from "../../../errors";
import { parseRemoteAddress } from "../../../bridges/common/addresses";
import { parseAddress } from "../../../input/addresses";
import { type ILayerZeroEndpointV2, ILayerZeroEndpointV2__factory, type OApp, OApp__factory } from "../../../typechain";
import type { Site } from "../types";
import {
  type ConnectionConfig,
  type ContractConfig,
  type EnforcedOption,
  type Graph,
  type Point,
  configError,
  parseConnectionConfig,
  parseContractConfig,
} from "./config";

/** A contract on any chain, as LayerZero addresses it. */
export interface Peer {
  eid: number;
  bytes32: string;
  label: string;
}

/** A contract of the config on a network that we can reach. */
export interface App extends Peer {
  site: Site;
  name: string;
  address: string;
  oApp: OApp;
  endpoint: ILayerZeroEndpointV2;
  sends: boolean;
  receives: boolean;
  config: ContractConfig;
  /** A gateway's OFTs. */
  ofts: { name: string; address: string; trusted: boolean; limit: bigint; window: number }[];
  /** The endpoints that a reader may read. */
  endpoints: { name: string; address: string; eid: number; confirmations: number }[];
}

/** Who verifies and delivers. A read has no confirmations or size, and a receiving side has no executor. */
export interface Workers {
  requiredDVNs: string[];
  optionalDVNs: string[];
  optionalDVNThreshold: number;
  confirmations?: bigint;
  executor?: string;
  maxMessageSize?: number;
}

/** One use of a message library, as the config wants it. */
export interface Lane {
  kind: "send" | "receive" | "read";
  library: string;
  workers: Workers;
  gracePeriod?: bigint;
}

/** One contract's settings for one peer. On a read channel the peer is the contract itself. */
export interface Link {
  app: App;
  peer: Peer | App;
  /** Whether the peer is to be set. Only a read channel can be switched off. */
  active: boolean;
  send?: Lane;
  receive?: Lane;
  /** Encoded, by message type. */
  options: Map<number, string>;
}

export interface Topology {
  apps: App[];
  links: Link[];
  dvns: Graph["dvns"];
}

export const isApp = (peer: Peer): peer is App => "site" in peer;

/** Finds the part of the config that is on `sites`, and checks that it leaves no side to LayerZero's defaults. */
export async function resolveTopology(graph: Graph, sites: Site[]): Promise<Topology> {
  const siteOf = (eid: number): Site | undefined => sites.find(({ settings }) => settings.layerZero?.eid === eid);
  const apps: App[] = [];
  const appAt = (eid: number, address: string): App | undefined =>
    apps.find((app) => app.eid === eid && app.address === address);
  for (const [i, { contract, config }] of graph.contracts.entries()) {
    const site = siteOf(contract.eid);
    if (site === undefined) continue;
    const app = await openApp(site, contract, parseContractConfig(config, i));
    if (appAt(app.eid, app.address)) throw configError(`${app.label} is in contracts twice.`);
    for (const { endpoint, confirmations } of app.config.endpoints) {
      const address = await locate(siteOf(endpoint.eid), endpoint);
      app.endpoints.push({ name: nameOf(endpoint), address, eid: endpoint.eid, confirmations });
    }
    apps.push(app);
  }

  const find = async (point: Point): Promise<Peer> => {
    const site = siteOf(point.eid);
    if (site === undefined) return foreignPeer(point);
    const app = appAt(point.eid, await locate(site, point));
    if (app !== undefined) return app;
    throw configError(`${nameOf(point)} on ${site.name} is in a connection, but not in contracts.`);
  };
  const links: Link[] = [];
  for (const [i, { from, to, config }] of graph.connections.entries()) {
    if (siteOf(from.eid) === undefined) continue;
    links.push(connectionLink((await find(from)) as App, await find(to), parseConnectionConfig(config, i)));
  }
  links.push(...apps.flatMap(readLinks));

  for (const link of links) {
    const { app, peer } = link;
    if (links.some((other) => other !== link && other.app === app && other.peer.eid === peer.eid)) {
      throw configError(`${app.label} has two connections to endpoint id ${peer.eid}.`);
    }
    if (isApp(peer) && reverseOf(link, links) === undefined) {
      throw configError(`there is no connection from ${peer.label} back to ${app.label}.`);
    }
  }
  return { apps, links, dvns: graph.dvns };
}

export const reverseOf = ({ app, peer }: Link, links: Link[]): Link | undefined =>
  links.find((other) => other.app === peer && other.peer === app);

const nameOf = ({ contractName, address }: Point): string => contractName ?? (address as string);

async function locate(site: Site | undefined, point: Point): Promise<string> {
  if (point.address !== undefined) return parseAddress(point.address);
  if (site === undefined) throw needsAddress(point);
  return site.addressOf(nameOf(point));
}

const needsAddress = (point: Point): UserError =>
  configError(`${nameOf(point)} needs an address: no network of this hub has endpoint id ${point.eid}.`);

async function openApp(site: Site, point: Point, config: ContractConfig): Promise<App> {
  const [name, address] = [nameOf(point), await locate(site, point)];
  const label = `${name} on ${site.name}`;
  const oApp = OApp__factory.connect(address, site.provider);
  const endpoint = parseAddress(site.settings.layerZero?.endpoint as string);
  const version = await answerOf(oApp.oAppVersion());
  if ((await answerOf(oApp.endpoint())) !== endpoint || version === undefined) {
    throw new UserError(
      `${label} is not an OApp of the LayerZero endpoint ${endpoint}.`,
      "Check its address in the LayerZero config, and the network's settings.",
    );
  }
  const { senderVersion, receiverVersion } = version;
  const ofts: App["ofts"] = [];
  for (const { oft, ifDeployed, ...terms } of config.ofts) {
    if (oft.eid !== point.eid) throw configError(`${label} lists ${nameOf(oft)}, which is on another chain.`);
    const listed = await locate(site, oft);
    if (ifDeployed && (await site.provider.getCode(listed)) === "0x") continue;
    ofts.push({ name: nameOf(oft), address: listed, ...terms });
  }
  return {
    eid: point.eid,
    bytes32: zeroPadValue(address, 32),
    label,
    site,
    name,
    address,
    oApp,
    config,
    ofts,
    endpoints: [],
    endpoint: ILayerZeroEndpointV2__factory.connect(endpoint, site.provider),
    sends: senderVersion > 0n,
    receives: receiverVersion > 0n,
  };
}

function foreignPeer(point: Point): Peer {
  const label = `${nameOf(point)} on endpoint id ${point.eid}`;
  if (point.address === undefined) throw needsAddress(point);
  return { eid: point.eid, bytes32: toBytes32(point.address), label };
}

const toBytes32 = (address: string): string =>
  /^0x[0-9a-f]{64}$/i.test(address) ? address.toLowerCase() : parseRemoteAddress(address).bytes;

function connectionLink(app: App, peer: Peer, config: ConnectionConfig): Link {
  const { sendLibrary, sendConfig, receiveLibraryConfig, receiveConfig } = config;
  const link: Link = { app, peer, active: true, options: encodeOptions(config.enforcedOptions) };
  if (sendLibrary && sendConfig) {
    const workers = { ...sendConfig.ulnConfig, ...sendConfig.executorConfig };
    link.send = { kind: "send", library: sendLibrary, workers };
  }
  if (receiveLibraryConfig && receiveConfig) {
    const { receiveLibrary: library, gracePeriod } = receiveLibraryConfig;
    link.receive = { kind: "receive", library, gracePeriod, workers: receiveConfig.ulnConfig };
  }

  // A peer opens every direction that the two contracts are able to use.
  const refuse = (key: string): UserError =>
    configError(`the connection from ${app.label} to ${peer.label} has no ${key}, and would run on defaults.`);
  if (!link.send && app.sends && (!isApp(peer) || peer.receives)) throw refuse("sendConfig");
  if (!link.receive && app.receives && (!isApp(peer) || peer.sends)) throw refuse("receiveConfig");
  return link;
}

function readLinks(app: App): Link[] {
  return app.config.readChannelConfigs.map(({ channelId, active, readLibrary, ulnConfig, enforcedOptions }) => {
    const lane: Lane = { kind: "read", library: readLibrary, workers: ulnConfig };
    const peer = { eid: channelId, bytes32: app.bytes32, label: `read channel ${channelId}` };
    return { app, peer, active, send: lane, receive: lane, options: encodeOptions(enforcedOptions) };
  });
}

function encodeOptions(options: EnforcedOption[]): Map<number, string> {
  const byType = new Map<number, Options>();
  for (const option of options) {
    const all = byType.get(option.msgType) ?? Options.newOptions();
    byType.set(option.msgType, all);
    switch (option.optionType) {
      case ExecutorOptionType.LZ_RECEIVE:
        all.addExecutorLzReceiveOption(option.gas, option.value);
        break;
      case ExecutorOptionType.COMPOSE:
        all.addExecutorComposeOption(option.index, option.gas, option.value);
        break;
      case ExecutorOptionType.LZ_READ:
        all.addExecutorLzReadOption(option.gas, option.size, option.value);
        break;
      case ExecutorOptionType.NATIVE_DROP:
        all.addExecutorNativeDropOption(option.amount, toBytes32(option.receiver));
        break;
      case ExecutorOptionType.ORDERED:
        all.addExecutorOrderedExecutionOption();
    }
  }
  return new Map([...byType].map(([type, all]) => [type, all.toHex()]));
}
