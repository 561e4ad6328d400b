import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Wallet, id, parseEther } from "ethers";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { CONFIDENTIAL, registerConfidential } from "../helpers/confidential-devnet";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { scratchDirectory, until } from "../helpers/processor";
import { falseRelay, startRelay, usualAnswer } from "../helpers/relay-route";
import { deploySafe, executeBatch } from "../helpers/safe";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { call, moduleWith } from "../helpers/wasm";

describe("The tasks for session keys", () => {
  const scratch = scratchDirectory();
  let devnet, relay, account, key;
  beforeEach(async () => {
    devnet = await loadDevnet();
    [account, key] = [devnet.hub.accounts[1], devnet.hub.accounts[7]];
    await devnet.hub.rpc.send("hardhat_setBalance", [key, "0x0"]);
  });
  afterEach(() => relay.stop());

  const onHub = (test) => () => onNetwork(devnet, "localhost", test);
  const own = (args) => ({ service: relay.url, cacheDir: join(scratch.path, "cache"), ...args });
  const done = (task, args) => taskJson(task, own({ from: "1", wait: true, ...args }));
  const asKey = (as, args) => own({ via: "relay", from: "7", as, wait: true, ...args });
  const pay = (as, amount, args) => asKey(as, { to: "2", amount, ...args });
  const settled = () =>
    until(async () => {
      const { stateRoot, head, tail } = await taskJson("status", own());
      return head === tail && relay.processor.root === stateRoot;
    });

  it(
    "grant, spend within the limits, list, show the key in the history, and revoke",
    onHub(async () => {
      relay = await startRelay(devnet);
      await done("deposit", { amount: "5" });
      const terms = { key: "7", for: "1h", limit: "2, 30", token: "ETH,DEMO" };
      const { stdout, stderr } = await runTask("session:grant", own({ from: "1", wait: true, json: true, ...terms }));
      expect(stderr).to.include("whoever has or steals this key can take 2 ETH and 30 DEMO");
      const granted = JSON.parse(stdout);
      expect(granted).to.include({ account, key, state: "completed" });

      const paid = await taskJson("transfer", pay("1", "1.5"));
      expect(paid).to.include({ state: "completed", sender: key, as: account });
      expect((await taskError("transfer", pay("1", "1"))).cause).to.include("limit");
      await settled();
      const { sessions, source } = await taskJson("session:list", own({ account: "1" }));
      expect([source, sessions.length]).to.eql(["service", 1]);
      expect(sessions[0]).to.include({ key, state: "active", until: granted.until });
      expect(sessions[0].limits.map(({ amount, symbol }) => `${amount} ${symbol}`)).to.eql(["0.5 ETH", "30 DEMO"]);
      const replay = { account: "1", replay: true, cacheDir: scratch.path };
      expect(await taskJson("session:list", replay)).to.deep.include({ source: "replay", sessions });
      const { stdout: history } = await runTask("history", own({ account: "1" }));
      expect(history.match(/^.*session key.*$/gm)).to.have.length(1);
      expect(history).to.include(`(balance 3.5) by the session key ${key}`);

      await done("session:revoke", { key: "7", via: "relay" });
      expect((await taskError("transfer", pay("1", "0.1"))).cause).to.include("revoked");
      await done("session:grant", { key: "8", for: "1h", via: "relay" });
      await done("session:revoke", { all: true, sponsor: "0" });
      await settled();
      expect((await runTask("session:list", own({ account: "1" }))).stdout.match(/revoked/g)).to.have.length(2);
    }),
  );

  it(
    "refuse bad input before anything is signed or sent",
    onHub(async () => {
      relay = await falseRelay(({ path }) => usualAnswer(devnet, path));
      await taskJson("app:register", { javascript: true });
      const block = await devnet.hub.provider.getBlockNumber();
      const grant = (args) => ["session:grant", own({ key: "7", for: "1h", ...args })];
      const withdrawal = encodeLedgerAction({ type: "withdraw", tokenId: 0, amount: 1n });
      for (const [task, args, words] of [
        [...grant({ for: undefined }), "--for is missing"],
        [...grant({ for: "ever" }), "is not a duration"],
        [...grant({ key: "0" }), "is the account itself"],
        [...grant({ key: devnet.deployment.address }), "is not a key"],
        [...grant({ token: "DEMO" }), "--token needs --limit"],
        [...grant({ limit: "1,000" }), "is ambiguous"],
        [...grant({ limit: "1", token: "ETH,DEMO" }), "names 2 tokens, and --limit has 1 amount"],
        [...grant({ limit: "1,2", token: "ETH,eth" }), "two limits"],
        [...grant({ prefix: "01,xy" }), "prefix is not hex"],
        [...grant({ app: "2" }), "as --prefix"],
        ["session:grant", asKey("1", { key: "8", for: "1h" }), "cannot grant a key"],
        ["session:revoke", own(), "exactly one of --key and --all"],
        ["transfer", own({ to: "2", amount: "1", as: "1" }), "--as works only through the relay"],
        ["transfer", own({ to: "2", amount: "1", as: "1", via: "zeta" }), "--as needs --no-bridge"],
        ["withdraw", asKey("1", { amount: "1" }), "cannot withdraw"],
        ["request", asKey("1", { payload: withdrawal }), "cannot withdraw"],
        ["deposit", asKey("1", { amount: "1", token: "DEMO" }), "cannot deposit"],
        ["request", asKey("1", { payload: "0x", amount: "1", token: "DEMO" }), "cannot deposit"],
      ]) {
        const { cause, remedy } = await taskError(task, args);
        expect(`${cause} ${remedy}`).to.include(words);
      }
      expect((await taskJson(...grant({ dryRun: true }))).calls).to.have.length(1);
      expect([relay.posts, await devnet.hub.provider.getBlockNumber()]).to.eql([[], block]);
    }),
  );

  it(
    "keep a key to its prefixes in an application of one's own",
    onHub(async () => {
      const wasm = join(scratch.path, "guest.wasm");
      writeFileSync(wasm, await moduleWith(call("request", 0) + call("credit", 0, 20, 64) + call("result", 200, 1)));
      await taskJson("app:register", { wasm });
      relay = await startRelay(devnet, {}, { applicationId: 2n });
      await done("deposit", { app: "2", amount: "1" });
      const granted = await done("session:grant", { app: "2", key: "7", for: "1h", prefix: "0x01,02ff" });
      expect(granted.prefixes).to.eql(["0x01", "0x02ff"]);
      const request = (payload) => asKey("1", { app: "2", payload });
      expect(await taskJson("request", request("0x02ff07"))).to.include({ state: "completed", result: "0x00" });
      expect((await taskError("request", request("0x02fe"))).cause).to.include("does not cover this payload");
    }),
  );

  it(
    "let a Safe grant by a batch, and so use the relay",
    onHub(async () => {
      relay = await startRelay(devnet);
      const [payer, owners] = [devnet.hub.signer(3), [new Wallet(id("an owner"))]];
      const safe = await deploySafe(payer, owners, 1);
      await payer.sendTransaction({ to: safe, value: parseEther("0.1") });
      await done("deposit", { amount: "3", to: safe });
      const asSafe = async (task, args) => {
        const { status, files } = await taskJson(task, own({ from: safe, outDir: scratch.path, key: "7", ...args }));
        expect(status).to.equal("unsent");
        await executeBatch(payer, owners, files[0].path);
        await settled();
      };

      await asSafe("session:grant", { for: "1d", limit: "2" });
      expect(await taskJson("transfer", pay(safe, "1"))).to.include({ state: "completed", as: safe });
      await asSafe("session:revoke");
      expect((await taskError("transfer", pay(safe, "1"))).cause).to.include("revoked");
      expect((await taskJson("balances", own({ account: safe }))).assets[0].settled.amount).to.equal("2");
    }),
  );

  for (const via of ["layerzero", "zeta"]) {
    it(`let a remote account grant over ${via}, and so use the relay`, async () => {
      relay = await startRelay(devnet);
      const hub = (work) => onNetwork(devnet, "localhost", work);
      const fromAfar = async (task, args) => {
        const sent = await onNetwork(devnet, "remote", () => taskJson(task, own({ from: "1", via, ...args })));
        await devnet.relay();
        await hub(settled);
        return sent;
      };
      const { account: remote } = await fromAfar("session:grant", { key: "7", for: "1d", limit: "2" });
      await hub(async () => {
        await done("deposit", { amount: "3", to: remote });
        expect(await taskJson("transfer", pay(remote, "1"))).to.include({ state: "completed", as: remote });
      });
      await fromAfar("session:revoke", { all: true });
      expect((await hub(() => taskError("transfer", pay(remote, "1")))).cause).to.include("revoked");
    });
  }

  it(
    "work in a confidential application, with the account's viewing key",
    onHub(async () => {
      await registerConfidential(devnet);
      relay = await startRelay(devnet, {}, CONFIDENTIAL);
      const sealed = { app: "2", viewingKey: join(scratch.path, "viewing.key") };
      await done("viewing-key", { app: "2", random: true, join: true, out: sealed.viewingKey });
      await done("viewing-key", { app: "2", join: true, from: "2" });
      await done("deposit", { ...sealed, amount: "3" });
      const granted = await done("session:grant", { ...sealed, key: "7", for: "1h", limit: "2" });
      expect(granted.payload).not.to.include(key.slice(2).toLowerCase());

      expect((await taskError("transfer", pay("1", "1", { app: "2" }))).cause).to.include("opens nothing");
      const paid = await taskJson("transfer", pay("1", "1.25", sealed));
      expect(paid).to.include({ state: "completed", as: account });
      const seen = await taskJson("status", own({ ...sealed, message: paid.messageId, account: "1" }));
      expect(seen).to.include({ state: "completed", sender: key });
      const left = async () => (await taskJson("session:list", own({ ...sealed, account: "1" }))).sessions[0].limits;
      await until(async () => (await left())[0].amount === "0.75");
      await done("session:revoke", { ...sealed, all: true, via: "relay" });
      expect((await taskError("transfer", pay("1", "0.1", sealed))).cause).to.include("revoked");
    }),
  );
});
