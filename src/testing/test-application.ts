import { type BytesLike, ZeroAddress, ZeroHash, getAddress, hexlify, id, sha256 } from "ethers";
import { buildGuest } from "../compiler/compile";
import { placesIn, readMap } from "../compiler/source-map";
import { UserError } from "../errors";
import { type Application, MachineError, SealedFailure, reasonOf } from "../host/application";
import type { Effects, Environment, QueuedRequest } from "../host/execution";
import { hostValue, keyId } from "../host/host-leaves";
import { takesMessages } from "../host/program";
import { QueryError, runQuery } from "../host/query";
import { runRequest } from "../host/run";
import { openLogged } from "../host/sealed/execution";
import { type Leaf, balanceId, merge } from "../host/state";
import { packModule } from "../host/wasm/publish";
import { type Seen, watch } from "../host/watch";
import { readModule } from "../processor/load-application";
import { fromHex } from "../protocol/bytes";
import { decodeAnswer } from "../protocol/result";
import { type Envelope, encodeEnvelope } from "../protocol/sealed/payload";
import { EVERY_KEY, encodeAct, encodeGrant, encodeRevocation } from "../protocol/session";
import { ETH, MAX_LIABILITIES } from "../protocol/types";
import { RETRACTION, encodeUpgrade } from "../protocol/upgrade";
import { APPLICATION_ID, environmentOf } from "./environment";
import type {
  Module,
  TestGrant,
  TestOptions,
  TestOutcome,
  TestQuery,
  TestQueryOutcome,
  TestRequest,
  TestRevocation,
} from "./types";

type When = Pick<TestRequest, "submittedAt">;

const DEFAULT_OWNER = `0x${"0a".repeat(20)}`;
const LONGEST_LIFETIME = 2 ** 32 - 1;

/** An application and its state, in memory. Requests go through the code that a processor runs them with, untimed. */
export class TestApplication {
  /** It can be changed between requests. */
  owner: string;
  private readonly leaves = new Map<string, Leaf>();
  private readonly environment: Environment;
  /** By the hash of each module that came with a source map. */
  private readonly places = new Map<string | undefined, (offsets: number[]) => string[]>();

  /** Compiles an AssemblyScript file. For many applications of one source, give `buildGuest`'s result to `new`. */
  static async build(source: string, options?: TestOptions): Promise<TestApplication> {
    return new TestApplication(await buildGuest(source), options);
  }

  /** Reads a module in any language, and the source map that `app:build` left beside it, if there is one. */
  static load(file: string, options?: TestOptions): TestApplication {
    return new TestApplication(moduleIn(file), options);
  }

  constructor(code: Module | Application, options: TestOptions = {}) {
    this.environment = environmentOf(code, options);
    this.owner = getAddress(options.owner ?? DEFAULT_OWNER);
    if (typeof code !== "function") this.keepMap(code);
  }

  /** Runs one request. One that completes changes the state, and one that fails leaves it as it was. */
  run(request: TestRequest): TestOutcome {
    return this.settle(this.queued(request, "run"));
  }

  /** Gives an account a viewing key in a confidential application, so that it can be credited. */
  join(account: string, { submittedAt }: When = {}): TestOutcome {
    if (this.environment.program.vault === undefined) {
      throw new UserError("The application is not confidential, so nobody joins it.", "Give the option confidential.");
    }
    return this.settle(this.queued({ sender: account, submittedAt }, "join"));
  }

  /** Lets a key send requests `as` the sender. */
  grant({ key, lifetime = LONGEST_LIFETIME, limits = [], prefixes = [], ...request }: TestGrant): TestOutcome {
    this.requireSessions();
    if (!Number.isInteger(lifetime) || lifetime < 1 || lifetime > LONGEST_LIFETIME) {
      throw new UserError(`The lifetime is ${lifetime}.`, `Give whole seconds, from 1 to ${LONGEST_LIFETIME}.`);
    }
    const payload = encodeGrant({
      key: getAddress(key),
      until: BigInt(request.submittedAt ?? 0) + BigInt(lifetime),
      limits: limits.map(({ tokenAddress = ETH, amount }) => ({
        tokenAddress: getAddress(tokenAddress),
        amount: requireAmount(amount, "No grant can have the limit"),
      })),
      prefixes: prefixes.map((prefix) => hexlify(prefix)),
    });
    return this.run({ ...request, payload });
  }

  revoke({ key, ...request }: TestRevocation): TestOutcome {
    this.requireSessions();
    return this.run({ ...request, payload: encodeRevocation(key === "all" ? EVERY_KEY : getAddress(key)) });
  }

  /**
   * The owner announces a module, and supplies all of it. It throws if that could not be done on chain.
   * @param code A build, or the path of a module.
   * @returns Its hash, and the first `submittedAt` that runs it.
   */
  upgrade(code: Module | string, { submittedAt = 0n }: When = {}): { hash: string; from: bigint } {
    const { manifest } = this.environment.program;
    if (manifest?.upgradeDelay === undefined) {
      throw new UserError("The application's code can never change.", "Give a guest the option upgradeDelay.");
    }
    const next = typeof code === "string" ? moduleIn(code) : code;
    const hash = sha256(next.module);
    const { announcement, parts } = encodeUpgrade(hash, packModule(next.module, manifest.limits));
    for (const payload of [announcement, ...parts]) {
      const { completed, reason } = this.run({ sender: this.owner, payload, submittedAt, sealed: false });
      if (!completed) throw new UserError(`The upgrade failed: ${reason}.`);
    }
    this.keepMap(next);
    return { hash, from: BigInt(submittedAt) + BigInt(manifest.upgradeDelay) };
  }

  /** The owner takes back new code that is not in force yet. */
  retract({ submittedAt }: When = {}): TestOutcome {
    return this.run({ sender: this.owner, payload: RETRACTION, submittedAt, sealed: false });
  }

  /** Asks the application a question, within the limits of a query, its time limit included. */
  query({ sender = ZeroAddress, payload = "0x", time = 0n }: TestQuery = {}): TestQueryOutcome {
    const [asker, owner] = [sender, this.owner].map((address) => getAddress(address).toLowerCase());
    const question = { sender: asker, owner, payload: hexlify(payload), time: BigInt(time) };
    const { environment, seen } = watch(this.environment);
    try {
      const result = runQuery(question, this.leaves, environment);
      return { completed: true, result, ...this.told(seen) };
    } catch (error) {
      if (!(error instanceof QueryError)) throw error;
      return { completed: false, reason: error.message, result: "0x", ...this.told(seen) };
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

  /**
   * Every balance and entry, with addresses in lower case, in the order in which each was first written. A cleared entry
   * stays, with an empty value. On chain its position may be used again, so this need not be the order of the tree.
   */
  get state(): Leaf[] {
    return [...this.leaves.values()].filter(({ kind }) => kind !== "host");
  }

  /** The request as a processor has it. One that is sealed is in its envelope, as it is once the cipher is off. */
  private queued(given: TestRequest, order: Envelope["order"]): QueuedRequest {
    const { sender, as, sealed = true, assetAmount = 0n, tokenAddress = ETH, submittedAt = 0n } = given;
    requireAmount(assetAmount, "No request can deposit");
    let payload = hexlify(given.payload ?? "0x");
    if (as !== undefined) {
      this.requireSessions();
      if (assetAmount > 0n) throw new UserError("A session key's message carries no deposit.", "Leave it out.");
      payload = encodeAct(getAddress(as), payload);
    }
    const wasSealed = sealed && this.environment.program.vault !== undefined;
    if (wasSealed) payload = encodeEnvelope({ order, key: id(getAddress(as ?? sender)), payload });
    return {
      ...{ id: ZeroHash, applicationId: APPLICATION_ID, index: 0n, maxFeeValue: 0n, payloadHash: ZeroHash },
      ...{ sender: getAddress(sender), feePayer: sender, owner: getAddress(this.owner), payload, cancelled: false },
      ...{ tokenAddress: getAddress(tokenAddress), assetAmount, submittedAt: BigInt(submittedAt) },
      ...{ isMessage: as !== undefined, wasSealed },
    };
  }

  private settle(request: QueuedRequest): TestOutcome {
    const { environment, seen } = watch(this.environment);
    let effects: Effects;
    try {
      effects = runRequest(request, this.leaves, environment);
    } catch (error) {
      if (error instanceof MachineError) throw error;
      const opened = error instanceof SealedFailure && openLogged(request, error.sealed, this.leaves, environment);
      const reason = opened ? Buffer.from(fromHex(opened.reason)).toString() : reasonOf(error);
      return { completed: false, reason, result: "0x", notices: [], withdrawals: [], ...this.told(seen) };
    }
    merge(this.leaves, effects.writes);
    const { result, notices } = decodeAnswer(effects.plain ?? effects.result);
    const canRead = (account: string): boolean =>
      environment.program.vault === undefined || hostValue(keyId(account.toLowerCase()), this.leaves) !== undefined;
    return {
      completed: true,
      result,
      notices: notices.filter(({ account }) => canRead(account)),
      withdrawals: effects.withdrawals.map(({ receiver, tokenAddress, amount }) => ({
        receiver: getAddress(receiver),
        tokenAddress: getAddress(tokenAddress),
        amount,
      })),
      ...this.told(seen),
    };
  }

  private told({ hash, fuel = 0, offsets }: Seen): Pick<TestOutcome, "fuel" | "trace"> {
    return { fuel, trace: this.places.get(hash)?.(offsets?.() ?? []) ?? [] };
  }

  private keepMap({ module, map }: Module): void {
    if (map) this.places.set(sha256(module), placesIn(map));
  }

  private requireSessions(): void {
    if (takesMessages(this.environment.program)) return;
    throw new UserError("With no manifest an application has no session keys.", "Leave out the option manifest.");
  }
}

function moduleIn(file: string): Module {
  const module = readModule(file);
  return { module, map: readMap(file, sha256(module)) };
}

function requireAmount(amount: bigint, refusal: string): bigint {
  if (typeof amount === "bigint" && amount >= 0n && amount <= MAX_LIABILITIES) return amount;
  throw new UserError(`${refusal} ${amount}.`, "Give a bigint from 0 to 2^120 - 1.");
}
