import type { TransactionRequest } from "ethers";
import { faultOf, revertDataOf } from "../../chain/failures";
import { isSealed } from "../../protocol/sealed/answer";
import { ETH, Outcome, type Permit, type SponsoredRequest } from "../../protocol/types";
import type { ProcessorEndpoint } from "../../typechain";
import type { Courier } from "./courier";
import type { Limits } from "./limits";
import type { Pool } from "./pool";
import { Refusal } from "./refusal";
import { failureOf } from "./secrecy";

export interface SignedDeposit {
  request: SponsoredRequest;
  signature: string;
  permit: Permit;
}

interface Waiting {
  transaction: TransactionRequest;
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
  private count = 0;

  constructor(
    private readonly endpoint: ProcessorEndpoint,
    private readonly courier: Courier,
    private readonly limits: Limits,
  ) {}

  get isDue(): boolean {
    return this.waiting.length > 0;
  }

  /** @returns The hash of the transaction that queued it. */
  async take(deposit: SignedDeposit, pool: Pool, minFee: bigint): Promise<string> {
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
      const { outcome, result } = this.limits.trial(() => pool.outlook.rehearse(request, pool.standing.now()));
      if (outcome !== Outcome.Completed) throw Object.assign(failureOf(result), isSealed(result) && { sealed: result });
      this.limits.reserve(Number(gas) + SETTLEMENT_GAS);

      const hash = await new Promise<string | undefined>((end) => this.waiting.push({ transaction, gas, end }));
      if (hash === undefined) throw new Refusal("busy", "The relay could not queue the deposit.", 5);
      return hash;
    } finally {
      this.count--;
    }
  }

  /** Sends the oldest. It is simulated again, since one before it may have had the same nonce. */
  async send(signal?: AbortSignal): Promise<void> {
    const { transaction, gas, end } = this.waiting.shift() as Waiting;
    try {
      const passes = (await this.courier.estimate(transaction).catch(() => undefined)) !== undefined;
      if (!passes || !(await this.courier.canSpare(BigInt(transaction.value ?? 0), signal))) return;
      const fate = await this.courier.send(transaction, signal, gas);
      if (typeof fate === "object") end(fate.hash);
    } finally {
      end(undefined);
    }
  }

  close(): void {
    for (const { end } of this.waiting.splice(0)) end(undefined);
  }

  /** The node's own words could hold its address. */
  private refuse(error: unknown): never {
    const data = revertDataOf(error);
    if (data === undefined && faultOf(error) !== "reverted") throw new Refusal("busy", "The relay's node failed.", 5);
    const name = (data?.length ?? 0) >= 10 ? this.endpoint.interface.parseError(data as string)?.name : undefined;
    throw new Refusal("wouldFail", `The endpoint refuses the deposit${name === undefined ? "" : ` with ${name}`}.`);
  }
}
