import wabt from "wabt";

const TEXT = `(module
  (import "host" "request" (func $request (param i32)))
  (import "host" "payload" (func $payload (param i32 i32) (result i32)))
  (import "host" "token" (func $token (param i32 i32)))
  (import "host" "credit" (func $credit (param i32 i32 i32)))
  (import "host" "withdraw" (func $withdraw (param i32 i32 i32)))
  (import "host" "notify" (func $notify (param i32 i32 i32)))
  (import "host" "result" (func $result (param i32 i32)))
  (memory (export "memory") 1)
  (func (export "run") (local $size i32) (local $first i32)
    (call $request (i32.const 0))
    (local.set $size (call $payload (i32.const 256) (i32.const 256)))
    (local.set $first (i32.load8_u (i32.const 256)))
    (if (i32.eq (local.get $first) (i32.const 0xee)) (then unreachable))
    (if (i32.eq (local.get $first) (i32.const 0x12))
      (then
        (call $token (i32.load8_u (i32.const 258)) (i32.const 128))
        (call $withdraw (i32.const 0) (i32.const 20) (i32.const 64)))
      (else (call $credit (i32.const 0) (i32.const 20) (i32.const 64))))
    (call $notify (i32.const 0) (i32.const 256) (i32.const 1))
    (call $result (i32.const 256) (local.get $size))))`;

/**
 * Credits the deposit, tells the sender the payload's first byte, and returns the payload. It traps on `0xee`. On a
 * ledger's withdrawal it looks the token up, and pays the deposit back.
 */
export const echoGuest = async () => (await wabt()).parseWat("echo.wat", TEXT).toBinary({}).buffer;
