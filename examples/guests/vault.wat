;; A vault, written from docs/developers/guest-interface.md alone. Integers are little-endian.
;;
;;   empty                  Credit a deposit of ETH to the sender. The result counts the sender's deposits, in 8 bytes.
;;   0x01, address, amount  Transfer ETH. The recipient's notice is the sender's address, then the amount.
;;   0x02, amount           Withdraw ETH.
;;
;; A payload starts with a byte of the guest's own, since those that start with 0xF0 to 0xF7 belong to the host.
(module
  (import "host" "request" (func $request (param i32)))
  (import "host" "payload" (func $payload (param i32 i32) (result i32)))
  (import "host" "credit" (func $credit (param i32 i32 i32)))
  (import "host" "debit" (func $debit (param i32 i32 i32)))
  (import "host" "transfer" (func $transfer (param i32 i32 i32 i32)))
  (import "host" "withdraw" (func $withdraw (param i32 i32 i32)))
  (import "host" "get" (func $get (param i32 i32 i32 i32) (result i32)))
  (import "host" "put" (func $put (param i32 i32 i32 i32)))
  (import "host" "notify" (func $notify (param i32 i32 i32)))
  (import "host" "result" (func $result (param i32 i32)))
  (import "host" "fail" (func $fail (param i32 i32)))

  (memory (export "memory") 1)

  ;; Places in memory, which is fresh in every request. The first three lie in the request record.
  (global $sender i32 (i32.const 0))
  (global $depositToken i32 (i32.const 20))
  (global $deposit i32 (i32.const 64))
  (global $action i32 (i32.const 96)) ;; The payload
  (global $input i32 (i32.const 97)) ;; What follows its first byte
  (global $inputAmount i32 (i32.const 117)) ;; A transfer's amount, after its address
  (global $eth i32 (i32.const 160)) ;; Never written, so 20 zero bytes
  (global $count i32 (i32.const 192))
  (data (i32.const 256) "unreadable payload")
  (data (i32.const 320) "an empty payload needs a deposit")
  (data (i32.const 448) "the vault takes only ETH")

  (func $onDeposit
    (if (i64.eqz (i64.or (i64.load (global.get $deposit)) (i64.load offset=8 (global.get $deposit))))
      (then (call $fail (i32.const 320) (i32.const 32))))
    ;; Nothing below could pay a token out again. ETH's address is 20 zero bytes.
    (if (i64.ne (i64.const 0)
          (i64.or
            (i64.or (i64.load (global.get $depositToken)) (i64.load offset=8 (global.get $depositToken)))
            (i64.load32_u offset=16 (global.get $depositToken))))
      (then (call $fail (i32.const 448) (i32.const 24))))
    (call $credit (global.get $sender) (global.get $depositToken) (global.get $deposit))
    ;; The key is the sender's address. A new key writes nothing, which leaves the count at zero.
    (drop (call $get (global.get $sender) (i32.const 20) (global.get $count) (i32.const 8)))
    (i64.store (global.get $count) (i64.add (i64.load (global.get $count)) (i64.const 1)))
    (call $put (global.get $sender) (i32.const 20) (global.get $count) (i32.const 8))
    (call $result (global.get $count) (i32.const 8)))

  ;; Only the sender is ever debited. A deposit sent with these two stays in the hand, so the host fails and refunds it.
  (func $onTransfer
    (call $transfer (global.get $sender) (global.get $input) (global.get $eth) (global.get $inputAmount))
    ;; The notice is the payload, with the sender in place of the recipient.
    (memory.copy (i32.const 384) (global.get $sender) (i32.const 20))
    (memory.copy (i32.const 404) (global.get $inputAmount) (i32.const 16))
    (call $notify (global.get $input) (i32.const 384) (i32.const 36)))

  (func $onWithdraw
    (call $debit (global.get $sender) (global.get $eth) (global.get $input))
    (call $withdraw (global.get $sender) (global.get $eth) (global.get $input)))

  (func $is (param $wanted i32) (param $wantedSize i32) (param $size i32) (result i32)
    (i32.and
      (i32.eq (i32.load8_u (global.get $action)) (local.get $wanted))
      (i32.eq (local.get $size) (local.get $wantedSize))))

  (func (export "run") (local $size i32)
    (call $request (global.get $sender))
    (local.set $size (call $payload (global.get $action) (i32.const 37)))
    (if (i32.eqz (local.get $size)) (then (return (call $onDeposit))))
    (if (call $is (i32.const 1) (i32.const 37) (local.get $size)) (then (return (call $onTransfer))))
    (if (call $is (i32.const 2) (i32.const 17) (local.get $size)) (then (return (call $onWithdraw))))
    (call $fail (i32.const 256) (i32.const 18))))
