// The lockfile's solc, with V8 set up for it. Hardhat loads this file in a process that only compiles.
/* global WebAssembly */
const { setFlagsFromString } = require("node:v8");

// By default V8 optimises thousands of solc's functions that never repay it.
setFlagsFromString("--wasm-tiering-budget=30000000");
setFlagsFromString("--no-wasm-generic-wrapper");

// For each C++ call that may throw, solc looks the callee up in its one function table, which is a quarter of its time.
const table = WebAssembly.Table.prototype;
const { get, set } = table;
let entries;
table.get = function (index) {
  entries ??= new Array(this.length);
  return (entries[index] ??= get.call(this, index));
};
table.set = function (index, entry) {
  entries = undefined;
  set.call(this, index, entry);
};

module.exports = require("solc/soljson.js");
