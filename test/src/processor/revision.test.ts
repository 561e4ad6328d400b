import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mine } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id } from "ethers";
import { ledger } from "../../../src/host/ledger";
import { loadCode } from "../../../src/processor/load-application";
import { actAsProvider, faultyNode } from "../../helpers/faulty-node";
import { editHeader } from "../../helpers/files";
import { loadHub } from "../../helpers/hub";
import { drain, outcomes, recordingLogger, scratchDirectory, verify, withdrawal } from "../../helpers/processor";
import { submit } from "../../helpers/requests";

const OTHER_CODE = "Rebuilding the store from the chain, because other code wrote it";

describe("a store that other code wrote", () => {
  const [scratch, node] = [scratchDirectory(), faultyNode()];
  const first = (request, context) => ledger(request, context);
  const reworded = (...args) => ledger(...args);
  const changed = (request, context) => (context.put(Uint8Array.of(1), Uint8Array.of(1)), ledger(request, context));
  let hub, logger;
  const settle = async (options) => outcomes(await drain(hub, { dataDir: scratch.path, logger, ...options }));

  beforeEach(async () => {
    [hub, logger] = [await loadHub(), recordingLogger()];
    await submit(hub, hub.alice, { amount: 10n });
    await settle({ application: first });
    await submit(hub, hub.alice, withdrawal(0, 10n));
  });

  async function prune() {
    await mine(300);
    actAsProvider(node, { prunedBefore: (await hub.admin.provider.getBlockNumber()) - 200 });
    return node.as(hub.admin);
  }

  it("lets no code sign that does not reproduce the history, and still serves the old code", async () => {
    await expect(settle({ application: changed })).to.be.rejectedWith("This code does not reproduce application 1");
    expect((await hub.endpoint.getApplication(1)).head).to.equal(1n);
    logger = recordingLogger();
    expect([await settle({ application: first }), logger.warnings]).to.deep.equal([["Completed"], []]);
  });

  for (const [code, options] of Object.entries({
    "a function with another text": { application: reworded },
    "the same function with another revision": { application: first, revision: "2" },
    "the ledger": {},
  })) {
    it(`is taken over by ${code}, after one replay`, async () => {
      expect([await settle(options), await settle(options)]).to.deep.equal([["Completed"], []]);
      expect(logger.warnings).to.deep.equal([OTHER_CODE]);
    });
  }

  it("is replayed by a revision that only adds to the stored one", async () => {
    await settle({ application: first, revision: "1" });
    await submit(hub, hub.alice, { amount: 1n });
    await expect(settle({ application: changed, revision: "1/2" })).to.be.rejectedWith("does not reproduce");
  });

  it("says why it cannot be taken over on a pruned node, where the old code goes on", async () => {
    await drain(hub, { dataDir: scratch.path, application: first });
    const pruned = await prune();
    await submit(hub, hub.alice, { amount: 1n });
    await expect(settle({ ...pruned, application: reworded })).to.be.rejectedWith(
      /lacks history.*Other code wrote the store, so this code must replay the whole history/,
    );
    expect(await settle({ ...pruned, application: first })).to.deep.equal(["Completed"]);
  });

  it("is told by the hash that a verifier of release 2 had in its identity", async () => {
    const options = { dataDir: scratch.path, application: first, logger };
    for (const [revision, warnings] of [
      ["ab/cd", []],
      ["ac/cd", [OTHER_CODE]],
    ]) {
      await verify(hub, { dataDir: scratch.path, application: first, revision: "ab" });
      await editHeader(join(scratch.path, "verified", "state.mdb"), (header) => ({
        ...header,
        revision: undefined,
        identity: header.identity + id("ab"),
      }));
      expect(await verify(hub, { ...options, revision })).to.include({ lie: undefined, updates: 1 });
      expect(logger.warnings).to.deep.equal(warnings);
    }
  });
});

describe("a module's revision", () => {
  const scratch = scratchDirectory();

  function revisionWith(changes) {
    const folder = mkdtempSync(join(scratch.path, "app-"));
    mkdirSync(join(folder, "node_modules"));
    const files = {
      "app.js": 'require("./rules"); require("installed"); module.exports = () => undefined;',
      "rules.js": 'require("./fee.json"); require("./app");',
      "fee.json": "1",
      "node_modules/installed.js": "",
      ...changes,
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return loadCode(join(folder, "app.js")).revision;
  }

  it("changes with what it imports, but not with its folder or an installed package", () => {
    const revision = revisionWith({});
    expect(revisionWith({ "fee.json": "2" })).not.to.equal(revision);
    expect(revisionWith({ "node_modules/installed.js": "// Upgraded." })).to.equal(revision);
  });
});
