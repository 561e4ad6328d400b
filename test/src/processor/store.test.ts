import { mkdirSync, readFileSync, readdirSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { getBytes, id } from "ethers";
import { pack } from "../../../src/processor/records";
import { Store } from "../../../src/processor/store";
import { ETH } from "../../../src/protocol/types";
import { editHeader, editRecords, flipIn } from "../../helpers/files";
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
import { fund, keyOf } from "../../helpers/relay";
import { register, submit } from "../../helpers/requests";

const DAMAGED = "Rebuilding the store from the chain, because it is damaged";
const FOREIGN =
  "Rebuilding the store from the chain, because it belongs to another chain, deployment, application or format";

function edit(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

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
    const before = warnings.slice(0, 1).map(() => statSync(file()).ino);
    expect(outcomes(await drain(hub, { dataDir: scratch.path, logger }))).to.deep.equal(["Completed"]);
    expect(logger.warnings).to.deep.equal(warnings);
    const names = readdirSync(scratch.path).filter((name) => /^state\.mdb\.(damaged|foreign)-/.test(name));
    const kept = names.sort().slice(-1);
    expect(kept.map((name) => statSync(join(scratch.path, name)).ino)).to.deep.equal(before);
    for (const name of kept) expect(logger.reasons.join()).to.contain(name);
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
    "flipped in a balance": [(path) => flipIn(path, `${ETH}","10`), [DAMAGED]],
    "flipped in its header": [(path) => flipIn(path, '"head":1'), [DAMAGED]],
    "left with no header": [(path) => editRecords(path, (db) => db.removeSync("header")), [DAMAGED]],
    "left with no leaves": [(path) => editRecords(path, (db) => db.removeSync(["leaf", 0])), [DAMAGED]],
    "of a later format": [(path) => editHeader(path, (header) => ({ ...header, formatVersion: 4 })), [FOREIGN]],
    "left with a damaged lock file": [(path) => writeFileSync(`${path}-lock`, "junk"), []],
  })) {
    it(`loses nothing when it is ${fault}`, async () => {
      const hub = await stored();
      await damage(file());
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
    await expectRebuilt(hub, [FOREIGN, FOREIGN.replace(/^[^,]*/, "Starting the feed afresh")]);
  });

  for (const [other, part] of Object.entries({ chain: 0, "run of a local chain": 1, deployment: 2 })) {
    it(`is rebuilt when it is of another ${other}`, async () => {
      const hub = await stored();
      const foreign = (identity) => identity.split("/").with(part, "other").join("/");
      await editHeader(file(), (header) => ({ ...header, identity: foreign(header.identity) }));
      await expectRebuilt(hub, [FOREIGN]);
    });
  }

  describe("with full pages", () => {
    /** Alice's 10 wei are the first of 20 balances. */
    async function paged() {
      const hub = await loadHub();
      await submit(hub, hub.alice, { amount: 10n });
      for (let i = 1; i < 20; i++) await fund(hub, keyOf(i), 1n);
      await drain(hub, { dataDir: scratch.path });
      return hub;
    }

    it("is noticed to hold an older page, though that has its checksum", async () => {
      const [hub, logger] = [await paged(), recordingLogger()];
      const older = await editRecords(file(), (db) => db.get(["leaf", 0]));
      await submit(hub, hub.alice, withdrawal(0, 10n));
      await drain(hub, { dataDir: scratch.path, logger });
      expect(logger.warnings).to.deep.equal([]);
      await editRecords(file(), (db) => db.putSync(["leaf", 0], older));
      await submit(hub, hub.alice, withdrawal(0, 10n));
      expect(outcomes(await drain(hub, { dataDir: scratch.path, logger }))).to.deep.equal(["Failed"]);
      expect(logger.warnings).to.deep.equal([DAMAGED]);
    });

    it("signs nothing that follows from a leaf which does not give its page's hash", async () => {
      const [hub, logger] = [await paged(), recordingLogger()];
      await editRecords(file(), (db) => {
        const page = db.get(["leaf", 0]).slice(8);
        db.putSync(["leaf", 0], pack(JSON.parse(page.replace('"10"', '"9"'))));
      });
      await submit(hub, hub.alice, withdrawal(0, 10n));
      expect(outcomes(await drain(hub, { dataDir: scratch.path, logger }))).to.deep.equal(["Completed"]);
      expect(logger.warnings).to.include(DAMAGED);
    });
  });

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
