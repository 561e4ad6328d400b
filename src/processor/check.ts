import { type ErrorDescription, ZeroAddress } from "ethers";
import { faultOf, revertDataOf } from "../chain/failures";
import type { Transport } from "../chain/transport";
import { GAS_PER_BYTE } from "../host/cost";
import { ETH, Outcome } from "../protocol/types";
import type { ProcessorEndpoint } from "../typechain";
import type { Plan, PlannedUpdate } from "./plan";
import { ConflictError } from "./queue";
import { OutOfFundsError, RefusedError } from "./sender";
import { WrongSignerError } from "./signer-check";

export interface CheckOptions {
  provider: Transport;
  endpoint: ProcessorEndpoint;
  endpointAddress: string;
  payerAddress: string;
}

/** The most that a chain with no charge of its own for data takes for a plain transaction. The host's reckoning has that. */
const PLAIN = { transaction: 21_000, byte: GAS_PER_BYTE };

export function tokensPaidOut({ settlements }: PlannedUpdate): string[] {
  const payouts = settlements.flatMap(({ outcome, request, withdrawals }) =>
    outcome === Outcome.Failed ? [request.tokenAddress] : withdrawals.map(({ tokenAddress }) => tokenAddress),
  );
  return [...new Set(payouts.map((token) => token.toLowerCase()))];
}

/** What the chain says of some plans that are made at one time. */
export class Check {
  /** In lower case: the tokens that cannot be paid out. */
  readonly blocked = new Set<string>();
  private readonly asked = new Set([ETH]);

  constructor(private readonly options: CheckOptions) {}

  /** Before signing: whether every token that an update pays is solvent. If not, `blocked` has those that are not. */
  async passes(update: PlannedUpdate): Promise<boolean> {
    const known = this.blocked.size;
    const ask = async (token: string): Promise<void> => {
      const [balance, liabilities] = await this.options.endpoint.solvency(token);
      this.asked.add(token);
      if (balance < liabilities) this.blocked.add(token);
    };
    await Promise.all(
      tokensPaidOut(update)
        .filter((token) => !this.asked.has(token))
        .map(ask),
    );
    return this.blocked.size === known;
  }

  /** A node cannot simulate an update on top of one in flight. It can tell what a rollup adds for the data. */
  async reckon({ cost }: Plan, data: string): Promise<number> {
    const call = { from: this.options.payerAddress, to: ZeroAddress, data };
    const bare = Number(await this.options.provider.send("eth_estimateGas", [call]));
    return cost.gas + Math.max(bare - PLAIN.transaction - (PLAIN.byte * data.length) / 2, 0);
  }

  /** The gas of a signed update, or why there is none: it has been overtaken, is too big, or pays a token now `blocked`. */
  async simulate({ update }: Plan, data: string): Promise<number | "overtaken" | "tooBig" | "blocked"> {
    const { provider, endpoint, endpointAddress: to, payerAddress: from } = this.options;
    let refusal: ErrorDescription;
    try {
      return Number(await provider.estimateGas({ from, to, data }));
    } catch (error) {
      const [reverted = "0x", fault] = [revertDataOf(error), faultOf(error)];
      const named = reverted.length >= 10 ? endpoint.interface.parseError(reverted) : null;
      if (fault === "funds") throw new OutOfFundsError(from);
      if (fault === "unknown") throw new RefusedError(fault, { cause: error });
      if (named === null && (fault === "tooBig" || fault === "reverted")) return "tooBig";
      if (named === null) throw error;
      refusal = named;
    }

    const [{ name, args }, subject] = [refusal, String(refusal.args.at(0))];
    if (name === "InsufficientGas") return "tooBig";
    if (["StaleRoot", "WrongQueuePosition", "ApplicationFrozen"].includes(name)) return "overtaken";
    if (name === "InvalidSignature") throw new WrongSignerError(update.applicationId, subject);
    // If it is blocked already, another plan would not help.
    if (["Insolvent", "BalanceUnreadable"].includes(name) && !this.blocked.has(subject.toLowerCase())) {
      return (this.blocked.add(subject.toLowerCase()), "blocked");
    }
    throw new ConflictError(`the endpoint refuses the update with ${name}(${args.join(", ")})`);
  }
}
