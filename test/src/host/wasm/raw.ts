import { Writer, unsigned } from "../../../../src/host/wasm/binary";
import { HEADER, Section } from "../../../../src/host/wasm/sections";

export const repeat = (count, bytes) => Array.from({ length: count }, () => bytes).flat();
export const name = (text) => [...unsigned(text.length), ...Buffer.from(text)];
export const list = (count, bytes) => [...unsigned(count), ...repeat(count, bytes)];
export const EXPORTS = [...name("memory"), 2, 0, ...name("run"), 0, 0];

/** A module from bytes, for shapes that wabt cannot write. Each body has its locals, and lacks its last `end`. */
export function rawModule(bodies = [[0]], sections = {}) {
  const all = {
    Type: [1, 0x60, 0, 0],
    Function: list(bodies.length, [0]),
    Memory: [1, 0, 1],
    Export: [2, ...EXPORTS],
    Code: [...unsigned(bodies.length), ...bodies.flatMap((body) => [...unsigned(body.length + 1), ...body, 0x0b])],
    ...sections,
  };
  const out = new Writer();
  out.write(HEADER);
  for (const key of Object.keys(all).sort((a, b) => Section[a] - Section[b])) {
    out.write([Section[key]], unsigned(all[key].length), all[key]);
  }
  return out.bytes;
}
