import childProcess from "node:child_process";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { editHeader, editRecords, flipIn } from "../../helpers/files";
import { loadHub } from "../../helpers/hub";
import { countingLedger, drain, recordingLogger, scratchDirectory } from "../../helpers/processor";
import { fund, keyOf, messageOf, relays, transfer } from "../../helpers/relay";

const MENDING = "Mending the relay's journal, because it is damaged";
const LOST = "A record of the relay's journal is damaged, and is lost";

describe("the processor's files", () => {
  const [scratch, openRelay] = [scratchDirectory(), relays()];
  const journal = () => join(scratch.path, "relay.mdb");
  const setAside = () => readdirSync(scratch.path).filter((name) => !/^\w+\.mdb(-lock)?$/.test(name));
  let hub, logger;

  /** Leaves messages in the journal that are accepted and not sent, and gives their ids. */
  async function accepted(count) {
    [hub, logger] = [await loadHub(), recordingLogger()];
    await fund(hub, keyOf("payer"), 100n);
    const relay = await openRelay(hub, {}, { dataDir: scratch.path });
    await relay.drain();
    const ids = [];
    for (let nonce = 0; nonce < count; nonce++) {
      ids.push((await relay.post(await messageOf(hub, keyOf("payer"), nonce, transfer(keyOf("payee"), 1n)))).id);
    }
    await relay.stop();
    return ids;
  }

  async function statesAfterRestart(ids) {
    const relay = await openRelay(hub, {}, { dataDir: scratch.path, logger });
    await relay.drain();
    const states = await Promise.all(ids.map((id) => relay.stateOf({ id })));
    await relay.stop();
    return states;
  }

  for (const [place, text] of Object.entries({ value: '"formatVersion":1', key: "header" })) {
    it(`keep the journal's messages when a bit flips in its header's ${place}, and say so once`, async () => {
      const ids = await accepted(3);
      flipIn(journal(), text);
      for (let restart = 0; restart < 2; restart++) {
        expect(await statesAfterRestart(ids)).to.deep.equal(["completed", "completed", "completed"]);
      }
      expect(logger.warnings.filter((warning) => warning !== LOST)).to.deep.equal([MENDING]);
      expect(logger.reasons).to.include("3 messages are kept, and 0 are known to be lost");
    });
  }

  it("lose only the message in which a bit flips, and name it", async () => {
    const ids = await accepted(2);
    flipIn(journal(), '"nonce":"1n');
    expect(await statesAfterRestart(ids)).to.deep.equal(["completed", undefined]);
    expect([logger.warnings, logger.reasons]).to.deep.equal([[LOST], [`message ${ids[1]}`]]);
  });

  it("name a message that is lost because a bit flips in its key", async () => {
    const ids = await accepted(2);
    await editRecords(journal(), (db) => {
      db.putSync(["message", `1${ids[1].slice(1)}`], db.get(["message", ids[1]]));
      db.removeSync(["message", ids[1]]);
    });
    expect(await statesAfterRestart(ids)).to.deep.equal(["completed", undefined]);
    expect([logger.warnings, logger.reasons]).to.deep.equal([[LOST], [`message ${ids[1]}`]]);
  });

  /** Asserts that the journal's file is set aside, and gives how many of the messages the relay still knows. */
  async function salvaged(ids, damage) {
    const bytes = readFileSync(journal());
    damage(bytes);
    writeFileSync(journal(), bytes);
    const known = (await statesAfterRestart(ids)).filter(Boolean).length;
    expect(setAside()).to.have.length(1);
    expect(logger.warnings).to.include(MENDING);
    expect(logger.reasons.join()).to.contain(`${known} messages are kept`).and.to.contain(setAside()[0]);
    return known;
  }

  it("keep what can be read of a journal with a bad page, and the file itself", async () => {
    const spoil = (bytes) => {
      for (let at; (at = bytes.indexOf('"nonce":"29n')) >= 0;) bytes.fill(0xa5, at & ~4_095, (at | 4_095) + 1);
    };
    expect(await salvaged(await accepted(30), spoil)).to.be.within(15, 29);
  });

  it("keep all but the journal's last write when a bit flips in LMDB's own header", async () => {
    const flipMagic = (bytes) => (bytes[bytes.indexOf("dec0efbe", 0, "hex")] ^= 1);
    expect(await salvaged(await accepted(3), flipMagic)).to.be.within(2, 3);
  });

  for (const [other, change] of Object.entries({ identity: { identity: "1/2/3/4" }, format: { formatVersion: 2 } })) {
    it(`set aside a journal of another ${other}, whole`, async () => {
      const ids = await accepted(1);
      await editHeader(journal(), (header) => ({ ...header, ...change }));
      expect(await statesAfterRestart(ids)).to.deep.equal([undefined]);
      const [name] = setAside();
      expect(name).to.match(/^relay\.mdb\.foreign-/);
      expect(readFileSync(join(scratch.path, name), "latin1")).to.contain(ids[0]);
      expect(logger.reasons.join()).to.contain(`${name}, and none of its messages will be sent`);
    });
  }

  const { spawnSync } = childProcess;
  afterEach(() => (childProcess.spawnSync = spawnSync));

  for (const [fault, [said, spawn]] of Object.entries({
    "times out": ["ETIMEDOUT", (program, args, options) => spawnSync(program, args, { ...options, timeout: 1 })],
    "fails to spawn": ["ENOENT", (_, args, options) => spawnSync(join(scratch.path, "node"), args, options)],
    "is killed": ["SIGKILL", (_, __, options) => spawnSync("sh", ["-c", "echo opening; kill -KILL $$"], options)],
    "crashes as it starts": [
      "SIGABRT",
      (_, __, options) => spawnSync("sh", ["-c", "ulimit -c 0; kill -ABRT $$"], options),
    ],
  })) {
    it(`are all kept and used when their probe ${fault}`, async () => {
      const [ids, application] = [await accepted(1), countingLedger()];
      childProcess.spawnSync = spawn;
      await drain(hub, { dataDir: scratch.path, application });
      expect([application.runs, await statesAfterRestart(ids), setAside()]).to.deep.equal([0, ["completed"], []]);
      expect(logger.warnings).to.deep.equal(Array(3).fill("A file is opened unchecked"));
      expect(logger.reasons[0]).to.contain(said);
    });
  }
});
