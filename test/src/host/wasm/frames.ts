// Functions that recurse without end, each built to make one of V8's frames large.
import { call, moduleWith, times } from "../../../helpers/wasm";

const FLAG = "(i32.load (i32.const 0))";
const locals = (count, type = "i64") => `(local ${times(count, type)})`;
const load = (count, type = "i64") =>
  times(count, (i) => `(local.set ${i} (${type}.load offset=${8 * i} (i32.const 8)))`);
const store = (count) => times(count, (i) => `(i64.store offset=${8 * i} (i32.const 8) (local.get ${i}))`);
const rotate = (count) => `${times(count, (i) => `local.get ${i}`)} ${times(count, (i) => `local.set ${i}`)}`;
/** Its requests and its queries run the same code. */
const bothWith = (code, rest) => moduleWith(code, `${rest} (func (export "query") ${code})`);
const recursing = (code) => bothWith("call $f", `(func $f ${code})`);
const products = times(
  300,
  (i) => `(i64.store (i32.const 8) (i64.mul (local.get 0) (i64.const ${1_000_003 + 2 * i})))`,
);
const WIDE = times(32, "i64");

export const FRAMES = {
  empty: () => recursing("call $f"),
  "calling the host at every depth": () => recursing(`${call("put", 0, 8, 0, 8)} call $f`),
  "reusing products after the call": () => recursing(`${locals(1)} ${load(1)} ${products} call $f ${products}`),
  "copying locals for each loop": () =>
    recursing(`${locals(400)} ${times(32, "loop")} ${store(400)} ${load(400)} call $f
      ${times(32, `${FLAG} br_if 0 end`)} ${store(400)}`),
  "putting off selections until after the call": () =>
    recursing(`${locals(101, "i32")} ${load(101, "i32")}
      ${times(
        30,
        `${FLAG} if ${rotate(100)} end
        ${times(50, (i) => `(local.set 100 (select (local.get ${2 * i}) (local.get ${2 * i + 1}) (local.get 100)))`)}`,
      )}
      call $f (i32.store (i32.const 8) (local.get 100))`),
  // The payload 0x01 makes $small worth inlining into $f. The payload 0x00 recurses, and never calls it.
  "inlining a callee": () =>
    bothWith(
      `(local i32) ${call("payload", 0, 1)}
       (loop (call $f ${FLAG}) (br_if 0 (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const 1000))))`,
      `(func $give (result ${WIDE}) ${times(32, "(i64.load (i32.const 0))")} ${times(600, "nop")})
       (func $take (param ${WIDE}) ${times(600, "nop")})
       (func $small ${times(8, "call $give")} ${times(8, "call $take")})
       (func $f (param i32) (if (local.get 0) (then call $small) (else (call $f (i32.const 0)))))`,
    ),
};
