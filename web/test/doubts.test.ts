import { expect } from "chai";
import { toQuantity } from "ethers";
import { encodeLedgerConfig } from "../../src/host/ledger-codec";
import { PAGE_FILES, pageFiles } from "../../src/operations/page/files";
import { ETH } from "../../src/protocol/types";
import { RpcFault } from "../../test/helpers/faulty-node";
import { staged } from "./stage";

describe("The page, when it cannot be sure", function () {
  this.timeout(300_000);
  const stage = staged();
  const withWallet = () => stage().visit({ preset: { ...stage().preset(), rpc: undefined }, wallet: stage().alice });

  it("warns of a deposit whose dialog was closed too soon, and says how it ended", async () => {
    const s = stage();
    let release;
    const held = new Promise((resolve) => (release = resolve));
    s.cleanups.push(() => release());
    s.node.fault = ({ method }, forward) => (method === "eth_sendTransaction" ? held.then(() => forward()) : forward());
    const page = await s.visit();
    await s.open(s.alice);
    await s.draft("Deposit", "1", { token: ETH });
    await s.dialog.getByRole("button", { name: "Deposit" }).dblclick();
    await s.sees("Waiting for your wallet");
    await page.keyboard.press("Escape");
    await s.press("See the cost");
    await s.sees("may still go through", s.dialog);
    await s.press("Not now");
    release();
    await s.sees("Deposit of 1 ETH: It is sent");
    await s.settle();
    await s.sees("Deposit of 1 ETH: The deposit is settled.");
    await s.press("See the cost");
    await s.sees("Gas", s.dialog);
    expect(await page.getByText("may still go through").count()).to.equal(0);
    expect(s.node.count("eth_sendTransaction")).to.equal(1);
  });

  it("never says to try again once a request is sent", async () => {
    const s = stage();
    await s.visit();
    await s.open(s.alice);
    await s.draft("Deposit", "1", { token: ETH });
    await s.press("Deposit", s.dialog);
    await s.sees("It is sent", s.dialog);
    s.node.fault = () => Promise.reject(new RpcFault(-32601, "the method is gone"));
    await s.sees("Do not send it again", s.dialog);
    expect(await s.page.locator("dialog :focus").count()).to.equal(1);
  });

  it("warns against a second deposit when the relay keeps the first and does not answer", async () => {
    const s = stage();
    const { url } = await s.operate();
    const page = await s.visit({ preset: s.preset({ 1: url }) });
    await page.route(`${url}/deposits`, (route) => route.abort());
    await s.open(s.alice);
    await s.draft("Deposit", "5", { how: "By relay" });
    await s.confirm("Deposit", /do not deposit by another way/);
    await s.draft("Deposit", "5", { how: "Through the queue" });
    await s.sees("may still go through", s.dialog);
    await s.inspect("doubt");
  });

  it("stays when a wallet repeats itself, and signs nothing when it has silently changed its account", async () => {
    const s = stage();
    const page = await withWallet();
    await s.press("Open");
    await s.draft("Deposit", "1", { token: ETH });
    await s.sees("Gas", s.dialog);
    await page.evaluate(`walletListeners.accountsChanged(["${s.alice.toLowerCase()}"])`);
    await page.evaluate(`walletListeners.chainChanged("${toQuantity(s.chain.chainId)}")`);
    s.wallet.account = s.bob;
    await s.confirm("Deposit", `Your wallet is locked, or no longer on ${s.alice}.`);
    expect(s.wallet.signed).to.deep.equal([]);
  });

  it("explains a wallet that is busy, or lacks the chain", async () => {
    const s = stage();
    await withWallet();
    Object.assign(s.wallet, { chainId: 1n, codes: { eth_requestAccounts: -32002 } });
    await s.press("Open");
    await s.sees("Open the wallet, and answer it.");
    s.wallet.codes = { wallet_switchEthereumChain: 4902 };
    await s.press("Open");
    await s.press("Switch the wallet");
    await s.sees("Add the network in the wallet");
  });

  it("lets no link set a first block or clear the chain unsaid, and keeps nothing of it", async () => {
    const s = stage();
    const page = await s.visit({ query: "?startBlock=3&chainId=%20&service=HTTP://127.0.0.1/a" });
    expect(await page.getByLabel("Chain id").inputValue()).to.equal(`${s.chain.chainId}`);
    await page.getByText("More settings").click();
    await s.fill("Service's address", "http://127.0.0.1/a ");
    await s.sees(/suggests the service .* and the first block "3"/);
    await s.fill("Service's address", "");
    await s.open(s.alice);
    expect(await page.evaluate("JSON.stringify(sessionStorage)")).not.to.match(/settings|startBlock/);
  });

  it("calls no queue empty that it cannot read, and starts the wait for a freeze with no logs", async () => {
    const s = stage();
    const applicationId = await s.register(encodeLedgerConfig({ acceptAll: true, tokens: [] }));
    await s.client(s.alice).ledger(applicationId).deposit({ amount: 5n });
    s.node.on("eth_getLogs", () => []);
    const page = await s.visit();
    await s.open(s.alice, applicationId);
    await s.holds("ETH", "Queued", "unknown");
    await s.go("Is it safe");
    await s.sees("there may be funds that do not show");
    expect(await page.getByText("nothing waits").count()).to.equal(0);
    await s.go("The way out");
    await s.press("Queue a request…");
    expect(await page.getByText(/nothing of yours is queued|None is queued/).count()).to.equal(0);
    await s.confirm("Queue it", "The request is queued.");
    expect((await s.client(0).application(applicationId)).tail).to.equal(2n);
  });

  it("does not search the logs again while nothing is submitted", async () => {
    const s = stage();
    await s.visit();
    await s.open(s.alice);
    await s.sees("None was found.");
    await s.holds("ETH", "Settled", "0");
    const before = s.node.count("eth_getLogs");
    for (const ether of [1n, 2n]) {
      await s.chain.rpc.send("hardhat_setBalance", [s.alice, toQuantity(ether * 10n ** 18n)]);
      await s.holds("ETH", "Wallet", `${ether}`);
    }
    expect(s.node.count("eth_getLogs")).to.equal(before);
  });

  it("deposits from an origin that is no secure context, with its storage blocked", async () => {
    const s = stage();
    const page = await withWallet();
    const files = await pageFiles({ endpoint: s.devnet.deployment.address });
    // The browser is handed the files, so this name is never looked up.
    await page.route("http://page.test/*", (route) => {
      const name = new URL(route.request().url()).pathname.slice(1);
      return route.fulfill({ body: files[name], contentType: PAGE_FILES[name] });
    });
    await page.addInitScript(`for (const name of ["indexedDB", "sessionStorage"])
      Object.defineProperty(window, name, { get() { throw new DOMException("Blocked", "SecurityError"); } });`);
    await page.goto("http://page.test/index.html");
    expect(await page.evaluate("isSecureContext")).to.equal(false);
    await s.press("Open");
    await s.draft("Deposit", "1", { token: ETH });
    await s.press("Deposit", s.dialog);
    await s.sees("It is sent");
    await s.settle();
    await s.holds("ETH", "Settled", "1");
  });
});
