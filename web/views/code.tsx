import type { VNode } from "preact";
import type { CodeStatus } from "../../src/client";
import { codeInWords } from "../../src/client/code";
import { codeInForce } from "../model/code";
import { dateOf, spanOf, timeOf } from "../model/format";
import { isStale, usePage } from "./hooks";
import { AsOf, Card, Facts } from "./parts";

const wordsOf = (status: CodeStatus): ReturnType<typeof codeInWords> =>
  codeInWords(status, { time: dateOf, duration: spanOf });

/** For the top of every part of the page. It is empty only while it is known that nothing is announced. */
export function CodeWarnings(): VNode {
  const { last } = usePage().codeStatus;
  return (
    <>
      <Doubt />
      {last && <Announced {...last} />}
    </>
  );
}

/** For the review of a deposit. */
export function CodeTerms(): VNode {
  const { last } = usePage().codeStatus;
  return (
    <>
      {last && <p class="note">This application's code can change. {wordsOf(last).terms}</p>}
      <CodeWarnings />
    </>
  );
}

function Doubt(): VNode | null {
  const { session, codeStatus } = usePage();
  const { value, problem, at } = codeStatus;
  if (session.isCodeFixed) return null;
  if (!problem && at === undefined) return <p class="note waiting">Checking whether new code is announced…</p>;
  if (!problem && !(value && isStale(codeStatus))) return null;
  return (
    <p class="note bad">
      <strong>The page cannot tell whether new code is announced for this application.</strong> Assume that some is.{" "}
      {problem ? `${problem.cause} ${problem.remedy}` : `Nothing has come from the node since ${timeOf(at ?? 0)}.`}
    </p>
  );
}

function Announced(status: CodeStatus): VNode | null {
  const { isLedger } = usePage().session;
  const { upgrades, time } = status;
  const { warnings } = wordsOf(status);
  if (warnings.length === 0) return null;
  const isAhead = upgrades.some(({ from }) => from === undefined || from > time);
  return (
    <div class="note warn" role="group" aria-label="New code">
      <p>
        <strong>
          This application's code {upgrades.length === 0 ? "can change" : isAhead ? "is to change" : "has changed"}.
        </strong>{" "}
        New code can do anything with the balances.
      </p>
      {warnings.map((text) => (
        <p>{text}</p>
      ))}
      {isAhead && (
        <p>
          If you do not trust it, withdraw {isLedger ? "under Your money" : "with the application's own client"} before
          that date, and use the queue, which no relay can hold up. The present code then runs your withdrawal, however
          late that is settled.
        </p>
      )}
    </div>
  );
}

/** Nothing, unless the code is known to be one that can change. */
export function CodeCard(): VNode | null {
  const { codeStatus } = usePage();
  const { value, last } = codeStatus;
  if (last === undefined) return null;
  return (
    <Card title="The application's code">
      <p>
        <strong>{wordsOf(last).terms}</strong> Each module is named by its SHA-256.
      </p>
      <Facts rows={value && !isStale(codeStatus) ? rowsOf(value) : [["In force and announced", "Not known now"]]} />
      <AsOf of={codeStatus} />
    </Card>
  );
}

function rowsOf(status: CodeStatus): [string, string][] {
  const inForce = codeInForce(status);
  const rows: [string, string][] = [["In force", inForce]];
  if (inForce !== status.hash) rows.push(["For earlier requests", status.hash]);
  const coming = status.upgrades.filter(({ hash }) => hash !== inForce);
  for (const { hash, from } of coming) {
    rows.push([from === undefined ? "Announced, with no date yet" : `Announced for ${dateOf(from)}`, hash]);
  }
  return coming.length > 0 ? rows : [...rows, ["Announced", "None"]];
}
