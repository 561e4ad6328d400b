import { mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { getAddress, id } from "ethers";
import hre from "hardhat";
import { EndpointClient } from "../../src";
import { encodePayments } from "../../src/host/payments-codec";
import { CONFIDENTIAL, registerConfidential, settleConfidential } from "../helpers/confidential-devnet";
import { loadDevnet, onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { scratchDirectory } from "../helpers/processor";
import { falseRelay, startRelay, usualAnswer } from "../helpers/relay-route";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { atTerminal } from "../helpers/terminal";

const PAYEES = Array.from({ length: 30 }, (_, i) => getAddress(id(`payee ${i}`).slice(0, 42)));
/** Two parts by the queue. Each payee gets 10. */
const LONG = Array.from({ length: 300 }, (_, i) => `${PAYEES[i % 30]},1,no. ${i}`);

describe("Memos and pay", () => {
  const scratch = scratchDirectory();
  let devnet, hub, accounts, relay;
  async function load(layout = undefined) {
    devnet = await loadDevnet(layout);
    [hub, { accounts }] = [new EndpointClient(devnet.deployment, devnet.hub.signer()), devnet.hub];
  }
  afterEach(async () => {
    await relay?.stop();
    relay = undefined;
  });

  const on = (network, test) => () =>
    onNetwork(devnet, network, () => {
      delete hre.config.networks[devnet.hub.name].processorEndpoint.services;
      return test();
    });
  const own = (args) => ({ cacheDir: join(scratch.path, "cache"), service: relay?.url, ...args });
  function order(rows, args = {}) {
    const file = join(scratch.path, "pay.csv");
    writeFileSync(file, ["address,amount,memo", ...rows].join("\n"));
    return own({ file, token: "DEMO", reference: "January", ...args });
  }
  const fund = (amount, args = {}) => taskJson("deposit", own({ amount, token: "DEMO", ...args }));
  const unitsOf = async (account) => (await hub.balances(1n, account))[0]?.amount;
  const tail = async (app = 1n) => (await hub.application(app)).tail;
  const said = async (...task) => {
    const { stdout, stderr, exitCode } = await runTask(...task);
    expect(exitCode, stderr).to.equal(0);
    return stdout;
  };

  describe("on the hub", () => {
    beforeEach(() => load());
    const onHub = (test) => on("localhost", test);

    it(
      "shows a memo to its payee, as text in a terminal and in a spreadsheet",
      onHub(async () => {
        await fund("10");
        const transfer = own({ to: "1", amount: "1", token: "DEMO" });
        for (const [memo, cause] of [
          ["\x1b[2J", "control character"],
          ["é".repeat(17), "34 bytes"],
        ])
          expect((await taskError("transfer", { ...transfer, memo })).cause).to.include(cause);
        const stdout = await said("transfer", { ...transfer, memo: '=1+1;@A1,"x"' });
        expect(stdout).to.include(`a transfer of 1 DEMO to ${accounts[1]}, with the memo "=1+1;@A1,\\"x\\""`);
        // Only another client would send this one.
        const raw = (to) => encodePayments({ tokenId: 1, rows: [{ to, amount: 1n, memo: "0x1b5b324a0ac29be280ae" }] });
        const { requestId: request } = await taskJson("request", own({ payload: raw(accounts[1]) }));
        await relayAndSettle(devnet);

        const [memos, csv] = [['=1+1;@A1,"x"', "\ufffd[2J\ufffd\ufffd\ufffd"], join(scratch.path, "history.csv")];
        const { lines } = await taskJson("history", own({ account: "1", csv }));
        expect(lines.map(({ memo, counterparty }) => [memo, counterparty])).to.eql(memos.map((m) => [m, accounts[0]]));
        expect(readFileSync(csv, "utf8")).to.include(`,"'=1+1;'@A1,""x""",`).and.include(`,'${memos[1]},`);
        const history = await said("history", own({ account: "1" }));
        for (const memo of memos) expect(history).to.include(JSON.stringify(memo));
        expect(await said("status", own({ request }))).to.include(
          `DEMO to ${accounts[1]}, with the memo "${memos[1]}".`,
        );
        expect((await taskJson("status", own({ request }))).payments[0]).to.include({ memo: memos[1], baseUnits: "1" });
      }),
    );

    it(
      "plans, queues with no processor, confirms, and then sends nothing",
      onHub(async () => {
        await fund("300");
        const args = order(LONG);
        const dry = await taskJson("pay", { ...args, dryRun: true });
        expect(dry).to.include({ state: "planned", parts: 2, paid: 0, source: "chain", symbol: "DEMO" });
        expect(dry.payments[1]).to.eql({
          row: 3,
          to: PAYEES[1],
          amount: "1",
          baseUnits: "1000000",
          memo: "no. 1",
          state: "unsent",
        });
        expect([dry.total.amount, BigInt(dry.costs[0].baseUnits)]).to.eql([
          "300",
          2n * (await hub.application(1n)).minFee,
        ]);
        expect(dry.warnings[0]).to.include("Row 32 has the same address as row 2");
        expect(await said("pay", { ...args, dryRun: true }))
          .to.include('"no. 150"')
          .and.include("Nothing was sent.");
        const asked = await atTerminal("no", () => runTask("pay", args));
        expect(asked.stderr).to.include(
          "This sends 300 payments, 300 DEMO in all (rows 2 to 301), which cannot be undone.",
        );
        expect([asked.exitCode, await tail()]).to.eql([1, 1n]);

        const first = await said("pay", { ...args, sponsor: "5" });
        expect(first).to.include("280 more, which --dry-run shows").and.include("Sent 254 of 300");
        expect(first).to.include("On its way, and not paid yet: 300 payments").and.include("Next: npx hardhat process");
        expect(await taskJson("pay", args)).to.deep.include({ state: "queued", queued: 300, ids: [] });
        const late = await taskError("pay", { ...args, wait: true, timeout: "1s" });
        expect(late.remedy).to.match(/^Check that the processor runs.* run the same command again/);
        await relayAndSettle(devnet);
        expect(await said("pay", args))
          .to.include("Paid, by the chain's logs: 300 payments")
          .and.include("Nothing was sent.");
        expect([await tail(), await unitsOf(PAYEES[29]), await unitsOf(accounts[0])]).to.eql([
          3n,
          10_000_000n,
          undefined,
        ]);

        const request = /request (0x\w{64})\.\nOn its way/.exec(first)[1];
        expect(await said("status", own({ request })))
          .to.include("a batch of 46 DEMO in all")
          .and.include(`255. 1 DEMO to ${PAYEES[14]}, with the memo "no. 254"`);
        expect((await taskError("pay", order(LONG.slice(1)))).remedy).to.include("a new --reference");
        await fund("2");
        const more = await withServices(devnet, () =>
          atTerminal("yes", () => said("pay", order([...LONG, `${PAYEES[0]},2,`], { wait: true }))),
        );
        expect(more)
          .to.include("Paid already, by the chain's logs: 300 payments")
          .and.include("To pay: 1 payment of 2 DEMO (row 302).");
        expect(more).to.include("Paid 301 of 301.").and.include("The whole file is paid.");
      }),
    );

    it(
      "refuses bad input before any transaction, with a line for each bad row",
      onHub(async () => {
        await fund("10");
        const [folder, large] = ["folder", "large"].map((name) => join(scratch.path, name));
        mkdirSync(folder);
        writeFileSync(large, "");
        truncateSync(large, 2 ** 32);
        const [good, spoke] = [
          `${PAYEES[0]},1,`,
          devnet.chains.find(({ name }) => name === "remote").addressOf("LayerZeroSpoke"),
        ];
        for (const [rows, args, cause] of [
          [[good], { file: join(folder, "none.csv") }, /^There is no file at /],
          [[good], { file: folder }, /is a folder/],
          [[good], { file: large }, /is larger than 2 MiB/],
          [[good], { token: undefined }, /--token is missing/],
          [[good], { reference: " " }, /The reference is empty/],
          [[good], { decimalMark: ";" }, /not a decimal mark/],
          [[good], { as: "1" }, /--as works only through the relay/],
          [[good], { from: devnet.deployment.address }, /such as a Safe/],
          [[`${PAYEES[0]},11,`], {}, /has 10 DEMO .* needs 11 DEMO/],
          [[good, `${devnet.deployment.address},1,`], {}, /^Row 3: Funds sent to/],
          [[good, `${spoke},1,`], {}, /^Row 3: Funds sent to/],
          [["ann.eth,1,", good, `${PAYEES[1]},-1,`], {}, /^Row 2: .*\nRow 4: .*$/],
        ])
          expect((await taskError("pay", order(rows, args))).cause).to.match(cause);
        const unclear = order([`${PAYEES[0]},1.234,`], { dryRun: true });
        expect((await taskError("pay", unclear)).remedy).to.include('--decimal-mark "."');
        expect((await taskJson("pay", { ...unclear, decimalMark: "." })).total.amount).to.equal("1.234");
        const batch = { reference: id("").slice(0, 34), count: 0, hash: id("") };
        const payload = encodePayments({
          tokenId: 1,
          batch,
          rows: [PAYEES[0], spoke].map((to) => ({ to, amount: 1n })),
        });
        expect((await taskError("request", own({ payload }))).cause).to.include("would be lost");
        expect(await tail()).to.equal(1n);

        const odd = getAddress(id("a contract").slice(0, 42));
        await devnet.hub.rpc.send("hardhat_setCode", [odd, "0x60006000fd"]);
        expect((await taskJson("pay", order([good, `${odd},1,`], { dryRun: true }))).warnings).to.eql([
          `${odd} is a contract on localhost, which may have no way to spend funds.`,
        ]);
      }),
    );

    it(
      "pays through the relay, and by a session key",
      onHub(async () => {
        relay = await startRelay(devnet);
        await fund("601", { wait: true });
        await taskJson("session:grant", own({ key: "7", for: "1h", limit: "301", token: "DEMO", wait: true }));
        const [via, key] = [
          { via: "relay", wait: true },
          { from: "7", as: "0" },
        ];
        expect(await said("pay", order(LONG, via)))
          .to.include("2 messages, which the relay pays for")
          .and.include("Paid 300 of 300");
        expect(await taskJson("pay", order(LONG, { ...via, ...key }))).to.deep.include({
          state: "completed",
          source: "chain",
          ids: [],
        });
        const { ids, account } = await taskJson("pay", order(LONG, { ...via, ...key, reference: "February" }));
        const { messageId } = await taskJson(
          "transfer",
          own({ ...via, ...key, to: PAYEES[0], amount: "1", token: "DEMO", memo: "tip" }),
        );
        expect([account, await unitsOf(PAYEES[0])]).to.eql([accounts[0], 21_000_000n]);

        expect((await taskJson("status", own({ message: messageId }))).payments[0].memo).to.equal("tip");
        const { requestId, batch, payments } = await taskJson("status", own({ message: ids[1] }));
        expect([batch.paidBefore, payments.length]).to.eql([254, 46]);
        expect((await taskJson("status", own({ request: requestId }))).messages.at(-1).payments).to.eql(payments);
      }),
    );

    it(
      "does not warn against a repeat when a relay refuses a part",
      onHub(async () => {
        const refusal = [400, { error: { code: "expired", cause: "Too late." } }];
        const liar = await falseRelay(({ path }) => (path === "/messages" ? refusal : usualAnswer(devnet, path)));
        try {
          const args = order([`${PAYEES[0]},1,`], { via: "relay", token: "ETH", service: liar.url, json: true });
          const { error, payments } = JSON.parse((await runTask("pay", args)).stdout);
          expect(error.remedy).to.equal(
            "Give a longer --deadline. Then run the same command again. It pays no row twice.",
          );
          expect(payments[0].state).to.equal("unsent");
        } finally {
          liar.stop();
        }
      }),
    );

    it(
      "names the rows that a confidential ledger cannot pay, and opens a batch for its sender",
      onHub(async () => {
        await registerConfidential(devnet);
        await fund("3", { app: "2" });
        await settleConfidential(devnet);
        const rows = [`${accounts[1]},3,secret`];
        expect((await taskJson("pay", order(rows, { app: "2", dryRun: true }))).warnings[0]).to.include("have joined");
        relay = await startRelay(devnet, {}, CONFIDENTIAL);
        const args = order(rows, { app: "2", wait: true });
        const { cause, remedy } = await taskError("pay", args);
        expect(cause + remedy)
          .to.include(`row 2 (${accounts[1]})`)
          .and.include("viewing-key --join");
        await taskJson("viewing-key", own({ app: "2", from: "1", join: true, wait: true }));
        const [request] = (await taskJson("pay", args)).ids;
        expect((await taskJson("status", own({ request }))).payments[0].memo).to.equal("secret");
      }),
    );
  });

  for (const [via, layout, token] of [
    ["layerzero", "localhost", "DEMO"],
    ["zeta", "localhost", "ETH"],
    ["zeta", "zeta", "ETH"],
  ]) {
    describe(`via ${via}, on the ${layout} devnet`, () => {
      beforeEach(() => load(layout));

      for (const app of [1n, 2n]) {
        it(
          `carries a full part and a memo to a ${app === 1n ? "public" : "confidential"} ledger`,
          on("remote", async () => {
            if (app === 2n) await registerConfidential(devnet);
            if (app === 2n) await hub.join(app);
            const settle = () => (app === 2n ? settleConfidential(devnet) : relayAndSettle(devnet));
            const way = { via, token, app: String(app) };
            await fund("5", way);
            await settle();
            const count = via === "zeta" ? 50 : 150;
            const args = order(
              Array.from({ length: count }, (_, i) => `${accounts[0]},0.01,${String(i).padEnd(32, "x")}`),
              way,
            );
            const stdout = await withServices(devnet, () => said("pay", args));
            expect(stdout).to.include("That takes 2 requests").and.include(`not paid yet: ${count} payments`);
            await settle();
            expect(await taskJson("pay", args)).to.deep.include({ state: "completed", paid: count, ids: [] });
            const [
              {
                amount,
                token: { decimals },
              },
            ] = await hub.balances(app, accounts[0]);
            expect(amount * 100n).to.equal(BigInt(count) * 10n ** BigInt(decimals));
            const sizes = (await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSubmitted(app))).map(
              ({ args }) => args.payload.length / 2,
            );
            expect(Math.max(...sizes)).to.be.above(via === "zeta" ? 2_400 : 7_900);

            await taskJson(
              "transfer",
              own({ ...way, to: accounts[0], toOrigin: "hub", amount: "1", memo: "from afar" }),
            );
            await settle();
            const [
              {
                args: { requestId },
              },
            ] = (await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSubmitted(app))).slice(-1);
            expect((await hub.status(requestId)).state).to.equal("completed");
          }),
        );
      }
    });
  }
});
