import { Options } from "@layerzerolabs/lz-v2-utilities";
import { AbiCoder, Contract, Interface, type Result, ZeroAddress, ZeroHash, dataSlice, getAddress } from "ethers";
import { answerOf } from "../../../chain/failures";
import { LayerZeroGateway__factory, OAppOptionsType3__factory, SolvencyReader__factory } from "../../../typechain";
import type { PlannedCall } from "../types";
import { type App, type Lane, type Link, type Workers, isApp } from "./topology";

// What the chain holds, and one wording for each setting, so that it compares with the config as text.

const DVN_FIELDS =
  "uint8 requiredDVNCount, uint8 optionalDVNCount, uint8 optionalDVNThreshold, address[] requiredDVNs, address[] optionalDVNs";
const ULN_CONFIG = `(uint64 confirmations, ${DVN_FIELDS})`;
const READ_CONFIG = `(address executor, ${DVN_FIELDS})`;
const EXECUTOR_CONFIG = "(uint32 maxMessageSize, address executor)";

/** What LayerZero's Solidity interfaces leave out. */
export const EXTRA_ABI = new Interface([
  "function delegates(address) view returns (address)",
  "function setReadChannel(uint32, bool)",
  `function getAppUlnConfig(address, uint32) view returns (${ULN_CONFIG})`,
  `function getAppReadLibConfig(address, uint32) view returns (${READ_CONFIG})`,
  `function executorConfigs(address, uint32) view returns (${EXECUTOR_CONFIG})`,
]);

const CONFIG_TYPES = { executor: 1, uln: 2, read: 1 } as const;

// To a library zero means "the default", and these mean "none".
const NO_DVNS = 255;
const NO_CONFIRMATIONS = 2n ** 64n - 1n;

interface StoredConfig {
  requiredDVNCount: bigint;
  optionalDVNCount: bigint;
  optionalDVNThreshold: bigint;
  requiredDVNs: string[];
  optionalDVNs: string[];
  confirmations?: bigint;
  executor?: string;
  maxMessageSize?: bigint;
}

/** A setting in force, and whether any of it follows a default, which LayerZero can change. */
export interface Setting {
  text: string;
  isDefault: boolean;
}

export interface WorkerState {
  workers: Workers;
  verification: Setting;
  execution?: Setting;
}

type Listing = Pick<PlannedCall, "setting" | "current" | "wanted" | "data">;

export const NONE = "none";

export const showSetting = ({ text, isDefault }: Setting): string => (isDefault ? `default (${text})` : text);

export function showVerification({ requiredDVNs, optionalDVNs, optionalDVNThreshold, confirmations }: Workers): string {
  const parts = requiredDVNs.length > 0 ? [requiredDVNs.join(" and ")] : [];
  if (optionalDVNs.length > 0) parts.push(`${optionalDVNThreshold} of ${optionalDVNs.join(", ")}`);
  if (confirmations !== undefined) parts.push(`confirmations ${confirmations}`);
  return parts.join("; ") || NONE;
}

export const showExecution = ({ executor, maxMessageSize }: Workers): string =>
  `${executor}${maxMessageSize === undefined ? "" : `; up to ${maxMessageSize} bytes`}`;

export function showPeer(bytes32: string): string {
  if (bytes32 === ZeroHash) return NONE;
  return BigInt(bytes32) >> 160n === 0n ? getAddress(dataSlice(bytes32, 12)) : bytes32;
}

export function showOptions(hex: string): string {
  if (hex === "0x") return NONE;
  const options = Options.fromOptions(hex);
  const [receive, read] = [options.decodeExecutorLzReceiveOption(), options.decodeExecutorLzReadOption()];
  const cost = ({ gas, value }: { gas: bigint; value: bigint }): string =>
    `${gas} gas${value > 0n ? ` and ${value} wei` : ""}`;
  const parts = [
    ...(receive ? [`receive ${cost(receive)}`] : []),
    ...(read ? [`read ${cost(read)} for ${read.dataSize} bytes`] : []),
    ...options.decodeExecutorComposeOption().map((each) => `compose ${each.index} ${cost(each)}`),
    ...options.decodeExecutorNativeDropOption().map(({ amount, receiver }) => `drop ${amount} wei to ${receiver}`),
    ...(options.decodeExecutorOrderedExecutionOption() ? ["ordered"] : []),
  ];
  return parts.join("; ") || hex;
}

const showTerms = (trusted: boolean, limit: bigint, window: number | bigint): string =>
  Number(window) === 0 ? NONE : `${trusted ? "trusted" : "deposits only"}; ${limit} units in ${window} s`;

const view = <T>(app: App, target: string, method: string, ...args: unknown[]): Promise<T> =>
  new Contract(target, EXTRA_ABI, app.site.provider).getFunction(method)(...args) as Promise<T>;

export const delegateOf = (app: App): Promise<string> =>
  view(app, app.endpoint.target as string, "delegates", app.address);

export async function optionsOf({ app, peer }: Link, msgType: number): Promise<string> {
  const contract = OAppOptionsType3__factory.connect(app.address, app.site.provider);
  const options = (await answerOf(contract.enforcedOptions(peer.eid, msgType))) ?? "0x";
  // The contract takes no empty value, so a bare header is how options are cleared.
  return options === Options.newOptions().toHex() ? "0x" : options;
}

/** A gateway's OFTs and a reader's endpoints, each with the call that sets it. */
export async function listingsOf({ address, site, ofts, endpoints }: App): Promise<Listing[]> {
  const listings: Listing[] = [];
  const gateway = LayerZeroGateway__factory.connect(address, site.provider);
  for (const { name, address: oft, trusted, limit, window } of ofts) {
    const terms = await answerOf(gateway.oftTerms(oft));
    listings.push({
      setting: `listing for ${name}`,
      current: terms ? showTerms(terms.trusted, terms.limit, terms.window) : NONE,
      wanted: showTerms(trusted, limit, window),
      data: gateway.interface.encodeFunctionData("setOft", [oft, trusted, limit, window]),
    });
  }
  const reader = SolvencyReader__factory.connect(address, site.provider);
  const show = (confirmations: bigint | number = 0): string =>
    confirmations > 0 ? `confirmations ${confirmations}` : NONE;
  for (const { name, address: endpoint, eid, confirmations } of endpoints) {
    listings.push({
      setting: `listing for ${name} on endpoint id ${eid}`,
      current: show(await answerOf(reader.confirmationsOf(eid, endpoint))),
      wanted: show(confirmations),
      data: reader.interface.encodeFunctionData("setEndpoint", [eid, endpoint, confirmations]),
    });
  }
  return listings;
}

/** A `SolvencyReader` whose peer came from `setPeer` has still not chosen its channel. */
export async function peerOf({ app, peer, send, active }: Link): Promise<string> {
  const reader = SolvencyReader__factory.connect(app.address, app.site.provider);
  if (active && send?.kind === "read" && (await answerOf(reader.readChannel())) === 0n) return NONE;
  return showPeer(await app.oApp.peers(peer.eid));
}

export async function libraryOf({ app, peer }: Link, side: "send" | "receive"): Promise<Setting> {
  const { endpoint, address } = app;
  if (side === "receive") {
    const found = await answerOf(endpoint.getReceiveLibrary(address, peer.eid));
    return { text: found?.lib ?? NONE, isDefault: found?.isDefault ?? true };
  }
  const text = (await answerOf(endpoint.getSendLibrary(address, peer.eid))) ?? NONE;
  return { text, isDefault: await endpoint.isDefaultSendLibrary(address, peer.eid) };
}

/** The workers that `library` has for this link, or nothing if it is not that kind of library for this peer. */
export async function workersOf(link: Link, kind: Lane["kind"], library: string): Promise<WorkerState | undefined> {
  return library === NONE ? undefined : answerOf(readWorkers(link, kind, library));
}

async function readWorkers({ app, peer }: Link, kind: Lane["kind"], library: string): Promise<WorkerState> {
  const read = async (getter: string, type: number, tuple: string): Promise<[StoredConfig, StoredConfig]> => {
    const encoded = await app.endpoint.getConfig(app.address, library, peer.eid, type);
    const inForce = AbiCoder.defaultAbiCoder().decode([tuple], encoded)[0] as Result;
    const own = await view<Result>(app, library, getter, app.address, peer.eid);
    return [inForce.toObject() as StoredConfig, own.toObject() as StoredConfig];
  };
  const [inForce, own] = await (kind === "read"
    ? read("getAppReadLibConfig", CONFIG_TYPES.read, READ_CONFIG)
    : read("getAppUlnConfig", CONFIG_TYPES.uln, ULN_CONFIG));
  const [executor, ownExecutor] =
    kind === "send" ? await read("executorConfigs", CONFIG_TYPES.executor, EXECUTOR_CONFIG) : [inForce, own];

  const workers: Workers = {
    requiredDVNs: [...inForce.requiredDVNs],
    optionalDVNs: [...inForce.optionalDVNs],
    optionalDVNThreshold: Number(inForce.optionalDVNThreshold),
    confirmations: inForce.confirmations,
    executor: executor.executor,
    maxMessageSize: kind === "send" ? Number(executor.maxMessageSize) : undefined,
  };
  const isDefault = [own.requiredDVNCount, own.optionalDVNCount, own.confirmations].includes(0n);
  const execution = {
    text: showExecution(workers),
    isDefault: ownExecutor.executor === ZeroAddress || ownExecutor.maxMessageSize === 0n,
  };
  return {
    workers,
    verification: { text: showVerification(workers), isDefault },
    execution: kind === "receive" ? undefined : execution,
  };
}

/** The arguments of `setConfig` that pin all of a lane's workers. */
export function encodeWorkers(
  eid: number,
  { kind, workers }: Lane,
): { eid: number; configType: number; config: string }[] {
  const fields = {
    ...workers,
    confirmations: workers.confirmations || NO_CONFIRMATIONS,
    requiredDVNCount: workers.requiredDVNs.length || NO_DVNS,
    optionalDVNCount: workers.optionalDVNs.length || NO_DVNS,
  };
  const configs: [number, string][] = [
    kind === "read" ? [CONFIG_TYPES.read, READ_CONFIG] : [CONFIG_TYPES.uln, ULN_CONFIG],
  ];
  if (kind === "send") configs.push([CONFIG_TYPES.executor, EXECUTOR_CONFIG]);
  return configs.map(([configType, tuple]) => ({
    eid,
    configType,
    config: AbiCoder.defaultAbiCoder().encode([tuple], [fields]),
  }));
}

/** How many messages to the link's contract are sent but not yet verified. Nothing if the source is out of reach. */
export async function unverified({ app, peer, receive }: Link): Promise<bigint | undefined> {
  const reads = receive?.kind === "read";
  const source = reads ? app : peer;
  if (!isApp(source)) return undefined;
  const sent = await source.endpoint.outboundNonce(source.address, reads ? peer.eid : app.eid, app.bytes32);
  return sent - (await app.endpoint.inboundNonce(app.address, peer.eid, peer.bytes32));
}
