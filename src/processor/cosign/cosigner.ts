import type { Signer } from "ethers";
import { within } from "../../chain/waiting";
import { UserError, coded } from "../../errors";
import { refuseScript } from "../../host/program";
import { codeRecordOf } from "../../host/upgrades";
import { decodeUpdateCalldata } from "../../protocol/calldata";
import { signerOf } from "../../protocol/signing";
import { stateUpdateDigest } from "../../protocol/typed-data";
import { Outcome, type StateUpdate } from "../../protocol/types";
import { upgradesOf } from "../../protocol/upgrade";
import { Refusal } from "../api/refusal";
import type { Auditor } from "../auditor";
import type { Registered } from "../connection";
import type { LoopParts, Mode, Progress } from "../loop";
import { Mined } from "../mined";
import { type UpdateSigner, updateSigner } from "../sign";
import type { Layer } from "../stack";
import { type Verdict, Verifier, type VerifierOptions, auditParts } from "../verifier";
import { Approvals, approvalOfCode } from "./approvals";
import { Guard } from "./guard";
import { behind, review } from "./review";

export interface CosignerOptions extends Omit<VerifierOptions, "patienceMs" | "onProgress"> {
  /** A member's key. It signs updates, and pays for objections. */
  signer: Signer;
}

export interface CosignerTotals {
  signed: number;
  /** By code. */
  refused: Record<string, number>;
  isUndecided: boolean;
}

interface Parts extends LoopParts<Auditor> {
  member: string;
  mined: Mined;
  guard: Guard;
  approvals?: Approvals;
  signer: UpdateSigner;
}

/** It starts work for a call only this soon after a reading of the chain, and else waits this long for the next. */
const [FRESH_MS, READING_MS] = [5_000, 5_000];
/** Polls between two looks at the committee while a replay lasts. */
const REPLAY_POLLS = 10;
/** How long a false update makes it unhealthy, so that a true one just after hides nothing. */
const ALARM_MS = 600_000;

const unapproved = (hash: string): string => `the new code ${hash} is pending or queued, and is not approved here`;
const unread = (): Refusal => behind("it has not read the chain");

/** A verifier that signs, as one member of a committee, each update that it has run itself. */
export class Cosigner extends Verifier<Parts> {
  readonly refused: CosignerTotals["refused"] = {};
  private signed = 0;
  /** When the last step ended, of those that read all that it needs of the chain and the committee. */
  private readAt = -Infinity;
  private alarm?: { cause: string; until: number };
  /** The hash of new code that is on its way, and that its member has not approved. */
  private unapproved?: string;
  private readonly digests = new WeakMap<Layer, string>();
  /** The step that calls are waiting for, and what ends the pause before it. */
  private wanted?: { done: Promise<void>; end: () => void };
  private wake?: () => void;

  static override async open(options: CosignerOptions): Promise<Cosigner> {
    const { applicationId, signer, dataDir } = options;
    const member = await signer.getAddress();
    const parts = await auditParts(options, (config) => refuseScript(applicationId, config, options));
    const approvals = dataDir === undefined ? undefined : new Approvals(dataDir, member);
    const guard = new Guard({ ...parts, signer, member, approvals });
    await guard.requireTerms().catch(async (error: unknown) => {
      await parts.store?.close();
      throw error;
    });
    const key = updateSigner(signer, parts.deployment, parts.timeoutMs);
    return new Cosigner({ ...parts, member, guard, approvals, mined: new Mined(parts), signer: key });
  }

  override get trouble(): string | undefined {
    const alarm = Date.now() < (this.alarm?.until ?? 0) ? this.alarm?.cause : undefined;
    const code = this.unapproved && unapproved(this.unapproved);
    return super.trouble ?? this.parts.guard.trouble ?? code ?? alarm;
  }

  /** For a service. */
  get identity(): { chainId: bigint; endpoint: string; applicationId: bigint; member: string } {
    const { deployment, applicationId, member } = this.parts;
    return { chainId: deployment.chainId, endpoint: deployment.address, applicationId, member };
  }

  /** For a monitor. */
  get cosigning(): CosignerTotals {
    return { signed: this.signed, refused: this.refused, isUndecided: this.parts.guard.isUndecided };
  }

  /** Signs the update in some calldata of `stateUpdate`, which has the asking member's signature, or throws a refusal. */
  async sign(data: string): Promise<string> {
    if (!this.isFresh) await this.nextReading();
    // To find out who is asking takes a hash of the whole update, which is work too.
    if (!this.isFresh) throw unread();
    const { update, digest, asker } = this.authenticate(data);
    const fields = { asker, firstIndex: Number(update.firstIndex), count: update.settlements.length };
    try {
      await this.approve(update, digest).catch(async (error: unknown) => {
        if (!(error instanceof Refusal && ["behind", "falseUpdate"].includes(error.code))) throw error;
        // The processor has often seen a block a moment sooner, and that may hold a new fee or token.
        await this.nextReading();
        await this.approve(update, digest);
      });
      const signature = await this.parts.signer.signUpdate(update);
      this.signed++;
      this.parts.logger.info({ ...fields, stateRoot: update.newRoot }, "Signed an update");
      return signature;
    } catch (error) {
      const code = error instanceof Refusal ? error.code : "busy";
      if (code === "behind" || code === "settled") throw error;
      const reason = error instanceof Refusal ? error.message : this.parts.provider.reasonOf(error);
      this.parts.logger.warn({ ...fields, code, reason }, "Refused an update");
      this.alarm = { cause: `it refused an update from ${asker}: ${reason}`, until: Date.now() + ALARM_MS };
      throw error;
    }
  }

  /** Once it has started it never ends by itself, since it must be there to object. */
  protected override outlasts(error: UserError): boolean {
    return this.hasRead && error.code !== "unapprovedCode";
  }

  protected override pause(ms: number, signal?: AbortSignal): Promise<void> {
    const woken = new Promise<void>((resolve) => (this.wanted ? resolve() : (this.wake = resolve)));
    return within(woken, ms, () => undefined, signal);
  }

  protected override async step(signal: AbortSignal | undefined, mode: Mode): Promise<Progress<Verdict>> {
    const [{ guard, mined, follower }, { wanted }] = [this.parts, this];
    this.wanted = undefined;
    try {
      const head = await this.latest();
      await guard.look(head, this.now() / 1000);
      if (this.verdict?.lie) return ((this.readAt = performance.now()), "empty");
      const app = await this.syncAndGuard(head.number, signal);
      const progress = this.conclude(app, mode);
      if (progress === "waiting" || follower.replica.lie) return progress;
      await mined.read(head, app);
      this.lookForCode();
      this.readAt = performance.now();
      return progress;
    } finally {
      wanted?.end();
    }
  }

  /**
   * While it has such code it signs nothing, so the application can be frozen before the code's delay is over. No clock
   * ends that: code stays pending until a request has completed under it.
   */
  private lookForCode(): void {
    const { follower, mined, approvals } = this.parts;
    if (!mined.isUsable) return;
    const record = codeRecordOf(follower.replica.state, follower.replica.program.manifest);
    const queue = record ? [...mined.unconfirmed.values()].filter(({ cancelled }) => !cancelled) : [];
    const upgrades = record ? upgradesOf(record, queue, ({ sender, owner }) => sender === owner) : [];
    const hasStarted = this.readAt > -Infinity;
    // It must sign the update that takes code back. If that request is cancelled, the code counts again.
    const found = upgrades.find(
      ({ hash, isRetracted }) => !(isRetracted && hasStarted) && !approvals?.has(approvalOfCode(hash)),
    );
    this.unapproved = found?.hash;
    if (found === undefined || hasStarted) return;
    const remedy = "Approve that code, or let the application freeze. Until then, watch for proposals yourself.";
    throw new UserError(
      `It cannot co-sign, because ${unapproved(found.hash)}.`,
      coded("unapprovedCode", remedy, { hash: found.hash }),
    );
  }

  /** Calls hold up all else, so however many there are, the committee is looked at again before long. */
  private get isFresh(): boolean {
    return performance.now() < this.readAt + FRESH_MS;
  }

  /** A replay can outlast a proposal's delay. */
  private async syncAndGuard(blockNumber: number, signal?: AbortSignal): Promise<Registered> {
    const { guard, provider, logger, pollMs } = this.parts;
    let looking: Promise<void> | undefined;
    // The replay waits for a look, whose calls slow updates could otherwise keep timing out.
    const work = this.sync(blockNumber, signal, () => looking);
    const ended = Promise.allSettled([work]);
    while (!(await within(ended, REPLAY_POLLS * pollMs, () => undefined))) {
      await (looking = this.latest()
        .then((head) => guard.look(head, this.now() / 1000))
        .catch((error: unknown) => logger.warn({ reason: provider.reasonOf(error) }, "Could not look for a proposal")));
    }
    return work;
  }

  private authenticate(data: string): { update: StateUpdate; digest: string; asker: string } {
    const { deployment, applicationId, guard } = this.parts;
    const { update, signature = "" } = decodeUpdateCalldata(data) ?? {};
    if (!update?.settlements.length || update.settlements.some(({ outcome }) => !(outcome in Outcome))) {
      throw new Refusal("malformed", "The data is not a call of stateUpdate that settles a request.");
    }
    const served = `application ${applicationId} of ${deployment.address} on chain ${deployment.chainId}`;
    if (update.applicationId !== applicationId)
      throw new Refusal("wrongApplication", `This co-signer serves ${served}.`);
    const digest = stateUpdateDigest(deployment, update);
    const asker = signerOf(signature, digest);
    if (asker !== undefined && guard.committee?.members.includes(asker)) return { update, digest, asker };
    throw new Refusal("notMember", `No member has signed it as an update of ${served}.`);
  }

  private async approve(update: StateUpdate, digest: string): Promise<void> {
    const { mined, follower } = this.parts;
    const { lie } = this.verdict ?? {};
    if (lie) throw new Refusal("falseUpdate", `The history is false since update ${lie.update}, so it signs nothing.`);
    if (!this.isFresh || follower.replica.lie) throw unread();
    if (this.unapproved) throw new Refusal("unapprovedCode", `It signs nothing while ${unapproved(this.unapproved)}.`);
    if (mined.isUsable && mined.stack.inFlight.some((layer) => this.digests.get(layer) === digest)) return;
    this.digests.set(await review(update, this.parts), digest);
  }

  private nextReading(): Promise<void> {
    return within(this.nextStep(), READING_MS, () => undefined);
  }

  private nextStep(): Promise<void> {
    let end = (): void => undefined;
    const done = new Promise<void>((resolve) => (end = resolve));
    this.wanted ??= { done, end };
    this.wake?.();
    return this.wanted.done;
  }
}
