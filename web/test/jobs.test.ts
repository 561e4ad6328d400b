import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { parseEther } from "ethers";
import { deriveViewingKey } from "../../src/protocol/sealed/viewing-key";
import { ETH } from "../../src/protocol/types";
import { AccessManager__factory } from "../../src/typechain";
import { LEDGER, staged } from "./stage";

const DEMO = 10n ** 6n;
const [HOUR, DAY] = [3_600, 86_400];

describe("The page", function () {
  this.timeout(300_000);
  const stage = staged();
  const settled = async (account, applicationId = 1n) =>
    (await stage().client(account).balances(applicationId, account)).map(({ token, amount }) => [token.symbol, amount]);
  const inWallet = (account, token = stage().demo) => stage().client(0).tokens.balanceOf(token, account);

  it("deposits, transfers by relay, withdraws and claims with a wallet alone, and fetches nothing else", async () => {
    const s = stage();
    const { url } = await s.operate();
    const before = await inWallet(s.alice);
    const page = await s.visit({ preset: {}, wallet: s.alice });
    await s.fill("Endpoint's address", s.devnet.deployment.address);
    await page.getByText("More settings").click();
    await s.fill("Service's address", url);
    await s.inspect("open");
    await s.press("Open");

    await s.draft("Deposit", "100", { how: "Through the queue" });
    await s.sees("up to 0.0001 ETH", s.dialog);
    await s.sees(/(about|under) 0\.\d+ ETH/, s.dialog);
    expect(s.wallet.signed).to.deep.equal([]);
    await s.inspect("review");
    await s.confirm("Deposit", "The deposit is settled.");
    await s.holds("DEMO", "Settled", "100");

    const ether = await inWallet(s.alice, ETH);
    await s.draft("Transfer", "12.5", { to: s.bob.toLowerCase(), how: "By relay" });
    await s.confirm("Transfer", "The transfer is settled.");
    expect(await inWallet(s.alice, ETH)).to.equal(ether);

    await s.draft("Withdraw", "40", { how: "Through the queue" });
    await s.confirm("Withdraw", "now a claim");
    await s.holds("DEMO", "Claimable", "40");
    for (const line of ["+100 DEMO", "−12.5 DEMO", "−40 DEMO"]) await s.sees(line);
    await s.inspect("money");
    await s.go("Is it safe");
    await s.sees("None is scheduled.");
    await s.inspect("safety");
    await s.go("Your money");
    await s.press("Claim…");
    await s.confirm("Claim", "Paid 40 DEMO.");

    expect(await settled(s.alice)).to.deep.equal([["DEMO", 47_500_000n]]);
    expect(await settled(s.bob)).to.deep.equal([["DEMO", 12_500_000n]]);
    expect(await inWallet(s.alice)).to.equal(before - 60n * DEMO);
    expect(new Set(s.fetched.map((each) => new URL(each).origin))).to.deep.equal(
      new Set([new URL(page.url()).origin, url]),
    );
  });

  it("makes a confidential transfer, which only its recipient's key shows", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    const { url } = await s.operate(app);
    await s.visit({ preset: s.preset({ [app.applicationId]: url }) });
    await s.open(s.bob, app.applicationId);
    await s.holds("DEMO", "Settled", "sealed");
    await s.inspect("locked");
    expect(s.node.count("eth_signTypedData_v4")).to.equal(0);
    await s.press("Unlock with a signature");
    await s.press("Join…");
    await s.confirm("Join", "can now be paid");

    await s.press("Change");
    await s.open(s.alice, app.applicationId);
    await s.press("Unlock with a signature");
    await s.draft("Deposit", "50", { how: "Through the queue" });
    await s.confirm("Deposit", "The deposit is settled.");
    await s.draft("Transfer", "7.654321", { to: s.bob, how: "By relay" });
    await s.confirm("Transfer", "The transfer is settled.");
    await s.holds("DEMO", "Settled", "42.345679");
    await s.sees("−7.654321 DEMO");
    await s.inspect("unlocked");
    expect(await settled(s.bob, app.applicationId)).to.deep.equal([["DEMO", 7_654_321n]]);

    await s.page.getByRole("button", { name: /^Account/ }).click();
    await s.fill("Look at an address", s.bob);
    await s.press("Show");
    const keyOf = (account) => deriveViewingKey(s.chain.signer(account), s.devnet.deployment, app.applicationId);
    await s.fill("Viewing key", await keyOf(s.alice));
    await s.press("Unlock");
    await s.sees("Wrong viewing key");
    await s.holds("DEMO", "Settled", "sealed");
    await s.press("Lock");
    await s.fill("Viewing key", await keyOf(s.bob));
    await s.press("Unlock");
    await s.holds("DEMO", "Settled", "7.654321");

    const kept = JSON.stringify(await s.page.context().storageState({ indexedDB: true }));
    expect(kept).to.include("messages");
    for (const account of [s.alice, s.bob]) expect(kept).not.to.include((await keyOf(account)).slice(2));
  });

  it("leads through cancel, freeze, exit and claim with the processor and its service gone", async () => {
    const s = stage();
    const applicationId = await s.register(LEDGER, { cancelAfter: HOUR, freezeAfter: 7 * DAY });
    const { url, end } = await s.operate({ applicationId });
    const ledger = s.client(s.alice).ledger(applicationId);
    const before = await inWallet(s.alice);
    await s.client(0).wait((await ledger.deposit({ tokenAddress: s.demo, amount: 80n * DEMO })).request.id);
    await end();
    await ledger.deposit({ tokenAddress: s.demo, amount: 5n * DEMO });

    const page = await s.visit({ preset: s.preset({ [applicationId]: url }) });
    await s.open(s.alice, applicationId);
    await s.holds("DEMO", "Queued", "5");
    expect(await page.getByText("has stalled").count()).to.equal(0);
    await s.pass(2 * HOUR);
    await s.sees("has stalled: it has settled nothing for 2 hours");
    await s.go("See the way out.");
    const [{ request }] = await s.client(0).openRequests(applicationId, s.alice);
    await s.sees(new RegExp(`from ${new Date(Number(request.submittedAt + 7n * BigInt(DAY)) * 1000).getUTCDate()} `));
    expect(await page.getByRole("button", { name: "Freeze…" }).count()).to.equal(0);
    await s.inspect("stalled");

    await s.press("Take it back…");
    await s.sees("oldest queued request", s.dialog);
    await s.confirm("Take it back", "It is taken back.");
    await s.press("Queue a request…");
    await s.confirm("Queue it", "The request is queued.");
    await s.pass(7 * DAY);
    await s.press("Freeze…");
    await s.sees("cannot be undone", s.dialog);
    await s.inspect("freeze");
    await s.confirm("Freeze for good", "The application is frozen.");
    await s.sees("You have 80 DEMO.");
    await s.sees("This application is frozen");
    await s.inspect("frozen");
    await s.press("Exit…");
    await s.confirm("Exit", "claimable now");
    await s.press("Claim…");
    await s.confirm("Claim", "Paid 0.0002 ETH and 85 DEMO.");

    expect(await inWallet(s.alice)).to.equal(before);
    expect(await s.client(0).endpoint.appCustody(applicationId, s.demo)).to.equal(0n);
  });

  it("exits a confidential balance from a saved snapshot, on a node with no logs", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    await s
      .client(s.alice)
      .ledger(app.applicationId)
      .deposit({ amount: parseEther("3") });
    await s.settle(app);
    const folder = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
    s.cleanups.push(() => rmSync(folder, { recursive: true }));
    const [good, bad] = ["good.json", "bad.json"].map((name) => join(folder, name));
    await s.visit();
    await s.open(s.alice, app.applicationId);
    await s.go("The way out");
    const [download] = await Promise.all([s.page.waitForEvent("download"), s.press("Save a snapshot")]);
    await download.saveAs(good);

    await s.client(0).freeze(app.applicationId);
    s.node.on("eth_getLogs", () => []);
    const page = await s.visit();
    await s.open(s.alice, app.applicationId);
    await s.go("The way out");
    await s.sees("Load a snapshot under The way out");
    writeFileSync(bad, "{}");
    await page.locator("input[type=file]").setInputFiles(bad);
    await s.sees(/^The snapshot /, page.getByRole("alert"));
    await page.locator("input[type=file]").setInputFiles(good);
    await s.press("Unlock with a signature");
    await s.press("Exit…");
    await s.confirm("Exit", "claimable now");
    expect(await s.client(0).endpoint.pendingClaims(ETH, s.alice)).to.equal(parseEther("3"));
  });

  it("shows a shortfall, and the date of a scheduled upgrade", async () => {
    const s = stage();
    const { endpoint, deployment } = s.client(0);
    await s
      .client(s.alice)
      .ledger()
      .deposit({ amount: parseEther("4") });
    await s.settle();
    await s.chain.rpc.send("hardhat_setBalance", [deployment.address, `0x${parseEther("3.0001").toString(16)}`]);
    const manager = AccessManager__factory.connect(await endpoint.authority(), s.chain.signer());
    await manager.grantRole(1, s.bob, DAY);
    const upgrade = endpoint.interface.encodeFunctionData("upgradeToAndCall", [s.demo, "0x"]);
    await manager
      .connect(s.chain.signer(s.bob))
      .schedule(deployment.address, upgrade, Date.UTC(2099, 2, 4, 5, 6) / 1000);

    await s.visit({ query: "#safety" });
    await s.press("Open");
    await s.sees("short by 1");
    await s.sees("An upgrade of the endpoint can be made from 4 Mar 2099, 05:06 UTC.");
    await s.sees("can make one at once");
    await s.inspect("unsafe");
  });

  it("does a deposit by keyboard alone", async () => {
    const s = stage();
    await s.operate();
    const page = await s.visit();
    const reach = async (target) => {
      await target.waitFor();
      for (let tabs = 0; !(await target.evaluate((element) => element.matches(":focus-visible"))); tabs++) {
        expect(tabs).to.be.below(20);
        await page.keyboard.press("Tab");
      }
    };
    await reach(page.getByRole("button", { name: "Open" }));
    await page.keyboard.press("Enter");
    await reach(page.getByLabel("Amount"));
    await page.keyboard.type("1.5\n");
    await reach(s.dialog.getByRole("button", { name: "Deposit" }));
    await page.keyboard.press("Enter");
    await s.sees("The deposit is settled.");
    await page.keyboard.press("Escape");
    await page.locator("input:focus").waitFor();
    expect(await settled(s.chain.accounts[0])).to.deep.equal([["ETH", parseEther("1.5")]]);
  });
});
