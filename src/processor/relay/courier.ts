import { ETH } from "../../protocol/types";
import type { ProcessorEndpoint } from "../../typechain";
import type { Call, Sender, SenderOptions, Sent } from "../sender";

export interface CourierOptions extends Pick<SenderOptions, "provider" | "payerAddress" | "logger"> {
  sender: Sender;
  endpoint: ProcessorEndpoint;
  maxGas: number;
}

export type Draft = Omit<Call, "gasLimit">;

/** A slot that is in use when gas is estimated may be a fresh one when the transaction lands. */
export const GAS_MARGIN = 60_000n;
/** The payer keeps this many times `maxGas`: for an update, the margin of its gas limit, and the transaction before it. */
const RESERVE = 1.5;

/** Sends a relay's transactions from the processor's payer, and never with the ETH that a state update needs. */
export class Courier {
  private claim?: Sent;

  constructor(private readonly options: CourierOptions) {}

  /** It throws if the transaction would revert. */
  async estimate(draft: Draft): Promise<bigint> {
    const { provider, payerAddress: from } = this.options;
    return provider.estimateGas({ ...draft, from });
  }

  /** How much of the payer's ETH neither an update nor a transaction in flight may need. */
  async spare(): Promise<bigint> {
    const { provider, sender, payerAddress, maxGas } = this.options;
    const [balance, { most }] = await Promise.all([provider.getBalance(payerAddress), sender.market()]);
    return balance - sender.committed - BigInt(Math.ceil(RESERVE * maxGas)) * most;
  }

  /** Fetches the fees that have come back to the payer as a claim. @returns False if nothing will make up what it lacks. */
  async refill(lacking: bigint): Promise<boolean> {
    const { endpoint, sender, payerAddress } = this.options;
    if ((this.claim && this.claim.fate === undefined) || sender.committed >= lacking) return true;
    if ((await endpoint.pendingClaims(ETH, payerAddress)) < lacking) return false;
    const draft = await endpoint.claim.populateTransaction(ETH, payerAddress);
    this.claim = await this.send(draft, await this.estimate(draft));
    return true;
  }

  send(draft: Draft, gas: bigint): Promise<Sent | undefined> {
    return this.options.sender.send({ ...draft, gasLimit: gas + GAS_MARGIN });
  }
}
