import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Wallet, ZeroAddress, id, parseEther, toQuantity } from "ethers";
import { EndpointClient, routeViaRelay } from "../../src/client";
import { bundleEntries } from "../../src/client/relay/bundles";
import { toJsonText } from "../../src/input/text";
import { serveChain } from "../../src/devnet/hardhat-internals";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { Monitor } from "../../src/processor/monitor";
import { signMessage } from "../../src/protocol/message";
import { draftMessage } from "../../src/protocol/sealed/message";
import { failureOf } from "../helpers/client";
import { CONFIDENTIAL, registerConfidential, settleConfidential } from "../helpers/confidential-devnet";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { scratchDirectory, until } from "../helpers/processor";
import { ask } from "../helpers/relay";
import { falseRelay, startRelay } from "../helpers/relay-route";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const WAIT = { timeoutMs: 30_000, pollMs: 20 };
const AMOUNT = 0x0123456789abcdn;

describe("The relay of a confidential application", () => {
  const scratch = scratchDirectory();
  let devnet, relay, logs, alice, bob, stranger;
  const clientOf = (index, options) => new EndpointClient(devnet.deployment, devnet.hub.signer(index), options);
  const keyOf = async (index) => (await clientOf(index).secrecy.requireKeys(2n, devnet.hub.accounts[index])).key;
  const pay = (amount) => encodeLedgerAction({ type: "transfer", tokenId: 0, to: bob, amount });
  const send = async (client, payload, service = relay.url) =>
    (await (await routeViaRelay(client, { service })).planRequest({ applicationId: 2n, payload })).send();
  const start = async (settings) => {
    const note = (...line) => logs.push(toJsonText(line));
    const options = { ...CONFIDENTIAL, logger: { info: note, warn: note }, dataDir: join(scratch.path, "data") };
    relay = await startRelay(devnet, settings, options);
  };
  /** A relay that answers questions as the real one does, and keeps each message to itself. */
  const withholding = () =>
    falseRelay(async ({ path, body }) =>
      body ? [503, { error: { code: "busy" } }] : [200, await (await fetch(relay.url + path)).text()],
    );
  const own = (args) => ({ app: "2", service: relay.url, cacheDir: join(scratch.path, "cache"), ...args });
  const via = (args) => own({ via: "relay", ...args });
  const onHub = (test) => () => onNetwork(devnet, "localhost", test);
  const filesIn = (folder) =>
    readdirSync(join(scratch.path, folder), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .flatMap((entry) => {
        const bytes = readFileSync(join(entry.parentPath, entry.name));
        return [entry.name, bytes.toString("latin1"), bytes.toString("hex")];
      });
  function expectHidden(texts, secrets) {
    const all = texts.join("\n").toLowerCase();
    for (const [name, secret] of Object.entries(secrets)) {
      expect(all.includes(secret.replace("0x", "").toLowerCase()), name).to.equal(false);
    }
  }

  beforeEach(async () => {
    [devnet, logs, relay] = [await loadDevnet(), [], undefined];
    [, alice, bob, stranger] = devnet.hub.accounts;
    await registerConfidential(devnet);
    for (const index of [1, 2])
      await clientOf(index)
        .ledger(2n)
        .deposit({ amount: parseEther("1") });
    await settleConfidential(devnet);
  });
  afterEach(() => relay?.stop());

  it("seals a payload only as the message, and not for the queue too", async () => {
    await start();
    const client = clientOf(1);
    const { payload } = await client.ledger(2n).withdrawRequest({ amount: 5n });
    const [met, { reopen }] = [[], client.secrecy];
    client.secrecy.reopen = (request) => (met.push(request.payload), reopen.call(client.secrecy, request));
    const stage = await send(client, payload);
    const queued = await client.logs([client.endpoint.interface.getEvent("RequestSubmitted").topicHash]);
    const isOnChain = (sealed) => queued.some(({ data }) => data.includes(sealed.slice(2)));
    expect(met.filter((each) => each !== payload && !isOnChain(each))).to.deep.equal([]);
    expect((await stage.follow(WAIT)).receipt).to.include({ state: "completed", sender: alice });
  });

  it(
    "takes a newcomer's deposit, a transfer and a withdrawal, and the chain alone tells only their sender of them",
    onHub(async () => {
      await start({ deposits: true });
      const demo = { token: "DEMO", wait: true };
      const early = await taskError("transfer", via({ ...demo, to: "2", amount: "1" }));
      expect(early.remedy).to.include("A newcomer must first deposit, or run viewing-key --join");
      expect(await taskJson("deposit", via({ ...demo, amount: "10" }))).to.include({ state: "completed" });
      await taskJson("transfer", via({ ...demo, to: "2", amount: "7" }));
      const left = await taskJson("withdraw", via({ ...demo, amount: "all", from: "2" }));
      expect(left).to.include({ state: "completed", sender: bob, nonce: "0", order: "run", result: "0x" });
      expect(left.withdrawals[0]).to.include({ receiver: bob, amount: "7" });

      await relay.stop();
      relay = await falseRelay((_, response) => void response.destroy());
      const elsewhere = own({ cacheDir: join(scratch.path, "elsewhere") });
      for (const args of [elsewhere, own()]) {
        expect(await taskJson("status", { ...args, message: left.messageId, account: "2" })).to.deep.equal(left);
        const shut = await taskJson("status", { ...args, request: left.messageId });
        expect(shut).to.include({ state: "completed", sealed: true, requestId: left.requestId });
        expect(shut).not.to.have.any.keys("sender", "nonce", "payload", "result");
      }
      const wrong = await runTask("status", own({ message: left.messageId, account: "2", viewingKey: id("wrong") }));
      expect(wrong.stdout).to.include("It is sealed.");
      expect(wrong.stderr).to.include("Wrong viewing key");
      const [seen] = (await taskJson("status", own({ request: left.requestId, account: "2" }))).messages;
      expect(seen).to.include({ messageId: left.messageId, sender: bob, payload: left.payload, fate: "completed" });
      const { stdout } = await runTask("status", own({ request: left.requestId }));
      expect(stdout).to.include(`Message ${left.messageId} (sealed): completed.`);
      expectHidden([JSON.stringify([left, seen]), ...filesIn("cache")], { key: await keyOf(2) });
    }),
  );

  it(
    "tells only the account why it refuses",
    onHub(async () => {
      await start({ deposits: true, messagesPerMinute: 2 });
      const refusal = (task, args) => taskError(task, via({ from: "1", ...args }));
      expect((await refusal("transfer", { to: "3", amount: "0.1" })).cause).to.include("has no viewing key here");
      expect((await refusal("request", { payload: pay(parseEther("2")) })).cause).to.include("It would fail: ");
      expect((await refusal("transfer", { to: "2", amount: "0.1" })).remedy).to.match(/^Try again in \d+ s\./);
      const wrong = { viewingKey: id("wrong") };
      expect((await refusal("request", { payload: pay(1n), ...wrong })).cause).to.include("has another viewing key");
      expect((await refusal("withdraw", { amount: "all", ...wrong })).cause).to.match(/^Wrong viewing key/);
      const deposit = await refusal("deposit", { from: "0", to: "3", amount: "1", token: "DEMO" });
      expect(deposit.cause).to.include("has no viewing key here");
      expect((await refusal("request", { payload: "00".repeat(16_200) })).cause).to.include("once it is sealed");
    }),
  );

  it("shows a stranger the same of every account and every refusal, and keeps no plaintext anywhere", async () => {
    await start();
    const accountOf = async (address) => (await fetch(`${relay.url}/accounts/${address}`)).text();
    const accounts = [await accountOf(alice), await accountOf(alice), await accountOf(stranger)];
    const { message } = await (await send(clientOf(1), pay(AMOUNT))).follow(WAIT);
    accounts.push(await accountOf(alice), await accountOf(ZeroAddress));
    expect(new Set(accounts).size).to.equal(accounts.length);
    expect(new Set(accounts.map((text) => text.replace(/[0-9a-f]/g, "."))).size).to.equal(1);

    const { publicKey } = await clientOf(1).secrecy.requireTerms(2n);
    const refusals = [];
    const good = { nonce: 1n, deadline: message.message.deadline, amount: 1n, index: 1 };
    for (const fault of [{ nonce: 0n }, { deadline: 1n }, { amount: 2n ** 100n }, { index: 3 }, { key: id("wrong") }]) {
      const { index, key, amount, ...terms } = { ...good, ...fault };
      const keys = await clientOf(index, { viewingKey: key }).secrecy.requireKeys(2n, devnet.hub.accounts[index]);
      const { payload, seal } = draftMessage(keys, publicKey, { order: "run", payload: pay(amount) });
      const signed = await signMessage(devnet.hub.signer(index), devnet.deployment, {
        applicationId: 2n,
        payload,
        ...terms,
      });
      const { headers, ...answer } = await ask(`${relay.url}/messages`, {
        sealed: seal(signed),
      });
      expect(answer).to.include({ status: 422, code: "sealed" });
      refusals.push(JSON.stringify([answer, [...headers.keys()]]));
      expect((await failureOf(clientOf(3).submitBundle([signed]))).message).to.include("would publish a viewing key");
    }
    expect(new Set(refusals.map((text) => text.replace(/[0-9a-f]/g, "."))).size).to.equal(1);

    const monitor = await Monitor.start({ port: 0 });
    monitor.observe(relay.processor);
    const urls = [
      ...["/metrics", "/healthz"].map((path) => monitor.url + path),
      ...["/snapshot", "/openapi.json", `/messages/${message.id}`].map((path) => relay.url + path),
    ];
    const pages = await Promise.all(urls.map(async (url) => (await fetch(url)).text())).finally(() => monitor.close());
    expect(pages[0]).to.match(/refused_total\{.*code="sealed".*\} 5/);
    expect(pages[3].match(/sealed to the account's viewing key/g)).to.have.length.above(1);
    expect(JSON.parse(pages[4])).to.include({ state: "completed" });
    expect(logs.join()).to.include("Sent a bundle");
    const secrets = { hex: AMOUNT.toString(16), decimal: String(AMOUNT), key: await keyOf(1) };
    expectHidden([...accounts, ...refusals, ...pages, ...logs], { ...secrets, alice, bob });
    await relay.stop();
    expectHidden(filesIn("data"), secrets);
  });

  it(
    "warns against repeating a withheld message, which anyone can queue without opening it",
    onHub(async () => {
      await start();
      const between = await withholding();
      const order = { to: "2", amount: "0.25", from: "1" };
      const { stdout } = await runTask("transfer", via({ ...order, service: between.url, json: true }));
      const { messageId } = JSON.parse(stdout);
      await taskError("transfer", via({ ...order, service: between.url }));
      between.stop();
      const [posted, again] = between.posts;
      expect(Object.keys(posted)).to.deep.equal(["sealed"]);
      expect(again).to.deep.equal(posted);
      const lists = readdirSync(join(scratch.path, "cache")).filter((name) => name.includes("messages"));
      const texts = lists.map((name) => name + readFileSync(join(scratch.path, "cache", name), "utf8"));
      expect(texts.join()).to.include(messageId);
      expectHidden(texts, { alice: alice.slice(0, 10), bob, key: await keyOf(1), payload: pay(parseEther("0.25")) });

      await relay.stop();
      const local = own({ service: undefined });
      expect((await taskJson("transfer", { ...local, ...order })).warning).to.include(messageId);
      const { request, messageIds } = await clientOf(3).submitBundle([{ applicationId: 2n, ...posted }]);
      expect(messageIds).to.deep.equal([messageId]);
      expect((await taskJson("balances", { ...local, account: "1" })).queuedMessages).to.equal(1);
      for (const account of ["1", "3"]) {
        const status = await taskJson("status", { ...local, message: messageId, account });
        expect(status).to.include({ state: "queued", requestId: request.id });
      }
      await settleConfidential(devnet);
      expect((await clientOf(2).balances(2n, bob))[0].amount).to.equal(parseEther("1.5"));
    }),
  );

  it("follows a message that fails, one that is signed again, and one that expires", async () => {
    const client = clientOf(1);
    const [keys, { publicKey }] = [await client.secrecy.requireKeys(2n, alice), await client.secrecy.requireTerms(2n)];
    const { timestamp } = await devnet.hub.provider.getBlock("latest");
    const sealed = async (nonce, amount, lifetime) => {
      const { payload, seal } = draftMessage(keys, publicKey, { order: "run", payload: pay(amount) });
      const message = { applicationId: 2n, nonce, deadline: BigInt(timestamp + lifetime), payload };
      const signed = await signMessage(client.signer, devnet.deployment, message);
      return { applicationId: 2n, sealed: seal(signed) };
    };
    const messages = [
      await sealed(0n, parseEther("2"), 9_000),
      await sealed(0n, 2n, 9_000),
      await sealed(1n, 1n, 9_000),
      await sealed(1n, 1n, 9_000),
      await sealed(2n, 1n, -1),
    ];
    const { request, messageIds } = await clientOf(3).submitBundle(messages);
    await settleConfidential(devnet);
    const statesFor = async (viewer) =>
      (await Promise.all(messageIds.map((each) => viewer.messageStatus(each, { applicationId: 2n })))).map(
        ({ state }) => state,
      );
    expect(await statesFor(client)).to.deep.equal(["failed", "cancelled", "completed", "cancelled", "cancelled"]);
    expect(await statesFor(clientOf(3))).to.deep.equal(["failed", "queued", "completed", "queued", "cancelled"]);
    const status = await client.status(request.id);
    expect((await bundleEntries(client, status))[0].reason).to.include("balance");
    expect((await bundleEntries(clientOf(3), status))[0])
      .to.include({ sealed: true })
      .and.not.have.property("reason");
  });

  it("replaces a key without the old one", async () => {
    await start();
    await send(clientOf(1), pay(1n));
    const renewed = clientOf(1, { viewingKey: id("a new key") });
    const payload = await renewed.secrecy.sealOrder(2n, alice, { order: "replace", payload: "0x" });
    const { message } = await (await send(renewed, payload)).follow(WAIT);
    expect(message).to.include({ state: "completed" });
    expect(message.message).to.include({ nonce: 1n, order: "replace" });
    expect((await renewed.balances(2n, alice))[0].amount).to.equal(parseEther("1") - 1n);
    expect((await failureOf(send(clientOf(1), pay(1n)))).message).to.include("opens nothing");
  });

  it(
    "carries viewing-key --replace, and tells a newcomer how to join",
    onHub(async () => {
      await start();
      const out = join(scratch.path, "key");
      const replaced = await taskJson("viewing-key", via({ from: "1", replace: true, random: true, out, wait: true }));
      expect(replaced).to.include({ state: "completed", order: "replace", payload: "0x" });
      const { stdout } = await runTask("transfer", via({ from: "1", to: "2", amount: "0.5", viewingKey: out }));
      expect(stdout).to.match(/Next: npx hardhat status --message 0x\w+ --app 2 --account 1 .*--viewing-key /);
      expect((await taskError("viewing-key", via({ from: "3", join: true }))).remedy).to.include("--sponsor");
    }),
  );

  it(
    "lets a key that never has ETH join, be paid, withdraw and get its tokens",
    onHub(async () => {
      await devnet.hub.rpc.send("hardhat_setBalance", [stranger, "0x0"]);
      await start({ joinsPerDay: 1, claims: true, deposits: true });
      const [demo, joining] = [
        { token: "DEMO", wait: true },
        { join: true, from: "3", wait: true },
      ];
      const { address } = await (await routeViaRelay(clientOf(3), { service: relay.url })).token("DEMO");
      const wallet = () => clientOf(3).tokens.balanceOf(address, stranger);
      const before = await wallet();
      expect(await taskJson("viewing-key", via(joining))).to.include({ state: "completed", order: "join" });
      expect((await runTask("viewing-key", via(joining))).stdout).to.include("already, so nothing was sent");
      const other = await taskError("viewing-key", via({ ...joining, viewingKey: id("other") }));
      expect(other.cause).to.include("has joined already, with another viewing key");
      const late = await taskError("viewing-key", via({ ...joining, from: "4" }));
      expect(late.cause).to.include("joins for the day are used up");
      expect(late.remedy).to.match(/^Try again in 24 hours\./);

      await taskJson("deposit", via({ ...demo, amount: "10" }));
      await taskJson("transfer", via({ ...demo, to: "3", amount: "7" }));
      const { stdout } = await runTask("withdraw", via({ ...demo, amount: "all", from: "3" }));
      await until(async () => (await wallet()) > before);
      expect(await devnet.hub.provider.getBalance(stranger)).to.equal(0n);
      const message = /Message (0x\w+)/.exec(stdout)[1];
      const status = await runTask("status", own({ message, account: "3" }));
      expect(stdout).to.include("The relay will pay it out");
      expect(status.stdout).to.include("The relay pays out the withdrawals");
      expect(stdout + status.stdout).not.to.include("hardhat claim");
    }),
  );

  it("runs what it had accepted when it was killed, from an encrypted journal", async () => {
    const [wallet, node] = [Wallet.createRandom(), await serveChain(devnet.hub.rpc, 0)];
    await devnet.hub.rpc.send("hardhat_setBalance", [wallet.address, toQuantity(parseEther("10"))]);
    await clientOf(0).admin.setSigner(2n, wallet.address);
    const { address, startBlock } = devnet.deployment;
    const settings = {
      url: node.url,
      key: wallet.privateKey,
      address,
      startBlock,
      app: 2,
      secret: CONFIDENTIAL.secret,
    };
    let child;
    const live = async (waitMs) => {
      const env = {
        PROCESSOR: JSON.stringify({ ...settings, dataDir: join(scratch.path, "data"), pollMs: 10, relay: { waitMs } }),
      };
      child = spawn(process.execPath, [require.resolve("../helpers/processor-child.cjs")], { env });
      const url = String((await once(child.stdout, "data"))[0]).trim();
      await until(async () => (await ask(`${url}/relay`)).status === 200);
      return url;
    };
    try {
      const [url, client] = [await live(60_000), clientOf(1)];
      const stages = [await send(client, pay(AMOUNT), url), await send(client, pay(AMOUNT + 1n), url)];
      child.kill("SIGKILL");
      await once(child, "close");
      expect(filesIn("data").join()).to.include(stages[0].message.id);
      expectHidden(filesIn("data"), { amount: AMOUNT.toString(16), key: await keyOf(1) });
      const journal = readFileSync(join(scratch.path, "data", "relay.mdb"));
      expectHidden([journal.toString("latin1"), journal.toString("hex")], { alice, bob });
      await live(10);
      for (const stage of stages) expect((await stage.follow(WAIT)).state).to.equal("completed");
      expect((await clientOf(2).balances(2n, bob))[0].amount).to.equal(parseEther("1") + 2n * AMOUNT + 1n);
    } finally {
      child?.kill("SIGKILL");
      await node.close();
    }
  }).timeout(120_000);
});
