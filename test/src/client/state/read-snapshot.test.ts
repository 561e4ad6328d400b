import { expect } from "chai";
import { ZeroHash, getBytes, id, sha256, toBeHex } from "ethers";
import { readSnapshot } from "../../../../src/client/state/read-snapshot";
import { encodeHeader, recordSize } from "../../../../src/protocol/sealed/crowds";
import { encodeSnapshot } from "../../../../src/protocol/snapshot";
import { encodeFrames } from "../../../../src/protocol/snapshot-frames";
import { ETH } from "../../../../src/protocol/types";
import { failureOf } from "../../../helpers/client";

const endpoint = { chainId: 1n, address: toBeHex(7, 20) };
const HEAD = {
  endpoint,
  applicationId: 1n,
  blockNumber: 9,
  blockHash: ZeroHash,
  head: 1,
  tail: 1,
  stateRoot: ZeroHash,
};
const snapshotOf = (leaves) => ({ ...HEAD, requests: [], notes: undefined, leaves });
const open = (length) =>
  Array.from({ length }, (_, i) =>
    i % 500 === 3
      ? { kind: "newEntry", entryHash: id(`${i}`) }
      : { kind: "newBalance", account: toBeHex(i, 20), tokenAddress: ETH, amount: BigInt(i) ** 9n },
  );
const sealed = (crowds) =>
  [
    encodeHeader({ publicKey: ZeroHash, crowdSize: 2, crowds, blinded: ZeroHash }),
    ...Array.from({ length: crowds }, (_, i) => toBeHex(i, 4) + "ab".repeat(recordSize(2) - 4)),
  ].map((data, position) => ({ kind: "sealed", position, data }));
const framesOf = (leaves, change = {}) => [...encodeFrames({ ...snapshotOf(leaves), ...change })];
const frame = (body) =>
  Buffer.concat([toBeHex(getBytes(body).length, 4), body, sha256(body)].map((hex) => getBytes(hex)));

describe("Reading a snapshot's bytes", () => {
  for (const [name, leaves] of Object.entries({ empty: [], public: open(2_049), confidential: sealed(130) })) {
    it(`gives back a state that is ${name}, from either version, however the bytes are parted`, async () => {
      const text = encodeSnapshot(snapshotOf(leaves));
      for (const bytes of [Buffer.concat(framesOf(leaves)), Buffer.from(text), Buffer.from(text, "utf16le")]) {
        const parts = Array.from({ length: bytes.length / 997 + 2 }, (_, i) =>
          bytes.subarray(Math.max(997 * i - 994, 0), 997 * i + 3),
        );
        expect(await readSnapshot(parts, endpoint)).to.deep.equal(snapshotOf(leaves));
      }
    });
  }

  it("has the layout that the page of formats gives", () => {
    const [start, leaves] = framesOf(open(1));
    const head = `{"chainId":"1","endpoint":"${endpoint.address}","applicationId":"1","blockNumber":9,"blockHash":"${ZeroHash}","head":1,"tail":1,"stateRoot":"${ZeroHash}","requests":[],"leaves":1}`;
    expect(Buffer.from(start)).to.deep.equal(Buffer.concat([getBytes("0x89534e415002"), frame(Buffer.from(head))]));
    expect(Buffer.from(leaves)).to.deep.equal(frame(`0x0100${"00".repeat(40)}0100`));
  });

  it("says that it is cut short, wherever that is, and refuses any altered byte", async () => {
    const bytes = Buffer.concat(framesOf(open(4)));
    for (let at = 0; at < bytes.length; at++) {
      const cut = await failureOf(readSnapshot(bytes.subarray(0, at), endpoint));
      expect(cut.message).to.equal(`The snapshot is cut short at byte ${at}.`);
      expect((await failureOf(readSnapshot(bytes.with(at, bytes[at] ^ 1), endpoint))).name).to.equal("SnapshotError");
    }
  });

  const [start, first, second] = framesOf(open(1_025));
  const [sealedStart, crowds, moreCrowds] = framesOf(sealed(130));
  for (const [name, [parts, cause]] of Object.entries({
    "of a later version": [[start.with(5, 3)], "has version 3"],
    "of another chain": [framesOf([], { endpoint: { ...endpoint, chainId: 2n } }), "is of chain 2"],
    altered: [[start, first.with(99, 0xff)], "its checksum is wrong"],
    "of a huge frame": [[start, getBytes("0xffffffff")], "a frame claims 4294967295 bytes"],
    "of an empty frame": [[start, frame("0x01")], "a frame has no leaves"],
    "of a changed leaf": [[start, frame("0x0101000000000101")], "a leaf is not a new one"],
    "of an amount over 256 bits": [
      [start, frame(`0x0100${"00".repeat(40)}21${"01".repeat(33)}`)],
      "an amount is too large",
    ],
    "of both kinds": [[start, first, crowds], "its diffs do not match"],
    "of a crowd twice": [[sealedStart, crowds, moreCrowds, moreCrowds], "a leaf is not a new one"],
    "too long": [[start, first, second, second], "it goes on after its 1025 leaves"],
  })) {
    it(`refuses one that is ${name}, reads no further, and closes it`, async () => {
      let state = "open";
      function* stream() {
        try {
          yield* parts;
          state = "overread";
        } finally {
          state = state.replace("open", "closed");
        }
      }
      expect((await failureOf(readSnapshot(stream(), endpoint))).message).to.contain(cause);
      expect(state).to.equal("closed");
    });
  }

  it("refuses a head full of empty objects in little memory", async () => {
    for (const [count, gap] of [
      [3_000_000, ""],
      [300_000, " ".repeat(40)],
    ]) {
      const head = Buffer.from(`{"requests":[${`{},${gap}`.repeat(count)}{}]}`);
      const parts = [start.subarray(0, 6), getBytes(toBeHex(head.length, 4)), head, getBytes(sha256(head))];
      const before = process.memoryUsage().heapUsed;
      expect((await failureOf(readSnapshot(parts, endpoint))).message).to.contain("is damaged, or is no snapshot");
      expect(process.memoryUsage().heapUsed - before).to.be.below(100e6);
    }
  });

  it("says what is wrong with bytes that were read as text", async () => {
    const { message } = await failureOf(readSnapshot(Buffer.from(start).toString(), endpoint));
    expect(message).to.equal("The snapshot is binary, and was read as text.");
  });
});
