import { expect } from "chai";
import { parseEther } from "ethers";
import { ETH } from "../../src/protocol/types";
import { PlainToken__factory } from "../../src/typechain";
import { LEDGER, staged } from "./stage";

describe("The page's steps", function () {
  this.timeout(300_000);
  const stage = staged();
  const withWallet = () => stage().visit({ preset: { ...stage().preset(), rpc: undefined }, wallet: stage().alice });
  const reopen = async () => (await stage().page.reload(), stage().press("Open"));
  const stored = () => stage().page.evaluate("JSON.stringify([localStorage, sessionStorage])");

  it("warns of a like step that is open, after a reload too, and says how each ended", async () => {
    const s = stage();
    await s
      .client(s.alice)
      .ledger()
      .deposit({ amount: parseEther("5") });
    await s.settle();
    const page = await s.visit();
    await s.open(s.alice);
    await s.draft("Transfer", "2", { token: ETH, to: s.bob });
    await s.confirm("Transfer", "It is sent");
    await s.press("See the cost");
    await s.sees(/\(Transfer of 2 ETH to 0x.*\) may still go through/, s.dialog);

    await reopen();
    await s.sees(/Transfer of 2 ETH to .*: It is sent, and waits/);
    await s.inspect("open-step");
    await s.draft("Deposit", "1", { token: ETH });
    await s.sees("Gas", s.dialog);
    await s.lacks("may still go through");
    await s.press("Not now");
    await s.draft("Transfer", "2", { token: ETH, to: s.bob });
    await s.sees("may still go through", s.dialog);
    await s.settle();
    await s.sees(/Transfer of 2 ETH to .*: The transfer is settled/);
    await s.lacks("may still go through");
    await s.dialog.getByRole("button", { name: "Transfer" }).dblclick();
    await s.sees("It is sent", s.dialog);
    await s.press("Close");

    await s.go("Is it safe");
    await s.client(0).freeze(1n);
    await s.sees(/Transfer of 2 ETH to .*: The application is frozen, so it will never run/);
    await s.lacks("It is sent");
    expect(s.node.count("eth_sendTransaction")).to.equal(2);
    expect(await page.evaluate("Object.values(localStorage)")).to.deep.equal(["[]"]);
    await page.getByRole("button", { name: "Dismiss" }).first().click();
    await s.lacks("The transfer is settled");
  });

  it("keeps a step that a reload cut short until it is told to forget it, and survives damaged storage", async () => {
    const s = stage();
    const page = await s.visit();
    await page.route(s.node.url, (route) => route.request().postData()?.includes("eth_sendTr") || route.continue());
    await s.open(s.alice);
    await s.draft("Deposit", "1", { token: ETH });
    await s.confirm("Deposit", "Waiting for your wallet");
    await reopen();
    await s.sees("Deposit of 1 ETH: It has not been seen to end.");
    await s.press("See the cost");
    await s.sees("may still go through", s.dialog);
    await s.press("Not now");
    await s.press("Forget it");
    await s.lacks("has not been seen to end");
    expect(await stored()).not.to.include("Deposit of");

    for (const damage of ['[{"key":7}]', "{"]) {
      await page.evaluate((text) => {
        for (const area of [localStorage, sessionStorage]) for (const key of Object.keys(area)) area[key] = text;
      }, damage);
      await reopen();
      await s.holds("ETH", "Settled", "0");
      expect(await s.typed("Amount")).to.equal("");
    }
  });

  it("counts the prompts of an exit and a claim, and says what was done when the second is rejected", async () => {
    const s = stage();
    const applicationId = await s.register(LEDGER);
    const ledger = s.client(s.alice).ledger(applicationId);
    await ledger.deposit({ amount: parseEther("2") });
    await ledger.deposit({ tokenAddress: s.demo, amount: 5_000_000n });
    await s.settle({ applicationId });
    await s.client(0).freeze(applicationId);
    const page = await withWallet();
    await s.fill("Application", `${applicationId}`);
    await s.press("Open");
    await s.go("The way out");

    for (const [verb, did] of [
      ["Exit", "Exited with"],
      ["Claim", "Paid"],
    ]) {
      s.wallet.approves = s.wallet.signed.length + 1;
      await s.press(`${verb}…`);
      await s.sees("2, and your wallet asks for each", s.dialog);
      await s.press(verb, s.dialog);
      await s.sees(`${did} 2 ETH. Left: 5 DEMO. You rejected the request`, s.dialog);
      await s.lacks("was not sent");
      await s.press("Close");

      s.wallet.approves = Infinity;
      const button = page.getByRole("button", { name: `${verb}…` });
      await button.press("Enter");
      await s.dialog.getByRole("button", { name: verb }).press("Enter");
      await s.sees(`${did} 5 DEMO.`, s.dialog);
      await button.waitFor({ state: "detached" });
      await page.keyboard.press("Escape");
      await page.locator("li:focus").getByRole("heading", { name: verb }).waitFor();
    }
    expect(await s.client(0).pendingClaims(s.alice)).to.deep.equal([]);
  });

  it("says that an approval stands when the deposit after it is rejected", async () => {
    const s = stage();
    const token = await new PlainToken__factory(s.chain.signer()).deploy("PLAIN");
    await token.mint(s.alice, parseEther("3"));
    await s.client(0).admin.setTokenAllowed(await token.getAddress(), true);
    await withWallet();
    s.wallet.approves = 1;
    await s.press("Open");
    await s.draft("Deposit", "3", { token: await token.getAddress() });
    await s.sees("2: your wallet first allows the token", s.dialog);
    await s.confirm("Deposit", "approved for 3 PLAIN, and the deposit itself is left. You rejected");
  });

  it("does not call a deposit left after its approval while the relay holds it", async () => {
    const s = stage();
    const token = await new PlainToken__factory(s.chain.signer()).deploy("PLAIN");
    await token.mint(s.alice, parseEther("3"));
    await s.client(0).admin.setTokenAllowed(await token.getAddress(), true);
    const { url } = await s.operate();
    const page = await s.visit({ preset: s.preset({ 1: url }) });
    await page.route(`${url}/deposits`, (route) => route.abort());
    await s.open(s.alice);
    await s.draft("Deposit", "3", { token: await token.getAddress(), how: "By relay" });
    await s.press("Deposit", s.dialog);
    await s.sees(/approved for 3 PLAIN.*It holds the signed deposit/, s.dialog);
    await s.lacks("is left");
  });

  it("sends nothing for a dialog that was closed while the wallet was being switched", async () => {
    const s = stage();
    const page = await s.visit({ wallet: s.alice });
    await s.pick("Test wallet");
    await s.press("Open");
    await s.draft("Deposit", "1", { token: ETH });
    await s.sees("Gas", s.dialog);
    s.wallet.chainId = 10n;
    await s.press("Deposit", s.dialog);
    await page.evaluate(`{
      const [ask, held] = [askWallet, new Promise((resolve) => (window.approve = resolve))];
      window.askWallet = (call) => (/^wallet_/.test(call.method) ? (window.switched = held.then(() => ask(call))) : ask(call));
    }`);
    await s.press("Switch the wallet");
    await s.press("Close");
    await s.draft("Deposit", "2", { token: ETH });
    await s.sees("Gas", s.dialog);
    await page.evaluate("approve(), switched.then(() => new Promise((resolve) => setTimeout(resolve, 200)))");
    await s.lacks(/may still go through|Waiting for your wallet|It is sent/);
    await s.confirm("Deposit", "It is sent");
    expect(s.wallet.signed).to.deep.equal(["eth_sendTransaction"]);
  });

  it("gives the gas and the minimum fee in the chain's own coin", async () => {
    const s = stage();
    const page = await s.visit();
    await page.route(/\.js$/, async (route) => {
      const code = await (await route.fetch()).text();
      await route.fulfill({ contentType: "text/javascript", body: code.replace(/\b56: ?"BNB"/, '31337:"BNB"') });
    });
    await page.reload();
    await s.open(s.alice);
    await s.draft("Deposit", "1", { token: ETH });
    await s.sees("Your wallet shows the exact price", s.dialog);
    await s.sees("1 BNB", s.dialog);
    await s.lacks(/\d ETH/);
    await s.press("Not now");
    await s.go("Is it safe");
    await s.sees("Minimum fee");
    await s.lacks(/\d ETH/);
  });

  it("offers the claim of a withdrawal to another address", async () => {
    const s = stage();
    await s.client(s.alice).ledger().deposit({ tokenAddress: s.demo, amount: 5_000_000n });
    await s.operate();
    const inWallet = () => s.client(0).tokens.balanceOf(s.demo, s.bob);
    const before = await inWallet();
    const page = await s.visit();
    await s.open(s.alice);
    await s.holds("DEMO", "Settled", "5");
    await s.draft("Withdraw", "2", { to: s.bob });
    await s.confirm("Withdraw", `now a claim of ${s.bob}`);
    const offer = page.getByRole("button", { name: /^Claim for 0x/ });
    await offer.click();
    await s.confirm("Claim", "Paid 2 DEMO.");
    await offer.waitFor({ state: "detached" });
    expect(await inWallet()).to.equal(before + 2_000_000n);
  });

  it("says that a payee must join, lists the message as refused, and stores nothing of it in the clear", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    await s.client(s.alice).ledger(app.applicationId).deposit({ tokenAddress: s.demo, amount: 9_000_000n });
    const { url } = await s.operate(app);
    const page = await s.visit({ preset: s.preset({ [app.applicationId]: url }) });
    await s.open(s.alice, app.applicationId);
    await s.press("Unlock with a signature");
    await s.holds("DEMO", "Settled", "9");
    await s.draft("Transfer", "7.654321", { to: s.bob, how: "By relay" });
    await s.press("Transfer", s.dialog);
    await s.sees("The payee must join", s.dialog);
    await s.lacks(/try again|send it again|repeat it/i, s.dialog);
    await s.press("Close");
    const entry = page.getByRole("listitem").filter({ hasText: "Transfer of 7.654321 DEMO" });
    await s.sees("refused", entry);

    expect(await stored()).to.include("isRefused");
    expect(await stored()).not.to.match(new RegExp(`654321|transfer|${s.bob.slice(0, 6)}`, "i"));
    await reopen();
    await s.sees("A sealed step: The relay refused it.");
    await s.press("Unlock with a signature");
    await s.sees("refused", entry);

    await s.client(0).wait((await s.client(s.bob).join(app.applicationId)).request.id);
    await s.draft("Transfer", "7.654321", { to: s.bob, how: "By relay" });
    await s.confirm("Transfer", "The transfer is settled.");
    await s.holds("DEMO", "Settled", "1.345679");
    await s.lacks("refused");
  });

  it("keeps what was typed and chosen while the relay or the node is away, and across wallets and reloads", async () => {
    const s = stage();
    const { url, end } = await s.operate();
    const page = await s.visit({ preset: s.preset({ 1: url }), wallet: s.alice });
    const isPicked = (name) => page.getByRole("radio", { name }).isChecked();
    const expectDraft = async () => {
      expect([await s.typed("Amount"), await s.typed("To")]).to.deep.equal(["1.25", s.bob]);
      expect([await isPicked("Transfer"), await isPicked("By relay")]).to.deep.equal([true, true]);
    };
    await s.pick("Test wallet");
    await s.press("Open");
    await s.pick("Transfer");
    await s.fill("Amount", "1.25");
    await s.fill("To", s.bob);
    await s.pick("By relay");

    await end();
    await s.sees("The relay cannot be used now.");
    await expectDraft();

    s.node.fault = () => Promise.reject(Object.assign(new Error("the method is gone"), { rpcCode: -32601 }));
    await page.getByRole("table").waitFor({ state: "detached" });
    await s.go("Is it safe");
    await page.getByRole("region", { name: "The queue" }).getByRole("alert").waitFor();
    await s.go("Your money");
    await expectDraft();
    s.node.fault = undefined;

    s.wallet.account = s.bob;
    await page.evaluate(`walletListeners.accountsChanged(["${s.bob.toLowerCase()}"])`);
    await s.sees(`the page now signs with ${s.bob}`);
    await s.sees(`Account ${s.bob.slice(0, 6)}`);
    await expectDraft();

    await page.reload();
    expect(await isPicked("Test wallet")).to.equal(true);
    await s.press("Open");
    await s.sees("The relay cannot be used now.");
    await expectDraft();
  });
});
