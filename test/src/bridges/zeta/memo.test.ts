import { expect } from "chai";
import { AbiCoder, ZeroAddress, concat, getAddress, hexlify } from "ethers";
import fc from "fast-check";
import {
  InvalidMemoError,
  MEMO_ENCODINGS,
  MEMO_OPERATIONS,
  decodeMemo,
  encodeMemo,
} from "../../../../src/bridges/zeta/memo";

const [RECEIVER, ABORT] = ["11", "22"].map((byte) => `0x${byte.repeat(20)}`);
const SEED = 20_332;
const PLAIN = {
  operation: "depositAndCall",
  receiver: RECEIVER,
  payload: "0xbeef",
  callOnRevert: false,
  revertMessage: "0x",
};
const FULL = { ...PLAIN, revertAddress: "ab", abortAddress: ABORT, callOnRevert: true, revertMessage: "0x07" };

const bytes = (limits) => fc.uint8Array({ size: "max", ...limits }).map((each) => hexlify(each));
const address = bytes({ minLength: 20, maxLength: 20 })
  .map(getAddress)
  .filter((each) => each !== ZeroAddress);
const memos = fc
  .record(
    {
      encoding: fc.constantFrom(...MEMO_ENCODINGS),
      operation: fc.constantFrom(...MEMO_OPERATIONS),
      receiver: address,
      payload: bytes({ maxLength: 255 }),
      callOnRevert: fc.boolean(),
      revertMessage: bytes({ maxLength: 40 }),
      revertAddress: fc.string({ unit: "binary", minLength: 1, maxLength: 60 }),
      abortAddress: address,
    },
    { requiredKeys: ["encoding", ...Object.keys(PLAIN)] },
  )
  .map((memo) => ({ ...memo, payload: memo.operation === "deposit" ? "0x" : memo.payload }));

describe("the memo codec", () => {
  const abi = AbiCoder.defaultAbiCoder().encode(
    ["address", "bytes", "string", "address", "bytes"],
    [RECEIVER, "0xbeef", "ab", ABORT, "0x07"],
  );
  for (const [memo, parts] of [
    [{ ...FULL, encoding: "abi" }, ["0x5a00103f", abi]],
    [{ ...FULL, encoding: "compactShort" }, ["0x5a01103f", RECEIVER, "0x02beef026162", ABORT, "0x0107"]],
    [{ ...FULL, encoding: "compactLong" }, ["0x5a02103f", RECEIVER, "0x0200beef02006162", ABORT, "0x010007"]],
    [{ ...PLAIN, encoding: "legacy" }, [RECEIVER, "0xbeef"]],
    [{ ...PLAIN, encoding: "legacy", operation: "deposit", payload: "0x" }, [RECEIVER]],
  ]) {
    it(`writes and reads a ${memo.operation} in the ${memo.encoding} form`, () => {
      expect(encodeMemo(memo)).to.equal(concat(parts));
      expect(decodeMemo(concat(parts))).to.deep.equal(memo);
    });
  }

  it("reads a memo whose header has any fault as a legacy one", () => {
    for (const header of ["0x5b011001", "0x5a111001", "0x5a031001", "0x5a013001", "0x5a011101"]) {
      const receiver = getAddress(header + "11".repeat(16));
      expect(decodeMemo(concat([header, RECEIVER]))).to.include({
        encoding: "legacy",
        receiver,
        payload: "0x11111111",
      });
    }
  });

  it("reads an ABI memo with dirty padding, or without its last padding, as the node does", () => {
    const body = `ff${abi.slice(4, -62)}`;
    expect(decodeMemo(`0x5a00103f${body}`)).to.deep.equal({ ...FULL, encoding: "abi" });
  });

  for (const [detail, ...parts] of [
    ["it has no valid header, and only 3 of the 20 bytes of a legacy receiver", "0x5a0110"],
    ["its receiver is the zero address", ZeroAddress],
    ["it has no receiver", "0x5a011002", "0x01ff"],
    ["a reserved flag is set", "0x5a011041", RECEIVER],
    ["a deposit without a call takes no payload", "0x5a010003", RECEIVER, "0x01ff"],
    ["its payload is cut short", "0x5a011003", RECEIVER, "0x02ff"],
    ["it has bytes after its last field (1)", "0x5a011001", RECEIVER, "0x00"],
    ["its revert address is empty", "0x5a011005", RECEIVER, "0x00"],
    ["its abort address is the zero address", "0x5a011009", RECEIVER, ZeroAddress],
    ["its ABI encoding is cut short, or points past its end", "0x5a00103f", abi.slice(0, -64)],
  ]) {
    it(`refuses to read a memo if ${detail}`, () => {
      expect(() => decodeMemo(concat(parts))).to.throw(InvalidMemoError, `This is not a valid memo: ${detail}.`);
    });
  }

  for (const [detail, memo] of [
    [
      "its payload has 256 bytes, and this encoding holds 255",
      { encoding: "compactShort", payload: `0x${"00".repeat(256)}` },
    ],
    ["the legacy form holds only a receiver and a payload", { encoding: "legacy", abortAddress: ABORT }],
    ["the legacy form is a deposit", { encoding: "legacy", operation: "call" }],
    [
      "in the legacy form its receiver would be read as a header",
      { encoding: "legacy", receiver: `0x5a0110${"00".repeat(17)}` },
    ],
    ["its receiver is not an address", { encoding: "abi", receiver: "0x11" }],
  ]) {
    it(`refuses to write a memo if ${detail}`, () => {
      expect(() => encodeMemo({ ...PLAIN, ...memo })).to.throw(InvalidMemoError, detail);
    });
  }

  it("reads back whatever it writes", () => {
    const roundTrips = (memo) => void expect(decodeMemo(encodeMemo(memo))).to.deep.equal(memo);
    fc.assert(fc.property(memos, roundTrips), { seed: SEED, numRuns: 300 });
  });

  it("fails on no bytes but with its own error", () => {
    const damaged = fc.tuple(memos, fc.nat(), fc.nat(255), fc.nat(3)).map(([memo, at, byte, cut]) => {
      const data = Buffer.from(encodeMemo(memo).slice(2), "hex");
      data[at % data.length] = byte;
      return data.subarray(0, data.length - cut);
    });
    const headed = fc
      .tuple(fc.nat(2), fc.nat(2), fc.nat(63), bytes({ maxLength: 300 }))
      .map(([encoding, operation, flags, body]) =>
        concat([Uint8Array.of(0x5a, encoding, operation << 4, flags), body]),
      );
    const outcomes = new Set();
    const decodes = (data) => {
      try {
        outcomes.add(decodeMemo(data).encoding);
      } catch (error) {
        outcomes.add(error.name);
      }
    };
    fc.assert(fc.property(fc.oneof(damaged, headed, bytes({ maxLength: 90 })), decodes), {
      seed: SEED,
      numRuns: 1_500,
    });
    expect([...outcomes]).to.have.members([...MEMO_ENCODINGS, "legacy", "InvalidMemoError"]);
  });
});
