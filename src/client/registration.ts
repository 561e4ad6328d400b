import { type BytesLike, type Log, type TopicFilter, getBytes, hexlify, isHexString, sha256 } from "ethers";
import { blockHashOf, firstBlockWhere } from "../chain/blocks";
import { answerOf, unlessPruned } from "../chain/failures";
import { UserError } from "../errors";
import { decodeLedgerConfig } from "../host/ledger-codec";
import { ModuleError } from "../host/wasm/binary";
import { COST_TABLE, MODULE_LIMITS } from "../host/wasm/costs";
import { refuseInitializer } from "../host/wasm/sections";
import { applicationTopics, decodeApplicationEvent } from "../protocol/events";
import { type Manifest, decodeManifest, tooNew } from "../protocol/manifest";
import { type Description, describeConfig } from "./description";
import { HistoryError, type Hub } from "./history/reader";
import type { StateCache } from "./state/sources";

/** What an application's `ApplicationRegistered` log says. The contract stores none of it. */
export interface Registration {
  config: string;
  blockNumber: number;
  blockHash: string;
}

/** How much a search is worth. By default it takes as long as it must. */
export interface SearchBounds {
  /** Pages of logs. With 0 only a registration that was found before is given. */
  maxPages?: number;
  /** False saves the few dozen calls that look for its block in the node's old states. */
  bisect?: boolean;
  timeoutMs?: number;
}

/** For an answer that a task can do without. */
export const BRIEF_SEARCH: SearchBounds = { maxPages: 4, timeoutMs: 5_000 };

const CACHE_VERSION = 1;

/** Finds applications' registrations at the least cost in calls, and remembers them. */
export class Registrations {
  private readonly known = new Map<bigint, Registration>();

  constructor(
    private readonly hub: Hub,
    private readonly cache?: StateCache,
  ) {}

  /** It throws if the registration is not found within the bounds. */
  async find(id: bigint, bounds: SearchBounds = {}): Promise<Registration> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new AbortController();
    const deadline = new Promise<never>((_, reject) => {
      if (bounds.timeoutMs === undefined) return;
      timer = setTimeout(() => (late.abort(), reject(outOfReach(id))), bounds.timeoutMs);
    });
    const work = async (): Promise<Registration> =>
      (await this.remembered(id)) ?? this.keep(id, await this.search(id, bounds, late.signal));
    return Promise.race([work(), deadline]).finally(() => clearTimeout(timer));
  }

  /** What the registration says. If it is not found within the bounds, all is unknown. */
  async describe(id: bigint, bounds = BRIEF_SEARCH): Promise<Description> {
    try {
      return describeConfig((await this.find(id, bounds)).config);
    } catch (error) {
      if (error instanceof UserError) return { unknown: error };
      throw error;
    }
  }

  /** @deprecated `describe` gives the config. */
  async configIfFound(id: bigint, bounds: SearchBounds): Promise<string | undefined> {
    return (await this.describe(id, bounds)).config;
  }

  async keep(id: bigint, log: Log): Promise<Registration> {
    const registration = registrationIn(log);
    this.known.set(id, registration);
    try {
      await this.cache?.set(this.keyOf(id), JSON.stringify({ formatVersion: CACHE_VERSION, ...registration }));
    } catch {
      // The next search only takes longer.
    }
    return registration;
  }

  /** The log has the last word. Where the node has lost it, the block's hash tells a restarted chain or a reorg. */
  private async remembered(id: bigint): Promise<Registration | undefined> {
    const { provider, history } = this.hub;
    const kept = this.known.get(id) ?? (await this.cached(id));
    if (kept === undefined || kept.blockNumber > (await provider.getBlockNumber())) return undefined;
    const [log] = await history.all(topicsOf(id), { fromBlock: kept.blockNumber, toBlock: kept.blockNumber });
    if (log !== undefined) return registrationIn(log);
    return ((await blockHashOf(provider, kept.blockNumber)) ?? kept.blockHash) === kept.blockHash ? kept : undefined;
  }

  private async cached(id: bigint): Promise<Registration | undefined> {
    try {
      const text = (await this.cache?.get(this.keyOf(id))) ?? "{}";
      const { formatVersion, config, blockNumber, blockHash } = JSON.parse(text) as Record<string, unknown>;
      if (formatVersion !== CACHE_VERSION || !isHexString(config, true) || !isHexString(blockHash, 32))
        return undefined;
      const isBlock = typeof blockNumber === "number" && Number.isInteger(blockNumber) && blockNumber >= 0;
      return isBlock ? { config, blockNumber, blockHash } : undefined;
    } catch {
      return undefined;
    }
  }

  /** The first page has the early applications. A later one is where the count reached its id, if the node can tell. */
  private async search(id: bigint, bounds: SearchBounds, late: AbortSignal): Promise<Log> {
    const { provider, endpoint, history } = this.hub;
    const { maxPages = Infinity, bisect = true } = bounds;
    const existed = async (blockTag: number): Promise<boolean> =>
      !late.aborted && ((await unlessPruned(answerOf(endpoint.applicationCount({ blockTag })))) ?? 0n) >= id;
    let pages = 0;
    const spendPage = (): void => {
      if (++pages > maxPages || late.aborted) throw outOfReach(id);
    };

    const found = await history.insist(async () => {
      spendPage();
      let [mayBisect, last] = [bisect, await provider.getBlockNumber()];
      for await (const { logs, toBlock } of history.pages(topicsOf(id), { toBlock: last })) {
        if (logs.length > 0) return logs[0];
        if (mayBisect && toBlock < last) {
          mayBisect = false;
          last = Math.min(await firstBlockWhere(existed, toBlock + 1, last), last);
          spendPage();
          const fromBlock = Math.max(toBlock, last - provider.pageSize.served) + 1;
          const [log] = await history.all(topicsOf(id), { fromBlock, toBlock: last });
          if (log !== undefined) return log;
        }
        if (toBlock >= last) break;
        spendPage();
      }
      return undefined;
    });
    if (found !== undefined) return found;
    throw new HistoryError(`the registration of application ${id}`, false, "Use an RPC address that keeps all logs.");
  }

  private keyOf(id: bigint): string {
    const { chainId, address } = this.hub.deployment;
    return [chainId, address.toLowerCase(), id, "registration"].join("-");
  }
}

const topicsOf = (id: bigint): TopicFilter => applicationTopics(["ApplicationRegistered"], id);

function registrationIn(log: Log): Registration {
  const { config } = decodeApplicationEvent(log) as { config: string };
  return { config, blockNumber: log.blockNumber, blockHash: log.blockHash };
}

const outOfReach = (id: bigint): UserError =>
  new UserError(
    `The registration of application ${id} was not found in a short search of the logs.`,
    "Use an RPC address that keeps old states, or allows wider log queries.",
  );

/** Refuses a manifest that no processor could run. Only a host can check a module's code, so this checks its hash and exports. */
export async function requireSoundConfig(config: BytesLike): Promise<Manifest | undefined> {
  try {
    const manifest = decodeManifest(hexlify(config));
    if (manifest?.code.kind === "ledger") decodeLedgerConfig(getBytes(manifest.config));
    if (manifest?.code.kind !== "wasm") return manifest;
    const { costTable, hash, packed } = manifest.code;
    if (costTable !== COST_TABLE) throw tooNew(`names cost table ${costTable}`);
    if (packed === undefined) return manifest;
    const module = await unpack(packed);
    if (module === undefined || sha256(module) !== hash) {
      throw new UserError(`The manifest's module does not unpack to one with the hash ${hash}.`);
    }
    refuseInitializer(module);
    return manifest;
  } catch (error) {
    if (!(error instanceof UserError) || error instanceof ModuleError) throw error;
    throw new UserError(error.message, "Nothing was registered. Mend the config: it could never change.");
  }
}

async function unpack(packed: Uint8Array): Promise<Uint8Array | undefined> {
  const unpacked = new Blob([Uint8Array.from(packed)]).stream().pipeThrough(new DecompressionStream("deflate-raw"));
  const reader = unpacked.getReader() as ReadableStreamDefaultReader<Uint8Array>;
  const module = new Uint8Array(MODULE_LIMITS.bytes);
  try {
    for (let size = 0; ;) {
      const { value } = await reader.read();
      if (value === undefined) return module.subarray(0, size);
      // This throws once the module is over the limit.
      module.set(value, size);
      size += value.length;
    }
  } catch {
    return undefined;
  }
}
