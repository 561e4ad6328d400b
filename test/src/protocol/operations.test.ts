import { readFileSync } from "node:fs";
import { expect } from "chai";
import { ZeroHash, concat, getBytes, hexlify, id } from "ethers";
import fc from "fast-check";
import { codeInCrowds, codeInEntries, crowdsOfCode, entriesOfCode } from "../../../src/protocol/code-leaves";
import {
  decodeAct,
  decodeGrant,
  decodeRevocation,
  encodeAct,
  encodeGrant,
  encodeRevocation,
} from "../../../src/protocol/session";
import { ETH, MAX_PAYLOAD_SIZE } from "../../../src/protocol/types";
import {
  PART_SIZE,
  decodeAnnouncement,
  decodeCodeRecord,
  decodePart,
  encodeCodeRecord,
  encodeUpgrade,
  hashOfPart,
} from "../../../src/protocol/upgrade";
import { bytes, damaged } from "../../helpers/fuzz";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 25, numRuns: 400 });
const [address, hash] = [bytes(20), bytes(32).filter((each) => each !== ZeroHash)];

describe("The host's operations", () => {
  const grants = fc.record({
    key: address,
    until: fc.bigInt(0n, 2n ** 64n - 1n),
    limits: fc.uniqueArray(fc.record({ tokenAddress: address, amount: fc.bigInt(0n, 2n ** 120n - 1n) }), {
      maxLength: 8,
      selector: ({ tokenAddress }) => tokenAddress,
    }),
    prefixes: fc.array(bytes(1, 32), { maxLength: 16 }),
  });
  const records = fc.record(
    {
      delay: fc.bigInt(1n, 2n ** 32n - 1n),
      current: hash,
      pending: fc.oneof(
        fc.record({ hash, next: hash, from: fc.constant(undefined) }),
        fc.record({ hash, next: fc.constant(undefined), from: fc.bigInt(1n, 2n ** 64n - 1n) }),
      ),
    },
    { requiredKeys: ["delay", "current"] },
  );

  it("have the bytes that the page of formats gives", () => {
    const [key, account] = ["11", "22"].map((byte) => `0x${byte.repeat(20)}`);
    const { announcement, parts } = encodeUpgrade(`0x${"ab".repeat(32)}`, Uint8Array.of(3, 0));
    const vectors = {
      grant: encodeGrant({ key, until: 4102444800n, limits: [{ tokenAddress: ETH, amount: 5n }], prefixes: ["0x11"] }),
      act: encodeAct(account, "0x0102"),
      announce: announcement,
      supply: parts[0],
    };
    const page = readFileSync("docs/formats.md", "utf8");
    for (const [name, value] of Object.entries(vectors)) expect(page).to.contain(`${name.padEnd(10)} ${value}\n`);
  });

  it("give back what was encoded", () => {
    check(grants, (grant) => void expect(decodeGrant(encodeGrant(grant))).to.deep.equal(grant));
    check(address, bytes(0, 50), (account, payload) => {
      expect(decodeAct(encodeAct(account, payload))).to.deep.equal({ account, payload });
      expect(decodeRevocation(encodeRevocation(account))).to.equal(account);
    });
  });

  it("are refused in fixed words once damaged, unless they are another's only encoding", () => {
    const holds = (encode, decode) => (payload) => {
      try {
        const decoded = decode(payload);
        return decoded === undefined || encode(decoded) === payload;
      } catch (error) {
        return error.constructor === Error && error.message.startsWith("unreadable payload: ");
      }
    };
    check(damaged(grants.map(encodeGrant), 2), holds(encodeGrant, decodeGrant));
    check(damaged(address.map(encodeRevocation), 2), holds(encodeRevocation, decodeRevocation));
    check(
      damaged(
        address.map((each) => encodeAct(each, "0x11")),
        0,
      ),
      holds(({ account, payload }) => encodeAct(account, payload), decodeAct),
    );
    const announce = ({ hash, next }) => concat(["0xf500", hash, next]);
    check(damaged(fc.record({ hash, next: hash }).map(announce), 0), holds(announce, decodeAnnouncement));
    const part = ({ next = ZeroHash, bytes }) => concat(["0xf501", next, bytes]);
    check(
      damaged(fc.record({ next: hash, bytes: bytes(1, 9) }).map(part), 0),
      holds(part, (each) => decodePart(each, hashOfPart(each))),
    );
  });

  it("carry a module of any size in parts that fit a request, each of which fixes the next", () => {
    for (const size of [1, PART_SIZE, PART_SIZE + 1, 3 * PART_SIZE]) {
      const packed = Uint8Array.from({ length: size }, (_, i) => i % 251);
      const { announcement, parts } = encodeUpgrade(id("module"), packed);
      let { next } = decodeAnnouncement(announcement);
      const pieces = parts.map((payload) => {
        expect(getBytes(payload).length).to.be.at.most(MAX_PAYLOAD_SIZE);
        expect(decodePart(`${payload}00`, next)).to.equal(undefined);
        const part = decodePart(payload, next);
        return ((next = part.next), part.bytes);
      });
      expect([concat(pieces), next]).to.deep.equal([hexlify(packed), undefined]);
    }
  });

  it("leave a record that is read back from entries in any order, and from crowds of any size", () =>
    check(records, fc.integer({ min: 1, max: 20 }), fc.array(hash), (record, crowdSize, others) => {
      const entries = entriesOfCode(encodeCodeRecord(record));
      expect(decodeCodeRecord(codeInEntries([...others, ...entries.toReversed()]))).to.deep.equal(record);
      expect(codeInEntries([...others, ...entries.slice(1)])).to.equal(undefined);
      const crowds = crowdsOfCode(encodeCodeRecord(record), crowdSize, () => new Uint8Array(32));
      const leaves = crowds.map((data) => ({ data: hexlify(data) }));
      expect(decodeCodeRecord(codeInCrowds(leaves, crowdSize))).to.deep.equal(record);
    }));
});
