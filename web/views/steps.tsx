import type { VNode } from "preact";
import { SAME_FILE } from "../model/problems";
import { type Step, isFollowed } from "../model/steps";
import { andThen, usePage } from "./hooks";
import { Trouble } from "./parts";

export const nameOf = ({ what, isFile }: Step): string => what ?? (isFile ? "A file of payments" : "A sealed step");

function wordsFor(step: Step): string {
  if (step.isRefused) return "The relay refused it. It is signed, so it is listed until it expires.";
  if (step.isFile) return `It has not been seen to end, and may be partly paid. ${SAME_FILE}`;
  if (!isFollowed(step)) return "It has not been seen to end. Look in your wallet and at Activity.";
  const awaits = step.message ? "the relay and the processor" : "the processor";
  return `It is sent, and waits for ${awaits}. It goes on even if you close the page.`;
}

/** Where a step stands. `onMended` carries on after the page has mended its problem. */
export function Progress({ step, onMended }: { step: Step; onMended: () => void }): VNode {
  const problem = step.problem ?? step.trouble;
  if (problem) return <Trouble problem={andThen(problem, onMended)} />;
  return <p class={step.phase === "ended" ? "note good" : "note waiting"}>{step.said ?? wordsFor(step)}</p>;
}

/** The steps that no dialog shows. */
export function OpenSteps({ except }: { except?: string }): VNode {
  const { steps, session } = usePage();
  const note = (step: Step): VNode => {
    const [problem, hasEnded] = [step.problem ?? step.trouble, step.phase === "ended"];
    // One that the page can follow goes on warning of a repeat.
    const isWatched = step.phase === "sending" || (isFollowed(step) && !step.trouble);
    return (
      <div key={step.key} class={`note row ${problem ? "bad" : hasEnded ? "good" : "warn"}`}>
        <p>
          <strong>{nameOf(step)}:</strong>{" "}
          {problem
            ? [problem.cause, problem.items?.join("; "), problem.remedy].join(" ")
            : (step.said ?? wordsFor(step))}
        </p>
        {!isWatched && (
          <button type="button" onClick={() => steps.forget(step.key)}>
            {hasEnded ? "Dismiss" : "Forget it"}
          </button>
        )}
      </div>
    );
  };
  return (
    <div role="status" class="stack" aria-label="Your steps">
      {steps.list(session.signer).map((step) => step.key !== except && note(step))}
    </div>
  );
}
