import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { loadEnvFile, readVariable } from "../../../src/input/env";
import { readJsonFile } from "../../../src/input/files";
import { KEY } from "../../../src/operations/networks/keys";
import { DELAY } from "../../../src/operations/networks/kinds";

const DIGITS = "ab".repeat(32);

const ENCODINGS = {
  "plain UTF-8": (text) => text,
  "a byte-order mark": (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "UTF-16 LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16 BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "UTF-16 and no mark": (text) => Buffer.from(text, "utf16le"),
};

describe("Files as people save them", () => {
  let path;
  beforeEach(() => (path = join(mkdtempSync(join(tmpdir(), "env-")), ".env")));
  afterEach(() => rmSync(join(path, ".."), { recursive: true }));

  function load(content, env = {}) {
    writeFileSync(path, content);
    loadEnvFile(path, env);
    return env;
  }

  for (const [form, encode] of Object.entries(ENCODINGS)) {
    it(`reads .env and JSON with ${form}`, () => {
      expect(load(encode("A=1\n# Déjà vu\nB=2\n"))).to.eql({ A: "1", B: "2" });
      writeFileSync(path, encode('{\n"a": "é"\n}\n'));
      expect(readJsonFile(path)).to.eql({ a: "é" });
    });
  }

  for (const [form, line] of Object.entries({
    "0x": `K=0x${DIGITS}`,
    "no 0x": `K=${DIGITS}`,
    "upper case": `K=0X${DIGITS.toUpperCase()}`,
    "double quotes": `K="0x${DIGITS}"`,
    "single quotes": `K='${DIGITS}'`,
    "curly quotes": `K=\u201c${DIGITS}\u201d`,
    export: `export K=${DIGITS}`,
    "spaces and a comment": ` K\u00a0= ${DIGITS} # the deployer`,
  })) {
    it(`reads a key with ${form}`, () => expect(readVariable(load(line), "K", KEY)).to.equal(`0x${DIGITS}`));
  }

  it("names a bad key's variable, and never shows the key", () => {
    for (const K of [DIGITS.slice(1), `${DIGITS}0`, `${DIGITS.slice(1)}g`, "00".repeat(32), "ff".repeat(32)]) {
      const error = readVariable({ K }, "K", KEY);
      expect(error.message).to.equal("K is not a private key of 64 hex digits.");
      expect(`${error.stack}${JSON.stringify(error)}`).not.to.include(K);
    }
  });

  it("lets the real environment win over .env", () => {
    expect(load("A=file\nB=file", { A: "real" })).to.eql({ A: "real", B: "file" });
  });

  it("keeps a value that stands above the template's empty line, without a word", () => {
    const env = {};
    writeFileSync(path, `TESTNET_UPGRADE_DELAY=30d\n${readFileSync(join(__dirname, "../../../.env.example"))}`);
    expect(loadEnvFile(path, env)).to.eql([]);
    expect(readVariable(env, "TESTNET_UPGRADE_DELAY", DELAY)).to.equal(30 * 24 * 60 * 60);
  });

  it("takes the last of two values, and names both lines and no value", () => {
    const env = {};
    writeFileSync(path, 'K=first\r\n# K=old\r\nTEXT="one\r\nK=inside"\r\nexport K = second\r\nK= # none\r\n');
    expect(loadEnvFile(path, env)).to.eql([".env sets K on line 1 and on line 5. The last counts: delete one."]);
    expect(env).to.eql({ K: "second", TEXT: "one\nK=inside" });
  });

  it("passes over a .env that is missing, or is a folder", () => {
    const env = {};
    loadEnvFile(path, env);
    mkdirSync(path);
    loadEnvFile(path, env);
    expect(env).to.eql({});
  });
});
