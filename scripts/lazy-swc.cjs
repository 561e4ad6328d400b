// ts-node's transpiler (see tsconfig.json). TypeChain's index exports hundreds of files, of which a task needs a few,
// so each is loaded when it is first used.
/* global __dirname */
const { join } = require("node:path");
const swc = require("@swc/core");

const INDEX = join(__dirname, "../src/typechain/index.ts");
const lazily = (options) => ({ ...options, module: { ...options.module, lazy: { patterns: ["."] } } });

module.exports = {
  ...swc,
  transformSync: (source, options) =>
    swc.transformSync(source, join(options.filename ?? "") === INDEX ? lazily(options) : options),
};
