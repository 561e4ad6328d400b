// A processor in a process of its own, for a test to kill.
require("./warm-start.cjs");
const { JsonRpcProvider, Wallet } = require("ethers");
const { Processor } = require("../../src/processor/processor.ts");

const { url, key, address, startBlock, app = 1, port = 0, ...settings } = JSON.parse(process.env.PROCESSOR);
const provider = new JsonRpcProvider(url, 31337, { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1 });
const wallet = new Wallet(key, provider);
const deployment = { address, startBlock, chainId: 31337n };
const logger = { info: () => undefined, warn: (fields, message) => console.error(message, fields) };
const serve = async (processor) => {
  const service = await require("../../src/processor/service.ts").Service.start({ port });
  service.observe(processor);
  console.log(service.url);
  await processor.watch();
};
Processor.open({ deployment, applicationId: BigInt(app), signer: wallet, payer: wallet, logger, ...settings })
  .then((processor) => (settings.relay ? serve(processor) : processor.drain().then(() => console.log(processor.root))))
  .finally(() => provider.destroy());
