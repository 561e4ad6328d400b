import type { TransactionRequest } from "ethers";
import { ETH } from "../../protocol/types";
import type { ProcessorEndpoint } from "../../typechain";
import { type Fate, type SenderOptions, sendUntilMined } from "../sender";

export interface CourierOptions extends SenderOptions {
  endpoint: ProcessorEndpoint;
  payerAddress: string;
  maxGas: number;
}

/** A slot that is in use when gas is estimated may be a fresh one when the transaction lands. */
const GAS_MARGIN = 60_000n;
/** The payer keeps this many times `maxGas`: for an update, the margin of its gas limit, and the transaction before it. */
const RESERVE = 1.5;

/** Sends a relay's transactions from the processor's payer, and never with the ETH that a state update needs. */
export class Courier {
  constructor(private readonly options: CourierOptions) {}

  /** It throws if the transaction would revert. */
  async estimate(transaction: TransactionRequest): Promise<bigint> {
    const { provider, payerAddress: from } = this.options;
    return provider.estimateGas({ ...transaction, from });
  }

  /** Fees that have come back to the payer as a claim are fetched when they are needed. */
  async canSpare(value: bigint, signal?: AbortSignal): Promise<boolean> {
    const { provider, endpoint, payerAddress, maxGas } = this.options;
    const [balance, fees] = await Promise.all([provider.getBalance(payerAddress), provider.getFeeData()]);
    const lacking = value + BigInt(Math.ceil(RESERVE * maxGas)) * (fees.maxFeePerGas ?? fees.gasPrice ?? 0n) - balance;
    if (lacking <= 0n) return true;
    if ((await endpoint.pendingClaims(ETH, payerAddress)) < lacking) return false;
    return typeof (await this.send(await endpoint.claim.populateTransaction(ETH, payerAddress), signal)) === "object";
  }

  async send(transaction: TransactionRequest, signal?: AbortSignal, gas?: bigint): Promise<Fate> {
    const gasLimit = (gas ?? (await this.estimate(transaction))) + GAS_MARGIN;
    return sendUntilMined({ ...transaction, from: this.options.payerAddress, gasLimit }, this.options, signal);
  }
}
