import { expect } from "chai";
import { ZeroAddress } from "ethers";
import fc from "fast-check";
import { parseAccount, parseAddress, parseToken } from "../../../src/input/addresses";
import { formatAmount, isAll, parseAmount, wholeTokens } from "../../../src/input/amounts";
import { printable, printableBytes } from "../../../src/input/text";
import {
  formatDuration,
  formatTime,
  parseApplicationId,
  parseDuration,
  parseHex,
  parseRequestId,
} from "../../../src/input/values";

const DEMO = { symbol: "DEMO", decimals: 6 };
const A = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8";
const B = "0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC";

describe("Input as people type it", () => {
  describe("an amount", () => {
    const read = {
      "1.5": 1_500_000n,
      ".5": 500_000n,
      "5.": 5_000_000n,
      "1_000": 1_000_000_000n,
      "1e3": 1_000_000_000n,
      "2.5E-3": 2_500n,
      "1,000.50": 1_000_500_000n,
      "1,000,000": 1_000_000_000_000n,
      "1 000": 1_000_000_000n,
      " \t2\r\n": 2_000_000n,
      "0.000_001": 1n,
      "1.500000000": 1_500_000n,
      "9007199254.740993": 9_007_199_254_740_993n,
    };
    for (const [text, amount] of Object.entries(read)) {
      it(`reads ${JSON.stringify(text)} exactly`, () => expect(parseAmount(text, DEMO)).to.equal(amount));
    }

    const refused = {
      "1,500": "is ambiguous",
      "1,5": "is ambiguous",
      "1,500e3": "is ambiguous",
      "0.0000001": "has more decimals than DEMO, which has 6",
      "1e-7": "has more decimals",
      "0": "is zero",
      "0.0": "is zero",
      "-1": "is negative",
      "1e80": "is too large",
      ...Object.fromEntries(
        ["", ".", "e3", "1.000,50", "1,00.5", "1 5", "1__0", "0x10", "1.2.3", "5 ETH", "1e9999"].map((text) => [
          text,
          "is not an amount",
        ]),
      ),
    };
    for (const [text, reason] of Object.entries(refused)) {
      it(`refuses ${JSON.stringify(text)}, saying that it ${reason}`, () =>
        expect(() => parseAmount(text, DEMO)).to.throw(reason));
    }

    it("may be zero where a fee may", () => expect(parseAmount("0", DEMO, { allowZero: true })).to.equal(0n));

    it("is `all` in any case", () => expect([" ALL ", "all", "al"].map(isAll)).to.deep.equal([true, true, false]));

    it("prints in whole tokens, and reads back the same", () => {
      expect(formatAmount(100_000_000n, DEMO)).to.equal("100 DEMO");
      const property = fc.property(fc.bigInt(1n, 2n ** 256n - 1n), fc.nat(77), (amount, decimals) => {
        const token = { symbol: "T", decimals };
        return parseAmount(wholeTokens(amount, token), token) === amount;
      });
      fc.assert(property, { seed: 1 });
    });
  });

  describe("an address", () => {
    it("may be in lower or upper case", () => {
      expect([A.toLowerCase(), A.toUpperCase(), ` ${A} `, A.slice(2)].map(parseAddress)).to.deep.equal([A, A, A, A]);
    });

    it("is refused with a wrong checksum or length", () => {
      expect(() => parseAddress(A.replace("C5", "c5"))).to.throw("has a wrong checksum");
      expect(() => parseAddress(A.slice(0, -1))).to.throw("is not an address");
    });

    it("is not echoed if it may be a key", () => {
      expect(() => parseAddress(`0x${"ab".repeat(32)}`)).to.throw(/^A text of 66 characters is not an address\.$/);
    });

    it("may be an account's index", () => {
      expect(parseAccount(" 1", [A, B])).to.equal(B);
      expect(() => parseAccount("2", [A, B])).to.throw("There is no account 2: this network has 2.");
    });
  });

  describe("a token", () => {
    it("matches its symbol in any case, or its address", () => {
      const known = [{ address: A, symbol: "wstETH" }];
      expect([" WSTeth", B.toLowerCase()].map((text) => parseToken(text, known))).to.deep.equal([A, B]);
      expect(() => parseToken("DAI", known)).to.throw('No listed token has the symbol "DAI".');
    });

    it("is refused with both addresses if two share the symbol", () => {
      const known = [
        { address: A, symbol: "USD" },
        { address: B, symbol: "usd" },
      ];
      expect(() => parseToken("usd", known)).to.throw(`The symbol "usd" is shared by ${A} and ${B}.`);
    });

    it("cannot capture ETH by taking its symbol", () => {
      expect(parseToken("eth", [{ address: A, symbol: "ETH" }])).to.equal(ZeroAddress);
    });
  });

  it("keeps control characters and bad UTF-8 off the terminal", () => {
    expect(printable("a\x1b[2J\r\n\x9b\u202eé")).to.equal("a\ufffd[2J\ufffd\ufffd\ufffd\ufffdé");
    expect(printableBytes("0x41ff07")).to.equal("A\ufffd\ufffd");
  });

  it("reads ids and hex, and refuses malformed ones", () => {
    expect([parseApplicationId(" 12 "), parseHex(" 0XaB ", "payload"), parseHex("0x", "payload")]).to.deep.equal([
      12n,
      "0xab",
      "0x",
    ]);
    for (const text of ["0", "-1", "1.5", "one"])
      expect(() => parseApplicationId(text)).to.throw("is not a valid application id");
    for (const text of ["0xabc", "hello!"]) expect(() => parseHex(text, "payload")).to.throw("The payload is not hex.");
    expect(() => parseRequestId("0x1234")).to.throw("A request id has 32 bytes, not 2.");
  });

  it("reads and prints durations and times", () => {
    expect(["90", "10m", "12 H", "7d"].map(parseDuration)).to.deep.equal([90, 600, 43_200, 604_800]);
    expect([90, 600, 43_200, 604_800].map(formatDuration)).to.deep.equal(["90s", "10m", "12h", "7d"]);
    for (const text of ["0", "1w", "99999d"]) expect(() => parseDuration(text)).to.throw("is not a duration");
    expect([0n, 10n ** 20n].map(formatTime)).to.deep.equal(["1970-01-01T00:00:00Z", `timestamp ${10n ** 20n}`]);
  });
});
