// The jobs that the user has confirmed, from the wallet's prompt until they have been told how each ended.
import { hexlify, randomBytes } from "ethers";
import { z } from "zod";
import { NodeError } from "../../src/chain/failures";
import { RelayError } from "../../src/client/relay/api";
import { UserError } from "../../src/errors";
import { printable } from "../../src/input/text";
import { endingOf, refusalOf } from "./endings";
import type { Job } from "./job";
import { NOT_AGAIN, type Problem, SAME_FILE, problemOf } from "./problems";
import type { Session } from "./session";
import { type Slot, slot } from "./storage";

const text = z
  .string()
  .transform((each) => printable(each.slice(0, 500)))
  .optional();
const id = z.string().regex(/^0x[0-9a-f]{64}$/);

/** All that is stored of an open step in a confidential application. With neither id, the page has lost sight of it. */
const SEALED = z.object({
  key: id,
  request: id.optional(),
  message: id.optional(),
  /** The relay turned the message down. It is signed all the same, so it is open until it expires. */
  isRefused: z.boolean().optional(),
  isFile: z.boolean().optional(),
});
const PUBLIC = SEALED.extend({ signer: text, title: text, what: text, done: text });

type Stored = z.infer<typeof PUBLIC>;

export interface Step extends Stored {
  /** `sending` is only ever this tab's own. */
  phase?: "sending" | "ended";
  said?: string;
  problem?: Problem;
  /** Why the last look at it failed. */
  trouble?: Problem;
}

export const isFollowed = ({ phase, request, message }: Step): boolean =>
  phase === undefined && (request ?? message) !== undefined;

export class Steps {
  private static readonly all = new Map<string, Steps>();
  onChange?: () => void;
  /** What this tab knows beyond what is stored. */
  private readonly known = new Map<string, Step>();
  private readonly looking = new Set<string>();

  private constructor(private stored: Slot<Stored[]>) {}

  /** One list serves an application, however often it is opened. */
  static of({ place, confidential }: Session): Steps {
    const stored: Slot<Stored[]> = slot("localStorage", "steps 1", z.array(confidential ? SEALED : PUBLIC), place);
    const steps = Steps.all.get(place) ?? new Steps(stored);
    // An earlier node may not have shown that it is confidential.
    steps.stored = stored;
    Steps.all.set(place, steps);
    return steps;
  }

  /** An account's, and those whose account is not stored. */
  list(signer?: string): Step[] {
    const stored = (this.stored.read() ?? []).map((step) => [step.key, step] as const);
    return [...new Map<string, Step>([...stored, ...this.known]).values()].filter(
      (step) => (step.signer ?? signer) === signer,
    );
  }

  /** The open steps that a job with this title may repeat. A new message takes the nonce of one that was refused. */
  like(title: string, signer?: string, fileKey?: string): Step[] {
    return this.list(signer).filter(
      (step) => step.phase !== "ended" && !step.isRefused && step.key !== fileKey && (step.title ?? title) === title,
    );
  }

  /** Runs a job, and returns its step's key at once. */
  start({ signer }: Session, title: string, job: Job): string {
    const { fileKey: key = hexlify(randomBytes(32)), what = title } = job;
    const step = { key, signer, title, what, isFile: job.fileKey ? true : undefined };
    const say = (said: string): void => this.put({ ...step, phase: "sending", said });
    say("Waiting for your wallet, and then for the chain.");
    void job
      .run(say)
      .then(
        (end) => (typeof end === "string" ? { phase: "ended" as const, said: end } : end),
        (error: unknown) => afterFailure(error, job),
      )
      .then((end: Partial<Step>) => {
        // A message that the relay had not taken is offered again as it is.
        for (const { key, message } of this.list(signer)) if (message && message === end.message) this.forget(key);
        this.put({ ...step, ...end });
      });
    return step.key;
  }

  /** Asks the chain about each step that waits there. */
  async look(session: Session): Promise<void> {
    const due = this.list(session.signer).filter((step) => isFollowed(step) && !this.looking.has(step.key));
    const ask = async (step: Step): Promise<void> => {
      this.known.set(step.key, step);
      this.looking.add(step.key);
      const news = await endingOf(session, step).then(
        (end): Partial<Step> => (end ? { phase: "ended", said: undefined, problem: undefined, ...end } : {}),
        async (error: unknown): Promise<Partial<Step>> => {
          const cause = `It is sent, but has not been seen to end. ${(await problemOf(error)).cause}`;
          return { trouble: { cause, remedy: NOT_AGAIN } };
        },
      );
      this.looking.delete(step.key);
      const isNews = news.phase !== undefined || !news.trouble !== !step.trouble;
      if (isNews && this.known.has(step.key)) this.put({ ...step, trouble: undefined, ...news });
    };
    await Promise.all(due.map(ask));
  }

  forget(key: string): void {
    this.known.delete(key);
    this.store({ key, phase: "ended" });
  }

  private put(step: Step): void {
    this.known.set(step.key, step);
    this.store(step);
  }

  private store(step: Step): void {
    const others = (this.stored.read() ?? []).filter(({ key }) => key !== step.key);
    this.stored.write(step.phase === "ended" ? others : [...others, step]);
    this.onChange?.();
  }
}

const BEYOND_A_RERUN = ["referenceUsed", "ApplicationFrozen"];

/** A step stays open unless its failure shows that nothing more can come of it. */
async function afterFailure(error: unknown, job: Job): Promise<Partial<Step>> {
  const fate = (error as Partial<UserError> | undefined)?.fate;
  const isClear = error instanceof UserError && !(error instanceof RelayError || error instanceof NodeError);
  const isOver = fate ? fate !== "unknown" : isClear;
  const [problem, remains] = [await problemOf(error), await job.remains?.(isOver).catch(() => undefined)];
  if (remains) problem.cause = `${remains} ${problem.cause}`;
  if (job.fileKey) {
    // No one message tells how a file ends, and the usual warnings against a repeat do not hold for it.
    const advice = error instanceof RelayError ? error.values?.advice : isOver && problem.remedy;
    problem.remedy = `${advice || ""} ${BEYOND_A_RERUN.includes(problem.code ?? "") ? "" : SAME_FILE}`.trim();
  } else if (error instanceof RelayError && error.messageId !== undefined) {
    const isRefused = error.code !== "noAnswer";
    return { message: error.messageId, isRefused, problem: isRefused ? refusalOf(problem.cause) : problem };
  }
  return isOver ? { phase: "ended", problem } : { problem };
}
