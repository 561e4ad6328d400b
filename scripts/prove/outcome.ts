/** What halmos writes with `--json-output`. */
export interface Report {
  test_results: Record<string, TestResult[]> | null;
}

interface TestResult {
  exitcode: number;
  num_paths: [all: number, ended: number, stuck: number] | null;
  num_bounded_loops: number | null;
}

export type Outcome =
  | { kind: "proved"; paths: number }
  /** With no rules, the property itself has panicked. */
  | { kind: "refuted"; rules: string[] }
  | { kind: "unfinished"; why: string };

const PASSED = 0;
/** By halmos's other exit codes. */
const UNFINISHED: Record<number, string> = {
  1: "the solver's counterexample may not be real",
  2: "the solver ran out of time",
  3: "halmos could not follow a path",
  4: "no path reached the end",
};

/**
 * Only a run that followed every path to its end has proved anything.
 * @param log What halmos printed. Its report can lose a counterexample, when stopping at one interrupts the solver.
 */
export function outcomeOf(report: Report | undefined, log: string, rules: string[]): Outcome {
  const example = /Counterexample: .*(?:\n {4}.*)*/.exec(log)?.[0];
  if (example !== undefined) {
    const broken = Number(/halmos_broken_\w+ = (0x[\da-f]+)/.exec(example)?.[1] ?? 0);
    return { kind: "refuted", rules: rules.filter((_, position) => (broken >> position) & 1) };
  }
  const results = Object.values(report?.test_results ?? {}).flat();
  if (results.length !== 1) return { kind: "unfinished", why: "halmos gave no result, or ran out of time" };
  const [{ exitcode, num_paths: paths, num_bounded_loops: cutLoops }] = results;
  if (exitcode !== PASSED) return { kind: "unfinished", why: UNFINISHED[exitcode] ?? "halmos failed" };
  if (cutLoops !== 0) return { kind: "unfinished", why: "a loop was cut short" };
  return { kind: "proved", paths: paths?.[0] ?? 0 };
}
