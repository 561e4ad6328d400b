import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Service } from "../../src";
import { ETH } from "../../src/protocol/types";
import { loadHub } from "../helpers/hub";
import { openProcessor, scratchDirectory } from "../helpers/processor";
import { submit } from "../helpers/requests";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("The tasks with snapshots and proofs", () => {
  const scratch = scratchDirectory();
  let hub, processor, out, account;

  beforeEach(async () => {
    hub = await loadHub();
    [out, account] = [join(scratch.path, "snapshot"), hub.alice.address];
    await submit(hub, hub.alice, { amount: 100n });
    processor = await openProcessor(hub);
    await processor.drain();
  });
  afterEach(() => processor.close());

  it("writes version 1 unless told otherwise, and exits from version 2", async () => {
    expect(await taskJson("snapshot", { out })).to.include({ format: 1, bytes: statSync(out).size });
    expect(JSON.parse(readFileSync(out, "utf8")).formatVersion).to.equal(1);
    expect((await taskError("snapshot", { out, format: "3" })).cause).to.equal(`"3" is not a snapshot's format.`);
    expect(await taskJson("snapshot", { out, format: "2" })).to.include({ format: 2, bytes: statSync(out).size });
    await hub.endpoint.freeze(1);
    await taskJson("exit", { account, snapshot: out });
    expect(await hub.endpoint.pendingClaims(ETH, account)).to.equal(100n);
  });

  it("names what is wrong with a file", async () => {
    const { bytes } = await taskJson("snapshot", { out, format: "2" });
    const cause = async () => (await taskError("balances", { account, snapshot: out })).cause;
    truncateSync(out, bytes - 1);
    expect(await cause()).to.equal(`The snapshot is cut short at byte ${bytes - 1}.`);
    truncateSync(out, 2 ** 29 + 1);
    expect(await cause()).to.equal("The snapshot is too large: the limit is 512 MiB.");
    writeFileSync(out, "\x89PNG\r\n", "latin1");
    expect(await cause()).to.equal("The snapshot is damaged, or is no snapshot: it is not JSON.");
  });

  it("says what is the service's word, unless a snapshot checks it", async () => {
    const served = await Service.start({ port: 0 });
    served.observe(processor);
    const args = { account, service: served.url };
    try {
      expect((await runTask("balances", args)).stdout).to.contain("is the service's word");
      const { servedAt, assets } = await taskJson("balances", args);
      expect([servedAt, assets[0].settled.baseUnits]).to.deep.equal([await hub.alice.provider.getBlockNumber(), "100"]);
      const whole = await taskJson("balances", { ...args, snapshot: `${served.url}/snapshot` });
      expect([whole.servedAt, whole.assets]).to.deep.equal([undefined, assets]);
    } finally {
      await served.close();
    }
  });
});
