// Rewrites a module so that it counts its fuel and its stack, and gives one NaN. All that is added comes after the
// module's own types, functions, table, globals and locals, so no index changes, and a valid module can name none of it.
import { Reader, Writer, signed, unsigned, vector } from "./binary";
import type { Body } from "./body";
import { COSTS, STACK } from "./costs";
import { Op, Type } from "./instructions";
import type { Module } from "./module";
import { HEADER, Section } from "./sections";

/** Why added code trapped, unless for fuel. `Machine`: the engine could not grow the memory, though it should have. */
export enum Fault {
  None,
  Stack,
  Memory,
  Machine,
}

/** All that a rewritten module exports. */
export interface Metered {
  memory: WebAssembly.Memory;
  /** Resets the globals, and runs a request with this much fuel. */
  enter: (fuel: number) => void;
  /** Likewise for a query. It does not share `enter`, whose frame would then hold the values of an inlined `query`. */
  ask: (fuel: number) => void;
  charge: (fuel: number) => void;
  /** What is left. It is negative once it has run out. */
  fuel: { value: number };
  fault: { value: Fault };
}

export interface Rewritten {
  bytes: Uint8Array<ArrayBuffer>;
  /** Where the instruction that led to the one at an offset lies in the original. */
  originOf(offset: number): number | undefined;
}

type Code = number[];

/** The indexes of what is added. */
type Added = Record<"fuel" | "stack" | "fault" | "enter" | "charge" | "bulk" | "grow" | "ask" | "table", number>;

const constant = (value: number): Code => [Op.i32Const, ...signed(value)];
const op = (opcode: number, index: number): Code => [opcode, ...unsigned(index)];
const when = (condition: Code, ...then: Code[]): Code => [...condition, Op.if, Type.empty, ...then.flat(), Op.end];
const ELEMENTS_OF_TABLE = 2;
const ARGUMENT = op(Op.localGet, 0);

/**
 * A caller's frame holds the values of a callee that V8 has inlined, even when it makes no such call, and nothing counts
 * them. V8 inlines a hot callee of up to 500 bytes, so every function is made longer than that. With no baseline compiler
 * to say what is hot, it inlines longer ones too, but only at a direct call. So every call goes through an added table.
 */
const PADDING = new Uint8Array(512).fill(Op.nop);

/** @param maxPages The most memory that the guest may have. It must not start with more. */
export function meter(module: Module, maxPages: number): Rewritten {
  const [globals, functions, types] = [module.globals.length, module.functions.length, module.types.length];
  const added: Added = {
    ...{ fuel: globals, stack: globals + 1, fault: globals + 2 },
    ...{ enter: functions, charge: functions + 1, bulk: functions + 2, grow: functions + 3, ask: functions + 4 },
    table: Number(module.hasTable),
  };
  const imports = functions - module.bodies.length;
  const out = new Writer();
  const section = (id: Section, content: () => void): void => (out.write([id]), out.sized(content));
  const copy = (id: Section): void => {
    const content = module.sections.get(id);
    if (content !== undefined) section(id, () => out.write(content));
  };
  const extend = (id: Section, ...items: Code[]): void => {
    const reader = new Reader(module.sections.get(id) ?? Uint8Array.of(0));
    section(id, () => out.write(unsigned(reader.number() + items.length), reader.rest(), ...items));
  };
  const exported = (name: keyof Metered, kind: number, index: number): Code => [
    ...[name.length, ...new TextEncoder().encode(name)],
    ...op(kind, index),
  ];

  out.write(HEADER);
  extend(Section.Type, [Type.function, 1, Type.i32, 0], [Type.function, 1, Type.i32, 1, Type.i32]);
  copy(Section.Import);
  extend(Section.Function, ...[types, types, types + 1, types + 1, types].map(unsigned));
  extend(Section.Table, [Type.funcref, 0, ...unsigned(module.bodies.length)]);
  copy(Section.Memory);
  const counter = [Type.i32, 1, ...constant(0), Op.end];
  extend(Section.Global, counter, counter, counter);
  const entries = [
    exported("memory", 2, 0),
    exported("enter", 0, added.enter),
    exported("ask", 0, added.ask),
    exported("charge", 0, added.charge),
    exported("fuel", 3, added.fuel),
    exported("fault", 3, added.fault),
  ];
  section(Section.Export, () => out.write(vector(entries)));
  const own = vector(module.bodies.map((_, i) => unsigned(imports + i)));
  extend(Section.Element, [ELEMENTS_OF_TABLE, added.table, ...constant(0), Op.end, 0, ...own]);
  copy(Section.DataCount);

  const [offsets, origins]: number[][] = [[], []];
  const mark = (origin: number): void => void (offsets.push(out.length), origins.push(origin));
  section(Section.Code, () => {
    const helpers = helpersOf(module, added, maxPages);
    out.write(unsigned(module.bodies.length + helpers.length));
    for (const body of module.bodies) out.sized(() => writeBody(out, module, body, added, mark));
    mark(-1);
    for (const helper of helpers) out.sized(() => out.write([0], helper, [Op.end]));
  });
  copy(Section.Data);

  const originOf = (offset: number): number | undefined => {
    const origin = origins[offsets.findIndex((start) => start > offset) - 1] as number | undefined;
    return origin === -1 ? undefined : origin;
  };
  return { bytes: out.bytes, originOf };
}

function writeBody(out: Writer, module: Module, body: Body, added: Added, mark: (origin: number) => void): void {
  const { declarations, locals, code, frame } = body;
  const [depth, f32, f64] = [locals, locals + 1, locals + 2];
  mark(code[0].start);
  out.write(unsigned(declarations.count + 3), declarations.bytes, [1, Type.i32, 1, Type.f32, 1, Type.f64]);
  out.write(PADDING.subarray(code[code.length - 1].end - code[0].start));

  // Each call is told the depth of its caller, so nothing needs undoing on a return.
  const deeper = [...op(Op.globalGet, added.stack), ...constant(frame), Op.i32Add, ...op(Op.localTee, depth)];
  out.write(when([...deeper, ...constant(STACK.slots), Op.i32GtU], trap(Fault.Stack, added)));
  const tellDepth = [...op(Op.localGet, depth), ...op(Op.globalSet, added.stack)];
  const canonical = {
    f32: oneNaN(f32, [Op.f32Const, 0, 0, 0xc0, 0x7f], Op.f32Eq),
    f64: oneNaN(f64, [Op.f64Const, 0, 0, 0, 0, 0, 0, 0xf8, 0x7f], Op.f64Eq),
  };

  // Each straight run of code, up to and with the next branch, is paid for before it starts.
  for (let first = 0, fuel = locals * COSTS.local, last = 0; last < code.length; last++) {
    fuel += code[last].instruction.fuel;
    if (code[last].instruction.kind !== "branch") continue;
    mark(code[first].start);
    if (fuel > 0) out.write(pay(constant(fuel), added));
    for (const { opcode, instruction, start, end } of code.slice(first, last + 1)) {
      const { kind } = instruction;
      mark(start);
      if (kind === "call") out.write(tellDepth);
      if (kind === "bulk") out.write(op(Op.call, added.bulk));
      if (kind === "grow") out.write(op(Op.call, added.grow));
      else if (opcode === Op.call) out.write(callOf(new Reader(module.bytes, start + 1).number(), module, added));
      else out.write(module.bytes.subarray(start, end));
      if (kind === "f32" || kind === "f64") out.write(canonical[kind]);
    }
    [first, fuel] = [last + 1, 0];
  }
}

/** The added table lists the module's own functions. An import is never inlined. */
function callOf(callee: number, { types, functions, bodies }: Module, { table }: Added): Code {
  const place = callee - (functions.length - bodies.length);
  if (place < 0) return op(Op.call, callee);
  return [...constant(place), ...op(Op.callIndirect, types.indexOf(functions[callee])), table];
}

/** The code of `enter`, `charge`, `bulk`, `grow` and `ask`, in that order. */
function helpersOf({ globals, entries, queryEntries = [], memory }: Module, added: Added, maxPages: number): Code[] {
  const set = (index: number, value: Iterable<number>): Code => [...value, ...op(Op.globalSet, index)];
  const enter = (functions: number[]): Code =>
    [
      set(added.fuel, ARGUMENT),
      set(added.fault, constant(Fault.None)),
      pay(constant(memory.initial * COSTS.page), added),
      ...globals.map(({ mutable, initial }, index) => (mutable ? set(index, initial) : [])),
      ...functions.map((entry) => [...set(added.stack, constant(0)), ...op(Op.call, entry)]),
    ].flat();
  const bulk = [pay([...ARGUMENT, ...constant(COSTS.bulkBytes), Op.i32DivU], added), ARGUMENT];
  const passes = (pages: number): Code => [...ARGUMENT, ...constant(pages), Op.memorySize, 0, Op.i32Sub, Op.i32GtU];
  const grow = [
    when(passes(memory.maximum), constant(-1), [Op.return]),
    when(passes(maxPages), trap(Fault.Memory, added)),
    pay([...ARGUMENT, ...constant(COSTS.page), Op.i32Mul], added),
    when([...ARGUMENT, Op.memoryGrow, 0, ...op(Op.localTee, 0), ...constant(-1), Op.i32Eq], trap(Fault.Machine, added)),
    ARGUMENT,
  ];
  return [enter(entries), pay(ARGUMENT, added), bulk.flat(), grow.flat(), enter(queryEntries)];
}

/** No amount reaches 2^30, so the counter cannot wrap. */
function pay(amount: Code, { fuel }: Added): Code {
  const left = op(Op.globalGet, fuel);
  const subtract = [...left, ...amount, Op.i32Sub, ...op(Op.globalSet, fuel)];
  return when([...subtract, ...left, ...constant(0), Op.i32LtS], [Op.unreachable]);
}

const trap = (fault: Fault, added: Added): Code => [
  ...constant(fault),
  ...op(Op.globalSet, added.fault),
  Op.unreachable,
];

/** Keeps the value on top if it equals itself, and else puts `nan` in its place. */
function oneNaN(local: number, nan: Code, equals: number): Code {
  const value = op(Op.localGet, local);
  return [...op(Op.localTee, local), ...nan, ...value, ...value, equals, Op.select];
}
