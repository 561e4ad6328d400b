import { expect } from "chai";
import { loadHub } from "../helpers/hub";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("process", () => {
  it("says what became of each request in whole tokens, and what to do next", async () => {
    await loadHub();
    await taskJson("deposit", { amount: "100", token: "DEMO" });
    await taskJson("withdraw", { amount: "40", token: "DEMO" });
    await taskJson("request", { payload: "0xff", amount: "0.5" });
    const { stdout, exitCode } = await runTask("process");
    expect(exitCode).to.equal(0);
    expect(stdout).to.contain("Settled 3 requests");
    expect(stdout).to.contain("completed: 100 DEMO deposited");
    expect(stdout).to.contain("completed: 40 DEMO withdrawn");
    expect(stdout).to.contain("failed: unreadable payload: no operation starts with 0xff; 0.5 ETH refunded");
    expect(stdout).to.contain("npx hardhat claim");
  });

  it("cuts batches at --batch, and reports each update in JSON", async () => {
    const { endpoint } = await loadHub();
    for (let i = 0; i < 3; i++) await taskJson("deposit", { amount: "1" });
    const { updates, stateRoot } = await taskJson("process", { batch: "2" });
    expect(updates.map(({ requests }) => requests.map(({ state }) => state))).to.deep.equal([
      ["completed", "completed"],
      ["completed"],
    ]);
    expect(stateRoot).to.equal((await endpoint.getApplication(1)).stateRoot);
  });

  it("names the signer when run with another account, and refuses a batch of none", async () => {
    const { admin } = await loadHub();
    await taskJson("deposit", { amount: "1" });
    expect((await taskError("process", { from: "1" })).cause).to.contain(`signed by ${admin.address}`);
    expect((await taskError("process", { batch: "0" })).cause).to.contain("is not a valid batch size");
  });
});
