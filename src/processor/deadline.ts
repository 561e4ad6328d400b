/** Ends waits that would never end: those that take too long, and all of them once `signal` aborts. */
export class Deadline {
  signal?: AbortSignal;

  constructor(private readonly ms: number) {}

  /** The same object, with each of its asynchronous methods under the deadline. */
  guard<T extends object>(target: T): T {
    return new Proxy(target, {
      get: (_, name): unknown => {
        const member: unknown = Reflect.get(target, name);
        if (typeof member !== "function") return member;
        return (...args: unknown[]): unknown => {
          const result: unknown = Reflect.apply(member, target, args);
          return result instanceof Promise ? this.race(result, String(name)) : result;
        };
      },
    });
  }

  async race<T>(work: Promise<T>, what: string): Promise<T> {
    const { signal } = this;
    let fail!: (error: Error) => void;
    const failure = new Promise<never>((_, reject) => (fail = reject));
    const stop = (): void => fail(new Error(`stopped during ${what}`));
    const timer = setTimeout(() => fail(new Error(`no answer to ${what} within ${this.ms} ms`)), this.ms);
    if (signal?.aborted) stop();
    signal?.addEventListener("abort", stop);
    try {
      return await Promise.race([work, failure]);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", stop);
    }
  }
}
