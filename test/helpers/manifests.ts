import { getBytes, hexlify } from "ethers";
import wabt from "wabt";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";

export const assemble = async (text) => (await wabt()).parseWat("guest.wat", text).toBinary({}).buffer;

/** A manifest's bytes, by default of a JavaScript application. */
export const manifestOf = ({ kind = "javascript", limits = {}, config = "0x" } = {}) =>
  encodeManifest({ code: { kind }, limits: { ...DEFAULT_LIMITS, ...limits }, config });

/** Tells the payload's first 20 bytes the rest of it, and answers 0x2a. */
export function messenger({ payload }, context) {
  context.notify(hexlify(payload.subarray(0, 20)), payload.subarray(20));
  return getBytes("0x2a");
}

/** The same as a guest. `more` is added to the module. */
export const messengerText = (more = "") => `(module
  (import "host" "payload" (func $payload (param i32 i32) (result i32)))
  (import "host" "notify" (func $notify (param i32 i32 i32)))
  (import "host" "result" (func $result (param i32 i32)))
  (memory (export "memory") 3)
  (data (i32.const 512) "\\2a")
  (func (export "run")
    (call $notify (i32.const 0) (i32.const 20) (i32.sub (call $payload (i32.const 0) (i32.const 512)) (i32.const 20)))
    (call $result (i32.const 512) (i32.const 1)))
  ${more})`;
