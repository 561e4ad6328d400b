import { readFileSync } from "node:fs";
import { expect } from "chai";
import { Wallet, parseEther } from "ethers";
import { EndpointClient, routeViaRelay } from "../../src/client";
import { ETH } from "../../src/protocol/types";
import { staged } from "./stage";

const DEMO = 10n ** 6n;
const DAY = 86_400;

describe("The page's session keys", function () {
  this.timeout(300_000);
  const stage = staged();
  const short = ({ address }) => `${address.slice(0, 6)}…${address.slice(-4)}`;
  const card = () => stage().page.getByRole("region", { name: "Session keys" });
  const listed = (key) => card().getByRole("listitem").filter({ hasText: key.address });
  const activity = (text) =>
    stage().page.getByRole("region", { name: "Activity" }).getByRole("listitem").filter({ hasText: text });
  const settled = async (sent) =>
    stage()
      .client(0)
      .wait((await sent).request.id, { pollMs: 50 });

  /** Queues Alice's grant to a new key. */
  async function grant(applicationId, terms = {}, deposit = {}) {
    const [key, alice] = [Wallet.createRandom(), stage().client(stage().alice)];
    const limits = [{ amount: parseEther("2") }];
    const request = await alice.grantRequest(applicationId, { key: key.address, lifetime: DAY, limits, ...terms });
    return { key, sent: await alice.submit({ ...request, ...deposit }) };
  }

  /** Has a key pay Bob half an ether of Alice's, and waits until that is settled. */
  async function pay(key, applicationId, options) {
    const s = stage();
    const client = new EndpointClient(s.devnet.deployment, key.connect(s.client(0).provider), options);
    const route = await routeViaRelay(client, { as: s.alice });
    const { payload } = await route.ledger(applicationId).transferRequest({ to: s.bob, amount: parseEther("0.5") });
    const sent = await (await route.planRequest({ applicationId, payload })).send();
    return (await sent.follow({ pollMs: 50 })).state;
  }
  const refusalOf = (paying) => paying.catch(({ message }) => message);

  async function review(button, how) {
    const s = stage();
    await s.press(button, card());
    if (how) await s.dialog.getByRole("radio", { name: how }).check();
    await s.press("See the cost", s.dialog);
  }

  it("lists the keys, says what each signed, and revokes one by relay", async () => {
    const s = stage();
    const { url } = await s.operate();
    const { key } = await grant(1n, {}, { tokenAddress: ETH, assetAmount: parseEther("5") });
    const limits = [{ tokenAddress: s.demo, amount: 25n * DEMO }, { amount: 1n }];
    const other = await grant(1n, { limits, prefixes: ["0x11", "0x1400"] });
    await settled(other.sent);
    const page = await s.visit({ preset: s.preset({ 1: url }) });
    await s.open(s.alice);
    await s.sees("2 ETH", listed(key));
    await s.sees(/^\d+ \w+ \d{4}, \d\d:\d\d UTC$/, listed(key));
    await s.sees("25 DEMO and 0.000000000000000001 ETH", listed(other.key));
    await s.sees("Those that start with 0x11 or 0x1400", listed(other.key));
    await s.sees("The list of keys is the service's word", card());
    await s.sees(`Grant to session key ${short(key)}`, activity("+5 ETH"));
    await s.sees("completed", activity(`Grant to session key ${short(other.key)}`));

    expect(await pay(key, 1n, { service: url })).to.equal("completed");
    await s.sees("1.5 ETH", listed(key));
    await s.sees(`Signed by session key ${key.address}`, activity("−0.5 ETH"));
    await s.inspect("session-keys");
    await s.press("Save a statement…");
    const [download] = await Promise.all([page.waitForEvent("download"), s.press("Save", s.dialog)]);
    const rows = readFileSync(await download.path(), "utf8").split("\r\n");
    expect(rows[0]).to.match(/,Session key$/);
    expect(rows.filter((row) => row.endsWith(key.address)).map((row) => row.split(",")[1])).to.deep.equal(["sent"]);
    await s.press("Close");

    await s.press(`Revoke ${short(key)}…`, card());
    await s.dialog.getByRole("radio", { name: "By relay" }).check();
    await s.inspect("revoke-how");
    await s.press("See the cost", s.dialog);
    await s.sees(key.address, s.dialog);
    await s.sees("the relay pays", s.dialog);
    await s.inspect("revoke");
    await s.confirm("Revoke", "The session key is revoked.");
    await s.sees("completed", activity(`Revocation of session key ${short(key)}`));
    await card().getByText("Keys that have ended (1)").click();
    await s.sees("revoked", listed(key));
    await s.sees("25 DEMO", listed(other.key));
    await s.inspect("revoked");
    expect(await refusalOf(pay(key, 1n, { service: url }))).to.contain("revoked");

    // To the payee it is a payment like any other, and nobody revokes another's keys.
    await s.press("Change");
    await s.open(s.bob);
    await s.sees(s.alice, activity("+0.5 ETH"));
    await s.lacks("Signed by session key");
    await page.getByRole("button", { name: /^Account/ }).click();
    await s.fill("Look at an address", s.alice);
    await s.press("Show");
    await s.sees("25 DEMO", listed(other.key));
    expect(await card().getByRole("button").count()).to.equal(0);
  });

  it("revokes all with no service, or one that is down, and has no keys where there are no messages", async () => {
    const s = stage();
    const { key } = await grant(1n, {}, { tokenAddress: ETH, assetAmount: parseEther("5") });
    const gone = await s.operate();
    await gone.end();
    await s.settle();
    await s.visit({ preset: s.preset({ 1: gone.url }) });
    await s.open(s.alice);
    await s.sees("The account's keys cannot be listed now.", card());
    await s.lacks("no active key");
    await review("Revoke all keys…");
    await s.sees("All of the account's, listed or not", s.dialog);
    await s.confirm("Revoke", "It is sent");
    await s.sees("queued", activity("Revocation of all session keys"));
    await s.settle();
    await s.sees("All of the account's session keys are revoked.");

    const second = await grant(1n);
    await s.visit();
    await s.open(s.alice);
    await s.sees("The list of keys needs a service.", card());
    await review("Revoke all keys…");
    await s.confirm("Revoke", "It is sent");
    const { url } = await s.operate();
    await s.sees("All of the account's session keys are revoked.");
    for (const each of [key, second.key])
      expect(await refusalOf(pay(each, 1n, { service: url }))).to.contain("revoked");

    await s.press("Change");
    await s.open(s.alice, await s.register("0xabcd"));
    await s.sees("This application is not a ledger");
    expect(await card().count()).to.equal(0);
  });

  it("lists and revokes in a confidential application once it is unlocked, and names no key in the open", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    const { applicationId } = app;
    const { url } = await s.operate(app);
    await s.client(s.bob).join(applicationId);
    const { key } = await grant(applicationId, {}, { tokenAddress: ETH, assetAmount: parseEther("5") });
    const other = await grant(applicationId);
    await settled(other.sent);
    const options = { service: url, viewingKey: await s.client(s.alice).viewingKey(applicationId) };
    expect(await pay(key, applicationId, options)).to.equal("completed");

    const page = await s.visit({ preset: s.preset({ [applicationId]: url }) });
    const said = [];
    page.on("request", (request) => said.push(request.url(), request.postData()));
    await s.open(s.alice, applicationId);
    await s.sees("Unlock the account to list or revoke its keys.", card());
    expect(said.join()).not.to.contain("/sessions");
    await s.press("Unlock with a signature");
    await s.sees("1.5 ETH", listed(key));
    await s.sees(`Signed by session key ${key.address}`, activity("−0.5 ETH"));
    await s.sees("completed", activity(`Grant to session key ${short(other.key)}`));

    await review(`Revoke ${short(key)}…`);
    await s.sees("reads on until you replace that", s.dialog);
    await s.inspect("revoke-confidential");
    await s.confirm("Revoke", "The session key is revoked.");
    expect(await refusalOf(pay(key, applicationId, options))).to.contain("revoked");
    expect(await pay(other.key, applicationId, options)).to.equal("completed");
    await review("Revoke all keys…", "By relay");
    await s.confirm("Revoke", "All of the account's session keys are revoked.");
    await s.sees("The service lists no active key.", card());
    expect(await refusalOf(pay(other.key, applicationId, options))).to.contain("revoked");

    said.push(await page.evaluate("JSON.stringify([localStorage, sessionStorage])"));
    expect(said.join().toLowerCase()).not.to.contain(key.address.slice(2).toLowerCase());
    await s.press("Lock");
    await s.sees("Unlock the account to list", card());
    await page.getByText(short(key)).first().waitFor({ state: "detached" });
    await s.lacks(key.address);
  });
});
