import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { DEMO_FUNDING, DEMO_MIN_FEE } from "../../src/operations/deploy/hub";
import { loadHub } from "../helpers/hub";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("Input as people type it, through the tasks", () => {
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  it("takes `all` for a token's deposit, and refuses it for ETH, which must pay the gas", async () => {
    await taskJson("deposit", { amount: " All ", token: "demo", from: hub.alice.address.toLowerCase() });
    expect(await hub.endpoint.appCustody(1, hub.token)).to.equal(DEMO_FUNDING);
    expect((await taskError("deposit", { amount: "all" })).cause).to.equal(
      "Depositing all ETH would leave none for the fee and the gas.",
    );
  });

  it("gives too little balance two lines, with the remedy", async () => {
    expect((await runTask("deposit", { amount: "1,000,000.5", token: "DEMO" })).stderr).to.match(
      /\nError: 0x\w{40} holds 1000000 DEMO, and this needs 1000000\.5 DEMO\.\nUse a smaller amount, or fund that account\.\n$/,
    );
  });

  it("gives too little gas money two lines, with the remedy", async () => {
    await setBalance(hub.alice.address, DEMO_MIN_FEE + 1n);
    expect((await runTask("deposit", { amount: "1", token: "DEMO", from: "1" })).stderr).to.match(
      /\nError: The sending account has too little ETH for this transaction and its gas\.\nFund it, [^\n]+\n$/,
    );
  });
});
