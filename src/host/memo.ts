import { MachineError } from "./application";
import { storedBytes } from "./cost";
import type { Effects, Environment, QueuedRequest } from "./execution";
import { isGrantsId } from "./host-leaves";
import { REMEMBERED, REMEMBERED_BYTES, Recent } from "./recent";
import { runRequest } from "./run";
import type { Leaf, LeafReader } from "./state";

/** One run of a request, with all that it depended on. A request's id covers the rest. */
interface Run {
  environment: Environment;
  owner: string;
  submittedAt: bigint;
  reads: Map<string, Leaf | undefined>;
  readsOwner?: boolean;
  /** A report goes through every balance. */
  readsAll?: boolean;
  /** Only the built-in ledger is known never to look at the time, and then only where no grant does. */
  isTimeless?: boolean;
  effects?: Effects;
  error?: unknown;
}

const valueOf = (leaf?: Leaf): unknown =>
  leaf?.kind === "balance" ? leaf.amount : leaf?.kind === "nonce" ? leaf.nonce : leaf?.value;

const isSameList = (a: readonly string[], b: readonly string[]): boolean =>
  a === b || (a.length === b.length && a.every((each, i) => each === b[i]));

/** Runs a request or a message again only if something that it read has changed. */
export class Memo {
  private readonly runs = new Recent<Run>(REMEMBERED, REMEMBERED_BYTES);

  /** As `runRequest`. */
  readonly run = (request: QueuedRequest, state: LeafReader, environment: Environment): Effects => {
    let run = this.runs.get(request.id);
    if (run === undefined || !holds(run, request, state, environment)) {
      run = record(request, state, environment);
      const bytes =
        storedBytes(run.reads) + (run.effects ? storedBytes(run.effects.writes) + run.effects.result.length : 0);
      this.runs.set(request.id, run, bytes);
    }
    if (run.readsOwner) environment.onOwnerRead?.(request);
    if (run.effects === undefined) throw run.error;
    return run.effects;
  };

  /** The same for a request that is known to complete, and that will not come again. */
  readonly rerun = (request: QueuedRequest, state: LeafReader, environment: Environment): Effects => {
    const run = this.runs.get(request.id);
    return run?.effects && holds(run, request, state, environment)
      ? run.effects
      : runRequest(request, state, environment);
  };
}

function record(request: QueuedRequest, state: LeafReader, environment: Environment): Run {
  const run: Run = { environment, owner: request.owner, submittedAt: request.submittedAt, reads: new Map() };
  run.isTimeless = environment.program.kind === "ledger";
  const watched: LeafReader = {
    get(id) {
      const leaf = state.get(id);
      run.reads.set(id, leaf);
      run.isTimeless &&= !isGrantsId(id);
      return leaf;
    },
    balances: () => ((run.readsAll = true), state.balances?.() ?? []),
  };
  try {
    run.effects = runRequest(request, watched, { ...environment, onOwnerRead: () => (run.readsOwner = true) });
  } catch (error) {
    if (error instanceof MachineError) throw error;
    run.error = error;
  }
  return run;
}

function holds(run: Run, request: QueuedRequest, state: LeafReader, now: Environment): boolean {
  const then = run.environment;
  if (run.readsAll || run.owner !== request.owner || then.program !== now.program) return false;
  if (run.submittedAt !== request.submittedAt && !run.isTimeless) return false;
  if (then.blockedTokens.size + now.blockedTokens.size > 0 || !isSameList(then.tokens, now.tokens)) return false;
  for (const [id, leaf] of run.reads) if (valueOf(state.get(id)) !== valueOf(leaf)) return false;
  return true;
}
