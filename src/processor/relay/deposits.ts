import { faultOf, revertDataOf } from "../../chain/failures";
import type { Step } from "../../host/decision";
import { isSealed } from "../../protocol/sealed/answer";
import { ETH, Outcome, type Permit, type SponsoredRequest } from "../../protocol/types";
import type { ProcessorEndpoint } from "../../typechain";
import type { Sent } from "../sender";
import type { Courier, Draft } from "./courier";
import type { Limits } from "./limits";
import { Refusal } from "../api/refusal";
import { failureOf } from "./secrecy";

export interface SignedDeposit {
  request: SponsoredRequest;
  signature: string;
  permit: Permit;
}

interface Waiting {
  transaction: Draft;
  gas: bigint;
  end: (transactionHash: string | undefined) => void;
}

/** Each costs a call to the node, and then a transaction of its own. */
const MAX_AT_ONCE = 16;
/** Well above a permit and a transfer. A contract that signs could burn any amount. */
const MAX_GAS = 400_000n;
/** A generous figure for a deposit's share of an update. */
const SETTLEMENT_GAS = 100_000;

/** Signed deposits that a relay sponsors. One is answered only once it is mined, so none has to outlast a kill. */
export class Deposits {
  private readonly waiting: Waiting[] = [];
  /** One at a time, since a simulation cannot see another that is in flight. */
  private flight?: Pick<Waiting, "end"> & { sent: Sent };
  private count = 0;

  constructor(
    private readonly endpoint: ProcessorEndpoint,
    private readonly courier: Courier,
    private readonly limits: Limits,
  ) {}

  get isDue(): boolean {
    return this.waiting.length > 0 && this.flight === undefined;
  }

  /** @returns The hash of the transaction that queued it. */
  async take(deposit: SignedDeposit, rehearse: (request: SponsoredRequest) => Step, minFee: bigint): Promise<string> {
    const { request, signature, permit } = deposit;
    if (request.tokenAddress === ETH || request.assetAmount === 0n) {
      throw new Refusal("malformed", "A sponsored deposit is of a token, and above zero.");
    }
    if (request.maxFeeValue !== minFee) throw new Refusal("wouldFail", `The relay pays a fee of ${minFee} wei.`);
    if (this.count >= MAX_AT_ONCE) throw new Refusal("busy", "The relay has too many deposits in hand.", 1);
    this.count++;
    try {
      const call = this.endpoint.submitSponsoredRequest;
      const transaction = await call.populateTransaction(request, signature, permit, { value: minFee });
      // The endpoint checks the signature, and that the sender has the tokens.
      const gas = await this.courier.estimate(transaction).catch((error) => this.refuse(error));
      if (gas > MAX_GAS) throw new Refusal("wouldFail", `The deposit needs over ${MAX_GAS} gas.`);
      this.limits.count(request.sender.toLowerCase());
      const { outcome, result } = this.limits.trial(() => rehearse(request));
      if (outcome !== Outcome.Completed) throw Object.assign(failureOf(result), isSealed(result) && { sealed: result });
      this.limits.reserve(Number(gas) + SETTLEMENT_GAS, request.sender.toLowerCase());

      const hash = await new Promise<string | undefined>((end) => this.waiting.push({ transaction, gas, end }));
      if (hash === undefined) throw new Refusal("busy", "The relay could not queue the deposit.", 5);
      return hash;
    } finally {
      this.count--;
    }
  }

  /** Sends the oldest. It is simulated again, since one before it may have had the same nonce. */
  async send(): Promise<void> {
    const { transaction, gas, end } = this.waiting.shift() as Waiting;
    try {
      const passes = (await this.courier.estimate(transaction).catch(() => undefined)) !== undefined;
      if (!passes) return;
      const lacking = (transaction.value ?? 0n) - (await this.courier.spare());
      if (lacking > 0n) return void (await this.courier.refill(lacking));
      const sent = await this.courier.send(transaction, gas);
      this.flight = sent && { sent, end };
    } finally {
      if (this.flight === undefined) end(undefined);
    }
  }

  /** To be called once the chain has been read. */
  collect(): void {
    const { fate } = this.flight?.sent ?? {};
    if (fate === undefined) return;
    this.flight?.end(typeof fate === "object" ? fate.transactionHash : undefined);
    this.flight = undefined;
  }

  close(): void {
    for (const { end } of this.waiting.splice(0)) end(undefined);
    this.flight?.end(undefined);
  }

  /** The node's own words could hold its address. */
  private refuse(error: unknown): never {
    const data = revertDataOf(error);
    if (data === undefined && faultOf(error) !== "reverted") throw new Refusal("busy", "The relay's node failed.", 5);
    const name = (data?.length ?? 0) >= 10 ? this.endpoint.interface.parseError(data as string)?.name : undefined;
    throw new Refusal("wouldFail", `The endpoint refuses the deposit${name === undefined ? "" : ` with ${name}`}.`);
  }
}
