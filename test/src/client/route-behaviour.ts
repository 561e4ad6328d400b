import { expect } from "chai";
import { IERC20__factory } from "../../../src/typechain";
import { failureOf } from "../../helpers/client";
import { relayAndSettle } from "../../helpers/devnet";

const DEMO = 1_000_000n;
const STRANGER = `0x${"11".repeat(20)}`;
const AT_ONCE = { timeoutMs: 0 };
const applicationId = 1n;

/**
 * What every route does. `setUp` gives a fresh `devnet`, the users' chain as `home`, and `open(index)`, which is the
 * route of one of that chain's accounts. A route on which the user sends no deposit also gives `fund(amount)`, which
 * credits account 0, and `settle(plan)`. With `{ deposits: false }` it is spared what only a deposit can show.
 */
export function behavesLikeARoute(
  setUp,
  allEthRefusal = "Depositing all ETH would leave none for the fee and the gas.",
  { deposits = true } = {},
) {
  let devnet, home, open, route, token, settle, fund;
  beforeEach(async () => {
    ({ devnet, home, open, settle = settleQueued, fund = depositOnRoute } = await setUp());
    route = await open(0);
    token = await route.token("demo");
  });

  const blocks = () => Promise.all(devnet.chains.map(({ provider }) => provider.getBlockNumber()));
  const holding = async ({ account } = route) =>
    (await account.statement(applicationId)).assets.find((asset) => asset.token.address === token.address);
  const planDeposit = (order = {}) => route.planRequest({ applicationId, token, amount: 25n * DEMO, ...order });

  /** Sends a plan and follows it, with the processor stopped, until it has ended or is queued. */
  async function deliver(plan) {
    let stage = await plan.send();
    await devnet.relay();
    while (stage.follow && stage.state !== "queued") stage = await stage.follow(AT_ONCE);
    return stage;
  }

  async function settleQueued(plan) {
    const queued = await deliver(plan);
    await relayAndSettle(devnet);
    return queued.follow(AT_ONCE);
  }

  const depositOnRoute = async (amount) => settle(await planDeposit({ amount }));

  async function withdraw(amount) {
    const ledger = route.hub.ledger(applicationId, route.account.address);
    const { payload } = await ledger.withdrawRequest({ tokenAddress: token.address, amount });
    return settle(await route.planRequest({ applicationId, payload }));
  }

  it("plans a transfer with no transaction, and then moves what it planned", async () => {
    await fund(25n * DEMO);
    const [other, { settled }, before] = [await open(1), await holding(), await blocks()];
    const ledger = route.hub.ledger(applicationId, route.account.address);
    const transfer = { tokenAddress: token.address, amount: DEMO, to: other.account.address };
    const { payload } = await ledger.transferRequest(transfer);
    const plan = await route.planRequest({ applicationId, payload });
    expect((await failureOf(route.planRequest({ applicationId: 9n, payload }))).errorName).to.equal(
      "UnknownApplication",
    );
    expect(await blocks()).to.deep.equal(before);
    const { state, receipt } = await settle(plan);
    expect(state).to.equal("completed");
    expect(receipt).to.include({ state, applicationId, sender: route.account.address });
    expect(await route.hub.receipt(receipt.id)).to.deep.equal(receipt);
    expect([(await holding()).settled, (await holding(other)).settled]).to.deep.equal([settled - DEMO, DEMO]);
  });

  it("has nothing to bring home at first", async () => {
    expect(await route.chooseClaims()).to.deep.include({ chosen: [], left: [] });
    expect((await route.account.statement(applicationId)).isOwed).to.equal(false);
  });

  it("brings a withdrawal home, where the wallet gets what was planned", async () => {
    await fund(25n * DEMO);
    await withdraw(20n * DEMO);
    expect((await route.account.statement(applicationId)).isOwed).to.equal(true);
    expect((await route.chooseClaims()).chosen.map(({ address }) => address)).to.include(token.address);

    const [{ wallet }, plan] = [await holding(), await route.planClaim(token)];
    expect([plan.moved.amount, plan.recipient]).to.deep.equal([20n * DEMO, route.sender]);
    expect((await deliver(plan)).state).to.equal("paid");
    expect(await holding()).to.include({ wallet: wallet + plan.expected.amount, claimable: 0n });
  });

  it("pays a claim to an address on the hub", async () => {
    await fund(25n * DEMO);
    await withdraw(20n * DEMO);
    expect((await deliver(await route.planClaim(token, STRANGER))).state).to.equal("paid");
    expect(await route.hub.tokens.balanceOf(token.address, STRANGER)).to.equal(20n * DEMO);
  });

  if (!deposits) return;

  it("plans a deposit with its costs, and sends nothing until it is told to", async () => {
    const before = await blocks();
    const { costs, expected } = await planDeposit();
    const taken = costs.filter((cost) => cost.token.symbol === "DEMO").reduce((sum, { amount }) => sum + amount, 0n);
    expect(costs).not.to.deep.equal([]);
    expect(expected.amount + taken).to.equal(25n * DEMO);
    expect(await blocks()).to.deep.equal(before);
  });

  it("queues a deposit as the user's account on the hub, and credits what it planned", async () => {
    const [{ wallet }, plan] = [await holding(), await planDeposit()];
    const { amount } = plan.expected;
    const queued = await deliver(plan);
    expect(queued.request).to.include({ sender: route.account.address, assetAmount: amount });
    expect(await holding()).to.include({ wallet: wallet - 25n * DEMO, queued: amount, settled: 0n });

    await relayAndSettle(devnet);
    const { state, follow } = await queued.follow(AT_ONCE);
    expect([state, follow]).to.deep.equal(["completed", undefined]);
    expect(await holding()).to.include({ queued: 0n, settled: amount });
  });

  it("credits a beneficiary, and not the sender", async () => {
    const plan = await planDeposit({ beneficiary: home.accounts[1] });
    await settle(plan);
    expect([(await holding(await open(1))).settled, (await holding()).settled]).to.deep.equal([
      plan.expected.amount,
      0n,
    ]);
  });

  it("takes all to mean the wallet's balance, unless that is nothing or must pay the gas", async () => {
    expect(await (await route.funding(token)).all()).to.equal((await holding()).wallet);
    const poor = await open(1);
    await IERC20__factory.connect(home.addressOf("DemoToken"), home.signer(1)).transfer(
      STRANGER,
      (await holding(poor)).wallet,
    );
    expect((await failureOf((await poor.funding(token)).all())).message).to.equal(`${poor.sender} holds no DEMO.`);
    const allEth = route.token("ETH").then(async (eth) => (await route.funding(eth)).all());
    expect((await failureOf(allEth)).message).to.equal(allEthRefusal);
  });

  it("refuses, in the plan, a request that is known to fail", async () => {
    const before = await blocks();
    expect((await failureOf(planDeposit({ applicationId: 9n }))).errorName).to.equal("UnknownApplication");
    const { wallet } = await holding();
    expect((await failureOf(planDeposit({ amount: wallet + DEMO }))).errorName).to.equal("ERC20InsufficientBalance");
    expect((await failureOf(planDeposit({ payload: "0xff", beneficiary: STRANGER }))).message).to.match(
      /plain deposit/,
    );
    expect(await blocks()).to.deep.equal(before);
  });

  it("says not to send a request again when following it runs out of time", async () => {
    const sent = await (await planDeposit()).send();
    expect((await home.provider.getTransaction(sent.transactionHash)).from).to.equal(route.sender);
    expect((await failureOf(sent.follow(AT_ONCE))).remedy).to.match(/do not send it again/i);
  });

  it("follows a request to its failure, whose deposit becomes a claim", async () => {
    const plan = await planDeposit({ payload: "0xff" });
    const { outcome } = await settle(plan);
    expect(outcome).to.include({ state: "failed", reason: "unreadable payload: no operation starts with 0xff" });
    expect(await holding()).to.include({ settled: 0n, claimable: plan.expected.amount });
  });

  it("cancels only one's own request, and only once it has waited", async () => {
    const { request } = await deliver(await planDeposit());
    expect((await failureOf(route.planCancel(request.id))).errorName).to.equal("TooEarly");
    await devnet.hub.rpc.send("evm_increaseTime", [86_400]);
    expect((await failureOf((await open(1)).planCancel(request.id))).errorName).to.equal("WrongCaller");
    expect((await deliver(await route.planCancel(request.id))).state).to.equal("cancelled");
    expect(await holding()).to.include({ queued: 0n, claimable: request.assetAmount });
  });
}
