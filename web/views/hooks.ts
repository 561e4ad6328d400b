import { type Context, createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import type { z } from "zod";
import type { CodeStatus } from "../../src/client";
import type { Job } from "../model/job";
import { type Problem, problemOf } from "../model/problems";
import type { Session } from "../model/session";
import type { Steps } from "../model/steps";
import { slot } from "../model/storage";

/** What every part of an open page can use. */
export interface Page {
  session: Session;
  /** Changes whenever the chain may have. */
  tick: number;
  refresh: () => void;
  steps: Steps;
  /** Of the application's code, if that can change. */
  codeStatus: Loaded<CodeStatus | undefined>;
  /** Plans a job, and shows it for the user to confirm. */
  start: (title: string, plan: () => Promise<Job>) => void;
}

export const PageContext = createContext<Page | undefined>(undefined) as Context<Page>;
export const usePage = (): Page => useContext(PageContext);

export interface Loaded<T> {
  value?: T;
  /** When the read of `value` began, in milliseconds. */
  at?: number;
  problem?: Problem;
  /** The newest value, even if a read has failed since. */
  last?: T;
}

const STALE_MS = 60_000;

/** For what is read at every tick. The ticks go on while a read hangs, so this is asked again. */
export const isStale = ({ at }: Loaded<unknown>): boolean => at !== undefined && Date.now() - at > STALE_MS;

/**
 * Reads something, and again at each `tick`. One read runs at a time, so a long one is not started over.
 * @param inputs When one of these changes, what was read no longer holds.
 */
export function useRead<T>(read: () => Promise<T>, inputs: unknown[], tick: number): Loaded<T> {
  const [state, setState] = useState<Loaded<T> & { inputs?: unknown[] }>({});
  const again = useRef<() => void>(() => undefined);
  useEffect(() => {
    let [isLive, isReading, isDue] = [true, false, false];
    let last: T | undefined;
    const run = async (): Promise<void> => {
      isDue = true;
      if (isReading) return;
      for (isReading = true; isDue && isLive;) {
        isDue = false;
        const at = Date.now();
        const next = await read().then(
          (value): Loaded<T> => ({ value: (last = value), at }),
          async (error: unknown) => ({ problem: await problemOf(error) }),
        );
        if (isLive) setState({ ...next, last, inputs });
      }
      isReading = false;
    };
    again.current = () => void run();
    return () => void (isLive = false);
  }, inputs);
  useEffect(() => again.current(), [...inputs, tick]);
  return state.inputs?.every((input, i) => input === inputs[i]) ? state : {};
}

/** The same problem, whose fix goes on to `next`. */
export function andThen({ fix, ...problem }: Problem, next: () => void): Problem {
  return { ...problem, fix: fix && { ...fix, run: () => fix.run().then(next) } };
}

export interface Attempt extends Pick<Loaded<never>, "problem"> {
  isBusy: boolean;
  /** An event handler that does `work`, and keeps its failure. */
  on: (work: (event: Event) => Promise<unknown>) => (event: Event) => void;
}

export function useAttempt(): Attempt {
  const [state, setState] = useState<Omit<Attempt, "on">>({ isBusy: false });
  const attempt = (work: () => Promise<unknown>): void => {
    setState({ isBusy: true });
    void work().then(
      () => setState({ isBusy: false }),
      async (error: unknown) =>
        setState({ isBusy: false, problem: andThen(await problemOf(error), () => attempt(work)) }),
    );
  };
  const on: Attempt["on"] = (work) => (event) => {
    event.preventDefault();
    if (state.isBusy) return;
    attempt(() => work(event));
  };
  return { ...state, on };
}

const remembered = new Map<string, unknown>();

/**
 * State that outlasts its component, and a reload of the tab.
 * @param site The application that it belongs to, if any. If that is confidential, it stays in memory.
 */
export function useKept<T>(
  format: string,
  schema: z.ZodType<T>,
  first: T,
  site?: Pick<Session, "place" | "confidential">,
): [T, (value: T) => void] {
  const name = `${format} ${site?.place}`;
  const stored = site?.confidential ? undefined : slot("sessionStorage", format, schema, site?.place);
  const [value, set] = useState(() => (remembered.get(name) as T | undefined) ?? stored?.read() ?? first);
  return [value, (next) => (remembered.set(name, next), stored?.write(next), set(next))];
}
