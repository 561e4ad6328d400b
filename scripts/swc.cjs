// ts-node's transpiler (see tsconfig.json): swc, with what it writes kept in cache/, so that a task need not load it.
/* global __dirname */
const { hash } = require("node:crypto");
const { mkdirSync, readFileSync, renameSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { version } = require("@swc/core/package.json");

const CACHE = join(__dirname, "../cache/swc");

// TypeChain's index exports hundreds of files, of which a task needs a few, so each is loaded when it is first used.
const INDEX = join(__dirname, "../src/typechain/index.ts");
const lazily = (options) => ({ ...options, module: { ...options.module, lazy: { patterns: ["."] } } });

function transformSync(source, given) {
  const options = join(given.filename ?? "") === INDEX ? lazily(given) : given;
  const file = join(CACHE, hash("sha256", JSON.stringify([version, options]) + source));
  try {
    return JSON.parse(readFileSync(file, "utf8"));
  } catch {
    const { code, map } = require("@swc/core").transformSync(source, options);
    keep(file, JSON.stringify({ code, map }));
    return { code, map };
  }
}

function keep(file, text) {
  try {
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(`${file}.${process.pid}`, text);
    renameSync(`${file}.${process.pid}`, file);
  } catch {
    // A checkout that cannot be written to only starts more slowly.
  }
}

module.exports = { transformSync };
