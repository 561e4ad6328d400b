import { messageOf } from "../../errors";
import type { Limits } from "../../protocol/manifest";
import { ETH } from "../../protocol/types";
import {
  type Application,
  type ApplicationRequest,
  type Context,
  MachineError,
  QUERY_LIMITS,
  type Query,
} from "../application";
import { ModuleError } from "./binary";
import { COSTS } from "./costs";
import { IMPORTS, IMPORT_MODULE, type Session } from "./imports";
import { Op } from "./instructions";
import { GuestMemory } from "./memory";
import { Fault, type Metered, type Rewritten, meter } from "./meter";
import { validateModule } from "./module";

interface Instance {
  exports: Metered;
  memory: GuestMemory;
}

/** A WebAssembly module as an application. Every request and query finds it as it was before the first. */
export class Guest {
  /** If the module has queries. */
  readonly query?: Query;
  /** While it is set, each call of an import is made through it. */
  around?: (name: string, session: Session, call: () => number | void) => number | void;
  private readonly rewritten: Rewritten;
  private readonly compiled: WebAssembly.Module;
  private readonly imports: WebAssembly.Imports;
  /** The memory of a new instance. Copying it back is ten times as quick as making another instance. */
  private readonly pristine: Uint8Array;
  /** A dropped segment cannot be brought back. */
  private readonly dropsData: boolean;
  private instance: Instance;
  private isUsed = false;
  private session!: Session;
  private fuelGiven = 0;

  /** Refuses a module that breaks a rule, with the cause. None of its code runs yet. */
  constructor(
    bytes: Uint8Array,
    private readonly limits: Pick<Limits, "fuel" | "memoryPages">,
  ) {
    const module = validateModule(bytes);
    const { initial } = module.memory;
    if (initial > limits.memoryPages) {
      throw new ModuleError(`starts with ${initial} pages of memory, and the limit is ${limits.memoryPages}`);
    }
    if (initial * COSTS.page >= limits.fuel) {
      const cost = `whose first pages cost ${initial * COSTS.page} fuel`;
      throw new ModuleError(`has a memory ${cost}, and the limit is ${limits.fuel}`, "Allow more fuel.");
    }
    this.dropsData = module.bodies.some(({ code }) => code.some(({ opcode }) => opcode === Op.dataDrop));
    this.rewritten = meter(module, limits.memoryPages);
    this.compiled = new WebAssembly.Module(this.rewritten.bytes);
    this.imports = { [IMPORT_MODULE]: this.bindImports() };
    try {
      this.instance = this.instantiate();
    } catch (error) {
      if (!(error instanceof WebAssembly.RuntimeError)) throw error;
      throw new ModuleError("has a segment that lies outside its memory or its table");
    }
    this.pristine = new Uint8Array(this.instance.memory.whole);
    if (module.queryEntries === undefined) return;
    this.query = ({ sender, payload, time }, context) => {
      const request = { sender, payload, submittedAt: time, tokenAddress: ETH, assetAmount: 0n };
      // A query's context has the other calls too, and refuses them.
      return this.run("ask", Math.min(limits.fuel, QUERY_LIMITS.fuel), request, context as Context);
    };
  }

  /** What the last request or query used, or has used so far. */
  get fuelUsed(): number {
    return this.fuelGiven - Math.max(this.instance.exports.fuel.value, 0);
  }

  readonly application: Application = (request, context) => this.run("enter", this.limits.fuel, request, context);

  /** Where in the original module a request failed: the offset of each call under way, the innermost first. */
  offsetsOf(failure: Error): number[] {
    const { stack = "", message } = failure.cause instanceof Error ? failure.cause : failure;
    // A guest's message can look like a trace.
    const trace = stack.split("\n").slice(message.split("\n").length).join("\n");
    // V8 writes an offset in hex. Hooks for source maps rewrite it as a column, which counts from one.
    return [...trace.matchAll(/^ +at .*wasm:\/\/wasm\/\S+:(0x[0-9a-f]+|\d+)\)?$/gm)]
      .map(([, place]) => this.rewritten.originOf(Number(place) - (place.startsWith("0x") ? 0 : 1)))
      .filter((offset) => offset !== undefined);
  }

  private run(
    entry: "enter" | "ask",
    fuel: number,
    request: ApplicationRequest,
    context: Context,
  ): Uint8Array | undefined {
    try {
      this.reset();
      this.session = { request, context, memory: this.instance.memory };
      this.fuelGiven = fuel;
      this.instance.exports[entry](fuel);
      return this.session.result;
    } catch (error) {
      throw this.failureOf(error);
    }
  }

  private reset(): void {
    const { whole } = this.instance.memory;
    // A memory cannot shrink.
    if (whole.length > this.pristine.length || (this.dropsData && this.isUsed)) this.instance = this.instantiate();
    else whole.set(this.pristine);
    this.isUsed = true;
  }

  private instantiate(): Instance {
    const metered = new WebAssembly.Instance(this.compiled, this.imports).exports as unknown as Metered;
    return { exports: metered, memory: new GuestMemory(metered.memory, metered.charge) };
  }

  private bindImports(): WebAssembly.ModuleImports {
    const bound = Object.entries(IMPORTS).map(([name, { call }]) => [
      name,
      // Pointers and sizes arrive signed.
      (a = 0, b = 0, c = 0, d = 0): number | void => {
        const { session, around } = this;
        session.memory.charge(COSTS.hostCall);
        if (around === undefined) return call(session, a >>> 0, b >>> 0, c >>> 0, d >>> 0);
        return around(name, session, () => call(session, a >>> 0, b >>> 0, c >>> 0, d >>> 0));
      },
    ]);
    return Object.fromEntries(bound) as WebAssembly.ModuleImports;
  }

  /** A reason goes on chain, so it is never the engine's text, which varies with its version. */
  private failureOf(error: unknown): unknown {
    const options = { cause: error };
    // The engine's own stack or memory ran out.
    if (error instanceof RangeError) return new MachineError(`the guest cannot be run: ${messageOf(error)}`, options);
    if (!(error instanceof WebAssembly.RuntimeError)) return error;

    const { fuel, fault } = this.instance.exports;
    if (fuel.value < 0) return new Error("the guest ran out of fuel", options);
    switch (fault.value) {
      case Fault.None:
        return new Error("the guest trapped", options);
      case Fault.Stack:
        return new Error("the guest ran out of stack", options);
      case Fault.Memory:
        return new Error("the guest ran out of memory", options);
      case Fault.Machine:
        return new MachineError("the guest cannot be run: this machine has no memory for it", options);
    }
  }
}
