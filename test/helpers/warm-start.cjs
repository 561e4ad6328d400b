// Lets a child process load TypeScript from swc's cache, without ts-node and the compiler that it loads.
const { readFileSync } = require("node:fs");
const Module = require("node:module");
const { transformSync } = require("../../scripts/swc.cjs");

const OPTIONS = {
  swcrc: false,
  module: { type: "commonjs" },
  jsc: { parser: { syntax: "typescript" }, target: "es2022" },
};

require.extensions[".ts"] = (loaded, filename) =>
  loaded._compile(transformSync(readFileSync(filename, "utf8"), { ...OPTIONS, filename }).code, filename);

// Hardhat would load this for a config in TypeScript.
const tsNode = require.resolve("ts-node/register/transpile-only");
require.cache[tsNode] = Object.assign(new Module(tsNode), { loaded: true });
