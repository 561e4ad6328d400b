// examples/exchange, as `npm run exchange` serves it. The tests of the page are one story, in order.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join, resolve } from "node:path";
import { expect } from "chai";
import { JsonRpcSigner, parseEther, parseUnits } from "ethers";
import { scripts } from "../../package.json";
import { EndpointClient, Transport, planUpgrade } from "../../src";
import { example, folderWith } from "../../test/helpers/guests";
import { until } from "../../test/helpers/processor";
import { Stage, launchChromium } from "./stage";

const ROOT = resolve(__dirname, "../..");
const BOOK = 2n;
const demo = (text) => parseUnits(text, 6);

/** Runs the command with its chains on free ports, and its deployment files in a folder of its own. */
function command(flags, env = {}) {
  const folder = folderWith({
    "config.js": `const { default: config } = require(${JSON.stringify(join(ROOT, "hardhat.config.ts"))});
      module.exports = { ...config, paths: { root: ${JSON.stringify(ROOT)}, deployments: __dirname + "/deployments" } };`,
  });
  const inherited = Object.entries(process.env).filter(([name]) => !/^(HARDHAT|TS_NODE)_/.test(name));
  const ports = ["LOCALHOST", "REMOTE", "ZETA"].map((name) => [`${name}_RPC_URL`, "http://127.0.0.1:0"]);
  const args = ["--require", "ts-node/register/transpile-only", ...scripts.exchange.split(" ").slice(1), ...flags];
  const child = spawn(process.execPath, args, {
    cwd: ROOT,
    env: { ...Object.fromEntries([...inherited, ...ports]), HARDHAT_CONFIG: join(folder, "config.js"), ...env },
  });
  const run = { child, folder, output: "", ended: once(child, "close").then(([code]) => code) };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (run.output += chunk));
  return run;
}

describe("The exchange", () => {
  let served, browser, operator, node, alice, bob, start, otherCode;

  /** A browser of one's own, with a wallet that counts its prompts, and what its transactions cost. */
  async function user(url, account) {
    const stage = Object.assign(new Stage(), { browser, sent: [] });
    const request = async ({ method, params = [] }) => {
      const result = await node.send(method, params);
      if (method === "eth_sendTransaction") stage.sent.push(result);
      return result;
    };
    stage.chain = { chainId: operator.deployment.chainId, rpc: { request } };
    await stage.visit({ url, wallet: account });
    await stage.press("Connect Test wallet");
    return stage;
  }

  const enter = async (who, fields) => {
    for (const [label, text] of Object.entries(fields)) {
      const list = who.page.getByRole("combobox", { name: label }).first();
      await (["Side", "Token", "Action"].includes(label) ? list.selectOption({ label: text }) : who.fill(label, text));
    }
  };
  const startSession = async (who, deposit, Token, eth, quote) => {
    await enter(who, { "Deposit, or 0": deposit, Token, "Limit in ETH": eth, "Limit in DEMO": quote });
    await who.page.keyboard.press("Enter");
  };
  const order = async (who, Side, size, price) => {
    await enter(who, { "Size in ETH": size, Side, "Price in DEMO": price });
    await who.page.keyboard.press("Enter");
  };
  const rowsOf = (who, name) => who.page.getByRole("table", { name, exact: true }).locator("tbody tr").allInnerTexts();
  /** Waits until a table has these rows, and no other. */
  const shows = (who, name, rows) => {
    const holds = async () => {
      const seen = (await rowsOf(who, name)).map((row) => row.split("\t").slice(name === "Fills" ? 1 : 0));
      return JSON.stringify(seen) === JSON.stringify(rows) || void (await who.page.waitForTimeout(100));
    };
    return until(holds, { what: `${name} to be ${JSON.stringify(rows)}` });
  };
  const walletOf = async ({ wallet }) =>
    (await operator.position(BOOK, wallet.account)).assets.slice(0, 2).map((asset) => asset.wallet);

  before(async function () {
    this.timeout(900_000);
    served = command(["--port", "0"]);
    browser = await launchChromium();
    ({ module: otherCode } = await example("escrow"));
    const isOver = () => /npx hardhat freeze/.test(served.output) || served.child.exitCode !== null;
    await until(isOver, { timeoutMs: 600_000 });
    expect(served.output).to.contain("The exchange is ready");
    const [url, rpc] = [/ready at (\S+)\. /, /localhost: (\S+),/].map((pattern) => pattern.exec(served.output)[1]);
    const record = join(served.folder, "deployments/localhost/ProcessorEndpoint.json");
    const { address, chainId, startBlock } = JSON.parse(readFileSync(record, "utf8"));
    node = new Transport([rpc]);
    const accounts = await node.send("eth_accounts", []);
    operator = new EndpointClient(
      { address, chainId: BigInt(chainId), startBlock },
      new JsonRpcSigner(node, accounts[0]),
    );
    [alice, bob] = [await user(url, accounts[1]), await user(url, accounts[2])];
    start = [await walletOf(alice), await walletOf(bob)];
  });
  afterEach(async function () {
    if (this.currentTest.state === "failed")
      for (const who of [alice, bob]) console.log(await who.page.locator("body").innerText());
    expect([...alice.errors, ...bob.errors]).to.deep.equal([]);
  });
  after(async () => {
    await browser?.close();
    served.child.kill("SIGKILL");
  });

  it("lets two users trade after one prompt each, and shows both the book and the fill", async () => {
    await alice.sees("Start a session");
    await alice.inspect("exchange-start");
    await Promise.all([startSession(alice, "3", "ETH", "2.5", "0"), startSession(bob, "5000", "DEMO", "0", "4000")]);
    await alice.sees("Your session has 2.5 ETH and 0 DEMO left, and ends at");

    // The second repeats the first, and none waits for another to be settled.
    for (const price of ["2000", "2000", "2100.5"]) await order(alice, "Sell", "0.5", price);
    await shows(bob, "Asks", [
      ["2000 DEMO", "1 ETH"],
      ["2100.5 DEMO", "0.5 ETH"],
    ]);
    await order(bob, "Buy", "0.25", "2050");
    await bob.sees("Order 4: 0.25 ETH filled, 0 ETH open.");
    await shows(bob, "Fills", [["2000 DEMO", "0.25 ETH", "You took it"]]);
    await shows(alice, "Fills", [["2000 DEMO", "0.25 ETH", "Your order 1 was filled"]]);
    await shows(alice, "Asks", [
      ["2000 DEMO", "0.75 ETH"],
      ["2100.5 DEMO", "0.5 ETH"],
    ]);
    await alice.sees("Your session has 1 ETH and 0 DEMO left");
    await bob.sees("Your session has 0 ETH and 3500 DEMO left");
    for (const { wallet } of [alice, bob]) expect(wallet.signed).to.deep.equal(["eth_sendTransaction"]);
  });

  it("keeps the key through a reload, and cancels and orders with no prompt", async () => {
    await bob.page.reload();
    await bob.press("Connect Test wallet");
    await order(bob, "Buy", "1", "1900");
    await shows(alice, "Bids", [["1900 DEMO", "1 ETH"]]);
    await shows(bob, "Fills", [["2000 DEMO", "0.25 ETH", "You took it"]]);
    await alice.page.getByRole("button", { name: "Cancel order 1" }).press("Enter");
    await alice.sees("Cancel order 1. Done.");
    for (const { wallet } of [alice, bob]) expect(wallet.signed).to.have.length(1);
  });

  it("says what is wrong with an amount, in the token's units and as text", async () => {
    await bob.sees("1600 DEMO left");
    for (const [size, price, cause] of [
      ["0.0005", "2000", "The size must be a multiple of 0.001 ETH."],
      ["1", "0.0001", "The price must be a multiple of 0.001 DEMO."],
      ["1,5", "1", 'The amount "1,5" is ambiguous. Write 15 or 1.5.'],
      ["<b>1</b>", "1", '"<b>1</b>" is not an amount.'],
      ["1", "1e40", "The order is too large."],
      ["1", "2601", "This needs 2601 DEMO, and 2600 DEMO is free."],
      ["1", "1601", "This needs 1601 DEMO, and 1600 DEMO is left of the session's limit."],
    ]) {
      await order(bob, "Buy", size, price);
      await bob.sees(cause, bob.page.getByRole("alert"));
    }
  });

  it("warns of new code", async () => {
    await alice.sees("Its owner can replace its code, with");
    await alice.lacks("New code");
    const { announcement, hash } = await planUpgrade(operator, BOOK, otherCode);
    await operator.submit(announcement);
    for (const who of [alice, bob]) await who.sees(`New code, ${hash}, is announced`, who.page.getByRole("alert"));
    await alice.inspect("exchange");
  });

  it("withdraws, ends a session and then cancels through the wallet, and shows the cause of a failure", async () => {
    await enter(bob, { Action: "Withdraw", Amount: "100", Token: "DEMO" });
    bob.wallet.rejects = true;
    await bob.press("Send");
    await bob.sees("Withdraw 100 DEMO. The wallet did not sign, so it was not sent: User rejected the request.");
    bob.wallet.rejects = false;
    await bob.press("Send");
    await bob.sees("Your wallet got 100 DEMO.");

    await bob.press("End the session");
    await bob.sees("End the session. Done.");
    await bob.sees("Start a session");
    expect(await bob.page.evaluate("localStorage.length")).to.equal(0);
    const service = /service and relay: (\S+)/.exec(served.output)[1];
    const sessions = await operator.sessions(BOOK, { account: bob.wallet.account, service });
    expect(sessions.map(({ state }) => state)).to.deep.equal(["revoked"]);

    await bob.page.getByRole("button", { name: "Cancel order 5" }).dblclick();
    await bob.sees("Cancel order 5. Done.");
    await bob.sees("It did not complete: there is no such open order.");
  });

  it("lets both leave whole after a freeze, with no service and with orders open", async () => {
    await shows(alice, "Open orders", [
      ["2", "sell", "2000 DEMO", "0.5 ETH", "Cancel"],
      ["3", "sell", "2100.5 DEMO", "0.5 ETH", "Cancel"],
    ]);
    await alice.page.getByRole("row", { name: "Exchange 2.75 ETH 500 DEMO" }).waitFor();
    await alice.page.getByRole("row", { name: "Of that, in orders 1 ETH 0 DEMO" }).waitFor();
    await operator.freeze(BOOK);
    await until(() => served.output.includes("The processor and its service have stopped"));
    await alice.page.reload();
    await alice.press("Connect Test wallet");
    for (const who of [alice, bob]) {
      await who.sees("The exchange is frozen for good.");
      await who.press("Leave with everything");
    }
    await alice.sees("Your wallet got 2.75 ETH and 500 DEMO.");
    await bob.sees("Your wallet got 0.25 ETH and 4400 DEMO.");
    await alice.inspect("exchange-frozen");

    const { minFee } = await operator.application(BOOK);
    const expected = [
      [alice, 1n, -parseEther("0.25"), demo("500")],
      [bob, 5n, parseEther("0.25"), -demo("500")],
    ];
    for (const [i, [who, requests, eth, quote]] of expected.entries()) {
      const receipts = await Promise.all(who.sent.map((hash) => node.getTransactionReceipt(hash)));
      const costs = receipts.reduce((sum, { fee }) => sum + fee, requests * minFee);
      expect(await walletOf(who)).to.deep.equal([start[i][0] + eth - costs, start[i][1] + quote]);
    }
  });

  it("ends cleanly on Ctrl-C, though pages are open", async () => {
    served.child.kill("SIGINT");
    expect(await served.ended).to.equal(0);
    expect(served.output).to.match(/The exchange has stopped, and its chains are gone.\n$/);
  });

  it("names a busy port, and starts nothing", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    await once(server, "listening");
    const { port } = server.address();
    const runs = [
      command(["--port", `${port}`]),
      command(["--port", "0"], { LOCALHOST_RPC_URL: `http://127.0.0.1:${port}` }),
    ];
    const codes = await Promise.all(runs.map(({ ended }) => ended));
    server.close();
    expect(codes).to.deep.equal([1, 1]);
    expect(runs[0].output).to.match(new RegExp(`^Error: Port ${port} cannot be used.*\n.* -- --port \\d+\n$`));
    expect(runs[1].output).to.match(new RegExp(`^Error: Port ${port}, which the network localhost needs, is in use`));
  });
});
