import { expect } from "chai";
import { ZeroAddress, parseEther } from "ethers";
import { ERC_1820_REGISTRY } from "../../src/client/screen-token";
import { PlainToken__factory } from "../../src/typechain";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { TOKEN_VIEWS, encoded, stubContract } from "../helpers/stub-contract";
import { runTask, taskError, taskJson } from "../helpers/tasks";

describe("The administration tasks", () => {
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  async function outcomeOfDeposit(token, app = "1") {
    const { requestId } = await taskJson("deposit", { amount: "1", token, app });
    await drain(hub, { applicationId: BigInt(app) });
    return (await taskJson("status", { request: requestId })).state;
  }

  it("registers a ledger that accepts only the named assets", async () => {
    const registered = await taskJson("app:register", {
      owner: "1",
      signer: "0",
      minFee: "0",
      freezeAfter: "2h",
      tokens: "demo",
    });
    const { address } = hub.alice;
    expect(registered).to.include({
      applicationId: "2",
      owner: address,
      feeRecipient: address,
      signer: hub.admin.address,
      cancelAfter: "7200",
      freezeAfter: "7200",
    });
    expect([await outcomeOfDeposit("DEMO", "2"), await outcomeOfDeposit("ETH", "2")]).to.deep.equal([
      "completed",
      "failed",
    ]);
  });

  it("registers another application's config as it is, and explains bad terms", async () => {
    expect(await taskJson("app:register", { appConfig: "0xbeef" })).to.include({
      config: "0xbeef",
      cancelAfter: "86400",
    });
    expect((await taskError("app:register", { appConfig: "0x", tokens: "ETH" })).cause).to.equal(
      "--tokens and --app-config both set the config.",
    );
    expect((await taskError("app:register", { cancelAfter: "1m" })).cause).to.equal(
      "Cancelling after 1m and freezing after 7d is out of bounds.",
    );
  });

  it("changes the signer, and one fee setting without the other", async () => {
    await taskJson("app:signer", { signer: "2" });
    await taskJson("app:fees", { minFee: "0.5" });
    await taskJson("app:fees", { feeRecipient: "3" });
    const { signer, minFee, feeRecipient } = await hub.endpoint.getApplication(1);
    expect([signer, minFee, feeRecipient]).to.deep.equal([hub.bob.address, parseEther("0.5"), hub.carol.address]);
    expect(await taskJson("app:signer", { signer: "2" })).not.to.have.property("transactionHash");
    expect((await taskError("app:fees")).cause).to.equal("There is nothing to set.");
  });

  it("hands an application over in two steps", async () => {
    expect((await taskError("app:owner")).cause).to.equal("Give exactly one of --to, --accept and --revoke.");
    await taskJson("app:owner", { to: "2" });
    await taskJson("app:owner", { revoke: true });
    expect((await taskError("app:owner", { accept: true, from: "2" })).cause).to.equal(
      "Application 1 is not on offer.",
    );

    expect((await runTask("app:owner", { to: "1" })).stdout).to.contain("app:owner --accept --from 1 --network");
    expect((await taskError("app:owner", { accept: true, from: "2" })).name).to.equal("WrongCaller");
    expect(await taskJson("app:owner", { accept: true, from: "1" })).to.include({
      owner: hub.alice.address,
      pendingOwner: ZeroAddress,
    });
  });

  it("lets only a ledger's owner refuse and accept an asset", async () => {
    expect((await taskError("app:refuse-token", { token: "DEMO", from: "1" })).name).to.equal("WrongCaller");
    await taskJson("app:refuse-token", { token: "DEMO" });
    expect(await outcomeOfDeposit("DEMO")).to.equal("failed");
    await taskJson("app:accept-token", { token: "DEMO" });
    expect(await outcomeOfDeposit("DEMO")).to.equal("completed");
  });

  it("allows and removes a token, and warns of a shared symbol", async () => {
    const token = await (await new PlainToken__factory(hub.admin).deploy("DEMO")).getAddress();
    expect((await runTask("token:allow", { token })).stderr).to.contain("Another listed asset is called DEMO");
    expect(await hub.endpoint.isTokenAllowed(token)).to.equal(true);
    expect((await taskError("token:remove", { token: "DEMO" })).cause).to.contain(`${hub.token.target} and ${token}`);
    expect(await taskJson("token:remove", { token })).to.include({ allowed: false, shortId: 2 });
    expect(await hub.endpoint.isTokenAllowed(token)).to.equal(false);
    expect((await taskError("token:remove", { token: "ETH" })).cause).to.equal("ETH is always allowed.");
  });

  const one = encoded("uint256", 1);
  const telltales = {
    "granularity()": "is an ERC-777 token",
    "sharesOf(address)": "looks like a rebasing token",
    "scaledBalanceOf(address)": "looks like a rebasing token",
  };
  for (const [view, cause] of Object.entries(telltales)) {
    it(`refuses to allow a token with ${view}`, async () => {
      const token = await stubContract({ ...TOKEN_VIEWS, [view]: one });
      expect((await taskError("token:allow", { token })).cause).to.contain(`STUB ${cause}`);
    });
  }

  it("refuses to allow a token that the ERC-1820 registry knows as ERC-777, or no token at all", async () => {
    const token = await stubContract(TOKEN_VIEWS);
    await stubContract(
      { "getInterfaceImplementer(address,bytes32)": encoded("address", token) },
      { address: ERC_1820_REGISTRY },
    );
    expect((await taskError("token:allow", { token })).cause).to.contain("is an ERC-777 token");
    expect((await taskError("token:allow", { token: hub.manager.target })).cause).to.contain(
      "does not answer as an ERC-20",
    );
  });

  it("allows a token whose fallback answers everything", async () => {
    expect(await taskJson("token:allow", { token: await stubContract(TOKEN_VIEWS, { fallback: one }) })).to.include({
      allowed: true,
    });
  });

  it("recovers only the surplus", async () => {
    await taskJson("deposit", { amount: "5", token: "DEMO" });
    expect((await taskError("surplus:recover", { token: "DEMO" })).cause).to.equal(
      "The endpoint holds no DEMO beyond what it owes.",
    );
    await hub.token.transfer(hub.endpoint, 1_500_000n);
    expect(await taskJson("surplus:recover", { token: "DEMO", to: "2" })).to.include({
      amount: "1.5",
      recipient: hub.bob.address,
    });
    expect(await hub.token.balanceOf(hub.endpoint)).to.equal(5_000_000n);
  });

  it("pauses deposits and nothing else, for the role's holder alone", async () => {
    await taskJson("deposit", { amount: "2" });
    expect(await taskError("pause", { from: "1" })).to.eql({
      cause: `${hub.alice.address} does not hold the pauser role.`,
      remedy: `It is held by ${hub.admin.address}. Add --from ${hub.admin.address}.`,
      name: "AccessManagedUnauthorized",
    });
    await taskJson("pause");
    expect((await taskError("deposit", { amount: "1" })).name).to.equal("DepositsPaused");
    expect(await taskJson("withdraw", { amount: "1" })).to.include({ state: "queued" });
    await taskJson("unpause");
    expect(await outcomeOfDeposit("ETH")).to.equal("completed");
  });
});
