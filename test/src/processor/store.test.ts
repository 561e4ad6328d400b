import { mkdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { getBytes, id } from "ethers";
import { Store } from "../../../src/processor/store";
import { ETH } from "../../../src/protocol/types";
import { loadHub } from "../../helpers/hub";
import {
  countingLedger,
  drain,
  expectSettledOnce,
  openProcessor,
  outcomes,
  recordingLogger,
  scratchDirectory,
  withdrawal,
} from "../../helpers/processor";
import { register, submit } from "../../helpers/requests";

const DAMAGED = "Rebuilding the store from the chain, because it is damaged";
const FOREIGN =
  "Rebuilding the store from the chain, because it belongs to another chain, deployment, application or format";

function edit(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

/** Flips a bit in every copy of a text, since LMDB keeps old pages too. */
const flipIn = (text) => (file, hub) =>
  edit(file, (bytes) => {
    const sought = text(hub);
    expect(bytes.includes(sought)).to.equal(true);
    for (let at; (at = bytes.indexOf(sought)) >= 0;) bytes[at + sought.length - 1] ^= 1;
  });

describe("the processor's store", () => {
  const scratch = scratchDirectory();
  const file = () => join(scratch.path, "state.mdb");

  /** Alice has 10 wei, which the store knows of, and asks for them. */
  async function stored() {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub, { dataDir: scratch.path });
    await submit(hub, hub.alice, withdrawal(0, 10n));
    return hub;
  }

  async function expectRebuilt(hub, warnings) {
    const [logger, application] = [recordingLogger(), countingLedger()];
    expect(outcomes(await drain(hub, { dataDir: scratch.path, logger }))).to.deep.equal(["Completed"]);
    expect(logger.warnings).to.deep.equal(warnings);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(10n);
    await drain(hub, { dataDir: scratch.path, application });
    expect(application.runs).to.equal(0);
    await expectSettledOnce(hub, 2);
  }

  for (const [fault, [damage, warnings]] of Object.entries({
    deleted: [() => rmSync(scratch.path, { recursive: true }), []],
    emptied: [(path) => truncateSync(path, 0), []],
    "cut to 100 bytes": [(path) => truncateSync(path, 100), [DAMAGED]],
    "cut to its first two pages": [(path) => truncateSync(path, 8_192), [DAMAGED]],
    overwritten: [(path) => writeFileSync(path, Buffer.alloc(statSync(path).size, "junk")), [DAMAGED]],
    "overwritten after its first two pages": [(path) => edit(path, (bytes) => bytes.fill(0xa5, 8_192)), [DAMAGED]],
    "flipped in a balance": [flipIn(() => `${ETH}","10`), [DAMAGED]],
    "flipped in its header": [flipIn(() => '"head":1'), [DAMAGED]],
    "left with a damaged lock file": [(path) => writeFileSync(`${path}-lock`, "junk"), []],
  })) {
    it(`loses nothing when it is ${fault}`, async () => {
      const hub = await stored();
      damage(file(), hub);
      await expectRebuilt(hub, warnings);
    });
  }

  it("gives the chain's root whichever bits of its pages' headers are flipped", async () => {
    const hub = await stored();
    await drain(hub, { dataDir: scratch.path });
    const [good, { stateRoot }] = [readFileSync(file()), await hub.endpoint.getApplication(1)];
    for (let round = 0; round < 6; round++) {
      const [bytes, dice] = [Buffer.from(good), getBytes(id(`flip ${round}`))];
      for (let page = 2; page < good.length / 4_096; page++)
        bytes[page * 4_096 + (dice[page] % 32)] ^= 1 << (dice[0] % 8);
      writeFileSync(file(), bytes);
      const processor = await openProcessor(hub, { dataDir: scratch.path });
      await processor.drain().finally(() => processor.close());
      expect(processor.root).to.equal(stateRoot);
    }
  });

  it("is rebuilt when it is another application's", async () => {
    const hub = await stored();
    await submit(hub, hub.bob, { app: await register(hub), amount: 5n });
    await drain(hub, { dataDir: scratch.path, applicationId: 2n });
    await expectRebuilt(hub, [FOREIGN]);
  });

  for (const [other, part] of Object.entries({ chain: 0, "run of a local chain": 1, deployment: 2 })) {
    it(`is rebuilt when it is of another ${other}`, async () => {
      const hub = await stored();
      const { chainId, address, startBlock } = hub.deployment;
      const identity = [chainId, (await hub.admin.provider.getBlock(startBlock)).hash, address.toLowerCase(), 1];
      const ours = Store.open(scratch.path, identity.join("/"), expect.fail);
      const { checkpoint, leaves } = ours.load();
      await ours.close();
      const theirs = Store.open(scratch.path, identity.with(part, "other").join("/"), expect.fail);
      const whole = { checkpoint, leaves: leaves.entries(), side: [], requests: [] };
      theirs.save(whole, () => whole);
      await theirs.close();
      await expectRebuilt(hub, [FOREIGN]);
    });
  }

  it("names a directory that cannot hold it", async () => {
    const dataDir = join(scratch.path, "deep", "file");
    mkdirSync(join(scratch.path, "deep"));
    writeFileSync(dataDir, "");
    await expect(drain(await loadHub(), { dataDir })).to.be.rejectedWith(
      `The store cannot be kept in ${dataDir}: EEXIST`,
    );
  });

  it("does not stop the processor when it cannot be written", async () => {
    const [hub, logger, { save }] = [await stored(), recordingLogger(), Store.prototype];
    Store.prototype.save = () => expect.fail("No space left on device");
    const updates = await drain(hub, { dataDir: scratch.path, logger }).finally(() => (Store.prototype.save = save));
    expect(outcomes(updates)).to.deep.equal(["Completed"]);
    expect([...new Set(logger.warnings)]).to.deep.equal(["The store cannot be written"]);
  });
});
