// Watching an application's code run, for the test kit and for a trace. The code does just what it would do unwatched.
import type { Context } from "./application";
import type { Environment } from "./execution";
import type { Runnable } from "./program";
import type { Guest } from "./wasm/guest";
import type { Session } from "./wasm/imports";

/** What the code showed of itself. */
export interface Seen {
  /** The rest is a guest's: the hash of its module, and what it used. */
  hash?: string;
  fuel?: number;
  /** If it failed: where in its module, the innermost call first. Reading that is slow. */
  offsets?: () => number[];
}

/** Bytes may be a view of the guest's memory, which holds them only until it runs on. */
export interface HostCall {
  name: string;
  args: unknown[];
  answer?: unknown;
  failed: boolean;
  /** What a guest had used by the end of the call. */
  fuel?: number;
}

type Listener = (call: HostCall) => void;

/** The host's own frames would fill the usual ten. */
const STACK_FRAMES = 64;

const CALLS: ReadonlySet<unknown> = new Set<keyof Context>([
  ...(["token", "balanceOf", "canReceive", "credit", "debit", "transfer"] as const),
  ...(["withdraw", "get", "put", "notify"] as const),
]);

/** What the imports that need no call of the context took, or gave. */
const OWN_IMPORTS: Partial<Record<string, (session: Session) => Partial<HostCall>>> = {
  payload: ({ request }) => ({ answer: request.payload }),
  config: ({ context }) => ({ answer: context.config }),
  result: ({ result }) => ({ args: [result] }),
  fail: ({ reason }) => ({ args: [reason] }),
};

/** An environment for one request or query, whose code fills in `seen`, whichever module that turns out to be. */
export function watch<E extends Environment>(given: E, onCall?: Listener): { environment: E; seen: Seen } {
  const [{ program }, seen] = [given, {} as Seen];
  const { load, manifest } = program;
  const watched = ({ application, query, guest }: Runnable, hash?: string): Runnable => {
    const wrap =
      <R, C extends object>(code: (request: R, context: C) => Uint8Array | undefined): typeof code =>
      (request, context) => {
        const run = (listener?: Listener): Uint8Array | undefined =>
          code(request, listener ? telling(context, listener) : context);
        if (guest === undefined) return run(onCall);
        seen.hash = hash;
        return watchGuest(guest, seen, onCall, run);
      };
    return { application: wrap(application), query: query && wrap(query), guest };
  };
  const first = watched(program, manifest?.code.kind === "wasm" ? manifest.code.hash : undefined);
  const loadWatched: typeof load =
    load &&
    ((hash, ...rest): Runnable | undefined => {
      const code = load(hash, ...rest);
      return code && watched(code, hash);
    });
  return { environment: { ...given, program: { ...program, ...first, load: loadWatched } }, seen };
}

function watchGuest<T>(guest: Guest, seen: Seen, onCall: Listener | undefined, run: (listener?: Listener) => T): T {
  const { stackTraceLimit } = Error;
  let made: HostCall | undefined;
  // Each import is told once: as the call of the context that it made, if it made one.
  guest.around =
    onCall &&
    ((name, session, call): number | void => {
      let failed = true;
      made = undefined;
      try {
        const answer = call();
        failed = false;
        return answer;
      } finally {
        const own = failed && !session.reason ? undefined : OWN_IMPORTS[name]?.(session);
        onCall({ name, args: [], ...own, ...(made as HostCall | undefined), failed, fuel: guest.fuelUsed });
      }
    });
  Error.stackTraceLimit = STACK_FRAMES;
  try {
    return run(onCall && ((call): void => void (made = call)));
  } catch (error) {
    if (error instanceof Error) seen.offsets = (): number[] => guest.offsetsOf(error);
    throw error;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
    guest.around = undefined;
    seen.fuel = guest.fuelUsed;
  }
}

function telling<C extends object>(context: C, onCall: Listener): C {
  const proxy: C = new Proxy(context, {
    get(target, name): unknown {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== "function") return member;
      return function (this: unknown, ...args: unknown[]): unknown {
        const call: HostCall = { name: String(name), args, failed: true };
        try {
          // A method that was taken off its context fails, as it does unwatched.
          call.answer = Reflect.apply(member, this === proxy ? target : this, args);
          call.failed = false;
          return call.answer;
        } finally {
          if (CALLS.has(name)) onCall(call);
        }
      };
    },
  });
  return proxy;
}
