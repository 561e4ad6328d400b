// A processor in a process of its own, for a test to kill. swc alone starts several times faster than ts-node.
if (require.main === module) {
  const { transformFileSync } = module.require("@swc/core");
  const options = { module: { type: "commonjs" }, jsc: { parser: { syntax: "typescript" }, target: "es2022" } };
  require.extensions[".ts"] = (loaded, file) => loaded._compile(transformFileSync(file, options).code, file);
  const { JsonRpcProvider, Wallet } = module.require("ethers");
  const { Processor } = module.require("../../src/processor/processor.ts");

  const { url, key, address, startBlock, app = 1, ...settings } = JSON.parse(process.env.PROCESSOR);
  const provider = new JsonRpcProvider(url, 31337, { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1 });
  const wallet = new Wallet(key, provider);
  const deployment = { address, startBlock, chainId: 31337n };
  const logger = { info: () => undefined, warn: (fields, message) => console.error(message, fields) };
  const serve = async (processor) => {
    const service = await module.require("../../src/processor/service.ts").Service.start({ port: 0 });
    service.observe(processor);
    console.log(service.url);
    await processor.watch();
  };
  Processor.open({ deployment, applicationId: BigInt(app), signer: wallet, payer: wallet, logger, ...settings })
    .then((processor) =>
      settings.relay ? serve(processor) : processor.drain().then(() => console.log(processor.root)),
    )
    .finally(() => provider.destroy());
}
