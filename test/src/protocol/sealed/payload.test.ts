import { expect } from "chai";
import { Wallet, ZeroAddress, concat, dataLength, dataSlice, getBytes, hexlify, id, toUtf8Bytes } from "ethers";
import { inspect } from "node:util";
import fc from "fast-check";
import { UserError } from "../../../../src/errors";
import { encodeLedgerAction } from "../../../../src/host/ledger-codec";
import { Vault } from "../../../../src/host/sealed/vault";
import { decodeBundle, encodeBundle, encodeBundled, shortSignature, unopened } from "../../../../src/protocol/bundle";
import { tagOf } from "../../../../src/protocol/message";
import { isSealed, openAnswer } from "../../../../src/protocol/sealed/answer";
import { scopeOf } from "../../../../src/protocol/sealed/keyring";
import { asSigned, draftMessage, messageIn, reopenMessage } from "../../../../src/protocol/sealed/message";
import {
  ORDERS,
  decodeAuthority,
  decodeEnvelope,
  encodeAuthority,
  encodeEnvelope,
  reopenRequest,
  sealRequest,
  sealedSize,
} from "../../../../src/protocol/sealed/payload";
import { decodeReport, encodeFileHash, encodeRows } from "../../../../src/protocol/sealed/report";
import { deriveViewingKey } from "../../../../src/protocol/sealed/viewing-key";
import { bytes, damaged } from "../../../helpers/fuzz";
import { endpoint, keysOf, sealedMessage, vault, wallet } from "./fixture";

const MOST = 2n ** 64n - 1n;
const [keys, stranger] = [keysOf(id("key")), new Wallet(id("stranger"))];
const { publicKey } = vault;
const check = (numRuns, ...parts) => fc.assert(fc.property(...parts), { seed: 15, numRuns });
const request = (payload, order = "run", purpose = "request") =>
  sealRequest(keys, publicKey, { order, payload }, purpose);
const inHost = (payload, { host = vault, purpose = "request", sender = keys.account } = {}) =>
  host.unseal(purpose, dataSlice(payload, 1), sender);

/** Each byte from `from` on with a bit flipped, each shorter start, and the whole with a byte more. */
function spoilt(hex, from = 0) {
  const places = Array.from({ length: dataLength(hex) - from }, (_, i) => from + i);
  const flip = (at) => hexlify(getBytes(hex).map((byte, i) => (i === at ? byte ^ (1 << (at % 8)) : byte)));
  return [...places.map(flip), ...places.map((at) => dataSlice(hex, 0, at)), `${hex}00`];
}

describe("A sealed request", () => {
  it("opens for the host and for its sender, whatever its payload ends in", () => {
    const payloads = fc.tuple(bytes(0, 140), fc.constantFrom("0x", "0x80", "0x8000", "0x00")).map(concat);
    check(40, payloads, fc.constantFrom(...ORDERS), (payload, order) => {
      const [sealed, envelope] = [request(payload, order), { order, key: keys.key, payload }];
      expect(decodeEnvelope(inHost(sealed))).to.deep.equal(envelope);
      expect(reopenRequest(keys, publicKey, sealed)).to.deep.equal(envelope);
      expect(dataLength(sealed)).to.equal(1 + sealedSize("request", dataLength(payload)));
    });
  });

  it("is new each time", () => {
    const enc = () => dataSlice(request("0x"), 17, 49);
    expect(enc()).not.to.equal(enc());
  });

  it("opens for no other sender, purpose, application, endpoint, chain or secret", () => {
    const sealed = request("0x12000005");
    const others = [
      { sender: stranger.address },
      { purpose: "report" },
      { purpose: "message" },
      { host: new Vault(id("secret"), endpoint, 2n) },
      { host: new Vault(id("secret"), { ...endpoint, address: stranger.address }, 1n) },
      { host: new Vault(id("secret"), { ...endpoint, chainId: 1n }, 1n) },
      { host: new Vault(id("another"), endpoint, 1n) },
    ];
    expect(inHost(sealed)).to.be.a("string");
    for (const other of others) expect(inHost(sealed, other)).to.equal(undefined);
    const readers = [
      keysOf(id("wrong")),
      keysOf(keys.key, stranger.address),
      keysOf(keys.key, keys.account, scopeOf(endpoint, 2n)),
    ];
    for (const reader of readers) expect(reopenRequest(reader, publicKey, sealed)).to.equal(undefined);
  });

  it("opens for nobody once it is altered, cut short or lengthened", () => {
    const sealed = request("0x12000005");
    for (const each of spoilt(sealed, 1)) expect(inHost(each), each).to.equal(undefined);
    for (const each of spoilt(sealed).filter((_, i) => i % 5 === 0)) {
      expect(reopenRequest(keys, publicKey, each), each).to.equal(undefined);
    }
  });

  it("for a report opens only as one", () => {
    const sealed = request(stranger.address, "run", "report");
    expect(reopenRequest(keys, publicKey, sealed).payload).to.equal(stranger.address.toLowerCase());
    expect(inHost(sealed, { purpose: "report" })).to.be.a("string");
    expect(inHost(sealed)).to.equal(undefined);
  });
});

describe("A sealed message", () => {
  it("comes out of a bundle as it was signed, for the host and for its sender", async () => {
    const { signed, sealed } = await sealedMessage(keys, "0x12000005", { nonce: MOST, deadline: MOST });
    const [carried] = decodeBundle(1n, encodeBundle([unopened(1n, sealed)]));
    const whole = { ...signed, signature: shortSignature(signed.signature), tag: tagOf(keys.account), sealed };
    expect(asSigned(messageIn(1n, carried.sealed, vault.unseal("message", carried.sealed)))).to.deep.equal(whole);
    expect(asSigned(reopenMessage(keys, publicKey, carried))).to.deep.equal(whole);
    expect(reopenMessage(keysOf(id("wrong")), publicKey, carried)).to.equal(undefined);
    for (const each of spoilt(sealed)) expect(vault.unseal("message", each), each).to.equal(undefined);
  });

  it("comes from a draft that seals no second text under its key", async () => {
    const { signed } = await sealedMessage(keys, "0x");
    const { seal } = draftMessage(keys, publicKey, { order: "run", payload: "0x" });
    seal(signed);
    expect(() => seal({ ...signed, nonce: 1n })).to.throw("twice");
  });

  it("holds one message with an envelope, and nothing else", async () => {
    const { signed, sealed } = await sealedMessage(keys, "0x");
    const payload = encodeEnvelope({ order: "run", key: keys.key, payload: "0x" });
    const record = (fields) => encodeBundled({ ...signed, payload, tag: tagOf(keys.account), ...fields });
    expect(messageIn(1n, sealed, `0x${record({})}`)).to.include({ payload });
    for (const text of ["", record({}).repeat(2), record({ payload: "0x12000005" }), record({ sealed })]) {
      expect(messageIn(1n, sealed, `0x${text}`)).to.equal(undefined);
    }
  });
});

describe("What is sealed for a ledger", () => {
  const to = stranger.address;
  const payloads = [
    { type: "deposit" },
    { type: "deposit", to },
    ...[true, false].map((accepted) => ({ type: "setAccepted", tokenAddress: to, accepted })),
    ...[
      { tokenId: 0, amount: 1n },
      { tokenId: 65_535, amount: 2n ** 120n - 1n },
    ].flatMap((asset) => [
      { type: "transfer", to, ...asset },
      { type: "withdraw", ...asset },
      { type: "withdraw", to, ...asset },
    ]),
  ].map(encodeLedgerAction);
  const sizes = (texts) => [...new Set(texts.map(dataLength))];

  it("has one size as a request, for every operation and order", () => {
    const sealed = [...payloads.map((payload) => request(payload)), request("0x", "join"), request("0x", "replace")];
    expect(sizes(sealed)).to.deep.equal([138]);
  });

  it("has one size as a message, whatever the nonce and the deadline", async () => {
    const all = payloads.flatMap((payload) =>
      [0n, MOST].map((n) => sealedMessage(keys, payload, { nonce: n, deadline: n })),
    );
    expect(sizes((await Promise.all(all)).map(({ sealed }) => sealed))).to.deep.equal([224]);
  });

  it("has one size as a reason, however long that is", () => {
    const reasons = [0, 1, 255, 256, 4_096].map((size) => vault.answer(keys, "reason", new Uint8Array(size), id("r")));
    expect(sizes(reasons)).to.deep.equal([289]);
  });
});

describe("A sealed answer", () => {
  const LABELS = ["result", "reason", "notice", "report", "refusal", "account"];

  it("opens under its own label, and under no other", () =>
    check(60, bytes(0, 100), fc.constantFrom(...LABELS), (plain, label) => {
      const sealed = vault.answer(vault.keysOf(keys.account, keys.key), label, getBytes(plain), id("r"));
      expect(LABELS.map((each) => openAnswer(keys, each, sealed))).to.deep.equal(
        LABELS.map((each) => (each === label ? plain : undefined)),
      );
    }));

  it("opens with no other key or account, nor once it is spoilt", () => {
    const sealed = vault.answer(keys, "result", Uint8Array.of(42), id("r"));
    for (const other of [keysOf(id("wrong")), keysOf(keys.key, stranger.address), vault.own]) {
      expect(openAnswer(other, "result", sealed)).to.equal(undefined);
    }
    for (const each of spoilt(sealed)) expect(openAnswer(keys, "result", each), each).to.equal(undefined);
    expect([sealed, hexlify(toUtf8Bytes("\x89PES\x01"))].map(isSealed)).to.deep.equal([true, false]);
  });

  it("has a nonce of its own for each request, label and notice", () => {
    const uses = [
      ["result", id("a")],
      ["result", id("b")],
      ["reason", id("a")],
      ["notice", id("a"), 0],
      ["notice", id("a"), 1],
    ];
    const nonces = uses.map(([label, ...place]) =>
      dataSlice(vault.answer(keys, label, new Uint8Array(), ...place), 5, 17),
    );
    expect(new Set(nonces).size).to.equal(uses.length);
  });
});

describe("A viewing key", () => {
  it("differs with the wallet, the application, the endpoint and the chain", async () => {
    const derived = await Promise.all([
      deriveViewingKey(wallet, endpoint, 1n),
      deriveViewingKey(stranger, endpoint, 1n),
      deriveViewingKey(wallet, endpoint, 2n),
      deriveViewingKey(wallet, { ...endpoint, address: stranger.address }, 1n),
      deriveViewingKey(wallet, { ...endpoint, chainId: 1n }, 1n),
    ]);
    expect(new Set(derived).size).to.equal(derived.length);
  });

  it("does not come from a wallet whose signatures vary, or are no key's", async () => {
    const signers = [wallet, stranger];
    for (const signTypedData of [(...data) => signers.pop().signTypedData(...data), async () => "0x1234"]) {
      const error = await deriveViewingKey({ signTypedData }, endpoint, 1n).catch((thrown) => thrown);
      expect(error).to.be.instanceOf(UserError).with.property("message").that.includes("the same way each time");
    }
  });

  it("does not show when its keyring or a vault is printed", () => {
    const printed = inspect([keys, vault], { depth: null }) + JSON.stringify([keys, vault]);
    for (const key of [keys.key, id("secret")]) expect(printed).not.to.include(key.slice(2));
  });
});

describe("The decoders of what is sealed", () => {
  /** Runs `decode` on damaged bytes, and requires that some were read and some refused. */
  function fuzz(sound, decode) {
    const seen = new Set();
    check(500, damaged(sound, 0), (hex) => void seen.add(decode(hex)));
    expect([...seen]).to.have.members(["read", "refused"]);
  }
  function onlyEncoding(decode, encode) {
    return (hex) => {
      const read = decode(hex);
      if (read === undefined) return "refused";
      expect(encode(read)).to.equal(hex);
      return "read";
    };
  }
  const envelopes = fc
    .record({ order: fc.constantFrom(...ORDERS), key: bytes(32), payload: bytes(0, 60) })
    .map(encodeEnvelope);

  it("read an envelope only from its own bytes", () => fuzz(envelopes, onlyEncoding(decodeEnvelope, encodeEnvelope)));

  it("read an authority only from its own bytes", () =>
    fuzz(
      fc.tuple(bytes(20), fc.boolean()).map((named) => encodeAuthority(...named)),
      onlyEncoding(decodeAuthority, ({ account, isNamed }) => encodeAuthority(account, isNamed)),
    ));

  it("read a bundle of sealed records from its own bytes, or refuse it with a cause", () => {
    const records = fc.array(
      bytes(0, 60).map((sealed) => unopened(1n, sealed)),
      { minLength: 1, maxLength: 3 },
    );
    fuzz(records.map(encodeBundle), (hex) => {
      const bundle = `0xf0${hex.slice(4)}`;
      let read;
      try {
        read = decodeBundle(1n, bundle);
      } catch (error) {
        expect(error).to.be.instanceOf(UserError);
        return "refused";
      }
      for (const { sealed } of read) expect(vault.unseal("message", sealed ?? "0x")).to.equal(undefined);
      if (read.every(({ sealed }) => sealed !== undefined)) expect(encodeBundle(read)).to.equal(bundle);
      return "read";
    });
  });

  it("read an opened record as a message with an envelope, or as nothing", () => {
    const fields = { tag: "11223344", signature: `0x${"55".repeat(64)}`, nonce: 7n, deadline: 4_102_444_800n };
    fuzz(
      envelopes.map((payload) => `0x${encodeBundled({ ...fields, payload })}`),
      (hex) => {
        const message = messageIn(1n, hexlify(new Uint8Array(sealedSize("message", 0))), hex);
        if (message === undefined) return "refused";
        expect(hex.endsWith(encodeEnvelope(decodeEnvelope(message.payload)).slice(2))).to.equal(true);
        return "read";
      },
    );
  });

  const rows = fc.array(
    fc.record({ account: bytes(20), tokenId: fc.nat(65_535), amount: fc.bigInt(1n, 2n ** 120n - 1n) }),
  );

  it("read back a report without its filling, or a file's hash", () => {
    check(100, rows, fc.integer({ min: 1, max: 16 }), (given, unit) => {
      const hex = encodeRows([...given, { account: ZeroAddress, tokenId: 1, amount: 0n }], unit);
      expect((dataLength(hex) - 1) % (37 * unit)).to.equal(0);
      expect(decodeReport(hex)).to.deep.equal({ rows: given });
    });
    expect(decodeReport(encodeFileHash(id("file")))).to.deep.equal({ fileHash: id("file") });
  });

  it("take no damaged report for a shorter one", () =>
    fuzz(
      fc.oneof(
        rows.map((given) => encodeRows(given, 1)),
        bytes(32).map(encodeFileHash),
      ),
      (hex) => {
        let read;
        try {
          read = decodeReport(hex);
        } catch (error) {
          expect(error).to.be.instanceOf(UserError);
          return "refused";
        }
        if (read.rows === undefined) expect([encodeFileHash(read.fileHash), dataLength(hex)]).to.deep.equal([hex, 33]);
        else expect([dataSlice(hex, 0, 1), dataLength(hex) % 37]).to.deep.equal(["0x00", 1]);
        return "read";
      },
    ));
});
