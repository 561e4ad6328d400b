import type { VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { Job } from "../model/job";
import { useAttempt, usePage, useRead } from "./hooks";
import { Dialog, Facts, Shown, Trouble } from "./parts";

export interface Started {
  title: string;
  plan: () => Promise<Job>;
}

/** A job runs at most once from one review, so that no second press can pay twice. */
export function JobDialog({ title, plan, onClose }: Started & { onClose: () => void }): VNode {
  const { refresh } = usePage();
  const planned = useRead(plan, [plan], 0);
  const running = useAttempt();
  const [said, setSaid] = useState<{ text: string; isDone?: true }>();
  const waiting = useMemo(() => new AbortController(), []);
  useEffect(() => () => waiting.abort(), []);

  const run = async (job: Job): Promise<void> => {
    setSaid({ text: "Waiting for your wallet, and then for the chain." });
    const say = (text: string): void => (setSaid({ text }), refresh());
    setSaid({ text: await job.run(say, waiting.signal).finally(refresh), isDone: true });
  };
  const job = said === undefined ? planned.value : undefined;
  return (
    <Dialog title={title} onClose={onClose}>
      <Shown of={planned}>{({ rows }) => <Facts rows={rows} />}</Shown>
      {job?.warnings?.map((text) => text && <p class="note warn">{text}</p>)}
      <div role="status">
        {said && !running.problem && <p class={said.isDone ? "note good" : "note waiting"}>{said.text}</p>}
      </div>
      <Trouble problem={running.problem} />
      <div class="buttons end">
        <button type="button" onClick={onClose}>
          {job ? "Not now" : "Close"}
        </button>
        {job && (
          <button type="button" class="primary" onClick={running.on(() => run(job))}>
            {job.verb}
          </button>
        )}
      </div>
    </Dialog>
  );
}
