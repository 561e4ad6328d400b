import { hexlify, parseEther, randomBytes, toQuantity } from "ethers";
import { decodeSnapshot, encodeSnapshot } from "../../src/protocol/snapshot";
import { proveLeaves } from "../../src/protocol/public-leaves";
import { ETH } from "../../src/protocol/types";
import { AccessManager__factory } from "../../src/typechain";
import { staged } from "./stage";

const DAY = 86_400;

describe("What the page vouches for", function () {
  this.timeout(300_000);
  const stage = staged();
  const deposit = async (ether) => {
    const s = stage();
    await s
      .client(s.alice)
      .ledger()
      .deposit({ amount: parseEther(ether) });
    await s.settle();
  };

  it("checks a snapshot itself, even with a newer state in the cache", async () => {
    const s = stage();
    await deposit("3");
    const text = await s.client(0).snapshot(1n);
    const altered = decodeSnapshot(text, s.devnet.deployment);
    altered.leaves.find(({ amount }) => amount === parseEther("3")).amount *= 2n;
    const rooted = { ...altered, stateRoot: (await proveLeaves(altered.leaves)).root };
    await s.pass(60);
    const page = await s.visit();
    await s.open(s.alice);
    await s.holds("ETH", "Settled", "3");
    await s.go("The way out");
    const load = (content) =>
      page.locator("input[type=file]").setInputFiles({ name: "a.json", mimeType: "", buffer: Buffer.from(content) });

    await load(encodeSnapshot(altered));
    await s.sees("The snapshot is false: its leaves do not lead to its root.");
    await load(encodeSnapshot(rooted));
    await s.sees(`The snapshot is false: they lead to the root ${rooted.stateRoot}`);
    await s.lacks("chain confirms");
    await load(text);
    await s.sees("the chain confirms the state");
  });

  it("says what is the service's word, until a snapshot checks it", async () => {
    const s = stage();
    await deposit("3");
    const { url } = await s.operate();
    const page = await s.visit({ preset: s.preset({ 1: url }) });
    await s.open(s.alice);
    await s.holds("ETH", "Settled", "3");
    await s.sees("or newer, is the service's word");
    await s.go("The way out");
    const buffer = Buffer.concat([...(await s.client(0).snapshotBytes(1n))]);
    await page.locator("input[type=file]").setInputFiles({ name: "a.snapshot", mimeType: "", buffer });
    await s.sees("the chain confirms the state");
    await s.go("Your money");
    await s.holds("ETH", "Settled", "3");
    await s.lacks("or newer, is the service's word");
  });

  it("dates its figures, calls nothing covered once they are stale, and warns of a shortfall in every part", async () => {
    const s = stage();
    await deposit("4");
    const { deployment, provider } = s.client(0);
    const held = await provider.getBalance(deployment.address);
    const lose = (amount) => s.chain.rpc.send("hardhat_setBalance", [deployment.address, toQuantity(held - amount)]);
    const page = await s.visit({ query: "#safety" });
    await s.press("Open");
    const card = page.getByRole("region", { name: "Held against owed" });
    await s.sees("covered", card);
    await s.sees(/^As of \d\d:\d\d:\d\d/, card);

    let wake, onHung;
    const [awake, hung] = [new Promise((resolve) => (wake = resolve)), new Promise((resolve) => (onHung = resolve))];
    s.cleanups.push(() => wake());
    s.node.fault = (_, forward) => (onHung(), awake.then(() => forward()));
    await hung;
    await lose(parseEther("2"));
    await page.clock.setSystemTime(Date.now() + 120_000);
    await s.sees("This is stale.", card);
    await s.lacks("covered");
    await s.inspect("stale");

    wake();
    await s.sees("short by 2 ETH", card);
    await card.getByText("This is stale.").waitFor({ state: "detached" });
    for (const part of ["The way out", "Your money"]) {
      await s.go(part);
      await page.getByRole("heading", { name: part, level: 1 }).waitFor({ state: "attached" });
      await s.sees("The endpoint holds 2 ETH less than it owes.");
    }
    await lose(1_000n);
    await s.sees(/holds 1\s000 wei less/);
    await s.go("Is it safe");
    await s.sees(/short by 1\s000 wei/);
  });

  it("gives the shortest way to an upgrade, and describes a scheduled grant", async () => {
    const s = stage();
    const [admin] = s.chain.accounts;
    const manager = AccessManager__factory.connect(await s.client(0).endpoint.authority(), s.chain.signer());
    const look = async (text) => (await s.go("Your money"), await s.go("Is it safe"), s.sees(text));
    await manager.grantRole(1, admin, 10 * DAY);
    await s.visit();
    await s.press("Open");
    await look("An admin, who can name a new upgrader, can make one at once");

    await manager.grantRole(0, admin, 12 * DAY);
    await look("An upgrader of this endpoint can make one with 10 days of notice.");

    const grant = manager.interface.encodeFunctionData("grantRole", [1, s.bob, 0]);
    await manager.schedule(await manager.getAddress(), grant, 0);
    await s.pass(10 * DAY - 1_800);
    await look(`A grant of the upgrader role to ${s.bob} can be made from`);
    await s.sees("That account's calls would need no notice.");
    await s.sees("by a scheduled change can make one with 2 days of notice.");

    s.node.on("eth_getLogs", () => []);
    await look("No admin was found, and one may have a shorter way.");
  });

  it("refuses a first block to come and an empty amount, and calls no wrong key unlocked", async () => {
    const s = stage();
    const app = await s.registerConfidential();
    await s.client(s.alice).ledger(app.applicationId).deposit({ amount: 5n });
    await s.settle(app);
    const page = await s.visit({ query: "?startBlock=99999999" });
    await s.press("Open");
    await s.sees("The first block is 99999999, and the chain has only reached block");
    await page.getByText("More settings", { exact: true }).click();
    await s.fill("First block", "");
    await s.open(s.alice);
    await s.draft("Deposit", " ", { token: ETH });
    await s.sees("The amount is missing.", s.dialog);
    await s.press("Close");
    await s.press("Change");
    await s.open(s.alice, app.applicationId);
    await s.holds("ETH", "Settled", "sealed");

    let wake;
    const awake = new Promise((resolve) => (wake = resolve));
    s.cleanups.push(() => wake());
    s.node.fault = (_, forward) => awake.then(() => forward());
    await s.fill("Viewing key", hexlify(randomBytes(32)));
    await page.keyboard.press("Enter");
    await s.sees("has not been checked");
    await s.lacks("Unlocked");
    wake();
    await s.sees("Wrong viewing key");
    await page.locator("[role=group]:focus").getByRole("button", { name: "Lock" }).waitFor();
  });

  it("offers nothing to send where it cannot tell whether the application is confidential", async () => {
    const s = stage();
    const { applicationId } = await s.registerConfidential();
    s.node.on("eth_getLogs", () => []);
    await s.visit();
    await s.open(s.alice, applicationId);
    await s.sees("cannot tell whether this application is a ledger, or confidential");
    await s.go("Is it safe");
    await s.sees("nothing waits");
    await s.go("Your money");
    await s.holds("ETH", "Settled", "0");
    await s.lacks("See the cost");
  });
});
