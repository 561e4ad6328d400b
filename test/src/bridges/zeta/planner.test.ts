import { expect } from "chai";
import { ed25519 } from "@noble/curves/ed25519";
import { base58 } from "@scure/base";
import { Contract, ZeroAddress, dataLength, parseEther } from "ethers";
import { CHAIN_IDS, ZETA, ZETA_OPERATOR } from "../../../../src/operations/networks/devnet";
import { ETH } from "../../../../src/protocol/types";
import { ZetaPlanner, zetaUser } from "../../../../src/bridges/zeta/planner";
import { loadDevnet, relayAndSettle } from "../../../helpers/devnet";
import { routeOf } from "../../../helpers/zeta-client";

const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const SOLANA = base58.encode(ed25519.getPublicKey(new Uint8Array(32).fill(7)));
const STRANGER = "0x1111111111111111111111111111111111111111";
/** What a Bitcoin memo with an abort address has left for a command. */
const MEMO_ROOM = 35;

async function setUp(hubName, chainId = CHAIN_IDS.bitcoin, address = BITCOIN) {
  const devnet = await loadDevnet(hubName);
  const route = routeOf(devnet);
  const { hub } = route.gateway;
  const user = zetaUser(chainId, address);
  const coin = devnet.zeta.asset(chainId);
  const demo = devnet.hub.addressOf("DemoToken");
  const planner = new ZetaPlanner(route);
  const inject = ({ asset, amount: planned, receiver, message, abortAddress }, amount = planned) => {
    const zrc20 = devnet.zeta.asset(asset.chainId, asset.token);
    devnet.zeta.inject({ asset: zrc20, amount, sender: user.sender, receiver, message, abortAddress });
  };
  const run = (plan, amount?) => (inject(plan, amount), relayAndSettle(devnet));
  const tokenAddress = route.routed ? demo : coin.address;
  const deposit = (terms = {}) =>
    planner.deposit(user, { applicationId: 1n, tokenAddress, amount: 1_000_000n, ...terms });
  const custody = (token = tokenAddress) => hub.endpoint.appCustody(1, token);
  return { devnet, route, hub, user, coin, tokenAddress, planner, inject, run, deposit, custody };
}

describe("The ZetaChain planner", () => {
  for (const hubName of ["localhost", "zeta"]) {
    describe(`with the hub on ${hubName}`, () => {
      for (const [chainId, address, amount] of [
        [CHAIN_IDS.bitcoin, BITCOIN, 1_000_000n],
        [CHAIN_IDS.solana, SOLANA, 2_000_000_000n],
      ] as const) {
        it(`quotes a round trip from chain ${chainId} exactly, with no slippage and in commands that fit a memo`, async () => {
          const { devnet, hub, user, planner, tokenAddress, run, deposit, custody } = await setUp(
            hubName,
            chainId,
            address,
          );
          const exact = { slippageBps: 0n };
          const first = await deposit({ amount, ...exact });
          await run(first);
          expect(await custody()).to.equal(first.output.amount);

          const { payload } = await hub.ledger(1n, first.account).withdrawRequest({ tokenAddress, amount: "all" });
          const second = await planner.request(user, { applicationId: 1n, payload, ...exact });
          await run(second, second.least);
          expect(await hub.endpoint.pendingClaims(tokenAddress, first.account)).to.equal(first.output.amount);

          const third = await planner.sendHome(user, { tokenAddress, ...exact });
          await run(third);
          expect(devnet.zeta.payments).to.deep.equal([{ chainId, address, amount: third.output.amount }]);
          expect(third.recipient).to.equal(address);
          for (const { message } of [first, second, third]) expect(dataLength(message)).to.be.at.most(MEMO_ROOM);
        });
      }

      it("names the least with which a deposit succeeds, and brings home what one unit less leaves behind", async () => {
        const { devnet, route, user, coin, planner, run, deposit, custody } = await setUp(
          hubName,
          CHAIN_IDS.solana,
          SOLANA,
        );
        const plan = await deposit({ amount: 2_000_000_000n });
        await run(plan, plan.least - 1n);
        expect(await custody()).to.equal(0n);
        expect(await route.held(user, coin.address)).to.equal(plan.least - 1n);

        await run(plan, plan.least);
        expect(await custody()).to.equal(route.routed ? plan.command.minAmountOut - plan.costs.at(-1).amount : 1n);

        await run({ ...plan, message: "0xff" }, 5_000_000n);
        const recovery = await planner.sendHome(user, { tokenAddress: coin.address, inTransit: true });
        await run(recovery);
        expect(devnet.zeta.payments.map(({ amount }) => amount)).to.deep.equal([plan.least - 1n + 5_000_000n - 5_000n]);
        expect(recovery.output.amount).to.equal(devnet.zeta.payments[0].amount);
      });

      it("draws a deposit from the account on ZetaChain, and pays out what is there", async () => {
        const { route, user, coin, planner, run, deposit, custody } = await setUp(hubName);
        const strand = async () => run({ ...(await deposit()), message: "0xff" });
        await strand();
        const again = await deposit({ amount: 1_000n, draw: true });
        await run(again);
        expect(again.command.draw).to.equal(1_000_000n);
        expect(await custody()).to.equal(again.output.amount);

        await strand();
        const payOut = await planner.payOut(user, { tokenAddress: coin.address, inTransit: true, recipient: STRANGER });
        await run(payOut);
        expect(payOut.output.amount).to.equal(1_001_000n);
        expect(await route.tokens.balanceOf(coin.address, STRANGER)).to.equal(1_001_000n);
      });

      it("refuses what would fail later", async () => {
        const { devnet, route, hub, user, coin, tokenAddress, planner, run, deposit } = await setUp(hubName);
        const request = (size) => planner.request(user, { applicationId: 1n, payload: new Uint8Array(size) });
        const spare = 2_880 - dataLength((await request(0)).message) - (route.routed ? 86 + BITCOIN.length : 0);
        await request(spare);
        await expect(request(spare + 1)).to.be.rejectedWith("The message has 2881 bytes");
        await expect(deposit({ amount: 999n })).to.be.rejectedWith("does not cover the fees, which need 0.00001 BTC");
        await expect(deposit({ applicationId: 9n })).to.be.rejectedWith("application 9");
        await expect(deposit({ feeLimit: 0n })).to.be.rejectedWith("The request's fee costs");
        await expect(deposit({ slippageBps: 10_000n })).to.be.rejectedWith("under 100%");
        await expect(deposit({ returnAddress: `${BITCOIN.slice(0, -1)}1` })).to.be.rejectedWith("wrong checksum");
        await expect(deposit({ asset: devnet.zeta.asset(CHAIN_IDS.solana).address })).to.be.rejectedWith(
          "SOL.SOL is not a ZRC-20 of chain 18444.",
        );
        const zeta = route.routed ? ZETA.wrappedZeta : ETH;
        await expect(deposit({ tokenAddress: zeta })).to.be.rejectedWith("ZETA itself cannot cross");
        await expect(planner.sendHome(user, { tokenAddress })).to.be.rejectedWith("The remote account has no");

        await run({ ...(await deposit()), message: "0xff" }, 1_000n);
        const exit = { tokenAddress: coin.address, inTransit: true };
        await expect(planner.sendHome(user, exit)).to.be.rejectedWith("984 is under the dust limit of 1000 satoshis.");
        await expect(planner.payOut(user, { ...exit, recipient: ZeroAddress })).to.be.rejectedWith("would be lost");

        await route.gateway.float.setPrice(tokenAddress, 0n);
        await expect(deposit()).to.be.rejectedWith("The fee float does not take");
        await route.gateway.float.setPrice(tokenAddress, 1n);
        await route.send(route.app.setDepositsPaused.populateTransaction(true));
        await expect(deposit()).to.be.rejectedWith("Deposits are paused.");
        await new Contract(ZETA.gateway, ["function pause()"], devnet.zetaChain.signer(ZETA_OPERATOR)).pause();
        await expect(request(0)).to.be.rejectedWith(`ZetaChain has paused its contract ${ZETA.gateway}.`);
        expect(await hub.endpoint.totalAppCustody(tokenAddress)).to.equal(0n);
      });
    });
  }

  it("counts each unit of a deposit of one coin as custody or as a cost", async () => {
    const { tokenAddress: demo, run, deposit, custody } = await setUp("localhost", CHAIN_IDS.remote, STRANGER);
    for (const [tokenAddress, amount] of [
      [demo, 25_000_000n],
      [ETH, parseEther("0.1")],
    ]) {
      const plan = await deposit({ tokenAddress, amount });
      await run(plan);
      expect(plan.costs.map(({ kind }) => kind)).to.deep.equal(["hubGas", "swap", "requestFee"]);
      expect(await custody(tokenAddress)).to.equal(plan.costs.reduce((left, cost) => left - cost.amount, amount));
    }
  });

  it("refuses a token that ZetaChain's custody on the hub no longer takes", async () => {
    const { devnet, tokenAddress, deposit } = await setUp("localhost");
    const abi = ["function unwhitelist(address)"];
    await new Contract(ZETA.custody, abi, devnet.hub.signer(ZETA_OPERATOR)).unwhitelist(tokenAddress);
    await expect(deposit()).to.be.rejectedWith("ZetaChain's custody contract does not take this token.");
  });
});
