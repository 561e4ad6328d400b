// Runs guests in a process of their own, since V8's flags are process-wide.
require("../../../helpers/warm-start.cjs");
const { Buffer } = require("node:buffer");
const { sandbox } = require("../../../helpers/wasm.ts");

const { jobs, warm } = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
const outcomes = jobs.map(({ hex, payloads, asks }) => {
  const { send, ask } = sandbox(Buffer.from(hex, "hex"));
  const run = () => payloads.map((payload) => (asks ? ask : send)(payload));
  // The optimizer works on another thread, and its code is taken up when it is ready.
  for (let i = 0; i < warm; i++) run();
  return run();
});
console.log(JSON.stringify(outcomes));
