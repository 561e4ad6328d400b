import { type BytesLike, ZeroAddress, ZeroHash, getAddress, hexlify, sha256 } from "ethers";
import { type Build, buildGuest } from "../compiler/compile";
import { placesIn, readMap } from "../compiler/source-map";
import { UserError } from "../errors";
import { type Application, MachineError, type Query, reasonOf } from "../host/application";
import { type Effects, type Environment, execute } from "../host/execution";
import type { Program } from "../host/program";
import { QueryError, runQuery } from "../host/query";
import { type Leaf, balanceId } from "../host/state";
import { Guest } from "../host/wasm/guest";
import { wasmManifest } from "../host/wasm/publish";
import { readModule } from "../processor/load-application";
import { fromHex } from "../protocol/bytes";
import { DEFAULT_LIMITS, type Limits, type Manifest, requireLimits } from "../protocol/manifest";
import { type Notice, decodeAnswer } from "../protocol/result";
import { ETH, MAX_LIABILITIES, type Withdrawal } from "../protocol/types";

export interface TestOptions {
  config?: BytesLike;
  limits?: Partial<Limits>;
  owner?: string;
  /** The listed tokens, whose short ids start at 1. */
  tokens?: string[];
  /** `false` runs JavaScript as if it were registered with a plain config: the default limits, and no notices. */
  manifest?: boolean;
  /** What answers a JavaScript application's queries. */
  query?: Query;
}

export interface TestRequest {
  sender: string;
  payload?: BytesLike;
  /** The deposit. It is in ETH unless a token is given. */
  assetAmount?: bigint;
  tokenAddress?: string;
  submittedAt?: bigint;
}

/** Bytes are in hex, and addresses have their checksums. */
export interface TestOutcome {
  completed: boolean;
  /** Why it failed, as the chain would say. */
  reason?: string;
  /** Where a guest failed, as `file:line:column`, the innermost call first. It is empty without a source map. */
  trace: string[];
  result: string;
  notices: Notice[];
  withdrawals: Withdrawal[];
  /** What a guest used. JavaScript uses none. */
  fuel: number;
}

export interface TestQuery {
  /** Who asks. By default it is address zero. */
  sender?: string;
  payload?: BytesLike;
  time?: bigint;
}

export type TestQueryOutcome = Omit<TestOutcome, "notices" | "withdrawals">;

type Module = Pick<Build, "module"> & Partial<Pick<Build, "map">>;

const [DEFAULT_OWNER, ENDPOINT] = ["0a", "0e"].map((byte) => `0x${byte.repeat(20)}`);
/** The host's own frames would fill the usual ten. */
const STACK_FRAMES = 64;

/** An application and its state, in memory. Requests go through the code that a processor runs them with, untimed. */
export class TestApplication {
  /** It can be changed between requests. */
  owner: string;
  private readonly leaves = new Map<string, Leaf>();
  private readonly environment: Environment;
  private last: Pick<TestOutcome, "fuel" | "trace"> = { fuel: 0, trace: [] };

  /** Compiles an AssemblyScript file. For many applications of one source, give `buildGuest`'s result to `new`. */
  static async build(source: string, options?: TestOptions): Promise<TestApplication> {
    return new TestApplication(await buildGuest(source), options);
  }

  /** Reads a module in any language, and the source map that `app:build` left beside it, if there is one. */
  static load(file: string, options?: TestOptions): TestApplication {
    const module = readModule(file);
    return new TestApplication({ module, map: readMap(file, sha256(module)) }, options);
  }

  constructor(code: Module | Application, options: TestOptions = {}) {
    const config = hexlify(options.config ?? "0x");
    const limits = { ...DEFAULT_LIMITS, ...options.limits };
    requireLimits(limits);
    const isScript = typeof code === "function";
    const manifest: Manifest = isScript
      ? { code: { kind: "javascript" }, limits, config }
      : wasmManifest(code.module, { config, limits });
    this.owner = getAddress(options.owner ?? DEFAULT_OWNER);
    this.environment = {
      program: {
        kind: manifest.code.kind,
        ...(isScript ? { application: code, query: options.query } : this.watched(code, limits)),
        config: fromHex(config),
        manifest: isScript && options.manifest === false ? undefined : manifest,
      },
      endpointAddress: ENDPOINT,
      tokens: [ETH, ...(options.tokens ?? []).map((token) => getAddress(token))],
      blockedTokens: new Set(),
    };
  }

  /** Runs one request. One that completes changes the state, and one that fails leaves it as it was. */
  run({ sender, payload = "0x", assetAmount = 0n, tokenAddress = ETH, submittedAt = 0n }: TestRequest): TestOutcome {
    if (typeof assetAmount !== "bigint" || assetAmount < 0n || assetAmount > MAX_LIABILITIES) {
      throw new UserError(`No request can deposit ${assetAmount}.`, "Give a bigint from 0 to 2^120 - 1.");
    }
    const request = {
      ...{ id: ZeroHash, applicationId: 1n, index: 0n, maxFeeValue: 0n, payloadHash: ZeroHash, cancelled: false },
      ...{ sender: getAddress(sender), feePayer: sender, owner: getAddress(this.owner), payload: hexlify(payload) },
      ...{ tokenAddress: getAddress(tokenAddress), assetAmount, submittedAt: BigInt(submittedAt) },
    };
    this.last = { fuel: 0, trace: [] };
    let effects: Effects;
    try {
      effects = execute(request, this.leaves, this.environment);
    } catch (error) {
      if (error instanceof MachineError) throw error;
      const reason = reasonOf(error);
      return { completed: false, reason, result: "0x", notices: [], withdrawals: [], ...this.last };
    }
    const { result, writes, withdrawals } = effects;
    for (const [id, leaf] of writes) this.leaves.set(id, leaf);
    return {
      completed: true,
      ...decodeAnswer(result),
      withdrawals: withdrawals.map(({ receiver, tokenAddress, amount }) => ({
        receiver: getAddress(receiver),
        tokenAddress: getAddress(tokenAddress),
        amount,
      })),
      ...this.last,
    };
  }

  /** Asks the application a question, within the limits of a query, its time limit included. */
  query({ sender = ZeroAddress, payload = "0x", time = 0n }: TestQuery = {}): TestQueryOutcome {
    const [asker, owner] = [sender, this.owner].map((address) => getAddress(address).toLowerCase());
    const question = { sender: asker, owner, payload: hexlify(payload), time: BigInt(time) };
    this.last = { fuel: 0, trace: [] };
    try {
      const result = runQuery(question, this.leaves, this.environment);
      return { completed: true, result, ...this.last };
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      return { completed: false, reason: error.message, result: "0x", ...this.last };
    }
  }

  balanceOf(account: string, tokenAddress: string = ETH): bigint {
    const leaf = this.leaves.get(balanceId(getAddress(account).toLowerCase(), getAddress(tokenAddress).toLowerCase()));
    return leaf?.kind === "balance" ? leaf.amount : 0n;
  }

  /** The value under a key, in hex. */
  get(key: BytesLike): string {
    const leaf = this.leaves.get(hexlify(key));
    return leaf?.kind === "entry" ? leaf.value : "0x";
  }

  /** Every balance and entry, in the order of the state's tree, with addresses in lower case. */
  get state(): Leaf[] {
    return [...this.leaves.values()];
  }

  private watched({ module, map }: Module, limits: Limits): Pick<Program, "application" | "query"> {
    const guest = new Guest(module, limits);
    const placesOf = map && placesIn(map);
    const watch =
      <R, C>(code: (request: R, context: C) => Uint8Array | undefined): typeof code =>
      (request, context) => {
        const { stackTraceLimit } = Error;
        Error.stackTraceLimit = STACK_FRAMES;
        try {
          return code(request, context);
        } catch (error) {
          if (error instanceof Error) this.last.trace = placesOf?.(guest.offsetsOf(error)) ?? [];
          throw error;
        } finally {
          Error.stackTraceLimit = stackTraceLimit;
          this.last.fuel = guest.fuelUsed;
        }
      };
    return { application: watch(guest.application), query: guest.query && watch(guest.query) };
  }
}
