// Runs guests in a process of their own, since V8's flags are process-wide. swc alone starts faster than ts-node.
if (require.main === module) {
  const { transformFileSync } = module.require("@swc/core");
  const options = { module: { type: "commonjs" }, jsc: { parser: { syntax: "typescript" }, target: "es2022" } };
  require.extensions[".ts"] = (loaded, file) => loaded._compile(transformFileSync(file, options).code, file);
  const { Buffer } = module.require("node:buffer");
  const { sandbox } = module.require("../../../helpers/wasm.ts");

  const { jobs, warm } = JSON.parse(module.require("node:fs").readFileSync(0, "utf8"));
  const outcomes = jobs.map(({ hex, payloads }) => {
    const { send } = sandbox(Buffer.from(hex, "hex"));
    const run = () => payloads.map((payload) => send(payload));
    // The optimizer works on another thread, and its code is taken up when it is ready.
    for (let i = 0; i < warm; i++) run();
    return run();
  });
  console.log(JSON.stringify(outcomes));
}
