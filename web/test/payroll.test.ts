import { readFileSync } from "node:fs";
import { expect } from "chai";
import { getAddress, id } from "ethers";
import { directRoute, planPayments } from "../../src/client";
import { MAX_PAYMENT_FILE_BYTES } from "../../src/input/payment-file";
import { staged } from "./stage";

const DEMO = 10n ** 6n;
const MARKUP = "=1<img src=x onerror=alert(1)>";
const SAME_FILE = "The same file under the same reference finishes the job, and pays nobody twice.";
const PAYEES = Array.from({ length: 20 }, (_, i) => getAddress(id(`payee ${i}`).slice(0, 42)));
const sheet = (rows) => ["address,amount,memo", ...rows].join("\r\n");
const listOf = (length) => sheet(Array.from({ length }, (_, i) => `${PAYEES[i % 20]},1,pay ${i + 1}`));

describe("The page's memos, files and newcomers", function () {
  this.timeout(300_000);
  const stage = staged();
  const activity = () => stage().page.getByRole("region", { name: "Activity" });
  const faults = () => stage().page.getByRole("alert").getByRole("listitem").allInnerTexts();
  const deposit = (whole, applicationId) =>
    stage()
      .client(stage().alice)
      .ledger(applicationId)
      .deposit({ tokenAddress: stage().demo, amount: whole * DEMO });
  const balanceOf = async (account, app = 1n) => (await stage().client(account).balances(app, account))[0]?.amount;
  const choose = async (text, name = "march.csv") => {
    const { page, press } = stage();
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press("Choose a file…")]);
    await chooser.setFiles({ name, mimeType: "text/csv", buffer: Buffer.from(text) });
  };
  const draftFile = async (text, { reference = "March", how } = {}) => {
    const s = stage();
    await s.pick("Pay a file");
    await s.fill("Reference", reference);
    await s.page.getByLabel("Asset").selectOption(s.demo);
    await choose(text);
    await s.sees(/^It has \d/);
    if (how) await s.pick(how);
    await s.press("See the cost");
  };

  it("shows a memo as text to payer and payee, and folds a batch", async () => {
    const s = stage();
    await deposit(300n);
    const payments = Array.from({ length: 250 }, (_, i) => ({ to: PAYEES[i % 20], amount: DEMO, memo: `pay ${i}` }));
    payments[7].to = s.bob;
    const order = { applicationId: 1n, tokenAddress: s.demo, reference: "March", payments };
    await (await planPayments(await directRoute(s.client(s.alice)), order)).send();
    const { url, end } = await s.operate();
    await end();
    const page = await s.visit({ preset: s.preset({ 1: url }) });
    await s.open(s.alice);
    await s.sees("Batch of 250 payments, 250 DEMO in all", activity());

    await s.pick("Transfer");
    await s.fill("Memo", "é".repeat(17));
    await s.draft("Transfer", "2", { to: s.bob, how: "Through the queue" });
    await s.sees("The memo is too long: it takes 34 bytes.", page.getByRole("alert"));
    expect(await page.evaluate("document.activeElement.ariaInvalid")).to.equal("true");
    await s.inspect("memo-fault");
    await s.fill("Memo", MARKUP);
    await s.press("See the cost");
    await s.sees(MARKUP, s.dialog);
    await s.confirm("Transfer", "It is sent");
    await s.sees(`Memo: ${MARKUP}`, activity().getByRole("listitem").filter({ hasText: "Transfer of 2 DEMO" }));

    await s.operate({}, Number(new URL(url).port));
    await s.sees(`Memo: ${MARKUP}`, activity().getByRole("listitem").filter({ hasText: "Sent to" }));
    await s.sees(/Sent 250 payments\s*−250 DEMO/);
    expect(await activity().getByRole("listitem").count()).to.equal(3);
    await page.getByText("Each payment").click();
    await page.getByLabel("Payments shown").selectOption("201 to 250 of 250");
    await s.sees("Memo: pay 249");
    await s.inspect("batch");

    await s.press("Change");
    await s.open(s.bob);
    await s.sees(`Memo: ${MARKUP}`, activity());
    expect(await activity().locator(".memo bdi").allInnerTexts()).to.deep.equal([MARKUP, "pay 7"]);
    expect(await page.locator("img").count()).to.equal(0);
    await s.press("Save a statement…");
    const [download] = await Promise.all([page.waitForEvent("download"), s.press("Save", s.dialog)]);
    expect(readFileSync(await download.path(), "utf8"))
      .to.include(`${s.alice},pay 7,`)
      .and.include(`${s.alice},'${MARKUP},`);
  });

  it("lists a file's bad rows, asks for a decimal mark, and bounds what it reads and draws", async () => {
    const s = stage();
    await deposit(2_500n);
    const page = await s.visit();
    await s.open(s.alice);
    await s.pick("Pay a file");
    await page.getByLabel("Asset").selectOption(s.demo);
    await s.press("See the cost");
    await s.sees("No file is chosen.");
    await s.press("Close");

    await page.evaluate("void (File.prototype.arrayBuffer = () => Promise.reject(new Error('It was read.')))");
    await choose("x".repeat(MAX_PAYMENT_FILE_BYTES + 1));
    await s.sees("march.csv is larger than 2 MiB.");
    await page.evaluate("delete File.prototype.arrayBuffer");

    await choose(sheet([`${s.bob},1,`, "<img src=x>,2,", `${s.bob},-3,`, `${s.bob},1.234,`]));
    await s.sees("The file cannot be paid as it is.");
    expect((await faults()).map((line) => line.slice(0, 6))).to.deep.equal(["Row 3:", "Row 4:", "Row 5:"]);
    expect(await page.locator("img").count()).to.equal(0);
    await s.inspect("bad-file");
    await choose(sheet([`${s.bob},1.234,`]));
    await s.pick("A comma");
    await s.sees("It has 1 payment, 1234 DEMO in all.");
    await s.pick("A point");
    await s.sees("It has 1 payment, 1.234 DEMO in all.");

    await draftFile(listOf(2_501));
    await s.sees(/this needs 2501 DEMO. Deposit what is missing/, s.dialog);
    await s.press("Close");
    await s.lacks("Decimal mark");
    await draftFile(listOf(2_400));
    await s.sees("10 transactions in your wallet, for 10 requests", s.dialog);
    await s.sees("Row 22 has the same address as row 2.", s.dialog);
    expect(await s.dialog.getByRole("listitem").count()).to.equal(100);
    await page.getByLabel("Payments shown").selectOption("2301 to 2400 of 2400");
    await s.sees("Memo: pay 2400", s.dialog);
    await s.inspect("file-review");
    expect(s.node.count("eth_sendTransaction")).to.equal(0);
  });

  it("finishes a file after a rejected prompt, a closed dialog and a reload, and pays nobody twice", async () => {
    const s = stage();
    await deposit(1_200n);
    const { url, end } = await s.operate();
    await end();
    const file = listOf(600);
    const page = await s.visit({ preset: { ...s.preset({ 1: url }), rpc: undefined }, wallet: s.alice });
    await s.press("Open");
    s.wallet.approves = 1;
    await draftFile(file, { how: "Through the queue" });
    await s.press("Pay", s.dialog);
    await s.sees(
      "Paid: nothing. On the way: 254 payments, 254 DEMO (rows 2 to 255). Left: 346 payments, 346 DEMO (rows 256 to 601). You rejected",
    );
    await s.sees(SAME_FILE, s.dialog.getByRole("alert"));
    await s.inspect("file-stopped");
    await s.press("Close");

    // The wallet takes the second part, and never answers for the third.
    await s.settle();
    s.wallet.approves = Infinity;
    await page.evaluate(`{
      const ask = askWallet;
      let sent = 0;
      askWallet = (call) => (call.method === "eth_sendTransaction" && ++sent > 1 ? new Promise(() => {}) : ask(call));
    }`);
    await s.press("See the cost");
    await s.sees("2 transactions in your wallet", s.dialog);
    await s.confirm("Pay the rest", /Paid: 254 payments.*Left: 92 payments/);
    await s.sees(/Payments under "March": Paid: 254 .* Keep the page open/);
    await s.press("See the cost");
    await s.sees("This tab is still paying under that reference.");

    await page.reload();
    await s.press("Open");
    await s.sees(`may be partly paid. ${SAME_FILE}`);
    await draftFile(file, { reference: "April", how: "Through the queue" });
    await s.sees(/\(Payments under "March"\) .* you may pay twice/, s.dialog);
    await s.press("Not now");
    await draftFile(file.replace("pay 1\r", "pay 0\r"));
    await s.sees("To pay others, give a new reference.", s.dialog);
    await s.press("Close");
    await s.operate({}, Number(new URL(url).port));
    await s.holds("DEMO", "Settled", "692");
    await draftFile(file, { how: "By relay" });
    await s.sees("1 signature in your wallet, for 1 request", s.dialog);
    await s.lacks("you may pay twice");
    await s.confirm("Pay the rest", "The whole file is paid: 600 payments, 600 DEMO in all. Nothing is left.");
    await s.lacks("partly paid");

    await s.press("See the cost");
    await s.sees("all of this file is paid under this reference", s.dialog);
    expect(await s.dialog.getByRole("button").allInnerTexts()).to.deep.equal(["Close"]);
    expect(s.wallet.signed).to.deep.equal(["eth_sendTransaction", "eth_sendTransaction", "eth_signTypedData_v4"]);
    const held = await Promise.all([s.alice, ...PAYEES].map((each) => s.client(0).balances(1n, each)));
    expect(held.map(([{ amount }]) => amount / DEMO)).to.deep.equal([600n, ...PAYEES.map(() => 30n)]);
  });

  it("says that nothing is paid when a request fails, with no service to warn of it", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    await deposit(5n, app.applicationId);
    await s.operate(app);
    await s.visit();
    await s.open(s.alice, app.applicationId);
    await s.press("Unlock with a signature");
    await s.holds("DEMO", "Settled", "5");
    await draftFile(sheet([`${s.alice},1,`, `${s.bob},2,`]));
    await s.sees("cannot tell whether each payee has joined", s.dialog);
    await s.press("Pay", s.dialog);
    await s.sees("Paid: nothing. Left: 2 payments, 3 DEMO (rows 2 to 3). These payees have not joined", s.dialog);
    expect(await faults()).to.deep.equal([`row 3 (${s.bob})`]);
    await s.sees(`Have each of them join. ${SAME_FILE}`, s.dialog);
  });

  it("names a payee who has not joined, who then joins, is paid and withdraws with no ETH", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    const { applicationId } = app;
    const [, , , carol] = s.chain.accounts;
    await s.chain.rpc.send("hardhat_setBalance", [s.bob, "0x0"]);
    await deposit(50n, applicationId);
    const { url } = await s.operate({ ...app, relay: { waitMs: 50, joinsPerDay: 1, claims: true } });
    const page = await s.visit({ preset: s.preset({ [applicationId]: url }) });
    const enter = async (account) => {
      await s.open(account, applicationId);
      await s.press("Unlock with a signature");
    };
    await enter(s.alice);
    await s.holds("DEMO", "Settled", "50");
    await draftFile(sheet([`${s.bob},12.5,secret wage`, `${carol},1,`]), { how: "By relay" });
    await s.sees("These payees have not joined", s.dialog);
    expect(await faults()).to.deep.equal([`row 2 (${s.bob})`, `row 3 (${carol})`]);
    await s.inspect("not-joined");
    await s.press("Close");

    await s.press("Change");
    await enter(s.bob);
    await page.getByRole("button", { name: "Join by relay" }).waitFor();
    await s.inspect("newcomer");
    await s.press("Join by relay, no gas…");
    await s.confirm("Join", "can now be paid");
    await s.press("Change");
    await enter(carol);
    await s.press("Join by relay, no gas…");
    await s.confirm("Join", /joins for the day are used up.* or join through the queue/);

    await s.press("Change");
    await enter(s.alice);
    await draftFile(sheet([`${s.bob},12.5,secret wage`]), { how: "By relay" });
    await s.confirm("Pay", "The whole file is paid");
    expect(await page.evaluate("JSON.stringify([localStorage, sessionStorage])")).not.to.match(/March|wage/i);
    expect(await balanceOf(s.bob, applicationId)).to.equal(12_500_000n);

    await s.press("Change");
    await enter(s.bob);
    await s.sees("Memo: secret wage", activity());
    const before = await s.client(0).tokens.balanceOf(s.demo, s.bob);
    await s.draft("Withdraw", "all", { how: "By relay" });
    await s.sees("The relay pays it out.", s.dialog);
    await s.confirm("Withdraw", "the relay pays it out to your wallet");
    const inWallet = page.locator(`[data-label="Wallet"][title="${Number(before + 12_500_000n) / 1e6}"]`);
    await inWallet.waitFor();
    await s.lacks("Claim…");
    expect(await s.client(0).provider.getBalance(s.bob)).to.equal(0n);
  });
});
