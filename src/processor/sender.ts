import type { Signer } from "ethers";
import { type Fault, faultOf, innermostMessage } from "../chain/failures";
import { UnknownFateError } from "../chain/fate";
import { broadcast } from "../chain/send";
import type { Transport } from "../chain/transport";
import { answered } from "../chain/waiting";
import { UserError } from "../errors";
import type { Logger } from "./logger";
import type { Head } from "./connection";
import { ATTEMPTS, type Price, fieldsOf, marketPrice, offerOf } from "./prices";

export interface SenderOptions {
  provider: Transport;
  payer: Signer;
  payerAddress: string;
  replaceAfterMs: number;
  timeoutMs: number;
  logger: Logger;
}

export interface Call {
  to: string;
  data: string;
  value?: bigint;
  gasLimit: bigint;
}

export interface Landed {
  transactionHash: string;
  blockNumber: number;
  gasUsed: bigint;
}

/** A transaction with a nonce of its own. */
export interface Sent {
  call: Call;
  /** What used the nonce. `unknown` is another transaction, or ours if the node's answer was lost. */
  fate?: Landed | "reverted" | "unknown";
  /** Set by whoever no longer wants it. If it has to be offered again, an empty one takes its place. */
  isVoid?: boolean;
}

interface Open extends Sent {
  nonce: number;
  price?: Price;
  attempts: number;
  hashes: string[];
  /** Looks for a receipt, which a node can serve later than the nonce. */
  looks: number;
}

type RawReceipt = Record<"transactionHash" | "blockNumber" | "gasUsed" | "status", string> &
  Partial<Record<"effectiveGasPrice" | "l1Fee" | "gasUsedForL1", string>>;

const MAX_IN_FLIGHT = 32;
/** Transactions that must land before a node that refused one more in flight is tried again. */
const WIDEN_AFTER = 20;
const RECEIPT_LOOKS = 5;
/** A transaction that is next in line is late after both of these, or else after `replaceAfterMs`. */
const LATE = { blocks: 5, ms: 8_000 };
/** What a node may say of a transaction only because others of the account are pending. */
const CROWDED: Fault[] = ["inFlight", "refused", "nonceUsed", "funds", "unknown"];

/** Nothing is wrong with the processor, which can go on as soon as somebody pays in. */
export class OutOfFundsError extends UserError {
  constructor(payer: string) {
    super(`${payer} cannot pay the gas of a state update.`, "Send it some ETH.");
  }
}

/** The node would not take a transaction. A smaller one may pass. */
export class RefusedError extends Error {
  constructor(
    readonly fault: "tooBig" | "unknown",
    options: ErrorOptions,
  ) {
    super(innermostMessage(options.cause), options);
  }
}

/**
 * The payer's one queue of transactions. It waits for none: each step calls `follow`, and then `mend`. All that goes
 * through it is harmless if it is mined twice or late, so one whose answer is lost just leaves its nonce to the next.
 */
export class Sender {
  /** What a rollup last charged for a byte, in gas, beyond what any chain does. */
  dataGasPerByte = 0;
  private open: Open[] = [];
  private room = { size: MAX_IN_FLIGHT, landed: 0 };
  /** When the next nonce in line was first seen to be next, or last offered. */
  private line = { nonce: -1, at: 0, blockNumber: 0 };
  private step?: { head: Head; count?: number; market?: Promise<Price>; isHeld?: boolean };

  constructor(private readonly options: SenderOptions) {}

  get inFlight(): number {
    return this.open.length;
  }

  get hasRoom(): boolean {
    return this.step !== undefined && !this.step.isHeld && this.open.length < this.room.size;
  }

  /** The most that what is in flight can cost. */
  get committed(): bigint {
    return this.open.reduce(
      (sum, { call, price }) => sum + (call.value ?? 0n) + call.gasLimit * (price?.most ?? 0n),
      0n,
    );
  }

  market(): Promise<Price> {
    return (this.now.market ??= marketPrice(this.options.provider));
  }

  /** Gives a fate to each transaction whose nonce is used as of a block. */
  async follow(head: Head): Promise<void> {
    this.step = { head };
    if (this.open.length === 0) return;
    const count = await this.count();
    await Promise.all(this.open.filter(({ nonce }) => nonce < count).map((sent) => this.findFate(sent)));
    this.open = this.open.filter(({ fate }) => fate === undefined);
  }

  /** Offers again what the base fee has passed, and everything if the next in line is late. */
  async mend(): Promise<void> {
    if (this.open.length === 0) return;
    const [count, { baseFeePerGas }] = [await this.count(), this.now.head];
    const isLate = this.isLate(count);
    if (isLate && count < this.open[0].nonce) {
      // A reorg has dropped an earlier transaction, behind which these would wait for ever.
      for (const sent of this.open.splice(0)) sent.fate = "unknown";
      return;
    }
    if (isLate) this.line.nonce = -1;
    for (const sent of this.open) {
      if (sent.nonce < count || !(isLate || (sent.price as Price).most < (baseFeePerGas ?? 0n))) continue;
      this.options.logger.warn(
        { nonce: sent.nonce, attempt: sent.attempts - 1 },
        "The transaction was not mined; offering a higher price",
      );
      if (sent.isVoid) sent.call = { to: this.options.payerAddress, data: "0x", gasLimit: sent.call.gasLimit };
      // A rise of the base fee is no reason to go above the market.
      if (!isLate) sent.attempts = 0;
      await this.offer(sent).catch((error: unknown) => {
        if (faultOf(error) === "funds") throw new OutOfFundsError(this.options.payerAddress);
        if (!["underpriced", "noncePending", "nonceUsed", "reverted"].includes(faultOf(error))) throw error;
      });
    }
  }

  /** Whether `send` may be called. What is pending from before a restart gets its time before it is replaced. */
  async isReady(): Promise<boolean> {
    const { provider, payerAddress } = this.options;
    if (this.hasRoom && this.open.length === 0) {
      const [count, pending] = await Promise.all([this.count(), provider.getTransactionCount(payerAddress, "pending")]);
      if (pending <= count) this.line.nonce = -1;
      else this.now.isHeld = !this.isLate(count);
    }
    return this.hasRoom;
  }

  /** @returns `undefined` if the node takes no more until another has been mined. */
  async send(call: Call): Promise<Sent | undefined> {
    const nonce = Math.max((this.open.at(-1)?.nonce ?? -1) + 1, await this.count());
    const sent: Open = { call, nonce, attempts: 0, hashes: [], looks: 0 };
    for (;;) {
      try {
        await this.offer(sent);
        break;
      } catch (error) {
        // A wallet may have sent it, so it gets its time like any other.
        if (error instanceof UnknownFateError) break;
        const fault = faultOf(error);
        if ((fault === "underpriced" || fault === "noncePending") && sent.attempts < ATTEMPTS) continue;
        if (fault === "tooBig") throw new RefusedError(fault, { cause: error });
        this.now.isHeld = true;
        // Hardhat mines a transaction that reverts, and answers with the revert in place of the hash.
        if (fault === "reverted") return { call, fate: fault };
        if (this.open.length > 0 && CROWDED.includes(fault))
          return void (this.room = { size: this.open.length, landed: 0 });
        if (fault === "funds") throw new OutOfFundsError(this.options.payerAddress);
        throw fault === "unknown" ? new RefusedError(fault, { cause: error }) : error;
      }
    }
    if (this.open.push(sent) === 1) this.line = { nonce, at: Date.now(), blockNumber: this.now.head.number };
    return sent;
  }

  private get now(): NonNullable<Sender["step"]> {
    return this.step as NonNullable<Sender["step"]>;
  }

  /** The payer's mined transactions. The block is named, since a backend that lags would give too few. */
  private async count(): Promise<number> {
    const { provider, payerAddress } = this.options;
    return (this.now.count ??= await provider.getTransactionCount(payerAddress, this.now.head.number));
  }

  private isLate(nonce: number): boolean {
    const [now, blockNumber] = [Date.now(), this.now.head.number];
    if (this.line.nonce !== nonce) this.line = { nonce, at: now, blockNumber };
    const [ms, blocks] = [now - this.line.at, blockNumber - this.line.blockNumber];
    return ms >= this.options.replaceAfterMs || (ms >= LATE.ms && blocks >= LATE.blocks);
  }

  private async offer(sent: Open): Promise<void> {
    const { provider, payer, payerAddress: from, timeoutMs } = this.options;
    const { signal } = provider.options;
    sent.price = offerOf(await this.market(), sent.attempts++, sent.price);
    signal?.throwIfAborted();
    const request = { ...sent.call, from, nonce: sent.nonce, ...fieldsOf(sent.price) };
    const hash = await answered(broadcast(provider, payer, request), timeoutMs, "a transaction", signal);
    if (!sent.hashes.includes(hash)) sent.hashes.unshift(hash);
  }

  private async findFate(sent: Open): Promise<void> {
    for (const hash of sent.hashes) {
      // As the node gives it: ethers leaves out a rollup's fields, and is slow with the logs.
      const receipt = await this.options.provider._perform<RawReceipt | null>({
        method: "getTransactionReceipt",
        hash,
      });
      if (receipt === null) continue;
      // While anvil mines, its count for a block can include the next. What that holds is unread, and would be sent again.
      if (Number(receipt.blockNumber) > this.now.head.number) return;
      const { transactionHash, status, gasUsedForL1 = 0, l1Fee = 0, effectiveGasPrice } = receipt;
      const landed = { transactionHash, blockNumber: Number(receipt.blockNumber), gasUsed: BigInt(receipt.gasUsed) };
      sent.fate = Number(status) === 1 ? landed : "reverted";
      const dataGas = Number(gasUsedForL1) + Number(l1Fee) / (Number(effectiveGasPrice) || Infinity);
      this.dataGasPerByte = dataGas / Math.max(sent.call.data.length / 2, 256);
      if (++this.room.landed === WIDEN_AFTER) this.room.size = MAX_IN_FLIGHT;
      return;
    }
    if (++sent.looks >= RECEIPT_LOOKS || sent.hashes.length === 0) sent.fate = "unknown";
  }
}
