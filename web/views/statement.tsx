import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { historyCsv } from "../../src/client/statement";
import { dateOf } from "../model/format";
import { type Period, statementOf } from "../model/statement";
import { useAttempt, usePage } from "./hooks";
import { Dialog, Field, Trouble } from "./parts";
import { saveFile } from "./save";

export function Statement({ account, onClose }: { account: string; onClose: () => void }): VNode {
  const { session } = usePage();
  const [period, setPeriod] = useState<Period>({ first: "", last: "" });
  const [said, say] = useState("");
  const [closing] = useState(() => new AbortController());
  const attempt = useAttempt();
  useEffect(() => () => closing.abort(), []);

  const save = async (): Promise<void> => {
    say("");
    const history = await statementOf(session, account, period, closing.signal);
    const { blockNumber, knownFromBlock, since = 0 } = history;
    const name = `application-${session.applicationId}-${account}-${period.first || "start"}-to-${period.last || "now"}`;
    saveFile(`${name}.csv`, "text/csv", [historyCsv(history)]);
    const late = knownFromBlock ? ` It starts only at ${dateOf(since)}, since the service knows nothing earlier.` : "";
    say(`Saved the statement as of block ${blockNumber}.${late}`);
  };
  return (
    <Dialog title="Statement" onClose={onClose}>
      <form onSubmit={attempt.on(save)}>
        <p>
          A CSV file with each payment, and the opening and closing balances. It is the service's word.
          {session.confidential && " The file is not sealed."}
        </p>
        <div class="buttons">
          <Field
            label="First day"
            type="date"
            value={period.first}
            onChange={(first) => setPeriod({ ...period, first })}
          />
          <Field label="Last day" type="date" value={period.last} onChange={(last) => setPeriod({ ...period, last })} />
        </div>
        <small>Days are in UTC. Leave both empty for the whole history.</small>
        <div role="status">
          {attempt.isBusy ? <p class="note waiting">Reading the payments…</p> : said && <p class="note good">{said}</p>}
        </div>
        <Trouble problem={attempt.problem} />
        <div class="buttons end">
          <button type="button" onClick={onClose}>
            Close
          </button>
          <button class="primary">Save</button>
        </div>
      </form>
    </Dialog>
  );
}
