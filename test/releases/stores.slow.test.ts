import { join } from "node:path";
import { expect } from "chai";
import { Processor } from "../../src";
import { readSecretFile } from "../../src/input/secret-file";
import { loadCode } from "../../src/processor/load-application";
import { FaultyNode, actAsProvider } from "../helpers/faulty-node";
import { headerOf } from "../helpers/files";
import { recordingLogger } from "../helpers/processor";
import { loadRelease } from "./chain";

describe("A store of an earlier release, on a node that has pruned its history", () => {
  let node;
  afterEach(() => node?.stop());

  for (const [number, app, kind, codeOf = () => ({})] of [
    [1, 1, "a ledger"],
    [2, 1, "a ledger"],
    [2, 3, "a guest", (file) => loadCode(file("order-book.wasm"))],
    [2, 4, "a confidential application", (file) => ({ secret: readSecretFile(file("secret.json")) })],
    [2, 5, "JavaScript", (file) => loadCode(file("counter.js"))],
  ]) {
    it(`of release ${number} and ${kind} opens, is written in version 3, and opens again`, async () => {
      const { hub, deployment, file } = await loadRelease(number);
      const [dataDir, logger] = [file(`stores/${app}`), recordingLogger()];
      const header = () => headerOf(join(dataDir, "state.mdb"));
      const { formatVersion, checkpoint } = await header();
      expect(formatVersion).to.equal(number);
      node = await new FaultyNode(hub.rpc).start();
      actAsProvider(node, { prunedBefore: checkpoint.blockNumber + 1 });
      await hub.rpc.send("hardhat_mine", ["0x100"]);

      let root = checkpoint.root;
      for (let start = 0; start < 2; start++) {
        const options = { deployment, applicationId: BigInt(app), dataDir, logger, pollMs: 1, ...codeOf(file) };
        const processor = await Processor.open({ ...options, signer: hub.signer(), ...node.as(hub.signer()) });
        expect(processor.root).to.equal(root);
        await processor.drain().finally(() => processor.close());
        root = (await hub.contract("ProcessorEndpoint").getApplication(app)).stateRoot;
        expect(processor.root).to.equal(root);
        expect(await header())
          .to.include({ formatVersion: 3 })
          .and.to.have.property("revision");
      }
      expect(logger.warnings).to.deep.equal([]);
    });
  }
});
