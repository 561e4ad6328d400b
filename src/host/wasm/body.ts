import { ModuleError, type Reader, malformed } from "./binary";
import { MODULE_LIMITS, STACK } from "./costs";
import { type Instruction, Op, Type, readOpcode, valueType } from "./instructions";

export interface Signature {
  params: number[];
  results: number[];
}

/** A function's code. */
export interface Body {
  /** The declarations of its locals, as the module has them. */
  declarations: { count: number; bytes: Uint8Array };
  /** Its parameters count too. */
  locals: number;
  code: { opcode: number; instruction: Instruction; start: number; end: number }[];
  /** What a call of it takes of the stack, in slots. */
  frame: number;
  /** What it takes to compile: at each branch and call, a compiler goes through every local and operand. */
  complexity: number;
}

/** What a body can refer to. */
export interface Scope {
  types: Signature[];
  functions: Signature[];
}

export function requireAtMost(limit: keyof typeof MODULE_LIMITS, count: number, what: string): void {
  if (count > MODULE_LIMITS[limit])
    throw new ModuleError(`has ${count} ${what}, and the limit is ${MODULE_LIMITS[limit]}`);
}

export function indexed<T>(items: T[], index: number, what: string): T {
  if (index < items.length) return items[index];
  throw malformed(`it has no ${what} ${index}`);
}

/** Reads a function's code, and works out its frame. Whether the types fit is for the engine to say. */
export function readBody(reader: Reader, { params, results }: Signature, scope: Scope): Body {
  requireAtMost("functionBytes", reader.end - reader.at, "bytes in one function");
  let locals = params.length;
  const [count, first] = [reader.number(), reader.at];
  for (let left = count; left > 0; left--) {
    locals += reader.number();
    valueType(reader);
  }
  const declarations = { count, bytes: reader.since(first) };
  requireAtMost("locals", locals, "locals in one function");

  const code: Body["code"] = [];
  const blocks = [{ base: 0, params: 0, results: results.length, loops: 0 }];
  let [height, highest, computed, deepestLoop, jumps] = [0, 0, 0, 0, 0];
  while (blocks.length > 0) {
    const start = reader.at;
    const [opcode, instruction] = readOpcode(reader);
    const type = typeOf(opcode, reader, scope);
    instruction.immediates?.(reader);
    code.push({ opcode, instruction, start, end: reader.at });

    // Code that cannot be reached may take operands that are not there.
    const block = blocks[blocks.length - 1];
    height = Math.max(height - instruction.pops - type.params.length, block.base);
    if (opcode === Op.block || opcode === Op.loop || opcode === Op.if) {
      const loops = block.loops + (opcode === Op.loop ? 1 : 0);
      blocks.push({ base: height, params: type.params.length, results: type.results.length, loops });
      deepestLoop = Math.max(deepestLoop, loops);
      requireAtMost("nesting", blocks.length, "blocks inside each other");
      height += type.params.length;
    } else if (opcode === Op.else) height = block.base + block.params;
    else if (opcode === Op.end) height = block.base + (blocks.pop() ?? block).results;
    else height += instruction.pushes + type.results.length;
    highest = Math.max(highest, height);
    if (instruction.kind !== "move") computed += instruction.pushes + type.results.length;
    // A `select` that the optimizer puts off keeps both of its choices alive.
    if (opcode === Op.select || opcode === Op.typedSelect) computed++;
    if (JUMPS.has(instruction.kind)) jumps += opcode === Op.brTable ? reader.at - start : 1;
  }
  if (!reader.done) throw malformed(`a function goes on past its end, at byte ${reader.at}`);
  requireAtMost("loops", deepestLoop, "loops inside each other");

  const held = locals + highest;
  const frame = STACK.frame + held * (1 + deepestLoop) + computed;
  if (frame > STACK.slots) throw new ModuleError(`has a function that needs ${frame} stack slots, of ${STACK.slots}`);
  return { declarations, locals, code, frame, complexity: held * jumps };
}

const JUMPS = new Set<Instruction["kind"]>(["branch", "call", "bulk", "grow"]);
const NOTHING: Signature = { params: [], results: [] };

/** Reads the type that a block or a call names. */
function typeOf(opcode: number, reader: Reader, { types, functions }: Scope): Signature {
  if (opcode === Op.call) return indexed(functions, reader.number(), "function");
  if (opcode === Op.callIndirect) return indexed(types, reader.number(), "type");
  if (opcode !== Op.block && opcode !== Op.loop && opcode !== Op.if) return NOTHING;
  // A block's type is a signed number: an index, or one negative byte.
  if ((reader.peek() & 0xc0) !== 0x40) return indexed(types, reader.number(), "type");
  if (reader.peek() !== Type.empty) return { params: [], results: [valueType(reader)] };
  reader.byte();
  return NOTHING;
}
