import type { Block, Provider } from "ethers";
import { blockHashOf } from "../chain/blocks";
import { Transport } from "../chain/transport";
import type { SuppliedCode } from "../host/program";
import { Vault } from "../host/sealed/vault";
import { type Identifier, identifierFor } from "../host/signatures";
import { type StateHasher, createStateHasher } from "../protocol/hashing";
import type { EndpointDeployment } from "../protocol/types";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import { type Confirmations, ConfirmedBlocks } from "./confirmations";
import { Feed } from "./feed/feed";
import { type Logger, SILENT } from "./logger";
import { SLOW_SIGNATURES, hasNativeSecp256k1 } from "./native";
import { Reports } from "./reports";
import { revisionsOf } from "./revision";
import { settingsOf } from "./settings";
import { Store } from "./store";

export interface LoopOptions extends SuppliedCode {
  deployment: EndpointDeployment;
  applicationId: bigint;
  /** A confidential application's: 32 bytes in hex. */
  secret?: string;
  /**
   * Any text that changes with `application`. Code with another must replay the history before it can use the store. By
   * default it is the function's own text, which leaves out all that the function calls.
   */
  revision?: string;
  /** Where the state is cached. Without it, every start replays the application's history. */
  dataDir?: string;
  /** Whether to keep the history of events. By default a processor does, and a verifier does not. */
  feed?: boolean;
  /** What must follow an event before it is acted on. By default, nothing. */
  confirmations?: Confirmations;
  /** The pause between looks at the chain, and the first pause after an error. */
  pollMs?: number;
  /** How long the node or the signer may take to answer. */
  timeoutMs?: number;
  /** For a chain that makes blocks all the time: the age at which its newest block is a failure. By default none is. */
  staleHeadMs?: number;
  logger?: Logger;
}

export interface Connection {
  deployment: EndpointDeployment;
  endpointAddress: string;
  applicationId: bigint;
  provider: Transport;
  endpoint: ProcessorEndpoint;
  confirmed: ConfirmedBlocks;
  hasher: StateHasher;
  identify: Identifier;
  vault?: Vault;
  reports: Reports;
  /** Names the chain, the endpoint and the application, for what is kept in `dataDir`. */
  identity: string;
  dataDir?: string;
  store?: Store;
  feed?: Feed;
  pollMs: number;
  timeoutMs: number;
  staleHeadMs?: number;
  logger: Logger;
}

export type Head = Pick<Block, "number" | "hash" | "timestamp" | "gasLimit" | "baseFeePerGas">;
export type Registered = Awaited<ReturnType<ProcessorEndpoint["getApplication"]>>;

const DEFAULTS = { pollMs: 1_000, timeoutMs: 30_000 };

/** Opens the node and the store. A store is used only if it was written with the same `marks`. */
export async function connect(node: Provider, options: LoopOptions, ...marks: string[]): Promise<Connection> {
  const { deployment, applicationId, dataDir, secret, logger = SILENT } = options;
  const reports = new Reports(dataDir, logger);
  const onReport = (hash: string, file: Uint8Array): void => reports.keep(hash, file);
  const vault = secret === undefined ? undefined : new Vault(secret, deployment, applicationId, onReport);
  const settings = settingsOf(options, DEFAULTS);
  const provider = Transport.over(node, deployment.chainId, {
    timeoutMs: settings.timeoutMs,
    pauseMs: Math.ceil(settings.pollMs / 4),
  });
  const confirmed = new ConfirmedBlocks(provider, options.confirmations ?? 0);

  const endpoint = ProcessorEndpoint__factory.connect(deployment.address, provider);
  // The hash tells one run of a local chain from the next, which has the same addresses. A pruned node has none.
  const origin = await blockHashOf(provider, deployment.startBlock);
  const identity = [deployment.chainId, origin, deployment.address.toLowerCase(), applicationId, ...marks].join("/");
  const hasher = await createStateHasher();
  if (!hasNativeSecp256k1()) logger.warn({}, SLOW_SIGNATURES);
  const revisions = revisionsOf(options);
  const store = dataDir === undefined ? undefined : new Store(dataDir, { identity, revisions, vault, logger });

  const endpointAddress = deployment.address;
  return {
    ...settings,
    deployment,
    endpointAddress,
    applicationId,
    provider,
    endpoint,
    confirmed,
    hasher,
    identify: identifierFor(deployment, hasher),
    vault,
    reports,
    identity,
    dataDir,
    store,
    feed: options.feed === false ? undefined : new Feed(dataDir, { identity, keys: vault?.own, logger }),
    staleHeadMs: options.staleHeadMs,
    logger,
  };
}
