import { readFileSync } from "node:fs";
import { expect } from "chai";
import { parseEther, sha256, toBeHex } from "ethers";
import { planUpgrade } from "../../src/operations/new-code";
import { wasmManifest } from "../../src/host/wasm/publish";
import { entriesOfCode, isOfCode } from "../../src/protocol/code-leaves";
import { encodeManifest } from "../../src/protocol/manifest";
import { proveLeaves } from "../../src/protocol/public-leaves";
import { decodeSnapshot, encodeSnapshot } from "../../src/protocol/snapshot";
import { ETH } from "../../src/protocol/types";
import { encodeCodeRecord } from "../../src/protocol/upgrade";
import { assemble } from "../../test/helpers/wasm";
import { LEDGER, staged } from "./stage";

const DAY = 86_400;
const DELAY = 10 * DAY;
const CANNOT_TELL = "The page cannot tell whether new code is announced";
const VAULT = readFileSync("examples/guests/vault.wat", "utf8");

describe("The page and an application's new code", function () {
  this.timeout(300_000);
  const stage = staged();
  let first, second;
  before(async () => {
    [first, second] = await Promise.all(
      [VAULT, VAULT.replace("unreadable", "unREADable")].map((text) => assemble(text)),
    );
  });

  const banner = () => stage().page.getByRole("group", { name: "New code" }).first();
  const card = () => stage().page.getByRole("region", { name: "The application's code" });
  const fact = (name) =>
    card()
      .locator(".facts > div")
      .filter({ has: stage().page.getByRole("term").getByText(name) });
  const manifest = (terms) => wasmManifest(first, { upgradeDelay: DELAY, ...terms });
  const register = (terms) => stage().register(encodeManifest(manifest(terms)));
  const deposit = (applicationId) =>
    stage()
      .client(stage().alice)
      .submit({ applicationId, assetAmount: parseEther("3") });
  /** Queues the announcement and the parts, and returns the date as the page writes it. */
  const announce = async (applicationId, between) => {
    const owner = stage().client(0);
    const { announcement, parts } = await planUpgrade(owner, applicationId, second);
    await owner.submit(announcement);
    await between?.();
    let last;
    for (const part of parts) last = await owner.submit(part);
    const from = new Date((Number(last.request.submittedAt) + DELAY) * 1000);
    return `${from.toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" })}, ${from.toISOString().slice(11, 16)} UTC`;
  };

  it("warns in every part while the processor is stopped, and names the new code once it is in force", async () => {
    const s = stage();
    const applicationId = await register({ config: LEDGER });
    const page = await s.visit();
    await s.open(s.alice, applicationId);
    await s.draft("Deposit", "1", { token: ETH });
    await s.sees("Its owner can replace its code, with 10 days of notice.", s.dialog);
    await s.confirm("Deposit", "It is sent");
    await s.settle({ applicationId });
    await s.go("Is it safe");
    await s.sees(sha256(first), fact("In force"));
    await s.sees("None", fact("Announced"));
    expect(await banner().count()).to.equal(0);

    const date = await announce(applicationId, async () => {
      await s.sees(`New code, ${sha256(second)}, is announced in the queue. It runs 10 days after all of it`, banner());
      await s.sees(sha256(second), fact("Announced, with no date yet"));
    });
    await s.sees(sha256(second), fact(`Announced for ${date}`));
    await s.inspect("code-announced");
    for (const part of ["The way out", "Your money"]) {
      await s.go(part);
      await page.getByRole("heading", { name: part, level: 1 }).waitFor({ state: "attached" });
      await s.sees(`${sha256(second)}, is announced in the queue. It runs the requests queued from ${date}.`, banner());
      await s.sees("withdraw under Your money before that date", banner());
    }
    await s.press("See the cost");
    await s.sees(`It runs the requests queued from ${date}.`, s.dialog);
    await s.inspect("code-deposit");
    await s.press("Not now");

    await s.settle({ applicationId });
    await s.sees(`${sha256(second)}, is announced. It runs`, banner());
    await s.go("Is it safe");
    await s.pass(DELAY);
    await s.sees("This application's code has changed.", banner());
    await s.sees(sha256(second), fact("In force"));
    await s.sees(sha256(first), fact("For earlier requests"));
    await s.lacks("before that date");

    await deposit(applicationId);
    await s.settle({ applicationId });
    await banner().waitFor({ state: "detached" });
    await s.sees(sha256(second), fact("In force"));
    await s.lacks(sha256(first));
  });

  it("needs no viewing key, follows a retraction, and names the owner's requests", async () => {
    const s = stage();
    const app = await s.registerConfidential(manifest());
    const { applicationId } = app;
    await deposit(applicationId);
    await s.settle(app);
    const date = await announce(applicationId);
    await s.visit();
    await s.open(s.chain.accounts[0], applicationId);
    await s.sees(`is announced in the queue. It runs the requests queued from ${date}.`, banner());
    await s.sees("withdraw with the application's own client", banner());
    await s.settle(app);
    await s.sees(`${sha256(second)}, is announced. It runs the requests queued from ${date}.`, banner());

    await s.client(0).submit(await s.client(0).retractionRequest(applicationId));
    await s.sees("A request in the queue takes it back", banner());
    for (const name of ["Announcement of new code 0x", "A part of new code", "Retraction of new code"])
      await s.sees(name);
    await s.inspect("code-confidential");
    await s.settle(app);
    await banner().waitFor({ state: "detached" });
    await s.sees("Unlock with a signature");
  });

  it("lets no snapshot or service hide an announcement, and says when it cannot tell", async () => {
    const s = stage();
    const applicationId = await register();
    await deposit(applicationId);
    await s.settle({ applicationId });
    const date = await announce(applicationId);
    await s.settle({ applicationId });
    const honest = await s.client(0).snapshot(applicationId);
    const hiding = decodeSnapshot(honest, s.devnet.deployment);
    const pieces = entriesOfCode(encodeCodeRecord({ delay: BigInt(DELAY), current: sha256(first) }));
    for (const leaf of hiding.leaves) if (isOfCode(leaf.entryHash ?? "")) leaf.entryHash = pieces.shift();
    expect(pieces).to.deep.equal([]);
    const forged = encodeSnapshot({ ...hiding, stateRoot: (await proveLeaves(hiding.leaves)).root });

    const { url } = await s.operate({ applicationId });
    // The node has the registration and none of the updates, so the page must turn to the service.
    const updated = s.client(0).endpoint.interface.getEvent("StateUpdated").topicHash;
    s.node.on("eth_getLogs", async (_, forward) => (await forward()).filter(({ topics }) => topics[0] !== updated));
    const page = await s.visit({ preset: s.preset({ [applicationId]: url }) });
    let asked = 0;
    const headers = { "access-control-allow-origin": "*" };
    await page.route(/\/snapshot/, (route) => (asked++, route.fulfill({ headers, body: encodeSnapshot(hiding) })));
    await s.open(s.alice, applicationId);
    await s.holds("ETH", "Settled", "3");
    await s.sees(CANNOT_TELL);
    expect(asked).to.be.above(0);
    await s.go("Is it safe");
    await s.sees("Yes, by its owner");
    await s.sees(CANNOT_TELL);
    await s.lacks(sha256(first));
    await s.inspect("code-unknown");

    await s.go("The way out");
    const load = (text) =>
      page.locator("input[type=file]").setInputFiles({ name: "a.json", mimeType: "", buffer: Buffer.from(text) });
    await load(forged);
    await page.getByRole("region", { name: "Snapshots" }).getByText("The snapshot is false").waitFor();
    await s.sees(CANNOT_TELL);
    await load(honest);
    await s.sees(`${sha256(second)}, is announced. It runs the requests queued from ${date}.`, banner());
    await s.lacks(CANNOT_TELL);
  });

  it("lets a user freeze, exit and claim while the announcement's logs are lost", async () => {
    const s = stage();
    const applicationId = await register();
    await deposit(applicationId);
    await s.settle({ applicationId });
    await s.client(s.bob).submit({ applicationId });
    const before = await s.client(0).provider.getBlockNumber();
    await announce(applicationId);
    const after = await s.client(0).provider.getBlockNumber();
    const isKept = ({ blockNumber }) => Number(blockNumber) <= before || Number(blockNumber) > after;
    s.node.on("eth_getLogs", async (_, forward) => (await forward()).filter(isKept));
    await s.pass(7 * DAY);
    await s.visit();
    await s.open(s.alice, applicationId);
    await s.go("The way out");
    await s.sees(CANNOT_TELL);
    await s.press("Freeze…");
    await s.confirm("Freeze for good", "The application is frozen.");
    await s.press("Exit…");
    await s.confirm("Exit", "Exited with 3 ETH.");
    await s.press("Claim…");
    await s.confirm("Claim", "Paid 3 ETH.");
  });

  it("keeps nothing waiting for the record, and reads none where the code is fixed", async () => {
    const s = stage();
    const [changing, fixed] = [await register(), await register({ upgradeDelay: undefined })];
    for (const applicationId of [changing, fixed]) {
      await deposit(applicationId);
      await s.settle({ applicationId });
    }
    // Only the whole state takes the updates' logs. The queue takes none while it is empty.
    const updated = s.client(0).endpoint.interface.getEvent("StateUpdated").topicHash;
    const isOfState = (id) => (call) =>
      [updated, toBeHex(id, 32)].every((topic) => JSON.stringify(call).includes(topic));
    let wake;
    const awake = new Promise((resolve) => (wake = resolve));
    s.cleanups.push(() => wake());
    s.node.on("eth_getLogs", (call, forward) => (isOfState(changing)(call) ? awake.then(() => forward()) : forward()));
    await s.visit({ query: "#safety" });
    await s.fill("Application", `${changing}`);
    await s.press("Open");
    await s.sees("nothing waits");
    await s.go("The way out");
    await s.sees("None is queued");
    await s.sees("Checking whether new code is announced");
    wake();
    await s.go("Is it safe");
    await s.sees("None", fact("Announced"));

    await s.press("Change");
    await s.fill("Application", `${fixed}`);
    await s.press("Open");
    await s.sees(sha256(first), s.page.getByRole("region", { name: "Whom you trust" }));
    await s.sees("Never");
    expect(await card().count()).to.equal(0);
    expect(s.node.calls.filter(isOfState(fixed))).to.deep.equal([]);
  });
});
