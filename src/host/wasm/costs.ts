// Cost table 1. Outcomes hang on every figure here and in instructions.ts, so a change needs a new version beside it.
// So does a new import or feature: whether an upgrade's module is valid is an outcome too.

export const COST_TABLE = 1;

/** In fuel. instructions.ts has the price of each instruction. */
export const COSTS = {
  /** For each parameter and local, when a function is entered. */
  local: 1,
  /** For each page that a module starts with, and each that it adds. */
  page: 8_192,
  /** `memory.fill`, `memory.copy` and `memory.init` pay one more for each this many bytes. */
  bulkBytes: 8,
  hostCall: 500,
  /** For each byte that a host call reads or writes. A stored value counts whole, however little of it is taken. */
  hostByte: 4,
};

/**
 * The call stack, in slots. A frame takes `frame`, and one for each local, for each operand that it can hold at once,
 * and for each value that its code computes: an optimizer may keep any of those alive across a call. Locals and operands
 * count again for each level of loops, since each level can have its own copy. At eight bytes a slot, a full stack and
 * one frame too many take half of what V8 allows.
 */
export const STACK = { slots: 32_768, frame: 8 };

/** What bounds the time and memory that it takes to check, rewrite and compile a module. */
export const MODULE_LIMITS = {
  bytes: 1_048_576,
  functionBytes: 131_072,
  functions: 10_000,
  types: 1_000,
  imports: 100,
  exports: 10_000,
  locals: 1_000,
  nesting: 1_000,
  loops: 32,
  /** The sum of `Body.complexity`. */
  complexity: 5_000_000,
  globals: 1_000,
  /** The parameters of a function or a block, and likewise its results. */
  arity: 32,
  tableSize: 10_000,
  /** The segments of data, and likewise the functions that element segments list. */
  segments: 10_000,
};
