import type { ErrorDescription, Signer, TransactionRequest } from "ethers";
import { UserError } from "../errors";
import { signStateUpdate } from "../protocol/typed-data";
import { type EndpointId, Outcome } from "../protocol/types";
import { ProcessorEndpoint__factory } from "../typechain";
import { OutOfStepError, type PlannedUpdate, type Replica } from "./replica";
import { type SenderOptions, sendUntilMined } from "./sender";

export interface PosterOptions extends SenderOptions {
  deployment: EndpointId;
  signer: Pick<Signer, "signTypedData">;
  batchSize: number;
  maxGas: number;
}

export interface PostedUpdate extends PlannedUpdate {
  transactionHash: string;
  gasUsed: bigint;
}

/** EIP-7825's cap on a transaction's gas. */
export const TRANSACTION_GAS_CAP = 16_777_216;

/** Reverts on chain, in a row and against the simulation's word, before requests are posted one at a time. */
const ISOLATE_AFTER = 2;

const endpointInterface = ProcessorEndpoint__factory.createInterface();

/** Turns the head of the queue into a state update that the contract accepts, and posts it. */
export class Poster {
  private reverts = { head: -1, count: 0 };

  constructor(private readonly options: PosterOptions) {}

  /** @returns The update, or `undefined` if the chain moved on and the caller should look again. */
  async post(replica: Replica, fee: bigint, signal?: AbortSignal): Promise<PostedUpdate | undefined> {
    if (this.reverts.head !== replica.head) this.reverts = { head: replica.head, count: 0 };
    const prepared = await this.prepare(replica, fee);
    if (prepared === undefined) return undefined;

    signal?.throwIfAborted();
    const receipt = await sendUntilMined(prepared.transaction, this.options, signal);
    if (receipt?.status === 1) return { ...prepared.update, transactionHash: receipt.hash, gasUsed: receipt.gasUsed };
    if (receipt !== undefined) {
      this.reverts.count++;
      this.options.logger.warn({ transactionHash: receipt.hash }, "A state update reverted; planning it again");
    }
    return undefined;
  }

  /** The contract is the judge of cancellations and of tokens, so the update is simulated and mended until it passes. */
  private async prepare(
    replica: Replica,
    fee: bigint,
  ): Promise<{ update: PlannedUpdate; transaction: TransactionRequest } | undefined> {
    const { provider, payer, signer, deployment, maxGas, batchSize } = this.options;
    const maxRequests = this.reverts.count >= ISOLATE_AFTER ? 1 : batchSize;
    const rules = { fee, maxGas, maxRequests, blockedTokens: new Set<string>(), cancelled: new Set<string>() };
    // A request that reverts even alone has a token that answers a simulation and a transaction differently.
    if (this.reverts.count > ISOLATE_AFTER) rules.blockedTokens = tokensPaidOut(replica.plan(rules));

    for (;;) {
      const update = replica.plan(rules);
      const signature = await signStateUpdate(signer, deployment, update);
      const data = endpointInterface.encodeFunctionData("stateUpdate", [update, signature]);
      const transaction = { from: await payer.getAddress(), to: deployment.address, data };
      const count = update.settlements.length;

      let refusal: ErrorDescription | undefined;
      try {
        const gas = Number(await provider.estimateGas(transaction));
        const gasLimit = Math.min(Math.ceil(gas * 1.2), TRANSACTION_GAS_CAP);
        if (gas <= maxGas || count === 1) return { update, transaction: { ...transaction, gasLimit } };
      } catch (error) {
        refusal = contractError(error);
        // Nodes report running out of gas in many ways, so a smaller batch is worth a try.
        if (refusal === undefined && count === 1) throw error;
      }

      switch (refusal?.name) {
        case undefined:
        case "InsufficientGas":
          if (count === 1) throw new Error("the node allows too little gas to simulate a state update");
          rules.maxRequests = Math.ceil(count / 2);
          break;
        case "Insolvent":
        case "BalanceUnreadable":
          addNew(rules.blockedTokens, refusal);
          break;
        case "RequestNotQueued":
          addNew(rules.cancelled, refusal);
          break;
        case "StaleRoot":
        case "WrongQueuePosition":
        case "ApplicationFrozen":
          return undefined;
        case "InvalidSignature":
          throw new UserError(
            `Application ${update.applicationId} takes updates signed by ${refusal.args[0]}, not by this key.`,
            "Use that signer's key, or have the owner run app:signer.",
          );
        default:
          throw refused(refusal as ErrorDescription);
      }
    }
  }
}

function refused({ name, args }: ErrorDescription): OutOfStepError {
  return new OutOfStepError(`the endpoint refuses the update with ${name}(${args.join(", ")})`);
}

/** Notes the token or request that an error names. If it was noted already, another try would not help. */
function addNew(noted: Set<string>, refusal: ErrorDescription): void {
  const subject = String(refusal.args[0]).toLowerCase();
  if (noted.has(subject)) throw refused(refusal);
  noted.add(subject);
}

function tokensPaidOut({ settlements }: PlannedUpdate): Set<string> {
  const payouts = settlements.flatMap(({ outcome, request, withdrawals }) =>
    outcome === Outcome.Failed ? [request.tokenAddress] : withdrawals.map(({ tokenAddress }) => tokenAddress),
  );
  return new Set(payouts.map((token) => token.toLowerCase()));
}

function contractError(error: unknown): ErrorDescription | undefined {
  const data = revertData(error);
  return (data && endpointInterface.parseError(data)) || undefined;
}

function revertData(error: unknown): string | undefined {
  const data = (error as { data?: unknown } | null)?.data;
  if (typeof data === "string") return data.length >= 10 ? data : undefined;
  return data ? revertData(data) : undefined;
}
