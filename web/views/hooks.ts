import { type Context, createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import type { Job } from "../model/job";
import { type Problem, problemOf } from "../model/problems";
import type { Session } from "../model/session";

/** What every part of an open page can use. */
export interface Page {
  session: Session;
  /** Changes whenever the chain may have. */
  tick: number;
  refresh: () => void;
  /** Says something at the top of the page. */
  notify: (text: string) => void;
  /** Plans a job, and shows it for the user to confirm. */
  start: (title: string, plan: () => Promise<Job>) => void;
}

export const PageContext = createContext<Page | undefined>(undefined) as Context<Page>;
export const usePage = (): Page => useContext(PageContext);

export interface Loaded<T> {
  value?: T;
  problem?: Problem;
}

/**
 * Reads something, and again at each `tick`. One read runs at a time, so a long one is not started over.
 * @param inputs When one of these changes, what was read no longer holds.
 */
export function useRead<T>(read: () => Promise<T>, inputs: unknown[], tick: number): Loaded<T> {
  const [state, setState] = useState<Loaded<T> & { inputs?: unknown[] }>({});
  const again = useRef<() => void>(() => undefined);
  useEffect(() => {
    let [isLive, isReading, isDue] = [true, false, false];
    const run = async (): Promise<void> => {
      isDue = true;
      if (isReading) return;
      for (isReading = true; isDue && isLive;) {
        isDue = false;
        const next = await read().then(
          (value): Loaded<T> => ({ value }),
          async (error: unknown) => ({ problem: await problemOf(error) }),
        );
        if (isLive) setState({ ...next, inputs });
      }
      isReading = false;
    };
    again.current = () => void run();
    return () => void (isLive = false);
  }, inputs);
  useEffect(() => again.current(), [...inputs, tick]);
  return state.inputs?.every((input, i) => input === inputs[i]) ? state : {};
}

export interface Attempt extends Pick<Loaded<never>, "problem"> {
  isBusy: boolean;
  /** An event handler that does `work`, and keeps its failure. */
  on: (work: (event: Event) => Promise<unknown>) => (event: Event) => void;
}

export function useAttempt(): Attempt {
  const [state, setState] = useState<Omit<Attempt, "on">>({ isBusy: false });
  const on: Attempt["on"] = (work) => (event) => {
    event.preventDefault();
    if (state.isBusy) return;
    setState({ isBusy: true });
    void work(event).then(
      () => setState({ isBusy: false }),
      async (error: unknown) => setState({ isBusy: false, problem: await problemOf(error) }),
    );
  };
  return { ...state, on };
}
