import { ZeroAddress } from "ethers";
import type { Context } from "./application";
import { hostValue, keyId } from "./host-leaves";
import type { Program } from "./program";
import { isReserved } from "../protocol/manifest";
import { type Notice, encodeAnswer } from "../protocol/result";
import type { Grant } from "../protocol/session";
import type { SubmittedRequest, Withdrawal } from "../protocol/types";
import { fromHex, toHex } from "../protocol/bytes";
import { type Leaf, type LeafReader, type Writes, balanceId, leafId } from "./state";

/** What one request of an application with no manifest may use. A request that needs more fails. */
export const LIMITS = {
  resultBytes: 4_096,
  withdrawals: 32,
  changedLeaves: 256,
  keyBytes: 256,
  valueBytes: 16_384,
  runTimeMs: 1_000,
} as const;

/** The reasons that hang on how the endpoint stood, and not on the request and the state alone. */
export const blockedToken = (token: string): string => `${token} is short or unreadable on the endpoint`;
export const unlistedToken = (shortId: number): string => `no token has the short id ${shortId}`;

/** A request that waits in the queue, with what the chain said around it. */
export interface QueuedRequest extends SubmittedRequest {
  /** The application's owner when the request was queued. */
  owner: string;
  cancelled: boolean;
  /** Of a bundle: the application's minimum fee when it was queued, if that is known. */
  minFee?: bigint;
  isMessage?: boolean;
  /** Of a message that travelled sealed. */
  wasSealed?: boolean;
}

/** What is the same for every request of a batch. */
export interface Environment {
  program: Program;
  endpointAddress: string;
  /** The endpoint's listed tokens. The list only grows, so a short id that once resolved always resolves the same. */
  tokens: readonly string[];
  /** Tokens that are short or unreadable, in lower case. The contract refuses to pay them out. */
  blockedTokens: ReadonlySet<string>;
  /** Told when a request looks at the owner, which its id does not cover. */
  onOwnerRead?: (request: QueuedRequest) => void;
  /** For an audit: whether to fail the operations that came later, as that release did. */
  isRelease2?: boolean;
}

export interface Effects {
  result: string;
  writes: Writes;
  withdrawals: Withdrawal[];
  /** In a confidential application: the result as it was before it was sealed. A report has none. */
  plain?: string;
  /** How many of a bundle's are charged for. */
  messages?: number;
}

/**
 * Gives a request, as it is, to the application. It returns the effects, or throws why it fails, and changes no state.
 * @param allowance Exactly if a session key acts: what it may debit from the sender. Each debit is taken off it.
 */
export function execute(
  request: QueuedRequest,
  state: LeafReader,
  environment: Environment,
  allowance?: Grant["limits"],
): Effects {
  const { application, manifest } = environment.program;
  if (manifest !== undefined && isReserved(request.payload)) {
    throw new Error("payloads that start with 0xf0 to 0xf7 belong to the host");
  }
  const context = new RequestContext(request, state, environment, () => environment.onOwnerRead?.(request), allowance);
  const result: unknown = application(
    {
      sender: request.sender.toLowerCase(),
      tokenAddress: request.tokenAddress.toLowerCase(),
      assetAmount: request.assetAmount,
      payload: fromHex(request.payload),
      submittedAt: request.submittedAt,
    },
    context,
  );
  return context.finish(result);
}

type Terms = Pick<QueuedRequest, "sender" | "owner" | "tokenAddress" | "assetAmount">;

export class RequestContext implements Context {
  readonly config: Uint8Array;
  readonly #request: Terms;
  readonly #state: LeafReader;
  readonly #environment: Environment;
  readonly #onOwnerRead?: () => void;
  readonly #allowance?: Grant["limits"];
  readonly #limits: Omit<Record<keyof typeof LIMITS, number>, "runTimeMs">;
  readonly #notices: Notice[] = [];
  readonly #writes: Writes = new Map();
  readonly #withdrawals: Withdrawal[] = [];
  /** Funds that the request holds, by token. */
  readonly #hand = new Map<string, bigint>();
  #violation?: Error;

  constructor(
    request: Terms,
    state: LeafReader,
    environment: Environment,
    onOwnerRead?: () => void,
    allowance?: Grant["limits"],
  ) {
    const { kind, config, manifest } = environment.program;
    // JavaScript could change it for the requests that follow.
    this.config = kind === "javascript" ? config.slice() : config;
    this.#limits = manifest?.limits ?? LIMITS;
    this.#request = request;
    this.#state = state;
    this.#environment = environment;
    this.#onOwnerRead = onOwnerRead;
    this.#allowance = allowance;
    this.#hand.set(request.tokenAddress.toLowerCase(), request.assetAmount);
  }

  get owner(): string {
    const [owner, sender] = [this.#request.owner.toLowerCase(), this.#request.sender.toLowerCase()];
    // A guest is handed the owner with every request, so only the owner's own are taken to depend on it.
    if (this.#environment.program.kind !== "wasm" || sender === owner) this.#onOwnerRead?.();
    return this.#allowance && sender === owner ? ZeroAddress : owner;
  }

  token(shortId: number): string {
    const token = Number.isInteger(shortId) ? this.#environment.tokens[shortId] : undefined;
    return token?.toLowerCase() ?? this.refuse(unlistedToken(shortId));
  }

  balanceOf(account: string, tokenAddress: string): bigint {
    const leaf = this.#read(balanceId(this.#address(account), this.#address(tokenAddress)));
    return leaf?.kind === "balance" ? leaf.amount : 0n;
  }

  canReceive(account: string): boolean {
    const address = this.#address(account);
    if (this.#isLost(address)) return false;
    return this.#environment.program.vault === undefined || hostValue(keyId(address), this.#state) !== undefined;
  }

  credit(account: string, tokenAddress: string, amount: bigint): void {
    this.#addToBalance(this.#payee(account), this.#address(tokenAddress), this.#amount(amount));
  }

  debit(account: string, tokenAddress: string, amount: bigint): void {
    const [payer, token] = [this.#address(account), this.#address(tokenAddress)];
    this.#amount(amount);
    if (this.#allowance && payer === this.#request.sender) this.#allow(token, amount);
    this.#addToBalance(payer, token, -amount);
  }

  transfer(from: string, to: string, tokenAddress: string, amount: bigint): void {
    this.debit(from, tokenAddress, amount);
    this.credit(to, tokenAddress, amount);
  }

  withdraw(receiver: string, tokenAddress: string, amount: bigint): void {
    if (this.#allowance) this.refuse("a session key cannot withdraw");
    const token = this.#address(tokenAddress);
    const withdrawal = { tokenAddress: token, receiver: this.#payee(receiver), amount: this.#amount(amount) };
    if (amount === 0n) return;
    if (this.#environment.blockedTokens.has(token)) this.refuse(blockedToken(token));
    if (this.#withdrawals.push(withdrawal) > this.#limits.withdrawals)
      this.refuse(`over ${this.#limits.withdrawals} withdrawals`);
    this.#spend(token, amount);
  }

  get(key: Uint8Array): Uint8Array {
    const leaf = this.#read(this.#bytes("a key", key, this.#limits.keyBytes));
    return Uint8Array.from(leaf?.kind === "entry" ? fromHex(leaf.value) : []);
  }

  put(key: Uint8Array, value: Uint8Array): void {
    this.#write({
      kind: "entry",
      key: this.#bytes("a key", key, this.#limits.keyBytes),
      value: this.#bytes("a value", value, this.#limits.valueBytes),
    });
  }

  notify(account: string, data: Uint8Array): void {
    const { notices, noticeBytes } =
      this.#environment.program.manifest?.limits ?? this.refuse("only an application with a manifest can notify");
    const notice = { account: this.#address(account), data: this.#bytes("a notice", data, noticeBytes) };
    if (this.#notices.push(notice) > notices) this.refuse(`over ${notices} notices`);
  }

  finish(result: unknown): Effects {
    const hex = this.close(result, this.#limits.resultBytes);
    const logged = this.#environment.program.manifest ? encodeAnswer({ result: hex, notices: this.#notices }) : hex;
    return { result: logged, writes: this.#writes, withdrawals: this.#withdrawals };
  }

  /** Checks what must hold once the application has returned, and gives its result in hex. */
  close(result: unknown, maxBytes: number): string {
    if (result instanceof Promise) {
      // Left alone, its rejection would end the process.
      result.catch(() => undefined);
      this.refuse("an application must be synchronous");
    }
    if (this.#violation !== undefined) throw this.#violation;
    for (const [token, held] of this.#hand) {
      if (held > 0n) this.refuse(`the application left ${held} of ${token} without an owner`);
      if (held < 0n) this.refuse(`the application spent ${-held} of ${token} that it did not have`);
    }
    return result === undefined ? "0x" : this.#bytes("the result", result, maxBytes);
  }

  #addToBalance(account: string, tokenAddress: string, change: bigint): void {
    if (change === 0n) return;
    const id = balanceId(account, tokenAddress);
    const leaf = this.#read(id);
    const held = leaf?.kind === "balance" ? leaf.amount : 0n;
    if (held + change < 0n) this.refuse(`insufficient balance: ${held} held, ${-change} needed, in base units`);
    this.#write({ kind: "balance", account, tokenAddress, amount: held + change }, id);
    this.#spend(tokenAddress, change);
  }

  #allow(token: string, amount: bigint): void {
    const limit = this.#allowance?.find(({ tokenAddress }) => tokenAddress === token) ?? { amount: 0n };
    if (amount > limit.amount) {
      this.refuse(`over the key's limit for ${token}: ${limit.amount} left, ${amount} needed, in base units`);
    }
    limit.amount -= amount;
  }

  #spend(token: string, amount: bigint): void {
    this.#hand.set(token, (this.#hand.get(token) ?? 0n) - amount);
  }

  #read(id: string): Leaf | undefined {
    return this.#writes.get(id) ?? this.#state.get(id);
  }

  #write(leaf: Leaf, id = leafId(leaf)): void {
    this.#writes.set(id, leaf);
    if (this.#writes.size > this.#limits.changedLeaves)
      this.refuse(`over ${this.#limits.changedLeaves} changed leaves`);
  }

  #address(value: unknown): string {
    if (typeof value === "string" && /^0x[0-9a-fA-F]{40}$/.test(value)) return value.toLowerCase();
    return this.refuse(`${String(value)} is not an address`);
  }

  #payee(value: unknown): string {
    const address = this.#address(value);
    return this.#isLost(address) ? this.refuse(`${address} cannot be paid`) : address;
  }

  /** The contract pays neither address zero nor itself, so a balance of theirs could never leave. */
  #isLost(address: string): boolean {
    return address === ZeroAddress || address === this.#environment.endpointAddress.toLowerCase();
  }

  #amount(value: unknown): bigint {
    return typeof value === "bigint" && value >= 0n ? value : this.refuse("an amount must be a bigint, zero or more");
  }

  #bytes(what: string, value: unknown, limit: number): string {
    if (!(value instanceof Uint8Array)) return this.refuse(`${what} must be a Uint8Array`);
    return value.length > limit ? this.refuse(`${what} has ${value.length} bytes, over ${limit}`) : toHex(value);
  }

  /** The failure stands even if the application catches it. */
  refuse(reason: string): never {
    this.#violation ??= new Error(reason);
    throw this.#violation;
  }
}
