import { expect } from "chai";
import { Contract, FunctionFragment, ZeroAddress, concat, keccak256, toBeHex, zeroPadValue } from "ethers";
import hre from "hardhat";
import { CORE_REGISTRY } from "../../src/bridges/zeta/limits";
import { BARE_CALL, NEEDS } from "../../src/bridges/zeta/needs";
import { implementationOf, missingFunctions } from "../../src/chain/code";
import { ARTIFACTS } from "../../src/devnet/zeta/artifacts";
import { asProtocol, invoke } from "../../src/devnet/zeta/protocol";
import { ZETA, ZETA_OPERATOR, labelledAddress } from "../../src/operations/networks/devnet";
import { zetaWiring } from "../../src/operations/wiring/zeta";
import { ETH } from "../../src/protocol/types";
import { DepositPause__factory } from "../../src/typechain";
import { balanceOn, erc20, loadZeta, worth } from "../contracts/gateways/zeta/world";
import { onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { blockNumbers } from "../helpers/wiring";

const via = "zeta";
const DEMO = { token: "DEMO", via };
const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const SOLANA = "9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM";
const IMPLEMENTATION_SLOT = "0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc";
const units = ({ baseUnits }) => BigInt(baseUnits);

describe("ZetaChain as it is deployed", () => {
  let world, devnet;
  const load = async (layout) => ({ devnet } = world = await loadZeta(layout));
  const on = (network, task, name, args) => onNetwork(devnet, network, () => task(name, args));
  const store = (chain, address, slot, value) =>
    chain.rpc.send("hardhat_setStorageAt", [address, toBeHex(slot), zeroPadValue(toBeHex(value), 32)]);
  const failures = async () =>
    (await zetaWiring(devnet.sites).check())
      .filter(({ status }) => status === "fail")
      .map(({ check, detail }) => `${check}: ${detail}`);

  async function settled(name, args) {
    const result = await on("remote", taskJson, name, args);
    await relayAndSettle(devnet);
    return result;
  }
  async function makeClaim(flags, amount) {
    await settled("deposit", { ...flags, amount });
    await settled("withdraw", { ...flags, amount: "all" });
  }
  async function refusal(name, args, network = "remote") {
    const before = await blockNumbers(devnet);
    const error = await on(network, taskError, name, args);
    expect(await blockNumbers(devnet)).to.deep.equal(before);
    return error;
  }

  /** As an upgrade of the protocol would. */
  async function removeFunction(chain, address, signature) {
    const implementation = await implementationOf(chain.provider, address);
    const holder = implementation === ZeroAddress ? address : implementation;
    const { selector } = FunctionFragment.from(signature);
    const code = await chain.provider.getCode(holder);
    const next = toBeHex(BigInt(selector) + 1n, 4);
    await chain.rpc.send("hardhat_setCode", [holder, code.replaceAll(selector.slice(2), next.slice(2))]);
  }

  async function pauseDepositsBut(chain, allowed) {
    const code = await implementationOf(chain.provider, ZETA.gateway);
    const { target } = await new DepositPause__factory(chain.signer()).deploy(code, allowed);
    // Selectors are looked for in the code, so the gateway's own follows.
    const both = await Promise.all([target, code].map((address) => chain.provider.getCode(address)));
    await chain.rpc.send("hardhat_setCode", [target, concat(both)]);
    await store(chain, ZETA.gateway, IMPLEMENTATION_SLOT, target);
  }

  for (const layout of ["localhost", "zeta"]) {
    describe(`with the hub on ${layout}`, () => {
      beforeEach(() => load(layout));

      it("has no call without an asset from ZetaChain", async () => {
        const { zetaChain, relayer, devnet } = world;
        expect(await missingFunctions(zetaChain.provider, ZETA.gateway, [BARE_CALL])).to.deep.equal([BARE_CALL]);
        const [payer, gas] = [zetaChain.accounts[0], relayer.asset(devnet.remote.chainId)];
        await invoke(zetaChain, asProtocol(gas.address), ARTIFACTS.zrc20, "deposit", [payer, worth(gas, 10)]);
        await erc20(zetaChain, gas.address).approve(ZETA.gateway, worth(gas, 10));
        const gateway = new Contract(ZETA.gateway, ARTIFACTS.gatewayZevm.abi, zetaChain.signer());
        const rest = [gas.address, "0x", [200_000, false], [payer, false, payer, "0x", 0]];
        await gateway[NEEDS.router[0]](payer, 1, ...rest);
        await expect(gateway.getFunction("call")(payer, ...rest)).to.be.revertedWithoutReason();
      });

      it("names in wire:check each function that an upgrade of the protocol has removed", async () => {
        const { zetaChain, hub, routed } = world;
        const cases = [
          [zetaChain, ZETA.gateway, "gateway", NEEDS.zetaGateway[0]],
          [zetaChain, ZETA.uniswapRouter, "system contract", NEEDS.uniswap[2]],
          [zetaChain, world.users.SOL.asset.address, "functions of SOL.SOL", "withdrawGasFee()"],
          [devnet.remote, ZETA.gateway, "gateway", NEEDS.connectedGateway[0]],
          ...(routed ? [[zetaChain, ZETA.gateway, "gateway", NEEDS.router[0]]] : []),
          ...(routed ? [[hub, ZETA.gateway, "gateway", NEEDS.receiver[1]]] : []),
        ];
        for (const [chain, address, check, signature] of cases) {
          await load(layout);
          await removeFunction(chain, address, signature);
          expect(await failures()).to.deep.equal([`${check}: ${address} has no function ${signature}`]);
        }
      });

      it("neither sends nor prints a deposit once ZetaChain's gateway cannot withdraw", async () => {
        await removeFunction(world.zetaChain, ZETA.gateway, NEEDS.zetaGateway[0]);
        for (const { cause, remedy } of [
          await refusal("deposit", { ...DEMO, amount: "25" }),
          await refusal("memo:encode", { account: BITCOIN, amount: "0.01" }, "zeta"),
        ]) {
          expect(cause).to.equal("This deposit would have no way back.");
          expect(remedy).to.include("has no function withdraw(");
        }
      });

      it("refuses a deposit whose way home has no pool to buy its gas in", async () => {
        const gas = world.relayer.asset(devnet.remote.chainId);
        const factory = new Contract(ZETA.uniswapFactory, ARTIFACTS.uniswapFactory.abi, world.zetaChain.provider);
        // A pair keeps its reserves in slot 8.
        await store(world.zetaChain, await factory.getPair(gas.address, ZETA.wrappedZeta), 8, 0);
        const { cause, remedy } = await refusal("deposit", { ...DEMO, amount: "25" });
        expect(cause).to.equal("This deposit would have no way back.");
        expect(remedy).to.include("ETH.REMOTE has no Uniswap pool");
      });

      it("takes a ZRC-20 that the registry lists twice for one asset", async () => {
        const { zetaChain } = world;
        // The registry keeps its list in slot 5.
        const length = BigInt(await zetaChain.provider.getStorage(CORE_REGISTRY, 5));
        expect(length).to.equal(world.relayer.assets.length);
        const end = BigInt(keccak256(toBeHex(5, 32))) + length;
        await store(zetaChain, CORE_REGISTRY, end, world.demoOf(devnet.remote).address);
        await store(zetaChain, CORE_REGISTRY, 5, length + 1n);

        await makeClaim(DEMO, "25");
        const wallet = () => balanceOn(devnet.remote, devnet.remote.addressOf("DemoToken"), devnet.remote.accounts[0]);
        const before = await wallet();
        const [{ expected }] = (await settled("claim", DEMO)).claims;
        expect(units(expected)).to.be.above(24_000_000n);
        expect((await wallet()) - before).to.equal(units(expected));
        expect(await failures()).to.deep.equal([]);
      });

      it("warns of a claim that arrives as another coin, and of no other", async () => {
        await makeClaim(DEMO, "25");
        const warning = async (flags) =>
          (await on("remote", runTask, "claim", { ...DEMO, dryRun: true, ...flags })).stderr;
        expect(await warning({})).not.to.include("swapped");
        expect(await warning({ receiveAs: "ETH" })).to.include("The DEMO is swapped, and arrives as ETH.");
      });

      it("refuses to pay ETH to a wallet whose code would run out of gas, but pays it a token", async () => {
        const wallet = labelledAddress("wallet");
        // It stores a word whenever it is called.
        await devnet.remote.rpc.send("hardhat_setCode", [wallet, "0x600160005500"]);
        await makeClaim({ via }, "0.1");
        await makeClaim(DEMO, "25");
        const { cause, remedy } = await refusal("claim", { via, token: "ETH", returnTo: wallet });
        expect(cause).to.match(/^The payment would bounce: .* has code, which needs \d+ gas .* ZetaChain gives 21000/);
        expect(remedy).to.include("--return-to");

        const [{ expected }] = (await settled("claim", { ...DEMO, returnTo: wallet })).claims;
        expect(await balanceOn(devnet.remote, devnet.remote.addressOf("DemoToken"), wallet)).to.equal(units(expected));
        // The return address stands, for the user and for whoever pays their way.
        expect((await refusal("claim", { via, token: "ETH" })).cause).to.equal(cause);
        const courier = { via, account: "0", origin: "remote", token: "ETH" };
        await world.start(
          world.userOf(world.relayer.asset(devnet.remote.chainId), devnet.remote.accounts[0]),
          "0xff",
          5n,
        );
        await devnet.relay();
        expect((await refusal("send-home", courier, "zeta")).cause).to.equal(cause);

        const plain = labelledAddress("plain wallet");
        const [claim] = (await settled("claim", { via, token: "ETH", returnTo: plain })).claims;
        expect(await devnet.remote.provider.getBalance(plain)).to.equal(units(claim.expected));
      });

      it("refuses a deposit that the user's gateway has paused, and names it in wire:check", async () => {
        await pauseDepositsBut(devnet.remote, ETH);
        const { name, cause } = await refusal("deposit", { ...DEMO, amount: "25" });
        expect([name, cause]).to.deep.equal([
          "AssetDepositNotAllowed",
          "ZetaChain has paused deposits of DEMO at its gateway.",
        ]);
        expect((await settled("deposit", { via, amount: "0.1" })).state).to.equal("sent");
        await pauseDepositsBut(devnet.remote, devnet.remote.addressOf("DemoToken"));
        expect(await failures()).to.deep.equal(["deposits: ZetaChain has paused those of the gas coin"]);
      });

      it("refunds a deposit of a paused ZRC-20, and strands it if the refund fails too", async () => {
        const user = world.users["an EVM user's token"];
        world.relayer.restrictions.set(user.asset.address, { paused: true });
        const endings = [];
        for (const gas of [{}, { revert: 1n }]) {
          await world.start(user, world.depositOf(user), worth(user.asset, 10));
          const { status, reason } = await world.step(gas);
          endings.push([status, reason]);
        }
        expect(endings).to.deep.equal([
          ["reverted", "DEMO.REMOTE is paused"],
          ["stranded", "DEMO.REMOTE is paused"],
        ]);
        expect(await world.onZetaChain(user)).to.equal(0n);
      });

      it("takes a deposit up to the cap, and strands a failed withdrawal that no longer fits under it", async () => {
        const { relayer, zetaChain } = world;
        const user = world.users.SOL;
        const [{ address }, amount] = [user.asset, worth(user.asset, 10)];
        const cap = (await erc20(zetaChain, address).totalSupply()) + amount;
        relayer.restrictions.set(address, { cap });
        for (const [sent, status] of [
          [amount + 1n, "reverted"],
          [amount, "delivered"],
        ]) {
          await world.start(user, "0xff", sent);
          expect((await world.step()).status).to.equal(status);
        }

        await world.order(user, { operation: "sendHome", inTransit: world.routed, minAmountOut: 1n });
        await world.step();
        relayer.restrictions.set(address, { cap: cap - amount });
        expect((await world.step({ delivery: 1n })).status).to.equal("stranded");
        expect([await world.onZetaChain(user), relayer.payments.length]).to.deep.equal([0n, 1]);
      });
    });
  }

  describe("through the router", () => {
    beforeEach(() => load("localhost"));

    it("leaves no dust of its postage in the account on the hub", async () => {
      await makeClaim(DEMO, "25");
      const { account } = await on("remote", taskJson, "balances", { via });
      await settled("claim", DEMO);
      const calls = world.relayer.conclusions.filter(({ transfer }) => transfer.outgoing && transfer.message);
      expect(calls.at(-1)).to.include({ status: "delivered", amount: 1n });
      expect(await devnet.hub.provider.getBalance(account)).to.equal(0n);
    });

    it("buys a ZRC-20's own gas limit where that is higher, at the price that it prints", async () => {
      const coin = world.relayer.asset(devnet.hub.chainId);
      await invoke(world.zetaChain, asProtocol(coin.address), ARTIFACTS.zrc20, "updateGasLimit", [2_000_000]);
      const { expected } = await settled("deposit", { via, amount: "0.1" });
      expect(world.relayer.conclusions.at(-1).transfer.gasLimit).to.equal(2_000_000n);
      expect(await world.endpoint.appCustody(1, ETH)).to.equal(units(expected));
    });

    it("carries no call with less than its ZRC-20's gas limit", async () => {
      const user = world.users["an EVM user's ETH"];
      await world.start(user, world.depositOf(user), worth(user.asset, 10));
      await world.step();
      const coin = world.hubAssetOf(user);
      await invoke(world.zetaChain, asProtocol(coin.address), ARTIFACTS.zrc20, "updateGasLimit", [2_000_000]);
      expect(await world.step()).to.include({
        status: "reverted",
        reason: "ETH.LOCALHOST needs a gas limit of 2000000",
      });
    });

    it("says that a claim arrives as the gas coin where the user's chain lacks its token", async () => {
      await makeClaim(DEMO, "25");
      const retire = [world.demoOf(devnet.remote).address, false];
      const operator = { from: ZETA_OPERATOR, to: CORE_REGISTRY };
      await invoke(world.zetaChain, operator, ARTIFACTS.registry, "setZRC20TokenActive", retire);
      const { stderr } = await on("remote", runTask, "claim", { ...DEMO, dryRun: true });
      expect(stderr).to.include("The DEMO is swapped, and arrives as ETH.");
    });

    it("refuses a claim and a deposit while the hub's gateway takes no deposit, but pays out on the hub", async () => {
      await makeClaim(DEMO, "25");
      await pauseDepositsBut(devnet.hub, labelledAddress("another token"));
      expect((await refusal("claim", DEMO)).name).to.equal("AssetDepositNotAllowed");
      const courier = { ...DEMO, account: "0", origin: "remote" };
      expect((await refusal("send-home", courier, "localhost")).name).to.equal("AssetDepositNotAllowed");
      expect((await refusal("deposit", { ...DEMO, amount: "25" })).remedy).to.include("has paused deposits of DEMO");

      const to = labelledAddress("payee");
      const claim = () => withServices(devnet, () => taskJson("claim", { ...DEMO, to, wait: true }));
      const [{ received }] = (await onNetwork(devnet, "remote", claim)).claims;
      expect(await balanceOn(devnet.hub, devnet.hub.addressOf("DemoToken"), to)).to.equal(units(received));
    });

    describe("a stranger's sendHome", () => {
      let user, asset, held;
      const sendHome = () => world.gateway.connect(world.hub.signer(9)).sendHome(user, asset.token);
      beforeEach(async () => {
        user = world.users["an EVM user's token"];
        asset = world.hubAssetOf(user);
        const account = await world.gateway.accountOf(user);
        held = () => balanceOn(world.hub, asset.token, account);
        await world.start(user, world.depositOf(user, { applicationId: 9n }), worth(user.asset, 10));
        await world.relayer.relay();
      });

      it("costs the user one refund while ZetaChain refuses the asset, and no more until their next command", async () => {
        const before = await held();
        world.relayer.restrictions.set(asset.address, { paused: true });
        await sendHome();
        const { status, amount } = await world.step();
        expect([status, await held()]).to.deep.equal(["reverted", amount]);
        expect(before - amount).to.be.within(1n, 50_000n);
        await expect(sendHome()).to.be.revertedWithCustomError(world.gateway, "AlreadySentHome").withArgs(asset.token);

        // Neither a gift nor a deposit in the user's name is a command of theirs.
        world.relayer.restrictions.clear();
        await erc20(world.hub, asset.token).transfer(await world.gateway.accountOf(user), 1n);
        const other = world.userOf(user.asset, devnet.remote.accounts[2]);
        await world.start(other, world.depositOf(user, { beneficiary: user.sender }), worth(user.asset, 5));
        await world.relayer.relay();
        await expect(sendHome()).to.be.revertedWithCustomError(world.gateway, "AlreadySentHome");

        await world.order(user, { operation: "request", applicationId: 1n });
        await world.relayer.relay();
        await sendHome();
        await world.relayer.relay();
        expect([await held(), await world.onZetaChain(user, asset)]).to.deep.equal([0n, amount + 1n]);
      });

      const passDays = async (days) => {
        await world.hub.rpc.send("evm_increaseTime", [days * 86_400]);
        await world.hub.rpc.send("evm_mine");
      };

      it("costs the user one refund in seven days, which a later send does not prolong", async () => {
        world.relayer.restrictions.set(asset.address, { paused: true });
        await sendHome();
        await world.step();
        await passDays(6.9);
        await expect(sendHome()).to.be.revertedWithCustomError(world.gateway, "AlreadySentHome");

        // Only the gift travels, and what comes back of it is held too.
        const before = await held();
        await erc20(world.hub, asset.token).transfer(await world.gateway.accountOf(user), 1_000_000n);
        await sendHome();
        expect(await held()).to.be.at.least(before);
        await world.step();
        await expect(sendHome()).to.be.revertedWithCustomError(world.gateway, "AlreadySentHome");

        await passDays(0.1);
        await sendHome();
        expect(await held()).to.equal(0n);
        expect((await world.step()).status).to.equal("reverted");
        await expect(sendHome()).to.be.revertedWithCustomError(world.gateway, "AlreadySentHome");
      });

      it("holds back no more of a claim that is already in the account than was sent, and only for seven days", async () => {
        const [account, first] = [await world.gateway.accountOf(user), await held()];
        await world.start(user, world.depositOf(user, { data: "0xff" }), worth(user.asset, 25));
        await world.relayer.relay();
        await sendHome();
        await relayAndSettle(devnet);
        const owed = await world.endpoint.pendingClaims(asset.token, account);
        await world.endpoint.connect(world.hub.signer(9)).claim(asset.token, account);

        await sendHome();
        await world.relayer.relay();
        expect([await held(), await world.onZetaChain(user, asset)]).to.deep.equal([first, owed]);
        await passDays(7);
        await sendHome();
        await world.relayer.relay();
        expect([await held(), await world.onZetaChain(user, asset)]).to.deep.equal([0n, first + owed]);
      });

      it("still moves a new claim, without what has come back", async () => {
        await world.start(user, world.depositOf(user, { data: "0xff" }), worth(user.asset, 5));
        await world.relayer.relay();
        world.relayer.restrictions.set(asset.address, { paused: true });
        await sendHome();
        const { amount: returned } = await world.step();
        world.relayer.restrictions.clear();
        await relayAndSettle(devnet);

        const owed = await world.endpoint.pendingClaims(asset.token, await world.gateway.accountOf(user));
        const courier = { ...DEMO, account: "1", origin: "remote" };
        const [sent] = (await on("localhost", taskJson, "send-home", courier)).claims;
        await world.relayer.relay();
        expect([units(sent), await world.onZetaChain(user, asset), await held()]).to.deep.equal([owed, owed, returned]);
        expect((await refusal("send-home", courier, "localhost")).name).to.equal("AlreadySentHome");
      });
    });

    describe("memo:encode", () => {
      const dear = { account: BITCOIN, amount: "2", token: "DEMO" };

      it("prints no payment whose swap costs over 5% on a live network, unless --max-swap-cost allows it", async () => {
        const live = (task) => (name, args) => ((hre.network.live = true), task(name, args));
        const { cause } = await on("zeta", live(taskError), "memo:encode", dear);
        expect(cause).to.match(/^The swap on ZetaChain would cost 33\.\d+% of the amount, and the limit is 5%\.$/);
        const { stdout, stderr } = await on("zeta", live(runTask), "memo:encode", { ...dear, maxSwapCost: "40" });
        expect(stdout).to.include("OP_RETURN");
        expect(stderr).to.match(/The swap costs 33\.\d+% of the amount/);
      });

      it("tells a Solana wallet to send one deposit in a transaction", async () => {
        const { stdout } = await on("zeta", runTask, "memo:encode", { account: SOLANA, origin: "solana", amount: "5" });
        expect(stdout).to.include("Give it a transaction of its own: ZetaChain drops a second deposit");
      });
    });
  });
});
