import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Signature, Wallet, concat, dataLength, dataSlice, hexlify, id, keccak256, toBeHex } from "ethers";
import fc from "fast-check";
import { open } from "lmdb";
import { UserError } from "../../../src/errors";
import { identifierFor } from "../../../src/host/signatures";
import { State, nonceId } from "../../../src/host/state";
import { Store } from "../../../src/processor/store";
import {
  FATES,
  MAX_MESSAGE_PAYLOAD,
  decodeBundle,
  decodeOutcomes,
  encodeBundle,
  encodeOutcomes,
  shortSignature,
} from "../../../src/protocol/bundle";
import { createStateHasher } from "../../../src/protocol/hashing";
import { identify, messageDigest, signMessage, tagOf } from "../../../src/protocol/message";
import { MAX_PAYLOAD_SIZE } from "../../../src/protocol/types";
import { bytes, damaged } from "../../helpers/fuzz";
import { scratchDirectory } from "../../helpers/processor";

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const MOST = 2n ** 64n - 1n;
const RUNS = { seed: 1, numRuns: 500 };

const integer = fc.integer({ min: 0, max: 64 }).chain((bits) => fc.bigInt(0n, 2n ** BigInt(bits) - 1n));
const messages = fc.array(
  fc.record({
    applicationId: fc.constant(1n),
    tag: bytes(4).map(tagOf),
    signature: bytes(64),
    nonce: integer,
    deadline: integer,
    payload: bytes(0, 40),
  }),
  { minLength: 1, maxLength: 4 },
);
const outcomes = fc.array(fc.record({ fate: fc.constantFrom(...FATES), result: bytes(0, 9), withdrawals: fc.nat(32) }));

describe("The formats of messages", () => {
  const scratch = scratchDirectory();
  const wallet = new Wallet(id("vector"));
  const endpoint = { chainId: 31337n, address: `0x${"ee".repeat(20)}` };
  const message = { applicationId: 1n, nonce: 0n, deadline: 4_102_444_800n, payload: "0x12000005" };
  const page = readFileSync(join(__dirname, "../../../docs/formats.md"), "utf8");
  const vector = Object.fromEntries([...page.matchAll(/^([a-z]+) {2,}(\S+)$/gm)].map(([, ...pair]) => pair));

  it("give the page's vectors for a message, a bundle and a result", async () => {
    const signed = await signMessage(wallet, endpoint, message);
    const { compactSerialized } = Signature.from(signed.signature);
    expect(vector).to.include({
      ...identify(endpoint, signed),
      digest: messageDigest(endpoint, message),
      signature: signed.signature,
      bundle: encodeBundle([{ ...signed, tag: tagOf(wallet.address) }]),
    });
    const tag = dataSlice(wallet.address, 0, 4);
    expect(vector.id).to.equal(concat([tag, dataSlice(keccak256(concat([vector.digest, wallet.address])), 4)]));
    expect(vector.bundle).to.equal(concat(["0xf004", tag, compactSerialized, "0xf48657000004", message.payload]));

    const inHost = identifierFor(endpoint, await createStateHasher());
    expect(decodeBundle(1n, vector.bundle).map(inHost)).to.deep.equal([
      { sender: wallet.address.toLowerCase(), id: vector.id },
    ]);
    const said = [
      { fate: "completed", result: "0x", withdrawals: 1 },
      { fate: "failed", result: "0x6e6f", withdrawals: 0 },
      { fate: "expired", result: "0x", withdrawals: 0 },
    ];
    expect([encodeOutcomes(said), decodeOutcomes(vector.result)]).to.deep.equal([vector.result, said]);
  });

  it("give the page's vectors for the nonces and the store", async () => {
    const nonce = { kind: "nonce", account: wallet.address.toLowerCase(), nonce: 1n };
    const state = new State(await createStateHasher());
    const transition = state.prepare(new Map([[nonceId(nonce.account), nonce]]));
    const { diff, root } = transition;
    const nonces = keccak256(concat([nonce.account, toBeHex(1, 8)]));
    const entryHash = keccak256(concat([keccak256(`0x${"f0".repeat(257)}`), keccak256(nonces)]));
    expect(vector).to.include({ nonces, diff, root });
    expect([diff, root]).to.deep.equal([concat(["0x0102", entryHash]), keccak256(concat(["0x01", entryHash]))]);

    const store = new Store(scratch.path, { identity: "a/b", revisions: [] });
    state.apply(transition);
    store.save({ checkpoint: { head: 0, tail: 0, config: "0x" }, state, queue: [] });
    expect(store.load().side).to.deep.equal([nonce]);
    await store.close();
    const db = open({ path: join(scratch.path, "state.mdb"), encoding: "string" });
    const [header, stored] = [db.get("header"), db.get(["side", 0])];
    await db.close();
    expect([JSON.parse(header.slice(8)).formatVersion, stored]).to.deep.equal([3, vector.stored]);
  });

  it("take a signature in either length, and never its twin with a high s", () => {
    const { r, s, yParity, compactSerialized: short } = Signature.from(vector.signature);
    const long = (value, v) => concat([r, toBeHex(value, 32), toBeHex(v, 1)]);
    expect([short, long(s, yParity), long(s, 27 + yParity)].map(shortSignature)).to.deep.equal([short, short, short]);
    const refused = [long(ORDER - BigInt(s), 28 - yParity), long(ORDER / 2n + 1n, 27), long(s, 29), r, "0x"];
    expect(refused.map(shortSignature)).to.deep.equal(refused.map(() => undefined));
  });

  it("fit the largest message in a request exactly, and refuse what a bundle cannot hold", () => {
    const payload = hexlify(new Uint8Array(MAX_MESSAGE_PAYLOAD));
    const largest = { ...decodeBundle(1n, vector.bundle)[0], nonce: MOST, deadline: MOST, payload };
    expect(dataLength(encodeBundle([largest]))).to.equal(MAX_PAYLOAD_SIZE);
    expect(() => encodeBundle([{ ...largest, payload: `${payload}00` }])).to.throw("These messages take 16384 bytes.");
    expect(() => encodeBundle([])).to.throw("These messages take 0 bytes.");
    expect(() => encodeBundle([{ ...largest, nonce: MOST + 1n }])).to.throw("does not fit 64 bits");
    expect(() => encodeBundle([{ ...largest, signature: "0x12" }])).to.throw("signature is malformed");
  });

  it("read back any bundle and any result", () => {
    fc.assert(
      fc.property(messages, outcomes, (sent, said) => {
        expect(decodeBundle(1n, encodeBundle(sent))).to.deep.equal(sent);
        expect(decodeOutcomes(encodeOutcomes(said))).to.deep.equal(said);
      }),
      RUNS,
    );
  });

  it("refuse a damaged bundle with its cause, or read messages that the host can check", async () => {
    const [inHost, seen] = [identifierFor(endpoint, await createStateHasher()), new Set()];
    const check = (bundle) => {
      let read;
      try {
        read = decodeBundle(1n, bundle);
      } catch (error) {
        expect(error).to.be.instanceOf(UserError);
        return void seen.add(error.message.replace(/^unreadable bundle: message \d+ /, ""));
      }
      seen.add("read");
      expect(decodeBundle(1n, encodeBundle(read))).to.deep.equal(read);
      for (const each of read) expect(inHost(each)?.sender).not.to.equal(wallet.address.toLowerCase());
    };
    fc.assert(fc.property(damaged(messages.map(encodeBundle), 1), check), { ...RUNS, numRuns: 2_000 });
    expect([...seen]).to.have.members(["read", "is cut short", "has a number of over 8 bytes"]);
  });

  it("read a damaged result as nothing, or as outcomes that are well formed", () => {
    const seen = new Set();
    const check = (logged) => {
      const read = decodeOutcomes(logged);
      seen.add(read === undefined);
      if (read === undefined) return;
      expect(FATES).to.include.members(read.map(({ fate }) => fate));
      expect(decodeOutcomes(encodeOutcomes(read))).to.deep.equal(read);
    };
    fc.assert(fc.property(damaged(outcomes.map(encodeOutcomes), 6), check), { ...RUNS, numRuns: 2_000 });
    expect([...seen]).to.have.members([true, false]);
  });
});
