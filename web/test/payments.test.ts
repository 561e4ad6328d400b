import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { concat, toUtf8Bytes, zeroPadValue } from "ethers";
import { GatewayClient } from "../../src/bridges/common/gateway";
import { EndpointClient } from "../../src/client";
import { EIDS } from "../../src/operations/networks/devnet";
import { manifestOf, messenger } from "../../test/helpers/manifests";
import { staged } from "./stage";

const DEMO = 10n ** 6n;
const DAY = 86_400;
const MARKUP = "=1+1 <img src=x onerror=alert(1)>";

describe("The page's list of payments", function () {
  this.timeout(300_000);
  const stage = staged();
  const card = () => stage().page.getByRole("region", { name: "Activity" });
  const amounts = () => card().locator(".figure").allInnerTexts();
  const row = (text) => card().getByRole("listitem").filter({ hasText: text });
  const ledger = (account, applicationId) => stage().client(account).ledger(applicationId);
  const settled = async (sent) =>
    stage()
      .client(0)
      .wait((await sent).request.id, { pollMs: 50 });
  const deposit = (whole, applicationId) =>
    ledger(stage().alice, applicationId).deposit({ tokenAddress: stage().demo, amount: whole * DEMO });
  const pay = (whole, { to = stage().bob, applicationId } = {}) =>
    ledger(stage().alice, applicationId).transfer({ tokenAddress: stage().demo, amount: whole * DEMO, to });
  const visit = async (url, account, applicationId = 1n) => {
    await stage().visit({ preset: stage().preset({ [applicationId]: url }) });
    await stage().open(account, applicationId);
  };
  /** Changes each of the feed's answers on its way to the page. */
  const alter = async (change) => {
    await stage().page.unrouteAll({ behavior: "ignoreErrors" });
    await stage().page.route(/\/events\?/, async (route) => {
      const response = await route.fetch();
      await route.fulfill({ response, json: change(await response.json()) });
    });
    stage().cleanups.push(() => stage().page.unrouteAll({ behavior: "ignoreErrors" }));
  };
  const saved = async () => {
    const s = stage();
    const [download] = await Promise.all([s.page.waitForEvent("download"), s.press("Save", s.dialog)]);
    return readFileSync(await download.path(), "utf8")
      .trim()
      .split("\r\n")
      .map((line) => line.split(","));
  };

  it("shows a payee who paid, with no reload, and lists each of the payer's requests once", async () => {
    const s = stage();
    const { url } = await s.operate();
    await settled(deposit(100n));
    await visit(url, s.bob);
    await s.sees("The list of payments is the service's word.");
    await s.sees("None was found.");
    await pay(12n);
    await s.sees(s.alice, row(/Received from\s*\+12 DEMO/));
    await s.holds("DEMO", "Settled", "12");

    await settled(ledger(s.bob).transfer({ tokenAddress: s.demo, amount: 4_500_000n, to: s.alice }));
    await settled(ledger(s.alice).withdraw({ tokenAddress: s.demo, amount: 40n * DEMO }));
    await s.press("Change");
    await s.open(s.alice);
    await s.sees(s.bob, row(/Sent to\s*−12 DEMO/));
    await s.holds("DEMO", "Settled", "52.5");
    await card().getByText("Reading the chain").waitFor({ state: "detached" });
    expect(await amounts()).to.deep.equal(["−40 DEMO", "+4.5 DEMO", "−12 DEMO", "+100 DEMO"]);
    expect(await card().getByRole("listitem").count()).to.equal(4);
    await s.inspect("payments");
  });

  it("shows a remote account's older payments, and keeps them as new ones come", async () => {
    const s = stage();
    const gateway = new GatewayClient(s.client(0), s.chain.addressOf("LayerZeroGateway"));
    const to = await gateway.accountOf({ origin: BigInt(EIDS.remote), sender: zeroPadValue(s.bob, 32) });
    const { url } = await s.operate();
    const give = (whole) => ledger(s.alice).deposit({ tokenAddress: s.demo, amount: BigInt(whole) * DEMO, to });
    const countdown = (from, length) => Array.from({ length }, (_, i) => `+${from - i} DEMO`);
    for (let whole = 1; whole <= 12; whole++) await give(whole);
    await visit(url, s.bob);
    await s.page.getByRole("button", { name: /^Account/ }).click();
    await s.fill("Look at an address", to);
    await s.press("Show");
    await s.sees("+12 DEMO");
    expect(await amounts()).to.deep.equal(countdown(12, 10));
    await s.inspect("older");
    await s.press("Show older payments");
    await s.sees("+1 DEMO");
    await give(13);
    await s.sees("+13 DEMO");
    expect(await amounts()).to.deep.equal(countdown(13, 13));
    await s.lacks("Show older payments");
  });

  it("shows a confidential payee who paid, asks nothing in the open, and outlasts a replaced key", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    const { applicationId } = app;
    const { url } = await s.operate(app);
    await settled(s.client(s.bob).join(applicationId));
    await settled(deposit(50n, applicationId));
    const signatures = s.node.count("eth_signTypedData_v4");
    await visit(url, s.bob, applicationId);
    const bodies = [];
    s.page.on("request", (request) => request.url().startsWith(url) && bodies.push(request.postData()));
    await s.sees("The list of payments needs the account's viewing key.");
    await s.holds("DEMO", "Settled", "sealed");
    await s.fill("Viewing key", await s.client(s.bob).viewingKey(applicationId));
    await s.press("Unlock");
    await pay(7n, { applicationId });
    await s.sees(s.alice, row("+7 DEMO"));
    await s.holds("DEMO", "Settled", "7");
    await s.press("Save a statement…");
    expect((await saved()).find(([, kind]) => kind === "received").slice(2, 6)).to.deep.equal([
      "DEMO",
      "7",
      "7",
      s.alice,
    ]);
    await s.press("Close");
    await s.inspect("confidential-payments");

    const key = `0x${"42".repeat(32)}`;
    const rekeyed = new EndpointClient(s.devnet.deployment, s.chain.signer(s.bob), { viewingKey: key });
    await settled(rekeyed.replaceViewingKey(applicationId));
    await s.sees("needs the account's new viewing key");
    await s.press("Lock");
    await row("+7 DEMO").waitFor({ state: "detached" });
    await s.fill("Viewing key", key);
    await s.press("Unlock");
    await s.sees("+7 DEMO");

    const sent = [...s.fetched.filter((each) => each.startsWith(url)), ...bodies].join();
    expect(sent).to.include("/events");
    expect(sent).not.to.match(new RegExp(`${s.bob.slice(2)}|${s.chain.accounts[0].slice(2)}|before`, "i"));
    expect(s.node.count("eth_signTypedData_v4")).to.equal(signatures);
  });

  it("saves a statement of a period", async () => {
    const s = stage();
    const { url } = await s.operate();
    await settled(deposit(100n));
    const days = [];
    for (const whole of [1n, 2n, 4n]) {
      await s.pass(2 * DAY);
      await settled(pay(whole));
      const { timestamp } = await s.client(0).provider.getBlock("latest");
      days.push(new Date(timestamp * 1000).toISOString().slice(0, 10));
    }
    await visit(url, s.bob);
    await s.sees("+4 DEMO");
    await s.press("Save a statement…");
    await s.fill("First day", days[1]);
    await s.fill("Last day", days[0]);
    await s.press("Save", s.dialog);
    await s.sees("The first day is after the last.");
    await s.fill("Last day", days[1]);
    const rows = await saved();
    expect(rows.map((cells) => cells.slice(1, 6))).to.deep.equal([
      ["Kind", "Token", "Amount", "Balance", "Counterparty"],
      ["opening", "DEMO", "", "1", ""],
      ["received", "DEMO", "2", "3", s.alice],
      ["closing", "DEMO", "", "3", ""],
    ]);
    expect([rows[1][0], rows[3][0]]).to.deep.equal([`${days[1]} 00:00:00`, `${days[1]} 23:59:59`]);
    await s.sees("Saved the statement");
    await s.inspect("statement");
  });

  it("keeps a reason and a notice as text, and shows each once", async () => {
    const s = stage();
    const applicationId = await s.register(manifestOf());
    const application = (request, context) => {
      if (request.payload.length === 1) throw new Error(`${MARKUP} reason\u202e`);
      return messenger(request, context);
    };
    const { url } = await s.operate({ applicationId, application });
    await s.client(s.alice).submit({ applicationId, payload: "0x01" });
    // More than the page looks up on the chain, so that the reason is the feed's.
    for (let i = 0; i < 8; i++) await s.client(s.alice).submit({ applicationId, payload: s.bob });
    await s.client(s.bob).submit({ applicationId, payload: concat([s.alice, toUtf8Bytes(`${MARKUP} notice`)]) });
    await visit(url, s.alice, applicationId);
    await s.sees(`${MARKUP} notice`, card());
    await s.sees("failed", row(`${MARKUP} reason\ufffd`));
    await s.inspect("hostile");
    expect(await s.page.getByText(MARKUP).count()).to.equal(2);
    expect(await s.page.locator("img").count()).to.equal(0);
    await s.press("Save a statement…");
    const notes = (await saved()).map((cells) => cells[6]).filter((note) => note.includes(MARKUP));
    expect(notes).to.deep.equal([`'${MARKUP} reason\ufffd`, `'${MARKUP} notice`]);
  });

  it("tells a service that lies from one that is behind or began late, and lets the chain's word stand", async () => {
    const s = stage();
    const { url } = await s.operate();
    await settled(deposit(100n));
    await visit(url, s.alice);
    await s.sees("+100 DEMO");

    await alter((page) => ({ ...page, blockNumber: 3, balances: [], knownFromBlock: 2 }));
    await s.sees("The service has confirmed only up to block 3");
    await s.sees("The service knows no payments before block 2.");
    await s.lacks("proves otherwise");

    // It is always a block ahead of the node, as an honest one may be for a moment.
    await alter((page) => ({
      ...page,
      blockNumber: page.blockNumber + 1,
      events: page.events.map((event) => ({ ...event, state: "failed" })),
      balances: [{ tokenAddress: s.demo.toLowerCase(), amount: `${900n * DEMO}` }],
    }));
    await s.sees("completed", row("Deposit of 100 DEMO"));
    await s.lacks("proves otherwise");
    for (let i = 0; i < 100 && (await s.page.getByRole("alert").count()) === 0; i++) {
      await s.pass(1);
      await sleep(500);
    }
    await s.sees("The service says that this account has 900 DEMO, and the chain proves otherwise.");
    await s.holds("DEMO", "Settled", "100");
    await s.lacks("failed");
    await s.inspect("lying");
    await s.press("Save a statement…");
    await s.press("Save", s.dialog);
    await s.sees("The service's figures do not add up", s.dialog);
  });

  it("outlasts a service that stops and starts again, and drops a payment that a reorg removed", async () => {
    const s = stage();
    const { url, end } = await s.operate();
    await settled(deposit(100n));
    await settled(pay(1n));
    const fork = await s.chain.rpc.send("evm_snapshot", []);
    await settled(pay(2n));
    await visit(url, s.bob);
    await s.sees("+2 DEMO");

    await end();
    await s.sees(/Payments after block \d+ are not listed/);
    expect(await amounts()).to.deep.equal(["+2 DEMO", "+1 DEMO"]);
    await s.inspect("service-down");
    await s.chain.rpc.send("evm_revert", [fork]);
    await pay(4n);
    await s.operate({}, Number(new URL(url).port));
    await s.sees("+4 DEMO");
    expect(await amounts()).to.deep.equal(["+4 DEMO", "+1 DEMO"]);
    await s.holds("DEMO", "Settled", "5");
    await s.lacks("are not listed");
  });

  it("says that the list needs a service, with none or an older one, and lists requests from the chain", async () => {
    const s = stage();
    const { url } = await s.operate();
    await settled(deposit(100n));
    await visit(undefined, s.alice);
    await s.sees("The list of payments needs a service.");
    await s.sees("completed", row("Deposit of 100 DEMO"));

    const page = await s.visit({ preset: s.preset({ 1: url }) });
    const headers = { "access-control-allow-origin": "*" };
    await page.route(/\/events\?/, (route) => route.fulfill({ status: 404, headers }));
    await s.open(s.alice);
    await s.sees("The list of payments needs a service with a feed. The service is of a release that cannot be read.");
    await s.sees("completed", row("Deposit of 100 DEMO"));
    await s.lacks("Save a statement");
    await s.inspect("no-feed");
  });
});
