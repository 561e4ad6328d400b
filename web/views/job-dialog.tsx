import type { VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { UnknownFateError } from "../../src/chain/fate";
import { RelayError } from "../../src/client/relay/api";
import type { Job } from "../model/job";
import { problemOf } from "../model/problems";
import { useAttempt, usePage, useRead } from "./hooks";
import { Dialog, Facts, Shown, Trouble } from "./parts";

export interface Started {
  title: string;
  plan: () => Promise<Job>;
}

/** The titles of jobs that may still go through, and that the page cannot list. They outlast their dialogs. */
const unseen = new Map<Job, string>();
/** One that has failed in an unclear way. The next job that is confirmed has been warned of it. */
let unclear: string | undefined;

/** A job runs at most once from one review, so that no second press can pay twice. */
export function JobDialog({ title, plan, onClose }: Started & { onClose: () => void }): VNode {
  const { refresh, notify } = usePage();
  const planned = useRead(plan, [plan], 0);
  const running = useAttempt();
  const [said, setSaid] = useState<{ text: string; isDone?: true }>();
  const waiting = useMemo(() => new AbortController(), []);
  const status = useRef<HTMLDivElement>(null);
  useEffect(() => () => waiting.abort(), []);

  const run = async (job: Job): Promise<void> => {
    setSaid({ text: "Waiting for your wallet, and then for the chain." });
    // The button that had the focus goes.
    status.current?.focus();
    const say = (text: string, isDone?: true): void => {
      // Closing the dialog does not stop a wallet, so the page must tell what came of it.
      if (unseen.delete(job) && waiting.signal.aborted) notify(`${title}: ${text}`);
      setSaid({ text, isDone });
      refresh();
    };
    unseen.set(job, title);
    unclear = undefined;
    try {
      say(await job.run(say, waiting.signal), true);
    } catch (error) {
      if (error instanceof UnknownFateError || error instanceof RelayError) unclear = title;
      const { cause, remedy } = await problemOf(error);
      say(`${cause} ${remedy}`);
      throw error;
    }
  };
  const earlier = [...unseen.values()].at(0) ?? unclear;
  const job = said === undefined ? planned.value : undefined;
  return (
    <Dialog title={title} onClose={onClose}>
      <Shown of={planned}>{({ rows }) => <Facts rows={rows} />}</Shown>
      {job?.warnings?.map((text) => text && <p class="note warn">{text}</p>)}
      {job && earlier && (
        <p class="note bad">
          What you confirmed earlier ({earlier}) may still go through. Look in your wallet and at Recent requests first,
          or you may pay twice.
        </p>
      )}
      <div role="status" ref={status} tabIndex={-1}>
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
