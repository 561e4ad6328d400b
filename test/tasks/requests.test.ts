import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroAddress, parseEther } from "ethers";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { Reading, listOddToken } from "../helpers/tokens";

describe("The request, claim and view tasks", () => {
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  const demo = { token: "demo", from: "1" };
  async function held(account, symbol = "DEMO") {
    const asset = (await taskJson("balances", { account })).assets.find((row) => row.symbol === symbol);
    return ["wallet", "settled", "queued", "claimable"].map((field) => asset[field].amount);
  }

  it("prints a deposit in whole tokens, and the next step", async () => {
    const lines = (await runTask("deposit", { ...demo, amount: "1,000.50" })).stdout.trimEnd().split("\n");
    expect(lines[1]).to.equal(`Queued a deposit of 1000.5 DEMO for ${hub.alice.address} in application 1.`);
    expect(lines.at(-1)).to.match(/npx hardhat process --network localhost$/);
    expect(await held("1")).to.deep.equal(["998999.5", "0", "1000.5", "0"]);
  });

  it("moves money through deposit, transfer, withdraw and claim", async () => {
    await taskJson("deposit", { ...demo, amount: "all" });
    await taskJson("transfer", { ...demo, amount: "30", to: "2" });
    const { requestId } = await taskJson("withdraw", {
      ...demo,
      from: hub.bob.address.toLowerCase(),
      amount: "all",
      to: "3",
    });
    await drain(hub);

    const status = await taskJson("status", { request: requestId });
    expect(status).to.include({ state: "completed", sender: hub.bob.address });
    expect(status.withdrawals).to.deep.equal([
      {
        tokenAddress: hub.token.target,
        symbol: "DEMO",
        decimals: 6,
        amount: "30",
        baseUnits: "30000000",
        receiver: hub.carol.address,
      },
    ]);
    expect((await runTask("status", { request: requestId })).stdout).to.contain("claim --payee 3 --network");
    expect([await held("1"), await held("3")]).to.deep.equal([
      ["0", "999970", "0", "0"],
      ["1000000", "0", "0", "30"],
    ]);

    expect((await runTask("claim", { payee: "3" })).stdout).to.contain(`Paid 30 DEMO to ${hub.carol.address}.`);
    expect(await held("3")).to.deep.equal(["1000030", "0", "0", "0"]);
    expect((await taskJson("claim", { payee: "3" })).paid).to.deep.equal([]);
  });

  it("lets a sponsor pay for an account with no ETH", async () => {
    await setBalance(hub.alice.address, 0n);
    expect((await taskError("deposit", { ...demo, amount: "5" })).remedy).to.contain("--sponsor");
    const queued = await taskJson("deposit", { ...demo, amount: "5", sponsor: "2", maxFee: "0.01" });
    expect(queued).to.deep.include({
      sender: hub.alice.address,
      feePayer: hub.bob.address,
      maxFee: { amount: "0.01", baseUnits: String(parseEther("0.01")) },
    });
  });

  it("shows why a raw request failed, and refunds its deposit", async () => {
    const { requestId } = await taskJson("request", { ...demo, payload: "ff", amount: "2" });
    expect(await taskJson("status")).to.include({ queueLength: 1, frozen: false });
    await drain(hub);
    expect(await taskJson("status", { request: requestId })).to.include({
      state: "failed",
      reason: "unreadable payload: no operation starts with 0xff",
    });
    expect(await held("1")).to.deep.equal(["999998", "0", "0", "2"]);
  });

  it("does not wait on a chain that no processor can reach", async () => {
    expect(await taskJson("deposit", { amount: "1", wait: true })).to.include({ state: "queued" });
  });

  const refusals = [
    ["deposit", { amount: "1,500" }, 'The amount "1,500" is ambiguous.'],
    ["deposit", { amount: "all" }, "Depositing all ETH would leave none"],
    ["deposit", { amount: "1", token: "DAI" }, 'No listed token has the symbol "DAI".'],
    ["deposit", { amount: "1", token: `0x${"11".repeat(20)}` }, "There is no contract at"],
    ["deposit", { amount: "1", app: "2" }, "There is no application 2."],
    ["deposit", { amount: "1", maxFee: "0" }, "A fee of 0 ETH is under the application's minimum of 0.0001 ETH."],
    ["deposit", { amount: "1", from: `0x${"11".repeat(20)}` }, "This network has no key for"],
    ["deposit", { amount: "1", sponsor: "1" }, "An ETH deposit cannot be sponsored"],
    ["deposit", { amount: "1", to: ZeroAddress }, "would be lost"],
    ["deposit", { amount: "2e6", token: "DEMO" }, "holds 1000000 DEMO, and this needs 2000000 DEMO."],
    ["withdraw", { amount: "1" }, "has 0 ETH in application 1, counting queued requests, and this needs 1 ETH."],
    ["transfer", { amount: "all", to: "1" }, "has 0 ETH in application 1"],
    ["claim", { payee: "1", to: "2" }, "may do this"],
  ];
  for (const [name, args, cause] of refusals) {
    it(`refuses ${name} ${JSON.stringify(args)} before any transaction`, async () => {
      const nonce = await hub.admin.getNonce();
      expect((await taskError(name, args)).cause).to.contain(cause);
      expect(await hub.admin.getNonce()).to.equal(nonce);
    });
  }

  it("pays the other claims when one token refuses, and lets the payee redirect it", async () => {
    const odd = await listOddToken(hub);
    for (const token of ["ETH", "ODD"]) await taskJson("request", { from: "1", payload: "0xff", amount: "1", token });
    await drain(hub);
    await odd.setBlocked(hub.alice, true);

    const { stdout, exitCode } = await runTask("claim", { from: "1", json: true });
    const { paid, failed } = JSON.parse(stdout);
    expect([exitCode, paid.map(({ symbol }) => symbol), failed.map(({ symbol }) => symbol)]).to.deep.equal([
      1,
      ["ETH"],
      ["ODD"],
    ]);
    await taskJson("claim", { from: "1", token: "ODD", to: "5" });
    expect(await odd.balanceOf(hub.others[1])).to.equal(parseEther("1"));
  });

  it("fails solvency on a shortfall or an unreadable token, and still prints the figures", async () => {
    const odd = await listOddToken(hub);
    await taskJson("deposit", { amount: "5", token: "ODD" });
    expect((await taskJson("solvency")).solvent).to.equal(true);

    await odd.seize(hub.endpoint, parseEther("1.5"));
    const { stdout, exitCode } = await runTask("solvency", { json: true });
    const { assets, error } = JSON.parse(stdout);
    expect([exitCode, error.cause, assets.map(({ solvent }) => solvent)]).to.deep.equal([
      1,
      "ODD is short by 1.5.",
      [true, true, false],
    ]);
    await odd.setReading(Reading.Reverts);
    expect((await taskError("solvency")).cause).to.equal("ODD is unreadable.");
  });
});
