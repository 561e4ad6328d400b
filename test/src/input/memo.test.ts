import { expect } from "chai";
import { UserError } from "../../../src/errors";
import { parseMemo } from "../../../src/input/memo";

describe("A memo", () => {
  it("is trimmed and composed, and is none if it is empty", () => {
    expect(parseMemo(" Ma\u0308rz\n")).to.equal("M\u00e4rz");
    expect(parseMemo(" \u00a0")).to.equal(undefined);
  });

  it("takes 32 bytes, counted once it is composed", () => {
    expect(parseMemo("a\u0308".repeat(16))).to.equal("\u00e4".repeat(16));
    expect(() => parseMemo(`${"\u00e4".repeat(16)}a`)).to.throw(UserError, "it takes 33 bytes");
    expect(() => parseMemo(`a${"\u0301\u0323".repeat(200_000)}`)).to.throw(UserError, "too long");
  });

  it("keeps joiners, and text that looks like code", () => {
    for (const memo of ["👩\u200d🔬", "=1+1", "<b>$&</b>", "שכר"]) expect(parseMemo(memo)).to.equal(memo);
  });

  it("has no controls, and nothing that an encoding lost", () => {
    for (const odd of "\0\t\n\x1b\x85\u2028\u202e\u2066")
      expect(() => parseMemo(`a${odd}b`)).to.throw(UserError, "control character");
    for (const odd of ["\ufffd", "\ud800"]) expect(() => parseMemo(`a${odd}b`)).to.throw(UserError, "wrong encoding");
  });
});
