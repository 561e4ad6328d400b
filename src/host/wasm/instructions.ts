// The instructions that a guest may use: WebAssembly 2.0, less SIMD, references and whatever changes a table.
import { ModuleError, type Reader } from "./binary";

export const Op = {
  unreachable: 0x00,
  nop: 0x01,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  select: 0x1b,
  typedSelect: 0x1c,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  globalGet: 0x23,
  globalSet: 0x24,
  memorySize: 0x3f,
  memoryGrow: 0x40,
  i32Const: 0x41,
  f32Const: 0x43,
  f64Const: 0x44,
  i32Eq: 0x46,
  i32LtS: 0x48,
  i32GtU: 0x4b,
  f32Eq: 0x5b,
  f64Eq: 0x61,
  i32Add: 0x6a,
  i32Sub: 0x6b,
  i32Mul: 0x6c,
  i32DivU: 0x6e,
  dataDrop: 0xfc09,
} as const;

export const Type = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, empty: 0x40, function: 0x60, funcref: 0x70 } as const;

export interface Instruction {
  fuel: number;
  /** The operands that it takes and leaves, beside those that a block's or a call's type names. */
  pops: number;
  pushes: number;
  /**
   * `branch`: what follows may be jumped to, or over. `move`: it computes no new value.
   * `bulk`: its last operand is a size. `f32`, `f64`: the processor chooses the bits of a NaN that it gives.
   */
  kind?: "branch" | "move" | "call" | "bulk" | "grow" | "f32" | "f64";
  /** Passes over its immediates. Those that name a type are left to the caller. */
  immediates?: (code: Reader) => void;
}

export function valueType(code: Reader): number {
  const type = code.byte();
  if (type >= Type.f64 && type <= Type.i32) return type;
  throw type === 0x7b ? unsupported("SIMD") : unsupported(`a type that is no number, 0x${type.toString(16)}`);
}

export const unsupported = (feature: string): ModuleError => new ModuleError(`uses ${feature}, which a guest may not`);

const index = (code: Reader): void => void code.number();

function memory(code: Reader): void {
  if (code.byte() !== 0) throw unsupported("a second memory");
}

function address(code: Reader): void {
  if (code.number() >= 0x40) throw unsupported("a second memory");
  index(code);
}

type Row = [first: number, last: number, fuel: number, pops: number, pushes: number, rest?: Partial<Instruction>];

// prettier-ignore
const ROWS: Row[] = [
  [0x00, 0x00, 1, 0, 0, { kind: "branch" }],                                 // unreachable
  [0x01, 0x02, 1, 0, 0],                                                     // nop, block
  [0x03, 0x03, 1, 0, 0, { kind: "branch" }],                                 // loop
  [0x04, 0x04, 1, 1, 0, { kind: "branch" }],                                 // if
  [0x05, 0x05, 0, 0, 0, { kind: "branch" }],                                 // else
  [0x0b, 0x0b, 0, 0, 0, { kind: "branch" }],                                 // end
  [0x0c, 0x0c, 1, 0, 0, { kind: "branch", immediates: index }],              // br
  [0x0d, 0x0d, 1, 1, 0, { kind: "branch", immediates: index }],              // br_if
  [0x0e, 0x0e, 4, 1, 0, { kind: "branch", immediates: (code) => (code.vector(() => index(code)), index(code)) }], // br_table
  [0x0f, 0x0f, 1, 0, 0, { kind: "branch" }],                                 // return
  [0x10, 0x10, 8, 0, 0, { kind: "call" }],                                   // call
  [0x11, 0x11, 16, 1, 0, { kind: "call", immediates: index }],               // call_indirect
  [0x1a, 0x1a, 1, 1, 0],                                                     // drop
  [0x1b, 0x1b, 1, 3, 1],                                                     // select
  [0x1c, 0x1c, 1, 3, 1, { immediates: (code) => code.vector(() => valueType(code)) }],
  [0x20, 0x20, 1, 0, 1, { kind: "move", immediates: index }],                // local.get
  [0x21, 0x21, 1, 1, 0, { immediates: index }],                              // local.set
  [0x22, 0x22, 1, 1, 1, { kind: "move", immediates: index }],                // local.tee
  [0x23, 0x23, 1, 0, 1, { immediates: index }],                              // global.get
  [0x24, 0x24, 1, 1, 0, { immediates: index }],                              // global.set
  [0x28, 0x35, 2, 1, 1, { immediates: address }],                            // loads
  [0x36, 0x3e, 2, 2, 0, { immediates: address }],                            // stores
  [0x3f, 0x3f, 1, 0, 1, { immediates: memory }],                             // memory.size
  [0x40, 0x40, 1_000, 1, 1, { kind: "grow", immediates: memory }],           // memory.grow
  [0x41, 0x41, 1, 0, 1, { kind: "move", immediates: index }],                // constants
  [0x42, 0x42, 1, 0, 1, { kind: "move", immediates: (code) => code.number(10) }],
  [0x43, 0x43, 1, 0, 1, { kind: "move", immediates: (code) => code.skip(4) }],
  [0x44, 0x44, 1, 0, 1, { kind: "move", immediates: (code) => code.skip(8) }],
  [0x45, 0x45, 1, 1, 1], [0x46, 0x4f, 1, 2, 1],                              // comparisons
  [0x50, 0x50, 1, 1, 1], [0x51, 0x66, 1, 2, 1],
  [0x67, 0x69, 1, 1, 1], [0x6a, 0x6c, 1, 2, 1], [0x6d, 0x70, 8, 2, 1], [0x71, 0x78, 1, 2, 1], // i32; division costs 8
  [0x79, 0x7b, 1, 1, 1], [0x7c, 0x7e, 1, 2, 1], [0x7f, 0x82, 8, 2, 1], [0x83, 0x8a, 1, 2, 1], // i64
  [0x8b, 0x8c, 1, 1, 1], [0x8d, 0x91, 8, 1, 1, { kind: "f32" }], [0x92, 0x97, 8, 2, 1, { kind: "f32" }], [0x98, 0x98, 1, 2, 1],
  [0x99, 0x9a, 1, 1, 1], [0x9b, 0x9f, 8, 1, 1, { kind: "f64" }], [0xa0, 0xa5, 8, 2, 1, { kind: "f64" }], [0xa6, 0xa6, 1, 2, 1],
  [0xa7, 0xa7, 1, 1, 1], [0xa8, 0xab, 8, 1, 1], [0xac, 0xad, 1, 1, 1], [0xae, 0xb5, 8, 1, 1], // conversions; of floats, 8
  [0xb6, 0xb6, 8, 1, 1, { kind: "f32" }], [0xb7, 0xba, 8, 1, 1], [0xbb, 0xbb, 8, 1, 1, { kind: "f64" }],
  [0xbc, 0xc4, 1, 1, 1],                                                     // reinterpretation, sign extension
  [0xfc00, 0xfc07, 8, 1, 1],                                                 // saturating conversions
  [0xfc08, 0xfc08, 32, 3, 0, { kind: "bulk", immediates: (code) => (index(code), memory(code)) }],  // memory.init
  [0xfc09, 0xfc09, 1, 0, 0, { immediates: index }],                          // data.drop
  [0xfc0a, 0xfc0a, 32, 3, 0, { kind: "bulk", immediates: (code) => (memory(code), memory(code)) }], // memory.copy
  [0xfc0b, 0xfc0b, 32, 3, 0, { kind: "bulk", immediates: memory }],          // memory.fill
];

const INSTRUCTIONS = new Map<number, Instruction>();
for (const [first, last, fuel, pops, pushes, rest] of ROWS) {
  for (let opcode = first; opcode <= last; opcode++) INSTRUCTIONS.set(opcode, { fuel, pops, pushes, ...rest });
}

const REFUSED: [first: number, last: number, feature: string][] = [
  [0x06, 0x0a, "exceptions"],
  [0x12, 0x13, "tail calls"],
  [0x25, 0x26, "table instructions"],
  [0xd0, 0xd6, "references"],
  [0xfd, 0xfd, "SIMD"],
  [0xfe, 0xfe, "threads"],
  [0xfc0c, 0xfc11, "table instructions"],
];

/** Reads an opcode. One with the prefix 0xfc comes back as 0xfc00 and up. */
export function readOpcode(code: Reader): [opcode: number, instruction: Instruction] {
  const first = code.byte();
  const opcode = first === 0xfc ? 0xfc00 + code.number() : first;
  const instruction = INSTRUCTIONS.get(opcode);
  if (instruction !== undefined) return [opcode, instruction];
  const feature = REFUSED.find(([low, high]) => opcode >= low && opcode <= high)?.[2];
  throw unsupported(feature ?? `the unknown instruction 0x${opcode.toString(16)}`);
}
