import type { ErrorDescription, Signer, TransactionRequest } from "ethers";
import { faultOf, revertDataOf } from "../chain/failures";
import { answered } from "../chain/waiting";
import { takesMessages } from "../host/bundle";
import { decodeOutcomes, isBundle } from "../protocol/bundle";
import { signStateUpdate } from "../protocol/typed-data";
import { type EndpointId, Outcome } from "../protocol/types";
import { ProcessorEndpoint__factory } from "../typechain";
import type { Transition } from "../host/state";
import { type PlannedUpdate, plan } from "./plan";
import { ConflictError } from "./queue";
import type { Replica } from "./replica";
import { type Fate, OutOfFundsError, RefusedError, type SenderOptions, sendUntilMined } from "./sender";
import { WrongSignerError } from "./signer-check";

export interface PosterOptions extends SenderOptions {
  deployment: EndpointId;
  signer: Pick<Signer, "signTypedData">;
  batchSize: number;
  maxGas: number;
}

export interface PostedUpdate extends PlannedUpdate {
  transactionHash: string;
  blockNumber: number;
  gasUsed: bigint;
  /** If so, `decodeAnswer` parts a completed request's result from its notices. */
  hasManifest?: boolean;
  /** If so, a payload that `isBundle` is one. */
  takesMessages?: boolean;
  /** If so, its notices are sealed, and so are most results and reasons. */
  isConfidential?: boolean;
}

/** EIP-7825's cap on a transaction's gas. */
export const TRANSACTION_GAS_CAP = 16_777_216;

/** How often a request must revert alone, against the simulation's word, before its tokens are blamed. */
const STRIKES = 2;
/** How far a transaction's gas limit lies above its estimate. */
const GAS_MARGIN = 1.2;
/** Full updates that must land before a batch that the node made us shrink grows again. */
const REGROW_AFTER = 20;

const endpointInterface = ProcessorEndpoint__factory.createInterface();

/** Turns the head of the queue into a state update that the contract accepts, and posts it. */
export class Poster {
  /** After a revert, the requests before `end` go in updates of at most `size`, which closes in on the cause. */
  private suspects = { end: 0, size: 0 };
  last?: Transition;
  private strikes = { head: -1, count: 0 };
  /** The most requests that the node is thought to take in one update, and the updates of that size since. */
  private ceiling = { size: Infinity, landed: 0 };

  /** How many messages to run, once the bundle at this place in the queue has proved too large by itself. */
  private room = { head: -1, messages: 0 };

  constructor(private readonly options: PosterOptions) {}

  /** @returns The update, or `undefined` if the chain moved on and the caller should look again. */
  async post(replica: Replica, fee: bigint, signal?: AbortSignal): Promise<PostedUpdate | undefined> {
    if (this.strikes.head !== replica.head) this.strikes = { head: replica.head, count: 0 };
    const prepared = await this.prepare(replica, fee, signal);
    if (prepared === undefined) return undefined;

    signal?.throwIfAborted();
    const count = prepared.update.settlements.length;
    let fate: Fate;
    try {
      fate = await sendUntilMined(prepared.transaction, this.options, signal);
    } catch (error) {
      if (!(error instanceof RefusedError)) throw error;
      if (count > 1) this.shrink(count, error);
      else if (!this.narrow(prepared.update)) throw error;
      // In words that are not known here, it may just as well be an outage, which the caller waits out.
      if (error.fault === "unknown") throw error;
      return this.post(replica, fee, signal);
    }
    if (fate === "unknown") return undefined;
    if (fate !== "reverted") {
      if (count === this.ceiling.size && ++this.ceiling.landed === REGROW_AFTER) {
        this.ceiling = { size: 2 * count, landed: 0 };
      }
      const { hash: transactionHash, blockNumber, gasUsed } = fate;
      const { program } = replica;
      const terms = { hasManifest: program.manifest !== undefined, takesMessages: takesMessages(program) };
      return { ...prepared.update, transactionHash, blockNumber, gasUsed, ...terms, isConfidential: !!program.vault };
    }

    this.suspects = { end: replica.head + count, size: Math.ceil(count / 2) };
    // With no token left to blame, each further try only burns gas. An error makes the caller back off.
    if (count === 1 && ++this.strikes.count > STRIKES) throw new Error(`request ${replica.head} keeps reverting`);
    this.options.logger.warn({ firstIndex: replica.head, count }, "A state update reverted; planning it again");
    return undefined;
  }

  private plan(
    replica: Replica,
    rules: { fee: bigint; maxGas: number; maxRequests: number; blockedTokens: Set<string>; cancelled: Set<string> },
  ): PlannedUpdate {
    const requests = [...replica.queued()]
      .slice(0, rules.maxRequests)
      .map((each) => (rules.cancelled.has(each.id) ? { ...each, cancelled: true } : each));
    const planned = plan(requests, replica.state, replica.environment(rules.blockedTokens), rules);
    this.last = planned?.transition;
    return planned?.update as PlannedUpdate;
  }

  private shrink(count: number, error: unknown): void {
    const { logger, provider } = this.options;
    this.ceiling = { size: Math.ceil(count / 2), landed: 0 };
    logger.warn({ reason: provider.reasonOf(error), count }, "The node refused a state update; planning a smaller one");
  }

  /** Halves the room for a bundle that is alone in its update, unless it is down to one message, or is no bundle. */
  private narrow({ firstIndex, settlements }: PlannedUpdate): boolean {
    const isLone = settlements.length === 1 && isBundle(settlements[0].request.payload);
    const outcomes = (isLone && decodeOutcomes(settlements[0].result)) || [];
    const head = Number(firstIndex);
    // The result of an application that takes no messages may look like a bundle's, and would never shrink.
    const allowed = this.room.head === head ? this.room.messages : Infinity;
    const ran = Math.min(allowed, outcomes.filter(({ fate }) => fate === "completed" || fate === "failed").length);
    if (ran < 2) return false;
    this.room = { head, messages: Math.ceil(ran / 2) };
    return true;
  }

  /** The contract is the judge of cancellations and of tokens, so the update is simulated and mended until it passes. */
  private async prepare(
    replica: Replica,
    fee: bigint,
    signal?: AbortSignal,
  ): Promise<{ update: PlannedUpdate; transaction: TransactionRequest } | undefined> {
    const { provider, payer, signer, deployment, batchSize, timeoutMs } = this.options;
    const gasCap = Math.min(Number((await provider.getBlock("latest"))?.gasLimit ?? Infinity), TRANSACTION_GAS_CAP);
    const maxGas = Math.min(this.options.maxGas, gasCap);
    const maxRequests = Math.min(replica.head < this.suspects.end ? this.suspects.size : batchSize, this.ceiling.size);
    const rules = { fee, maxGas, maxRequests, blockedTokens: new Set<string>(), cancelled: new Set<string>() };
    // A request that reverts even alone has a token that answers a simulation and a transaction differently.
    if (this.strikes.count >= STRIKES) rules.blockedTokens = tokensPaidOut(this.plan(replica, rules));

    for (;;) {
      // The limit is for that bundle alone, and would cut one behind it too.
      const room = this.room.head === replica.head && { maxRequests: 1, maxMessages: this.room.messages };
      const update = this.plan(replica, { ...rules, ...room });
      const signature = await answered(signStateUpdate(signer, deployment, update), timeoutMs, "signTypedData", signal);
      const data = endpointInterface.encodeFunctionData("stateUpdate", [update, signature]);
      const transaction = { from: await payer.getAddress(), to: deployment.address, data };
      const count = update.settlements.length;

      let refusal: ErrorDescription | undefined;
      try {
        const gas = Number(await provider.estimateGas(transaction));
        const gasLimit = Math.min(Math.ceil(gas * GAS_MARGIN), gasCap);
        if (gas <= maxGas || count === 1) return { update, transaction: { ...transaction, gasLimit } };
      } catch (error) {
        refusal = contractError(error);
        const fault = faultOf(error);
        if (fault === "funds") throw new OutOfFundsError(transaction.from);
        if (fault === "unknown" && count > 1) this.shrink(count, error);
        else if (fault === "unknown" && refusal === undefined) this.narrow(update);
        const isTooBig = refusal ? refusal.name === "InsufficientGas" : fault === "tooBig" || fault === "reverted";
        if (isTooBig && this.narrow(update)) continue;
        if (refusal === undefined && (count === 1 || (fault !== "tooBig" && fault !== "reverted"))) throw error;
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
          throw new WrongSignerError(update.applicationId, String(refusal.args[0]));
        default:
          throw refused(refusal as ErrorDescription);
      }
    }
  }
}

function refused({ name, args }: ErrorDescription): ConflictError {
  return new ConflictError(`the endpoint refuses the update with ${name}(${args.join(", ")})`);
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
  const data = revertDataOf(error) ?? "0x";
  return (data.length >= 10 && endpointInterface.parseError(data)) || undefined;
}
