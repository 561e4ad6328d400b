import { setImmediate as breathe } from "node:timers/promises";
import { takesMessages } from "../host/program";
import type { QueuedRequest } from "../host/execution";
import { updateCalldata } from "../protocol/calldata";
import { Check, type CheckOptions, tokensPaidOut } from "./check";
import type { Follower } from "./follower";
import type { Logger } from "./logger";
import type { Head, Registered } from "./connection";
import { type Mined, layerOf } from "./mined";
import { type Plan, type PlannedUpdate, plan } from "./plan";
import { type Call, type Landed, RefusedError, type Sender, type Sent } from "./sender";
import { UnsignedError, type UpdateSigner } from "./sign";
import { Sizer } from "./sizer";
import type { Layer } from "./stack";

export interface PosterOptions extends CheckOptions {
  follower: Follower;
  mined: Mined;
  sender: Sender;
  signer: UpdateSigner;
  logger: Logger;
  /** The chain's time, in ms since 1970. */
  now: () => number;
  batchSize: number;
  maxGas: number;
  settleMined: boolean;
  /** Whether a committee signs. It believes of no token what it cannot read itself. */
  isCosigned: boolean;
}

export interface PostedUpdate extends PlannedUpdate, Landed {
  /** If so, `decodeAnswer` parts a completed request's result from its notices. */
  hasManifest?: boolean;
  /** If so, a payload that `isBundle` is one. */
  takesMessages?: boolean;
  /** If so, its notices are sealed, and so are most results and reasons. */
  isConfidential?: boolean;
}

interface Flight {
  plan: Plan;
  layer: Layer;
  sent: Sent;
  wasSimulated: boolean;
}

/** EIP-7825's cap on a transaction's gas. */
export const TRANSACTION_GAS_CAP = 16_777_216;

/** When an update is voided, so is each behind it, and each pays for its calldata. */
const MAX_IN_FLIGHT = 8;
/** Updates that go one at a time after one has failed. */
const CAUTION = 8;
/** In seconds: how long before a request can be cancelled it counts as such. */
const CANCEL_MARGIN = 60;
/** How often a request must revert alone, against the simulation's word, before its tokens are blamed. */
const STRIKES = 2;
/** The most errors in a row between two tries of a request that keeps reverting. They outlast a drain's patience. */
const MAX_ERRORS = 6;
/** How far a transaction's gas limit lies above its estimate. */
const GAS_MARGIN = 1.2;

/** Plans, checks, signs and sends updates, each on top of those in flight. */
export class Poster {
  private flights: Flight[] = [];
  private readonly sizer = new Sizer();
  private caution = 0;
  private strikes = { head: -1, count: 0, errors: 0 };

  constructor(private readonly options: PosterOptions) {}

  /** To be called once the chain has been read. It drops the layers that cannot land, and gives the updates that have. */
  collect(): PostedUpdate[] {
    const { mined, logger } = this.options;
    const { stack, queue } = mined;
    const flightOf = (layer: Layer): Flight | undefined => this.flights.find((flight) => flight.layer === layer);
    const isQueued = ({ request }: { request: QueuedRequest }): boolean =>
      queue.requests.get(request.id)?.cancelled === request.cancelled;
    const stands = (flight?: Flight): boolean => flight?.plan.update.settlements.every(isQueued) ?? false;

    const next = flightOf(stack.inFlight[0]);
    if (next?.sent.fate === "reverted" && next.wasSimulated && stands(next)) this.blame(next.plan);
    const lost = stack.inFlight.find((layer) => flightOf(layer)?.sent.fate !== undefined || !stands(flightOf(layer)));
    if (lost !== undefined) stack.drop(lost);

    const landed: PostedUpdate[] = [];
    for (const { plan, layer, sent } of this.flights) {
      if (sent.fate === undefined) sent.isVoid = !stack.inFlight.includes(layer);
      else if (typeof sent.fate === "object" && sent.call.data !== "0x") landed.push(this.posted(plan, sent.fate));
      else this.caution = CAUTION;
      if (sent.fate !== "reverted") continue;
      const { firstIndex, settlements } = plan.update;
      logger.warn(
        { firstIndex: Number(firstIndex), count: settlements.length },
        "A state update reverted; planning it again",
      );
    }
    this.flights = this.flights.filter(({ sent }) => sent.fate === undefined);
    this.caution = Math.max(this.caution - landed.length, 0);
    return landed;
  }

  /** Sends what there is room for. @returns Whether that was anything. */
  async post(head: Head, app: Registered, signal?: AbortSignal): Promise<boolean> {
    const { mined, sender, settleMined } = this.options;
    const now = this.options.now() / 1000;
    const mayBeCancelled = Number((mined.oldest?.submittedAt ?? 0n) + app.cancelAfter) <= now + CANCEL_MARGIN;
    const room = mayBeCancelled || this.caution > 0 ? 1 : MAX_IN_FLIGHT;
    if (settleMined && mined.hasNewListing) return false;
    const end = settleMined && !mined.hasNewTerms ? Infinity : this.options.follower.replica.tail;
    const [check, before] = [new Check(this.options), this.flights.length];

    while (this.flights.length < room && !mined.stack.isFull && !this.flights.some(({ sent }) => sent.isVoid)) {
      const requests = mined.waiting(Math.min(end, mined.stack.head + this.options.batchSize));
      if (requests.length === 0 || !(await sender.isReady())) break;
      const flight = await this.send(requests, check, head, app.minFee, signal);
      if (flight === undefined) break;
      this.flights.push(flight);
      mined.stack.push(flight.layer);
      await breathe();
    }
    return this.flights.length > before;
  }

  /** One update. A plan is made again only if a token cannot be paid, or the node finds it too big. */
  private async send(
    requests: QueuedRequest[],
    check: Check,
    head: Head,
    fee: bigint,
    signal?: AbortSignal,
  ): Promise<Flight | undefined> {
    const { mined, follower, sender, signer, endpointAddress: to } = this.options;
    const { stack } = mined;
    const gasCap = Math.min(Number(head.gasLimit), TRANSACTION_GAS_CAP);
    const rules = { fee, maxGas: Math.min(this.options.maxGas, gasCap), ownerKnownUntil: follower.replica.tail };
    const wasSimulated = stack.inFlight.length === 0;
    const strikes = this.strikes.head === stack.head ? this.strikes.count : 0;
    if (this.strikes.errors < Math.min(strikes - STRIKES, MAX_ERRORS)) {
      // With no token left to blame, each further try only burns gas. Errors in a row make the caller back off.
      this.strikes.errors++;
      throw new Error(`request ${stack.head} keeps reverting`);
    }

    for (let isBlaming = strikes >= STRIKES && !this.options.isCosigned; ; isBlaming = false) {
      const maxItems = this.sizer.limitAt(stack.head);
      const planned = plan(requests, stack.top, mined.environment(check.blocked), { ...rules, maxItems });
      if (planned === undefined) return undefined;
      const { update, transition } = planned;
      // A request that reverts even alone has a token that answers a simulation and a transaction differently.
      if (isBlaming) for (const token of tokensPaidOut(update)) check.blocked.add(token);
      if (isBlaming || !(await check.passes(update))) continue;

      const signature = await signer.signUpdate(update, signal).catch((error: unknown) => {
        if (error instanceof UnsignedError && error.wasSlow) this.sizer.shrink(planned);
        throw error;
      });
      const data = updateCalldata(update, signature);
      try {
        const gas = await (wasSimulated ? check.simulate(planned, data) : check.reckon(planned, data));
        if (gas === "overtaken") return undefined;
        if (gas === "blocked") continue;
        if ((gas === "tooBig" || (gas > rules.maxGas && update.settlements.length > 1)) && this.sizer.shrink(planned))
          continue;
        if (gas === "tooBig") throw new Error("the node allows too little gas to simulate a state update");

        const call: Call = {
          to,
          data,
          gasLimit: BigInt(Math.min(Math.ceil(wasSimulated ? gas * GAS_MARGIN : gas), gasCap)),
        };
        const sent = await sender.send(call);
        const layer = layerOf(stack.head + update.settlements.length, transition, update.settlements);
        return sent && { plan: planned, layer, sent, wasSimulated };
      } catch (error) {
        if (!(error instanceof RefusedError && this.sizer.shrink(planned, true))) throw error;
        const fields = { reason: this.options.provider.reasonOf(error), count: update.settlements.length };
        this.options.logger.warn(fields, "The node refused a state update; planning a smaller one");
        // In words that are not known here, it may just as well be an outage, which the caller waits out.
        if (error.fault === "unknown") throw error;
      }
    }
  }

  /** For an update that reverted though nothing beneath it had changed. */
  private blame(failed: Plan): void {
    const head = Number(failed.update.firstIndex);
    if (failed.update.settlements.length > 1) return void this.sizer.shrink(failed);
    this.strikes = { head, count: this.strikes.head === head ? this.strikes.count + 1 : 1, errors: 0 };
  }

  private posted({ update }: Plan, landed: Landed): PostedUpdate {
    const { program } = this.options.follower.replica;
    const terms = { hasManifest: program.manifest !== undefined, takesMessages: takesMessages(program) };
    return { ...update, ...landed, ...terms, isConfidential: !!program.vault };
  }
}
