import { expect } from "chai";
import { concat, getAddress, hexlify } from "ethers";
import fc from "fast-check";
import { UserError } from "../../../src/errors";
import { DEFAULT_LIMITS, MAX_LIMITS, decodeManifest, encodeManifest } from "../../../src/protocol/manifest";
import { decodeAnswer, encodeAnswer } from "../../../src/protocol/result";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 13, numRuns: 300 });
const hex = (maxLength, minLength = 0) => fc.uint8Array({ minLength, maxLength }).map(hexlify);

describe("A manifest's bytes", () => {
  const LIMITS = "0x0200000024000010000000002000000100000001000000400000000008000000800098968000000100";
  const LEDGER = concat(["0x8950452d4150500a01", "0x010000000100", LIMITS, "0x03000000020101"]);
  const limitsUpTo = (notices) =>
    fc.record(
      Object.fromEntries(Object.entries({ ...MAX_LIMITS, ...notices }).map(([name, most]) => [name, fc.nat(most)])),
    );
  const open = {
    code: fc.oneof(
      fc.record({ kind: fc.constantFrom("ledger", "javascript") }),
      fc.record({
        kind: fc.constant("wasm"),
        costTable: fc.nat(255),
        hash: hex(32, 32),
        packed: fc.option(fc.uint8Array(), { nil: undefined }),
      }),
    ),
    limits: limitsUpTo({ notices: 8, noticeBytes: 128 }),
    config: hex(40),
  };
  const confidential = fc.record({ publicKey: hex(32, 32), crowdSize: fc.integer({ min: 1, max: 128 }) });
  const second = { ...open, version: fc.constant(2), limits: limitsUpTo({ notices: 100, noticeBytes: 400 }) };
  const upgradeDelay = fc.integer({ min: 1, max: 2 ** 32 - 1 });
  const manifests = fc.oneof(
    ...[open, { ...open, confidential }, second].map((fields) => fc.record(fields)),
    fc.record({ ...second, confidential, upgradeDelay }).filter(({ code }) => code.kind === "wasm"),
  );

  it("are fixed", () => {
    expect(encodeManifest({ code: { kind: "ledger" }, limits: DEFAULT_LIMITS, config: "0x0101" })).to.equal(LEDGER);
    const code = { kind: "wasm", costTable: 1, hash: `0x${"ab".repeat(32)}`, packed: Uint8Array.of(3, 0) };
    expect(encodeManifest({ code, limits: DEFAULT_LIMITS, config: "0x" })).to.equal(
      concat(["0x8950452d4150500a01", "0x01000000220201", code.hash, LIMITS, "0x0300000000", "0x04000000020300"]),
    );
  });

  it("end with the terms of confidentiality, whose key and crowd must be sound", () => {
    const publicKey = `0x${"cd".repeat(32)}`;
    const encode = (terms) => encodeManifest({ ...decodeManifest(LEDGER), confidential: { publicKey, ...terms } });
    expect(encode({ crowdSize: 16 })).to.equal(concat([LEDGER, "0x0500000021", publicKey, "0x10"]));
    for (const crowdSize of [0, 129, 1.5])
      expect(() => encode({ crowdSize })).to.throw(UserError, `size is ${crowdSize}`);
    expect(() => encode({ crowdSize: 16, publicKey: "0xcd" })).to.throw(UserError, "32 bytes");
    expect(() => decodeManifest(concat([LEDGER, "0x0500000021", publicKey, "0x00"]))).to.throw("size is 0");
    expect(() => decodeManifest(concat([LEDGER, "0x0500000020", publicKey]))).to.throw("have the wrong size");
  });

  it("have version 2 if they ask for it, or need it for a delay or for notices that still fit a transaction", () => {
    const code = { kind: "wasm", costTable: 1, hash: `0x${"ab".repeat(32)}` };
    const encode = (terms, limits) =>
      encodeManifest({ code, limits: { ...DEFAULT_LIMITS, ...limits }, config: "0x", ...terms });
    const delayed = encode({ upgradeDelay: 0x010203 });
    expect(delayed).to.equal(concat([encode({ version: 2 }), "0x060000000400010203"]));
    for (const bytes of [delayed, encode({}, { notices: 9 }), encode({}, { noticeBytes: 129 })]) {
      expect(decodeManifest(bytes).version).to.equal(2);
      expect(() => decodeManifest(bytes.replace("500a02", "500a01"))).to.throw("version 1 has no");
    }
    expect(() => encode({}, { notices: 261 })).to.throw("261 notices of 128 bytes would not fit");
    expect(() => encode({ upgradeDelay: 0 })).to.throw("The upgrade delay is 0");
    expect(() => encode({ upgradeDelay: 1, code: { kind: "ledger" } })).to.throw("Only WebAssembly");
  });

  it("give back what was encoded", () =>
    check(manifests, (manifest) => void expect(decodeManifest(encodeManifest(manifest))).to.deep.equal(manifest)));

  it("are refused with a cause once damaged, unless they are another manifest's only encoding", () =>
    check(manifests, fc.nat(), hex(3), fc.nat(3), (manifest, place, put, cut) => {
      const bytes = encodeManifest(manifest);
      const at = 18 + 2 * (place % (bytes.length / 2 - 8));
      const damaged = bytes.slice(0, at) + put.slice(2) + bytes.slice(at + 2 * cut);
      let decoded;
      try {
        decoded = decodeManifest(damaged);
      } catch (error) {
        return error instanceof UserError;
      }
      return encodeManifest(decoded) === damaged;
    }));

  it("are told from any other config, and from those of a later release", () => {
    for (const config of ["0x", "0x0101", LEDGER.slice(0, 16)]) expect(decodeManifest(config)).to.equal(undefined);
    expect(() => decodeManifest("0x8950452d4150500a03")).to.throw("has version 3");
    expect(() => decodeManifest(`${LEDGER}7f00000000`)).to.throw("has an unknown section, 127");
    expect(() => decodeManifest(LEDGER.slice(0, -2))).to.throw("it is cut short");
    expect(() => decodeManifest(LEDGER.replace("2400001000", "2400001001"))).to.throw("resultBytes is 4097");
  });
});

describe("A logged result", () => {
  const MAGIC = "0x8950452d52455301";
  const likeNotices = hex(60).map((rest) => concat([MAGIC, rest]));
  const notices = fc.array(
    fc.record({ account: hex(20, 20).map(getAddress), data: fc.oneof(hex(128), hex(257, 255)) }),
    { maxLength: 8 },
  );

  it("has fixed bytes, which with no notices are the result's own", () => {
    const account = `0x${"11".repeat(20)}`;
    expect(encodeAnswer({ result: "0x2a", notices: [] })).to.equal("0x2a");
    expect(encodeAnswer({ result: "0x2a", notices: [{ account, data: "0x6869" }] })).to.equal(
      concat([MAGIC, "0x01", account, "0x026869", "0x2a"]),
    );
    const data = hexlify(new Uint8Array(256));
    expect(encodeAnswer({ result: "0x2a", notices: [{ account, data }] })).to.equal(
      concat(["0x8950452d52455302", "0x0001", account, "0x0100", data, "0x2a"]),
    );
  });

  it("gives back its parts, even if the result looks like notices", () =>
    check(fc.record({ result: fc.oneof(hex(60), likeNotices), notices }), (answer) => {
      expect(decodeAnswer(encodeAnswer(answer))).to.deep.equal(answer);
    }));

  it("is all result if it is cut short within its notices", () =>
    check(notices, fc.nat(), (notices, place) => {
      fc.pre(notices.length > 0);
      const whole = encodeAnswer({ result: "0x", notices });
      const cut = whole.slice(0, 2 + 2 * (place % (whole.length / 2 - 1)));
      expect(decodeAnswer(cut)).to.deep.equal({ result: cut, notices: [] });
    }));
});
