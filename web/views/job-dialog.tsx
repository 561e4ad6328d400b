import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Job } from "../model/job";
import { CodeTerms } from "./code";
import { usePage, useRead } from "./hooks";
import { FileRows } from "./payment-file";
import { Dialog, Facts, Shown } from "./parts";
import { Progress, nameOf } from "./steps";

export interface Started {
  title: string;
  plan: () => Promise<Job>;
  /** The key of its step, once it is confirmed. */
  stepKey?: string;
}

interface Props extends Started {
  onConfirm: (stepKey: string) => void;
  onClose: () => void;
}

/** While the user watches, a step is looked at more often than the rest of the page. */
const LOOK_MS = 1_000;

/** A job runs at most once from one review, so that no second press can pay twice. */
export function JobDialog({ title, plan, stepKey, onConfirm, onClose }: Props): VNode {
  const { session, steps } = usePage();
  const planned = useRead(plan, [plan], 0);
  const [status, hasRun] = [useRef<HTMLDivElement>(null), useRef(false)];
  useEffect(() => {
    const timer = setInterval(() => void steps.look(session), LOOK_MS);
    return () => clearInterval(timer);
  }, [session]);

  const job = planned.value;
  const step = steps.list(session.signer).find(({ key }) => key === stepKey);
  const forgetIfEnded = (): void => void (step?.phase === "ended" && steps.forget(step.key));
  const run = (): void => {
    forgetIfEnded();
    hasRun.current = true;
    onConfirm(steps.start(session, title, job as Job));
    status.current?.focus();
  };
  // The wallet may be switched only after the dialog is gone, and the user has given the job up.
  const resume = (): void => void (status.current && run());
  const close = (): void => (forgetIfEnded(), onClose());
  const isReview = job !== undefined && !hasRun.current;
  const earlier = steps.like(title, session.signer, job?.fileKey).map(nameOf).join("; ");
  const doubt = earlier
    ? `What you confirmed earlier (${earlier}) may still go through. If you confirm this too, you may pay twice.`
    : job?.doubt;
  return (
    <Dialog title={title} onClose={close}>
      <Shown of={planned}>{({ rows }) => <Facts rows={rows} />}</Shown>
      {isReview && job.listing && <FileRows {...job.listing} />}
      {isReview && job.note && <p class={job.verb ? "note" : "note good"}>{job.note}</p>}
      {isReview && job.isDeposit && <CodeTerms />}
      {isReview && job.warnings?.map((text) => text && <p class="note warn">{text}</p>)}
      {isReview && job.verb && doubt && <p class="note bad">{doubt}</p>}
      <div role="status" ref={status} tabIndex={-1}>
        {step && <Progress step={step} onMended={resume} />}
      </div>
      <div class="buttons end">
        <button type="button" onClick={close}>
          {isReview && job.verb ? "Not now" : "Close"}
        </button>
        {/* It keeps its place, or a second tap would land on Close. */}
        {job?.verb && (
          <button type="button" class="primary" disabled={!isReview} onClick={() => hasRun.current || run()}>
            {job.verb}
          </button>
        )}
      </div>
    </Dialog>
  );
}
