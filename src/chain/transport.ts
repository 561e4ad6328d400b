import {
  JsonRpcApiProvider,
  type Log,
  type LogParams,
  Network,
  type PerformActionRequest,
  type Provider,
  dataLength,
  toQuantity,
} from "ethers";
import { UserError } from "../errors";
import { COINS } from "./coins";
import { type Fault, NodeError, faultOf, innermostMessage } from "./failures";
import { Behind, Horizon } from "./horizon";
import { type Node, type NodeSource, nodeOf } from "./nodes";
import { MODEST_PAGE, PageSize } from "./page-size";
import { redact, redactError } from "./redact";
import { answered, backOff, sleep } from "./waiting";

export interface TransportOptions {
  /** The chain that the nodes must serve. By default, that of the first to answer. */
  chainId?: bigint;
  /** The symbol of the chain's own coin. By default it is ETH, except on some well-known chains. */
  coin?: string;
  /** RPC addresses behind the nodes, to keep out of errors. Those that the transport can see need not be listed. */
  urls?: string[];
  /** For a chain in this process, which never lags and whose failures never pass. */
  inProcess?: boolean;
  /** Whether the chain makes a block only for a transaction, so that an old head is no stop. By default, only local ones do. */
  blocksOnDemand?: boolean;
  /** Whether the nodes' accounts sign with the nonce that they are given. By default, only those behind a URL do. */
  keepsNonces?: boolean;
  /** How long a node may take to answer. */
  timeoutMs?: number;
  /** The first pause after a failure. The others are multiples of it, and so is that between looks while waiting. */
  pauseMs?: number;
  /** How long a sent transaction is followed. */
  receiptTimeoutMs?: number;
  /** Ends every call and pause. */
  signal?: AbortSignal;
  /** Told of each failure that is tried again, with the number in a row. */
  onRetry?: (reason: string, failures: number, fault: Fault) => void;
  /** Told of a transaction as soon as a node has it. */
  onSent?: (transactionHash: string) => void;
}

/** How often a call is tried, and its first and longest pause in units of `pauseMs`. Other faults are answers. */
const RETRIES: Partial<Record<Fault, { tries: number; first: number; most: number }>> = {
  busy: { tries: 16, first: 1, most: 40 },
  behind: { tries: 24, first: 0.2, most: 4 },
  down: { tries: 6, first: 1, most: 16 },
  unknown: { tries: 6, first: 1, most: 16 },
  pruned: { tries: 1, first: 0, most: 0 },
};
const PAUSE_MS = 250;
const RECEIPT_TIMEOUT_MS = 600_000;
/** The most gas that a call which runs no code is estimated at, with room for a node's rounding. */
const BARE_CALL = { base: 23_000, perByte: 41 };
/** Each answer may come from another backend, and the highest counts. */
const HEAD_SAMPLES = 4;
const MAX_REASON_LENGTH = 500;
/** Those of development nodes. One that stays behind for `LOCAL_LAG_TRIES` has been rolled back. */
const LOCAL_CHAIN_IDS = [31_337n, 1_337n];
const LOCAL_LAG_TRIES = 10;
/** A person may have to approve these, and a repeat may pay twice. */
export const SIGNING = /^(eth_send|eth_sign|personal_|broadcastTransaction)/;

/**
 * The ethers provider through which everything here reads and sends. It retries what can pass, falls over to the next
 * node, waits for a backend that is behind a block already seen, and keeps RPC addresses out of errors.
 */
export class Transport extends JsonRpcApiProvider {
  readonly options: TransportOptions & { timeoutMs: number; pauseMs: number; receiptTimeoutMs: number };
  readonly pageSize = new PageSize();
  readonly nodes: readonly Node[];
  private readonly urls: string[];
  private current = 0;
  /** The nodes that are known to serve the right chain. */
  private readonly checked = new Set<Node>();
  private chainId?: bigint;
  private readonly horizon = new Horizon();
  private askingHead?: Promise<number>;

  constructor(sources: readonly NodeSource[], options: TransportOptions = {}) {
    super(undefined, { cacheTimeout: -1, polling: true, pollingInterval: pollMsOf(options) });
    if (sources.length === 0) throw new UserError("A transport needs a node.", "Give at least one RPC address.");
    const { timeoutMs = 30_000, pauseMs = PAUSE_MS, receiptTimeoutMs = RECEIPT_TIMEOUT_MS } = options;
    this.options = { ...options, timeoutMs, pauseMs, receiptTimeoutMs };
    this.nodes = sources.map(nodeOf);
    this.urls = [...(options.urls ?? []), ...this.nodes.flatMap((node) => node._getConnection?.().url ?? [])];
    this.chainId = options.chainId;
    if (sources.length === 1 && typeof sources[0] !== "string") this.checked.add(this.nodes[0]);
  }

  /** The provider itself if it is a transport and no options are given, or else a transport over the same nodes. */
  static over(provider: Provider, chainId?: bigint, options?: TransportOptions): Transport {
    if (!(provider instanceof Transport)) {
      const inProcess = LOCAL_CHAIN_IDS.includes(chainId ?? 0n) && !("_perform" in provider);
      return new Transport([provider], { chainId, inProcess, ...options });
    }
    if (options === undefined) return provider;
    return new Transport(provider.nodes as unknown as Provider[], { ...provider.options, chainId, ...options });
  }

  /** The pause between looks at the chain, for one who waits. */
  get pollMs(): number {
    return pollMsOf(this.options);
  }

  get coin(): string {
    return this.options.coin ?? COINS[String(this.chainId)] ?? "ETH";
  }

  get keepsNonces(): boolean {
    return this.options.keepsNonces ?? this.nodes.every((node) => node._getConnection !== undefined);
  }

  /** Moves on to the next node, as after an answer that turned out to be incomplete. */
  fallOver(): void {
    this.current = (this.current + 1) % this.nodes.length;
  }

  /** Reads from here on as after a transaction of one's own, for work that builds on what another process just sent. */
  async catchUp(): Promise<void> {
    if (this.options.inProcess) return;
    for (let asked = 0; asked < HEAD_SAMPLES; asked++) await this.getBlockNumber();
    this.horizon.rely();
  }

  /** Waits as for a backend that is behind, after some failures in a row. */
  rest(failures: number, { first, most } = RETRIES.behind as { first: number; most: number }): Promise<void> {
    const { pauseMs, signal } = this.options;
    return sleep(backOff(failures, first * pauseMs, most * pauseMs), signal);
  }

  /** Why something failed, in the first words that were said of it, and fit for a log. */
  reasonOf(thrown: unknown): string {
    return redact(innermostMessage(thrown), this.urls).slice(0, MAX_REASON_LENGTH);
  }

  override async _detectNetwork(): Promise<Network> {
    this.chainId ??= BigInt(await this._perform<string>({ method: "chainId" }));
    return Network.from(this.chainId);
  }

  override send(method: string, params: unknown[] | Record<string, unknown>): Promise<unknown> {
    return this.ask(method, (node) => node.send(method, params));
  }

  /** ethers drops the block's time, which spares a call. Some nodes give it as zero. */
  override _wrapLog(raw: LogParams & { blockTimestamp?: string }, network: Network): Log {
    return Object.assign(super._wrapLog(raw, network), { blockTimestamp: Number(raw.blockTimestamp) || undefined });
  }

  override _send(): never {
    throw new RangeError("Every call goes through send or _perform.");
  }

  override async _perform<T>(asked: PerformActionRequest): Promise<T> {
    // An answer for `latest` does not say which block it is from, so a lagging backend could only be caught by name.
    const pin =
      this.horizon.isRelied && asked.method !== "getBlock" && "blockTag" in asked && asked.blockTag === "latest";
    const request = pin ? { ...asked, blockTag: toQuantity(await this.head()) } : asked;
    return (await this.ask(request.method, (node) => this.perform(node, request), request)) as T;
  }

  /** The latest block's number. Calls that overlap share one answer. */
  head(): Promise<number> {
    return (this.askingHead ??= this.getBlockNumber().finally(() => (this.askingHead = undefined)));
  }

  private perform(node: Node, request: PerformActionRequest): Promise<unknown> {
    if (this.options.inProcess) return node._perform(request);
    if (request.method === "estimateGas" && this.horizon.isRelied) return this.estimate(node, request);
    return this.horizon.watch(request, () => node._perform(request));
  }

  /**
   * An estimate does not say which block it is from, and not every node lets it name one. So it names one only if the
   * answer is suspect: a refusal, or the bare cost of a call to an address that has no code yet.
   */
  private async estimate(node: Node, request: PerformActionRequest & { method: "estimateGas" }): Promise<unknown> {
    const { transaction } = request;
    const atHorizon = async (): Promise<unknown> =>
      node.send("eth_estimateGas", [this.getRpcTransaction(transaction), toQuantity(this.horizon.block)]);
    let gas: unknown;
    try {
      gas = await node._perform(request);
    } catch (error) {
      if (faultOf(error) !== "reverted" || /\bgas\b/i.test(innermostMessage(error))) throw error;
      // This throws if the refusal holds at the newest block too.
      await this._perform({ method: "call", transaction, blockTag: "latest" });
      return atHorizon().catch(() => {
        throw new Behind("it estimates gas on an old block", { cause: error });
      });
    }
    const bytes = dataLength(transaction.data ?? "0x");
    if (bytes === 0 || Number(gas) > BARE_CALL.base + BARE_CALL.perByte * bytes) return gas;
    const second = await atHorizon().catch((error: unknown) => {
      if (faultOf(error) === "behind" || faultOf(error) === "busy") throw error;
      return gas;
    });
    return Number(second) > Number(gas) ? second : gas;
  }

  private async ask(
    method: string,
    call: (node: Node) => Promise<unknown>,
    request?: PerformActionRequest,
  ): Promise<unknown> {
    const { timeoutMs, signal, inProcess, onRetry } = this.options;
    const faults: Fault[] = [];
    for (;;) {
      signal?.throwIfAborted();
      const node = this.nodes[this.current];
      try {
        const answer = this.requireChain(node).then(() => call(node));
        return await answered(answer, SIGNING.test(method) ? Infinity : timeoutMs, method, signal);
      } catch (error) {
        if (error instanceof UserError || signal?.aborted) throw error;
        const fault = this.judge(redactError(error, this.urls), request);
        const retry = RETRIES[fault];
        if (retry === undefined || inProcess) throw error;
        if (node === this.nodes[this.current]) this.fallOver();

        faults.push(fault);
        const rounds = faults.filter((each) => each === fault).length / this.nodes.length;
        const isUnclear = fault === "down" || fault === "unknown";
        // A transaction may have gone out, so only its sender can tell whether to repeat it.
        const mayPayTwice = method === "eth_sendTransaction" && !this.keepsNonces;
        if (mayPayTwice || (isUnclear && SIGNING.test(method))) this.giveUp(fault, error);
        if (rounds >= (isUnclear && this.hasOtherRemedy(faults, request) ? 1 : retry.tries)) this.giveUp(fault, error);
        if (error instanceof Behind && this.isLocal && rounds >= LOCAL_LAG_TRIES) this.horizon.forget();
        onRetry?.(this.reasonOf(error), faults.length, fault);
        // Without the head, a block that is gone cannot be told from one that is still to come.
        if (fault === "behind" && this.horizon.block === 0 && method !== "getBlockNumber") await this.head();
        if (Number.isInteger(rounds)) await this.rest(rounds, retry);
      }
    }
  }

  private judge(error: unknown, request?: PerformActionRequest): Fault {
    const fault = error instanceof Behind ? "behind" : faultOf(error);
    const block = request && "blockTag" in request ? Number(request.blockTag) : (rangeOf(request)?.to ?? NaN);
    // Only a query or a transaction can be too big. Of any other call the words mean something else.
    if (fault === "tooBig" && request && !/^(getLogs|estimateGas|call|broadcast)/.test(request.method))
      return "unknown";
    // Nodes say the same of a block that they have not got yet, and of one that they no longer have.
    return fault === "behind" && this.horizon.hasPassed(block) ? "pruned" : fault;
  }

  /** A log query of a new width may just be too wide, and nodes that never answered may just not be there. */
  private hasOtherRemedy(faults: Fault[], request?: PerformActionRequest): boolean {
    const range = rangeOf(request);
    if (range === undefined) return faults.every((each) => each === "down") && this.chainId === undefined;
    return range.to - range.from >= Math.max(this.pageSize.served, faults.at(-1) === "down" ? MODEST_PAGE : 1);
  }

  private giveUp(fault: Fault, error: unknown): never {
    if (error instanceof Behind && error.cause instanceof Error) throw error.cause;
    // The caller is told once. If the chain was rolled back, no later call could ever pass otherwise.
    if (error instanceof Behind) this.horizon.forget();
    throw new NodeError(fault, this.reasonOf(error), { cause: error });
  }

  /** Whether the chain is a development node's. False until its id is known. */
  get isLocal(): boolean {
    return LOCAL_CHAIN_IDS.includes(this.chainId ?? 0n);
  }

  private async requireChain(node: Node): Promise<void> {
    if (this.checked.has(node)) return;
    const served = BigInt((await node._perform({ method: "chainId" })) as string);
    if (served !== (this.chainId ??= served)) {
      throw new UserError(
        `RPC address ${this.nodes.indexOf(node) + 1} serves chain ${served}, and not chain ${this.chainId}.`,
        "Check that address.",
      );
    }
    this.checked.add(node);
  }
}

function pollMsOf({ inProcess, pauseMs = PAUSE_MS }: TransportOptions): number {
  return inProcess ? 50 : 2 * pauseMs;
}

function rangeOf(request?: PerformActionRequest): { from: number; to: number } | undefined {
  if (request?.method !== "getLogs" || !("toBlock" in request.filter)) return undefined;
  return { from: Number(request.filter.fromBlock), to: Number(request.filter.toBlock) };
}
