import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Wallet, dataLength, id, parseEther } from "ethers";
import { open } from "lmdb";
import { Monitor } from "../../../src";
import { toJsonText } from "../../../src/input/text";
import { createSecretFile, readSecretFile } from "../../../src/input/secret-file";
import { summaryOf } from "../../../src/processor/summary";
import { decodeDiff } from "../../../src/protocol/diff";
import { tagOf } from "../../../src/protocol/message";
import { pay, queueBundle } from "../../helpers/bundles";
import { faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { scratchDirectory } from "../../helpers/processor";
import { messageOf, relays } from "../../helpers/relay";
import { register, submit } from "../../helpers/requests";
import { sealedApplication } from "../../helpers/sealed-host";
import { runTask } from "../../helpers/tasks";

/** They act only by message. With Alice first, members 0 to 2 are in one crowd and 3 to 6 in the other. */
const MEMBERS = Array.from({ length: 7 }, (_, i) => new Wallet(id(`member ${i}`)));
const STAKE = 9_876_543_210_987_654_321n;

/** Each transfer is `[from, to, amount]`. The amounts differ in length too, and are too long to turn up by chance. */
const HISTORIES = [
  {
    across: [0, 3, 271_828_182_845_904n],
    within: [4, 5, 314_159_265_358_979n],
    overdrawn: [1, 6, 16_180_339_887_498_948_482n],
    queued: [undefined, 2, 141_421_356_237_309n],
  },
  {
    across: [6, 2, 1_732_050_807_568_877_293n],
    within: [6, 3, 2_236_067_977_499_789_696n],
    overdrawn: [6, 0, 264_575_131_106_459_059_050_161_575n],
    queued: [undefined, 1, 5_772_156_649_015_328_606n],
  },
];

/** A public ledger, as `sealedApplication` gives a confidential one. */
async function publicLedger(hub) {
  const app = await register(hub);
  return {
    ...{ app, options: { applicationId: app } },
    send: (user, payload, terms = {}) => submit(hub, user, { app, payload, ...terms }),
    bundle: (messages) => queueBundle(hub, messages, { app }),
    message: async (user, nonce, payload) => ({
      ...(await messageOf(hub, user, nonce, payload, { applicationId: app })),
      tag: tagOf(user.address),
    }),
  };
}

/** A file as text, as hex, and with what is in Base64 as both. */
function readingsOf(path) {
  const bytes = readFileSync(path);
  const runs = bytes.toString("latin1").match(/[\w+/]{64,}/g) ?? [];
  const decoded = runs.flatMap((run) => [0, 1, 2, 3].map((skip) => Buffer.from(run.slice(skip), "base64")));
  return [bytes, ...decoded].flatMap((each) => [each.toString("latin1"), each.toString("hex")]);
}

async function recordSizesOf(path) {
  const db = open({ path, encoding: "string", readOnly: true });
  const sizes = [...db.getRange()].map(({ key, value }) => [key, value.length]);
  await db.close();
  return sizes;
}

/** Hex counts by its length. Gas, which hangs on the zeros in random bytes, and times do not count. */
const outline = (text) =>
  text.replace(/0x[0-9a-f]*/gi, (hex) => `<${hex.length}>`).replace(/(?<![<\d])\d[\d,.]*(e-?\d+)?/g, "N");

describe("What others see of a confidential application", () => {
  const [scratch, node, openRelay] = [scratchDirectory(), faultyNode(), relays()];
  let runs = 0;

  /** Runs a history through the relay, a stranger's bundle, the queue and the tasks, and gives all that was seen. */
  async function observe({ across, within, overdrawn, queued }, isSealed = true) {
    const hub = await loadHub();
    const [dataDir, secretFile] = ["data", "secret"].map((name) => join(scratch.path, `${name} ${++runs}`));
    createSecretFile(secretFile);
    const secret = readSecretFile(secretFile);
    const ledger = await (isSealed ? sealedApplication(hub, { secret }) : publicLedger(hub));
    const [logLines, service, output] = [[], [], []];
    const log = (fields, message) => logLines.push(toJsonText({ ...fields, message }));
    node.calls = [];

    const deadline = BigInt(Math.max((await hub.admin.provider.getBlock("latest")).timestamp, Date.now() / 1000) | 0);
    const nonces = MEMBERS.map(() => Number(isSealed));
    const messageFor = ([from, to, amount], step = 1) =>
      ledger.message(MEMBERS[from], (nonces[from] += step) - step, pay(MEMBERS[to], amount), {
        deadline: deadline + 900n,
      });
    await ledger.send(hub.alice, "0x", { amount: parseEther("100") });
    if (isSealed) await ledger.bundle(MEMBERS.map((member) => ledger.message(member, 0, "0x", { order: "join" })));
    for (const member of MEMBERS) await ledger.send(hub.alice, pay(member, STAKE));

    const options = { ...ledger.options, ...node.as(hub.admin), dataDir, logger: { info: log, warn: log } };
    const relay = await openRelay(hub, {}, options);
    const drain = () => relay.processor.drain({ onUpdate: (update) => log(summaryOf(update), "Posted") });
    const call = async (path, body = undefined) => {
      const response = await fetch(relay.url + path, body && { method: "POST", body: toJsonText(body) });
      service.push(`${await response.text()} (${"#".repeat(response.status)})`);
      return response.status;
    };
    const post = async (message) => {
      const { sealed, applicationId, nonce, deadline, payload, signature } = await message;
      return call("/messages", sealed ? { sealed } : { applicationId, nonce, deadline, payload, signature });
    };
    await drain();
    expect([await post(messageFor(across)), await post(messageFor(within))]).to.deep.equal([202, 202]);
    const ids = service.map((answer) => /0x\w+/.exec(answer)[0]);
    expect(await post(messageFor(overdrawn, 0))).to.be.within(400, 499);
    await drain();
    for (const each of ids) await call(`/messages/${each}`);
    for (const path of ["/snapshot", ...MEMBERS.map(({ address }) => `/accounts/${address}`)]) await call(path);
    const monitor = await Monitor.start({ port: 0 });
    monitor.observe(relay.processor);
    const metrics = await (await fetch(`${monitor.url}/metrics`)).text().finally(() => monitor.close());
    await relay.stop();

    const flags = { app: String(ledger.app), dataDir, secretFile: isSealed ? secretFile : undefined };
    for (const json of [false, true]) {
      await ledger.bundle([messageFor(overdrawn)]);
      await ledger.send(hub.alice, pay(MEMBERS[queued[1]], queued[2]));
      await ledger.send(hub.alice, pay(MEMBERS[overdrawn[1]], overdrawn[2] + parseEther("100")));
      for (const task of ["process", "app:verify"]) {
        const { stdout, stderr, exitCode } = await runTask(task, { ...flags, json });
        expect(exitCode, stderr).to.equal(0);
        output.push(stdout + stderr);
      }
    }
    if (isSealed) expect(await ledger.amountsOf(MEMBERS[within[1]])).to.deep.equal([STAKE + within[2]]);

    const logs = await hub.admin.provider.getLogs({ fromBlock: 0, address: hub.deployment.address });
    const hashes = [...new Set(logs.map(({ transactionHash }) => transactionHash))];
    const calldata = await Promise.all(
      hashes.map(async (hash) => (await hub.admin.provider.getTransaction(hash)).data),
    );
    const updates = await hub.endpoint.queryFilter(hub.endpoint.filters.StateUpdated(ledger.app));
    const files = readdirSync(dataDir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    const simulations = node.calls.filter(({ method }) => method === "eth_estimateGas");

    const amounts = [STAKE, ...[across, within, overdrawn, queued].map(([, , amount]) => amount)];
    const keys = isSealed ? [secret, ...[hub.alice, ...MEMBERS].map((user) => ledger.keysOf(user).key)] : [];
    return {
      hidden: {
        amount: amounts.flatMap((amount) => [String(amount), amount.toString(16)]),
        account: MEMBERS.map(({ address }) => address.slice(2).toLowerCase()),
        key: keys.map((key) => key.slice(2)),
      },
      seen: {
        calldata,
        logs: logs.map(({ topics, data }) => topics.join() + data),
        rpc: node.calls.map((each) => JSON.stringify(each)),
        files: files.flatMap(({ parentPath, name }) => [name, ...readingsOf(join(parentPath, name))]),
        ...{ logLines, service, output, metrics: [metrics] },
      },
      shape: {
        calldata: calldata.map(dataLength),
        logs: logs.map(({ topics, data }) => [topics[0], topics.length, dataLength(data)]),
        crowds: updates.map(({ args }) => decodeDiff(args.diff).map(({ position }) => position)),
        simulations: simulations.map(({ params }) => dataLength(params[0].data)),
        store: await recordSizesOf(join(dataDir, "state.mdb")),
        texts: [...logLines, ...service, ...output].map(outline),
        counters: metrics.match(/^processor_\w+_total.*/gm),
      },
    };
  }

  /** Which kinds of hidden value turn up where. */
  const leaksIn = ({ hidden, seen }) =>
    Object.entries(seen).flatMap(([place, texts]) => {
      const text = texts.join("\n").toLowerCase();
      const kinds = Object.keys(hidden).filter((kind) => hidden[kind].some((value) => text.includes(value)));
      return kinds.map((kind) => `${kind} in ${place}`);
    });

  it("is the same for two histories that differ in amounts and members, and has no amount, account or key", async () => {
    const [first, second] = [await observe(HISTORIES[0]), await observe(HISTORIES[1])];
    expect([leaksIn(first), leaksIn(second)]).to.deep.equal([[], []]);
    expect(second.shape).to.deep.equal(first.shape);
    expect(first.shape.crowds.flat()).to.include.members([1, 2]);
    expect(first.shape.simulations.length).to.be.above(0);
  });

  it("is searched in a way that finds both in a public ledger, whose two histories differ", async () => {
    const [first, second] = [await observe(HISTORIES[0], false), await observe(HISTORIES[1], false)];
    const places = ["calldata", "logs", "rpc", "files", "service"];
    const expected = places.flatMap((place) => [`amount in ${place}`, `account in ${place}`]);
    expect(leaksIn(first)).to.include.members(expected);
    for (const part of ["calldata", "crowds", "store", "texts"]) {
      expect(second.shape[part], part).not.to.deep.equal(first.shape[part]);
    }
  });
});
