import { type Provider, type Signer, type TransactionReceipt, type TransactionRequest, VoidSigner } from "ethers";
import { type SendOptions, transact } from "../chain/send";

/** A transaction, with the step that it is of a change that waits. */
export type Step = TransactionRequest & { purpose?: "schedule" | "execute" | "cancel" };

/** Takes an account's place in a client, and decides what becomes of each transaction that the client would send. */
export class StandIn extends VoidSigner {
  constructor(
    address: string,
    provider: Provider,
    /** If not, `take` notes the transaction and throws, so that nothing goes on as if it were mined. */
    readonly sends: boolean,
    readonly take: (step: Step) => Promise<TransactionReceipt>,
    /** Whether another account brings the ETH that a transaction carries, as whoever executes a proposal does. */
    readonly isPaidFor = false,
  ) {
    super(address, provider);
  }
}

export const canSend = (signer: Signer): boolean => !(signer instanceof StandIn) || signer.sends;

/** The one point at which a client's transaction is sent, or handed to a stand-in. */
export const dispatch = (
  provider: Provider,
  signer: Signer,
  step: Step,
  options?: SendOptions,
): Promise<TransactionReceipt> =>
  signer instanceof StandIn ? signer.take(step) : transact(provider, signer, step, options);
