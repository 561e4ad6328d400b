import { readFileSync } from "node:fs";
import { expect } from "chai";
import { concat, parseEther, toUtf8String } from "ethers";
import escrow from "../../examples/escrow";
import { LIMITS } from "../../src/host/execution";
import { ETH } from "../../src/protocol/types";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { register, submit } from "../helpers/requests";
import { taskJson } from "../helpers/tasks";

const page = readFileSync("docs/developers/applications.md", "utf8");
const blocks = (language) =>
  [...page.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, "gs"))].map(([, code]) => code);

/** Runs a block's commands as typed, but on this process's chain. */
async function run(block) {
  for (const line of block.trim().split("\n")) {
    const [, task, flags] = /^npx hardhat (\S+)(.*) --network localhost$/.exec(line);
    const named = [...flags.matchAll(/ --(\S+) (\S+)/g)].map(([, flag, value]) => [
      flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase()),
      value,
    ]);
    await taskJson(task, Object.fromEntries(named));
  }
}

describe("the guide to applications", () => {
  const [registering, locking, releasing] = blocks("sh");

  it("shows the example's very code, and the host's limits", () => {
    expect(blocks("ts")).to.deep.equal([readFileSync("examples/escrow.ts", "utf8")]);
    const figures = [...page.matchAll(/\| +([\d,]+)( bytes| ms)? \|/g)].map(([, figure]) =>
      Number(figure.replace(",", "")),
    );
    expect(figures).to.deep.equal(Object.values(LIMITS));
  });

  it("pays the seller when its commands are followed", async () => {
    const { endpoint, bob } = await loadHub();
    await run(registering + locking);
    expect(await endpoint.appCustody(2, ETH)).to.equal(parseEther("1.5"));
    await run(releasing);
    const claims = await endpoint.queryFilter(endpoint.filters.Claimed());
    expect(claims.map(({ args }) => [...args])).to.deep.equal([[ETH, bob.address, bob.address, parseEther("1.5")]]);
  });

  it("lets the buyer exit with the locked funds after a freeze", async () => {
    const { endpoint, alice } = await loadHub();
    await run(registering + locking);
    await endpoint.freeze(2);
    await taskJson("exit", { app: "2", from: "1" });
    const exits = await endpoint.queryFilter(endpoint.filters.Exited());
    expect(exits.map(({ args }) => [...args])).to.deep.equal([[2n, alice.address, ETH, parseEther("1.5")]]);
  });

  it("lets only the seller refund a deal, and only once", async () => {
    const hub = await loadHub();
    const { alice: buyer, bob: seller, carol: stranger } = hub;
    const app = await register(hub, {}, "0x00");
    for (const [sender, operation, other, amount] of [
      [buyer, "0x01", seller, 9n],
      [buyer, "0x01", seller, 1n],
      [buyer, "0x03", seller],
      [stranger, "0x03", buyer],
      [seller, "0x02", buyer],
      [seller, "0x03", buyer],
      [seller, "0x03", buyer],
    ]) {
      await submit(hub, sender, { app, amount, payload: concat([operation, other.address]) });
    }
    const [{ settlements }] = await drain(hub, { applicationId: app, application: escrow });
    const none = "there is no such deal";
    expect(settlements.map(({ result }) => toUtf8String(result))).to.deep.equal([
      "",
      "these two have an open deal",
      none,
      none,
      none,
      "",
      none,
    ]);
    expect(await hub.endpoint.pendingClaims(ETH, buyer)).to.equal(10n);
  });
});
