// A module's sections, and the two faults that are told from them alone. It needs no engine, so a browser runs it too.
import { quoted } from "../../input/text";
import { ModuleError, Reader } from "./binary";
import { MODULE_LIMITS } from "./costs";

export const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

export enum Section {
  Custom,
  Type,
  Import,
  Function,
  Table,
  Memory,
  Global,
  Export,
  Start,
  Element,
  Code,
  Data,
  DataCount,
}

/** Which custom sections an error names. */
const NAMED = { count: 8, leastBytes: 1_024, characters: 40 };
const HOW_TO_STRIP =
  "run wasm-strip FILE, which comes with WABT. In Rust, set strip = true under [profile.release] in Cargo.toml, " +
  "and make a release build.";

export const hasHeader = (bytes: Uint8Array): boolean => HEADER.every((byte, i) => bytes[i] === byte);

/** Each `size` counts the section's kind and length too. */
export function* sectionsOf(bytes: Uint8Array): Generator<{ id: Section; content: Reader; size: number }> {
  for (const reader = new Reader(bytes, HEADER.length); !reader.done;) {
    const start = reader.at;
    yield { id: reader.byte(), content: reader.part(), size: reader.at - start };
  }
}

export const readExport = (reader: Reader): [name: string, [kind: number, index: number]] => [
  reader.name(),
  [reader.byte(), reader.number()],
];

/** It stops where the module is malformed, which is for `validateModule` to tell. */
function visit(bytes: Uint8Array, wanted: Section, each: (content: Reader, size: number) => void): void {
  if (!hasHeader(bytes)) return;
  try {
    for (const { id, content, size } of sectionsOf(bytes)) if (id === wanted) each(content, size);
  } catch (error) {
    if (!(error instanceof ModuleError)) throw error;
  }
}

/** @param bytes The module, unless it is too large to read. */
export function requireModuleSize(size: number, bytes: Uint8Array = new Uint8Array()): void {
  if (size <= MODULE_LIMITS.bytes) return;
  const large: { name: string; size: number }[] = [];
  let rest = size;
  visit(bytes, Section.Custom, (content, own) => {
    const name = content.name().slice(0, NAMED.characters);
    if (own >= NAMED.leastBytes) large.push({ name, size: own });
    rest -= own;
  });
  const fault = `has ${size} bytes, and the limit is ${MODULE_LIMITS.bytes}`;
  if (bytes.length === 0) throw new ModuleError(fault, `Check the file. If it has debug sections, ${HOW_TO_STRIP}`);
  const smaller = "Build it with optimisation for size, and with less code or data.";
  if (rest === size) throw new ModuleError(fault, smaller);

  const named = large.sort((a, b) => b.size - a.size).slice(0, NAMED.count);
  const others = named.reduce((left, each) => left - each.size, size - rest);
  const list = named.map((each) => `${quoted(each.name)} ${each.size}`);
  if (others > 0) list.push(`smaller ones ${others}`);
  throw new ModuleError(
    `${fault}. Custom sections, which the host ignores, take ${size - rest}: ${list.join(", ")}. Without them it has ${rest}`,
    `${rest > MODULE_LIMITS.bytes ? `${smaller} Strip them too` : "Strip them"}: ${HOW_TO_STRIP}`,
  );
}

/** For a client, before it publishes or tests a module. The host runs such a one, since some are registered. */
export function refuseInitializer(module: Uint8Array): void {
  let isExported = false;
  visit(module, Section.Export, (content) => {
    const exported = content.vector(() => readExport(content));
    isExported ||= exported.some(([name, [kind]]) => name === "_initialize" && kind === 0);
  });
  if (!isExported) return;
  throw new ModuleError(
    'exports "_initialize", which the host never calls, so it would run with nothing set up',
    "Call that function first in run and in query, or make it the module's start function. Then build it without that export.",
  );
}
