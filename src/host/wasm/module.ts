import { messageOf } from "../../errors";
import { ModuleError, type Reader, malformed } from "./binary";
import { type Body, type Scope, type Signature, indexed, readBody, requireAtMost } from "./body";
import { IMPORTS, IMPORT_MODULE } from "./imports";
import { Op, Type, readOpcode, unsupported, valueType } from "./instructions";
import { Section, hasHeader, readExport, requireModuleSize, sectionsOf } from "./sections";

/** The most pages that 32 bits can address. */
const ALL_PAGES = 65_536;

/** A valid module that keeps the host's rules. */
export interface Module extends Scope {
  bytes: Uint8Array;
  /** Each section's content. Custom sections are left out. */
  sections: Map<Section, Uint8Array>;
  hasTable: boolean;
  /** In pages. */
  memory: { initial: number; maximum: number };
  /** `initial` is the instruction that gives its first value. */
  globals: { mutable: boolean; initial: Uint8Array }[];
  /** The functions that a request runs: the start function, if there is one, and `run`. */
  entries: number[];
  /** Likewise for a query, if the module has queries. */
  queryEntries?: number[];
  bodies: Body[];
}

/**
 * Refuses a module that breaks a rule, with the cause. Only listed features pass, whatever a later engine accepts.
 * The engine's own check comes second, since its time is bounded only within the limits.
 */
export function validateModule(bytes: Uint8Array): Module {
  requireModuleSize(bytes.length, bytes);
  if (!hasHeader(bytes)) {
    throw new ModuleError(
      "is not WebAssembly in the binary format, version 1",
      "Give the .wasm file that a build wrote.",
    );
  }
  const module = readModule(bytes);
  try {
    // The meter adds locals, globals, functions and a table, which an invalid module could name.
    new WebAssembly.Module(Uint8Array.from(bytes));
  } catch (error) {
    if (!(error instanceof WebAssembly.CompileError)) throw error;
    throw malformed(messageOf(error).replace(/^WebAssembly\.Module\(\): /, ""));
  }
  return module;
}

function readModule(bytes: Uint8Array): Module {
  const readers = new Map<Section, Reader>();
  const sections = new Map<Section, Uint8Array>();
  for (const { id, content } of sectionsOf(bytes)) {
    if (!(id in Section)) throw unsupported(`a section of the unknown kind ${id}`);
    if (id === Section.Custom) continue;
    readers.set(id, content);
    sections.set(id, bytes.subarray(content.at, content.end));
  }
  const each = <T>(id: Section, item: (reader: Reader) => T): T[] => {
    const reader = readers.get(id);
    return reader?.vector(() => item(reader)) ?? [];
  };

  const types = each(Section.Type, readSignature);
  requireAtMost("types", types.length, "types");
  const imported = each(Section.Import, (reader) => readImport(reader, types));
  requireAtMost("imports", imported.length, "imports");
  const own = each(Section.Function, (reader) => indexed(types, reader.number(), "type"));
  const functions = [...imported, ...own];
  requireAtMost("functions", functions.length, "functions");
  const tables = each(Section.Table, readTable).length;
  if (tables > 1) throw unsupported("a second table");
  const memories = each(Section.Memory, readLimits);
  if (memories.length > 1) throw unsupported("a second memory");
  const globals = each(Section.Global, readGlobal);
  requireAtMost("globals", globals.length, "globals");
  const listed = each(Section.Element, readElements).reduce((sum, count) => sum + Math.max(count, 1), 0);
  requireAtMost("segments", listed, "table elements");
  requireAtMost("segments", each(Section.Data, readData).length, "data segments");

  const exported = new Map(each(Section.Export, readExport));
  requireAtMost("exports", exported.size, "exports");
  const [[memoryKind], [runKind, run], [queryKind, query]] = ["memory", "run", "query"].map(
    (name) => exported.get(name) ?? [-1, -1],
  );
  if (memoryKind !== 2 || memories.length === 0) throw new ModuleError('exports no memory called "memory"');
  if (runKind !== 0) throw new ModuleError('exports no function called "run"');
  if (!isEntry(indexed(functions, run, "function")))
    throw new ModuleError('has a "run" that takes or returns something');
  // Any other export of that name is as valid as it was before there were queries.
  const hasQueries = queryKind === 0 && query < functions.length && isEntry(functions[query]);

  let next = 0;
  const bodies = each(Section.Code, (reader) =>
    readBody(reader.part(), indexed(own, next++, "type for code"), { types, functions }),
  );
  const complexity = bodies.reduce((sum, body) => sum + body.complexity, 0);
  requireAtMost("complexity", complexity, "units of complexity (locals and operands, times branches and calls)");
  const start = readers.get(Section.Start)?.number();
  const first = start === undefined ? [] : [start];
  return {
    ...{ bytes, sections, types, functions, hasTable: tables > 0, memory: memories[0], globals, bodies },
    entries: [...first, run],
    queryEntries: hasQueries ? [...first, query] : undefined,
  };
}

const isEntry = ({ params, results }: Signature): boolean => params.length + results.length === 0;

function readSignature(reader: Reader): Signature {
  if (reader.byte() !== Type.function) throw unsupported("a type that is no function's");
  const [params, results] = [0, 1].map(() => reader.vector(() => valueType(reader)));
  requireAtMost("arity", Math.max(params.length, results.length), "parameters or results in one type");
  return { params, results };
}

function readImport(reader: Reader, types: Signature[]): Signature {
  const [from, name, kind] = [reader.name(), reader.name(), reader.byte()];
  const shown = JSON.stringify(`${from.slice(0, 40)}.${name.slice(0, 40)}`);
  if (from !== IMPORT_MODULE || kind !== 0 || !Object.hasOwn(IMPORTS, name)) {
    throw new ModuleError(`imports ${shown}, which the host does not have`);
  }
  const signature = indexed(types, reader.number(), "type");
  const { params, results } = signature;
  const wanted = IMPORTS[name];
  const fits = params.length === wanted.params && results.length === wanted.results;
  if (fits && [...params, ...results].every((type) => type === Type.i32)) return signature;
  const type = `takes ${wanted.params} of i32 and returns ${wanted.results === 0 ? "nothing" : "one"}`;
  throw new ModuleError(`imports ${shown} with the wrong signature: it ${type}`);
}

function readLimits(reader: Reader): Module["memory"] {
  const flags = reader.byte();
  if (flags > 1) throw unsupported(flags & 2 ? "threads" : "64-bit addresses");
  return { initial: reader.number(), maximum: flags === 1 ? reader.number() : ALL_PAGES };
}

function readTable(reader: Reader): void {
  if (reader.byte() !== Type.funcref) throw unsupported("references");
  requireAtMost("tableSize", readLimits(reader).initial, "places in its table");
}

function readGlobal(reader: Reader): Module["globals"][number] {
  valueType(reader);
  const mutability = reader.byte();
  if (mutability > 1) throw unsupported("threads");
  return { mutable: mutability === 1, initial: readConstant(reader) };
}

/** @returns How many functions the segment lists. */
function readElements(reader: Reader): number {
  if (reader.number() !== 0) throw unsupported("an element segment that is not a plain, active list of functions");
  readConstant(reader);
  return reader.vector(() => reader.number()).length;
}

function readData(reader: Reader): void {
  const [active, passive] = [0, 1];
  const mode = reader.number();
  if (mode === active) readConstant(reader);
  else if (mode !== passive) throw unsupported("a data segment that names its memory");
  reader.part();
}

function readConstant(reader: Reader): Uint8Array {
  const start = reader.at;
  const [opcode, { immediates }] = readOpcode(reader);
  immediates?.(reader);
  const constant = reader.since(start);
  if (opcode >= Op.i32Const && opcode <= Op.f64Const && reader.byte() === Op.end) return constant;
  throw unsupported("an initial value or an offset that is not one constant");
}
