import { expect } from "chai";
import { parseEther, parseUnits } from "ethers";
import { zetaUser } from "../../src";
import { CHAIN_IDS } from "../../src/operations/networks/devnet";
import { ETH } from "../../src/protocol/types";
import { IERC20__factory } from "../../src/typechain";
import { loadDevnet, onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { routeOf } from "../helpers/zeta-client";

const via = "zeta";
const DEMO = { token: "DEMO", via };
const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const units = ({ baseUnits }) => BigInt(baseUnits);

for (const hubName of ["localhost", "zeta"]) {
  const routed = hubName === "localhost";

  describe(`Tasks via ZetaChain, with the hub on ${hubName}`, () => {
    let devnet, route;
    const on = (network, work) => onNetwork(devnet, network, work);
    const onRemote = (work) => on("remote", work);
    const served = (work) => onRemote(() => withServices(devnet, work));
    const remoteDemo = () => devnet.remote.addressOf("DemoToken");
    const hubToken = (symbol) => {
      if (!routed) return devnet.zeta.asset(CHAIN_IDS.remote, symbol === "ETH" ? ETH : remoteDemo()).address;
      return symbol === "ETH" ? ETH : devnet.hub.addressOf("DemoToken");
    };
    const custody = (symbol = "DEMO") => route.gateway.hub.endpoint.appCustody(1, hubToken(symbol));
    const wallet = (index = 0) =>
      IERC20__factory.connect(remoteDemo(), devnet.remote.provider).balanceOf(devnet.remote.accounts[index]);
    const settled = async (name, args) => {
      const result = await taskJson(name, { ...DEMO, ...args });
      await relayAndSettle(devnet);
      return result;
    };
    const demoOf = async (args = {}) =>
      (await taskJson("balances", { via, ...args })).assets.find(
        ({ tokenAddress }) => tokenAddress === hubToken("DEMO"),
      );

    beforeEach(async () => {
      devnet = await loadDevnet(hubName);
      route = routeOf(devnet);
    });

    it("deposits DEMO less exactly the costs that it prints, and brings it back to the wallet", () =>
      served(async () => {
        const { stdout } = await runTask("deposit", { ...DEMO, amount: "25", wait: true });
        const costs = [...stdout.matchAll(/^ {2}[A-Z][\w ]+: (\S+) DEMO$/gm)].map(([, amount]) =>
          parseUnits(amount, 6),
        );
        expect(costs).to.have.length(routed ? 3 : 1);
        expect(await custody()).to.equal(costs.reduce((left, cost) => left - cost, 25_000_000n));

        const flags = { ...DEMO, amount: "20", wait: true };
        expect((await taskJson("withdraw", flags)).state).to.equal("completed");
        expect((await taskError("claim", { ...flags, amount: "19" })).cause).to.include("A claim is all or nothing");
        const before = await wallet();
        const [claim] = (await taskJson("claim", flags)).claims;
        expect(claim.state).to.equal("paid");
        expect([units(claim.received), (await wallet()) - before]).to.deep.equal([
          units(claim.expected),
          units(claim.expected),
        ]);
      }));

    it("does the same for ETH with no --token", () =>
      served(async () => {
        const { costs } = await taskJson("deposit", { via, amount: "0.1", wait: true });
        expect(await custody("ETH")).to.equal(costs.reduce((left, cost) => left - units(cost), parseEther("0.1")));

        const flags = { via, amount: "0.05", wait: true };
        await taskJson("withdraw", flags);
        const home = "0x1111111111111111111111111111111111111111";
        const [claim] = (await taskJson("claim", { ...flags, returnTo: home })).claims;
        expect(await devnet.remote.provider.getBalance(home)).to.equal(units(claim.expected));
        expect((await devnet.remote.provider.getTransaction(claim.returnTransactionHash)).to).to.equal(home);
      }));

    it("deposits for another, transfers, and pays a claim out on the hub", () =>
      onRemote(async () => {
        const { expected } = await settled("deposit", { amount: "10", to: "1" });
        await settled("transfer", { from: "1", amount: "4", to: BITCOIN, payWith: "DEMO" });
        await settled("withdraw", { from: "1", amount: "1" });
        const payee = "0x2222222222222222222222222222222222222222";
        await settled("claim", { from: "1", to: payee });

        expect(units((await demoOf({ account: "1" })).settled)).to.equal(units(expected) - 5_000_000n);
        // Where ZetaChain is the hub, the transfer's change of one base unit is in the same account.
        expect(await route.gateway.hub.tokens.balanceOf(hubToken("DEMO"), payee)).to.equal(
          routed ? 1_000_000n : 1_000_001n,
        );
        expect((await on(hubName, () => demoOf({ account: BITCOIN }))).settled.amount).to.equal("4");
        expect(units((await demoOf()).wallet)).to.equal(await wallet());
      }));

    it("cancels a request, and claims all that can go home", () =>
      onRemote(async () => {
        const { transactionHash: tx, expected } = await taskJson("request", { ...DEMO, payload: "0xff", amount: "10" });
        await devnet.relay();
        const { requestId } = (await taskJson("status", { tx })).transfers[0].steps.at(-1);
        await devnet.hub.rpc.send("evm_increaseTime", [2 * 24 * 60 * 60]);
        await taskJson("cancel", { via, request: requestId });
        await devnet.relay();
        expect(units((await demoOf()).claimable)).to.equal(units(expected));

        const before = await wallet();
        const { claims, left } = await withServices(devnet, () => taskJson("claim", { via, wait: true }));
        // The refunded fee is the hub's coin, which is ZETA where ZetaChain is the hub.
        expect([claims.length, left.length]).to.deep.equal(routed ? [2, 0] : [1, 1]);
        expect((await wallet()) - before).to.equal(units(claims.at(-1).expected));
      }));

    it("says where a deposit that meets a pause has stopped, and brings it home", () =>
      onRemote(async () => {
        const before = await wallet();
        let ended = false;
        const sending = taskError("deposit", { ...DEMO, amount: "10", wait: true }).finally(() => (ended = true));
        while (!ended && (await wallet()) === before) await new Promise(setImmediate);
        await route.send(route.app.setDepositsPaused.populateTransaction(true));
        await devnet.relay();
        const { name, remedy } = await sending;
        expect(name).to.equal("DepositsPaused");
        expect(remedy).to.include(
          `claim ${routed ? "--in-transit --token DEMO.REMOTE " : ""}--wait --via zeta --network remote`,
        );
        const { inTransit } = await taskJson("balances", { via });
        expect(inTransit.map(units)).to.deep.equal(routed ? [10_000_000n] : []);

        const { claims } = await settled("claim", { inTransit: routed });
        expect(await wallet()).to.equal(before - units(claims[0].costs[0]));
      }));

    it("lets anyone pay for a Bitcoin user's way home from ZetaChain", async () => {
      const user = zetaUser(CHAIN_IDS.bitcoin, BITCOIN);
      const asset = devnet.zeta.asset(CHAIN_IDS.bitcoin);
      devnet.zeta.inject({
        asset,
        amount: 50_000n,
        sender: user.sender,
        receiver: route.deployment.address,
        message: "0xff",
      });
      await devnet.relay();
      const { claims } = await on("zeta", () => taskJson("send-home", { via, account: BITCOIN, from: "3" }));
      await devnet.relay();
      expect(devnet.zeta.payments).to.deep.equal([{ chainId: CHAIN_IDS.bitcoin, address: BITCOIN, amount: 50_000n }]);
      const { steps } = (await on("zeta", () => taskJson("status", { tx: claims[0].transactionHash }))).transfers[0];
      expect(steps.at(-1).detail).to.equal(
        `ZetaChain is to pay 0.0005 BTC to ${BITCOIN}. That chain cannot be read from here, so it may have done so already.`,
      );
    });

    it("runs the float and each pause", async () => {
      expect((await on(hubName, () => taskJson("float:fund", { via, amount: "2" }))).available.amount).to.equal("3");
      for (const network of new Set([hubName, "zeta"])) {
        await on(network, () => taskJson("pause", { via }));
        expect((await onRemote(() => taskError("deposit", { ...DEMO, amount: "5" }))).name).to.equal("DepositsPaused");
        await on(network, () => taskJson("unpause", { via }));
      }
      expect((await onRemote(() => taskJson("deposit", { ...DEMO, amount: "5" }))).state).to.equal("sent");
    });

    it("sends nothing on a dry run, or on bad input", () =>
      onRemote(async () => {
        const blocks = () => Promise.all(devnet.chains.map(({ provider }) => provider.getBlockNumber()));
        const before = await blocks();
        const five = { ...DEMO, amount: "5" };
        expect((await taskJson("deposit", { ...five, dryRun: true })).state).to.equal("planned");
        for (const [name, args, cause] of [
          ["deposit", { ...five, amount: "0.0001" }, "0.0001 DEMO.REMOTE does not cover the fees"],
          [
            "deposit",
            { ...five, amount: "20000", from: "1", payWith: "ETH", token: routed ? "DEMO" : "ETH" },
            "and this needs 20000 ETH plus gas.",
          ],
          ["deposit", { ...five, token: "ZETA" }, "ZETA itself cannot cross"],
          ["deposit", { ...five, maxFee: "1" }, "A maximum fee does not go with a deposit over ZetaChain"],
          ["deposit", { ...five, payWith: "BTC" }, '"BTC" names none of the assets that can be used here.'],
          ["deposit", { ...five, slippage: "100" }, "The slippage must be at least 0% and under 100%."],
          ["deposit", { ...five, via: "layerzero", slippage: "2" }, "--slippage does not go with --via layerzero."],
          ["claim", { inTransit: true }, "--in-transit works only through a bridge."],
          ["cancel", { request: "0x01", timeout: "1m" }, "--timeout works only through a bridge."],
          ["claim", { ...DEMO, inTransit: true }, '"DEMO" names none of the assets'],
          ["request", { via, payload: `0x${"11".repeat(2_880)}` }, "ZetaChain carries 2880."],
          ["balances", { via, account: `${BITCOIN.slice(0, -1)}1` }, "has a wrong checksum."],
          ["send-home", { via, account: "0" }, "send-home is sent on the chain where the funds are."],
        ] as const) {
          expect((await taskError(name, args)).cause).to.include(cause);
        }
        expect(await blocks()).to.deep.equal(before);
      }));

    if (!routed) return;

    it("refuses a swap that costs more than --max-swap-cost", () =>
      onRemote(async () => {
        const { cause } = await taskError("deposit", { via, amount: "2500", maxSwapCost: "5" });
        expect(cause).to.equal("The swap on ZetaChain would cost 17.67% of the amount, and the limit is 5%.");
      }));

    it("lets anyone move a claim to ZetaChain, from where its user swaps it home or pays it out", async () => {
      await onRemote(async () => {
        await settled("deposit", { amount: "10", payWith: "ETH" });
        await settled("withdraw", { amount: "8" });
      });
      const [{ transactionHash: tx }] = (
        await on(hubName, () => taskJson("send-home", { via, account: "0", origin: "remote" }))
      ).claims;
      await devnet.relay();
      const { next } = (await on(hubName, () => taskJson("status", { tx }))).transfers[0];
      expect(next.command).to.equal(
        "npx hardhat claim --in-transit --token DEMO.LOCALHOST --via zeta --network remote",
      );

      await served(async () => {
        const before = await wallet();
        const [claim] = (await taskJson("claim", { ...DEMO, amount: "8", inTransit: true, wait: true })).claims;
        expect((await wallet()) - before).to.equal(units(claim.expected));

        const [change] = (await taskJson("balances", { via })).inTransit;
        await taskJson("claim", { via, inTransit: true, to: "5", wait: true });
        expect(await route.tokens.balanceOf(change.tokenAddress, devnet.zetaChain.accounts[5])).to.equal(units(change));
      });
    });
  });
}
