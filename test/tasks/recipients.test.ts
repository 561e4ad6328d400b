import { readFileSync } from "node:fs";
import { expect } from "chai";
import { Wallet, ZeroAddress, ZeroHash, concat, getAddress, parseEther, toBeHex, zeroPadValue } from "ethers";
import hre from "hardhat";
import { EndpointClient, LayerZeroClient, LayerZeroGatewayClient, NodeError, ZetaClient } from "../../src";
import { encodeLedgerAction, zetaUser } from "../../src";
import { implementationOf } from "../../src/chain/code";
import { CHAIN_IDS, DEVNET_NETWORKS, EIDS, LAYERZERO } from "../../src/operations/networks/devnet";
import { DemoOftAdapter__factory, LayerZeroGateway__factory } from "../../src/typechain";
import { failureOf } from "../helpers/client";
import { loadDevnet, onNetwork, relayAndSettle } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { routeOf } from "../helpers/zeta-client";
import { atTerminal } from "../helpers/terminal";

const DEAD = "0x000000000000000000000000000000000000dEaD";
const STRANGER = Wallet.createRandom().address;
const SOLANA = "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA";
const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const ONE = { token: "DEMO", amount: "1" };
const lost = (address) => `Funds sent to ${address} would be lost.`;

describe("Recipients", () => {
  let devnet, hub, remote, client, demo, gateway;
  const on = (network, work) => onNetwork(devnet, network, work);
  const blocks = () => Promise.all(devnet.chains.map(({ provider }) => provider.getBlockNumber()));
  const withCode = async (chain, code) => {
    const { address } = Wallet.createRandom();
    await chain.rpc.send("hardhat_setCode", [address, code]);
    return address;
  };
  const expectLost = async (promise, address) => expect((await failureOf(promise)).message).to.equal(lost(address));
  const layerZero = () => {
    const spoke = { chainId: remote.chainId, eid: EIDS.remote, hubEid: EIDS.hub };
    const address = remote.addressOf("LayerZeroSpoke");
    return new LayerZeroClient(
      new LayerZeroGatewayClient(client, gateway.target),
      { ...spoke, address },
      remote.signer(),
    );
  };
  const zetaClient = () =>
    new ZetaClient(
      routeOf(devnet),
      { chainId: remote.chainId, gateway: remote.settings.zeta.gateway },
      remote.signer(),
    );
  async function deploySafe(chain) {
    const deploy = async (path, ...args) => {
      const file = require.resolve(`@safe-global/safe-smart-account/build/artifacts/contracts/${path}`);
      const { abi, bytecode } = JSON.parse(readFileSync(file, "utf8"));
      return new hre.ethers.ContractFactory(abi, bytecode, chain.signer()).deploy(...args);
    };
    const singleton = await deploy("Safe.sol/Safe.json");
    const safe = singleton.attach((await deploy("proxies/SafeProxy.sol/SafeProxy.json", singleton.target)).target);
    await safe.getFunction("setup")([STRANGER], 1, ZeroAddress, "0x", ZeroAddress, ZeroAddress, 0, ZeroAddress);
    return safe.target;
  }

  beforeEach(async () => {
    devnet = await loadDevnet();
    ({ hub, remote } = devnet);
    client = new EndpointClient(devnet.deployment, hub.signer());
    demo = hub.addressOf("DemoToken");
    gateway = LayerZeroGateway__factory.connect(hub.addressOf("LayerZeroGateway"), hub.signer());
  });

  describe("in the library", () => {
    it("refuses burn addresses, precompiles, and each contract of ours and of the bridges", async () => {
      const proxies = ["ProcessorEndpoint", "LayerZeroGateway", "ZetaReceiver"].map((name) => hub.addressOf(name));
      for (const address of [
        ...[ZeroAddress, DEAD, toBeHex(1, 20), toBeHex(0x100, 20), `0x${"e".repeat(40)}`, `0x42${"0".repeat(36)}10`],
        ...[demo, hub.addressOf("DemoOftAdapter"), await client.endpoint.authority(), ...proxies],
        ...(await Promise.all(proxies.map((proxy) => implementationOf(hub.provider, proxy)))),
        ...[await gateway.accountImplementation(), LAYERZERO.endpoint, hub.settings.zeta.gateway],
      ].map(getAddress)) {
        await expectLost(client.requireRecipient(address), address);
      }
    });

    it("still refuses a token that is no longer allowed", async () => {
      await on("localhost", () => taskJson("token:remove", { token: "DEMO", yes: true }));
      await expectLost(client.requireRecipient(demo), demo);
    });

    it("credits a Safe, an EIP-7702 account, a contract that answers everything, and a remote account", async () => {
      await on("remote", () => taskJson("deposit", { ...ONE, via: "layerzero" }));
      await devnet.relay();
      const accounts = [
        await deploySafe(hub),
        await withCode(hub, concat(["0xef0100", demo])),
        await withCode(hub, "0x60205ff3"),
        await gateway.accountOf(await layerZero().user()),
      ];
      for (const to of accounts) await client.ledger().deposit({ amount: 5n, to });
      await relayAndSettle(devnet);
      for (const account of accounts) expect(await client.ledger().expectedBalance(account, ZeroAddress)).to.equal(5n);
    });

    it("fails if the node does, and remembers no verdict from that", async () => {
      const { call } = client.provider;
      client.provider.call = (request) =>
        request.to === gateway.target
          ? Promise.reject(new NodeError("down", "no answer"))
          : call.call(client.provider, request);
      expect(await failureOf(client.requireRecipient(gateway.target))).to.be.instanceOf(NodeError);
      client.provider.call = call;
      await expectLost(client.requireRecipient(gateway.target), gateway.target);
    });

    it("guards a ledger's requests, raw and sponsored ones too, and a redirected claim", async () => {
      const [to, ledger, before] = [gateway.target, client.ledger(), await blocks()];
      const raw = { applicationId: 1n, payload: encodeLedgerAction({ type: "withdraw", tokenId: 0, amount: 1n, to }) };
      for (const send of [
        () => ledger.deposit({ amount: 1n, to }),
        () => ledger.transfer({ amount: 1n, to }),
        () => ledger.withdraw({ amount: 1n, to }),
        () => client.submit(raw),
        () => client.submit(raw, { sponsor: hub.signer(1) }),
        () => client.claim({ recipient: to }),
        () => layerZero().quoteRequest(raw),
      ]) {
        await expectLost(send(), to);
      }
      expect(await blocks()).to.deep.equal(before);
    });

    it("pays a claim that such an address is owed already", async () => {
      const [payee, tokenAddress] = [gateway.target, demo];
      await client.ledger().deposit({ tokenAddress, amount: 5n });
      const payload = encodeLedgerAction({ type: "withdraw", tokenId: 1, amount: 5n, to: payee });
      const value = (await client.application(1n)).minFee;
      await client.endpoint.connect(hub.signer()).submitRequest(1n, ZeroAddress, 0n, value, payload, { value });
      await relayAndSettle(devnet);
      expect((await client.claim({ payee })).paid.map(({ amount }) => amount)).to.deep.equal([5n]);
    });

    it("refuses ZetaChain's contracts and the router for funds in transit", async () => {
      const { planner } = zetaClient();
      const { gateway, systemContract, uniswapRouter } = devnet.zetaChain.settings.zetaChain;
      const { address: tokenAddress } = await planner.route.zrc20Of(demo);
      const user = await zetaClient().user();
      const code = await implementationOf(devnet.zetaChain.provider, planner.route.deployment.address);
      for (const recipient of [gateway, systemContract, uniswapRouter, tokenAddress, code].map(getAddress)) {
        await expectLost(planner.payOut(user, { tokenAddress, inTransit: true, recipient }), recipient);
      }
    });

    it("leaves the same bytes alone in an application that is not a ledger", () =>
      on("localhost", async () => {
        const { applicationId: app } = await taskJson("app:register", { appConfig: "0xff" });
        const payload = encodeLedgerAction({ type: "deposit", to: DEAD });
        expect((await taskJson("request", { app, payload })).state).to.equal("queued");
      }));

    it("judges a beneficiary and a return address on the user's chain, and refuses the hub's contracts there", async () => {
      const zeta = zetaClient();
      const deposit = { applicationId: 1n, tokenAddress: demo };
      const planners = [
        (terms) => layerZero().quoteRequest({ ...deposit, assetAmount: 5_000_000n, ...terms }),
        async (terms) =>
          zeta.check(await zeta.planner.deposit(await zeta.user(), { ...deposit, amount: 5_000_000n, ...terms })),
      ];
      const ours = ["DemoToken", "LayerZeroSpoke"].map((name) => remote.addressOf(name));
      for (const plan of planners) {
        for (const address of [DEAD, ...ours, gateway.target])
          await expectLost(plan({ returnAddress: address }), address);
        await expectLost(plan({ beneficiary: ours[1] }), ours[1]);
        await plan({ returnAddress: await deploySafe(remote) });
      }
      await expectLost(zeta.accountToCredit(zetaUser(CHAIN_IDS.remote, ours[1])), ours[1]);
    });
  });

  describe("in the tasks", () => {
    for (const via of [undefined, "layerzero", "zeta"]) {
      it(`refuses the token and a gateway as --to ${via ? `via ${via}` : "on the hub"}, and sends nothing`, () =>
        on(via ? "remote" : "localhost", async () => {
          const before = await blocks();
          for (const to of [demo, gateway.target, remote.addressOf("LayerZeroSpoke")]) {
            for (const task of ["deposit", "transfer", "withdraw", "claim"]) {
              const { cause } = await taskError(task, { ...(task === "claim" ? {} : ONE), via, to });
              expect(cause, task).to.equal(lost(to));
            }
          }
          expect(await blocks()).to.deep.equal(before);
        }));
    }

    it("prints nothing for a wallet that would lose its funds", () =>
      on("localhost", async () => {
        const [spoke, { depositAddress }] = [
          remote.addressOf("LayerZeroSpoke"),
          DEVNET_NETWORKS.zeta.settings.zetaChain.bitcoin,
        ];
        const incinerator = "1nc1nerator11111111111111111111111111111111";
        for (const [task, args, address] of [
          ["compose:encode", { ...ONE, account: "1", origin: "remote", to: spoke }, spoke],
          ["compose:encode", { ...ONE, account: "1", origin: "remote", returnTo: demo }, demo],
          ["compose:encode", { ...ONE, account: SOLANA, returnTo: incinerator }, incinerator],
          ["compose:encode", { token: "DEMO", account: SOLANA, action: "claim", to: demo }, demo],
          ["memo:encode", { account: BITCOIN, token: "DEMO", action: "claim", to: demo }, demo],
          ["memo:encode", { account: BITCOIN, token: "DEMO", amount: "0.01", to: depositAddress }, depositAddress],
        ] as const) {
          expect((await taskError(task, args)).cause).to.equal(lost(address));
        }
      }));

    it("refuses a transfer to a user of a chain with no way out, but not a withdrawal that anyone can send home", () =>
      on("remote", async () => {
        const adapter = DemoOftAdapter__factory.connect(hub.addressOf("DemoOftAdapter"), hub.signer());
        const args = { ...ONE, via: "layerzero", to: SOLANA };
        await taskJson("deposit", { ...ONE, amount: "5", via: "layerzero" });
        await relayAndSettle(devnet);
        for (const task of ["transfer", "withdraw"])
          expect((await taskError(task, args)).cause).to.include("could never take this out");

        await adapter.setPeer(EIDS.solana, zeroPadValue(STRANGER, 32));
        await taskJson("transfer", args);
        await gateway.setOft(adapter.target, false, parseEther("1000"), 3600);
        expect((await taskError("transfer", args)).cause).to.include("could never take this out");
        await taskJson("withdraw", args);
      }));

    it("refuses such a user's remote account by its address too", async () => {
      const { account: to } = await on("remote", () => taskJson("deposit", { ...ONE, via: "layerzero" }));
      await devnet.relay();
      await on("localhost", async () => {
        await taskJson("deposit", { ...ONE, to });
        await gateway.setOft(hub.addressOf("DemoOftAdapter"), false, parseEther("1000"), 3600);
        await gateway.setPeer(EIDS.remote, ZeroHash);
        expect((await taskError("deposit", { ...ONE, to })).cause).to.include("could never take this out");
      });
    });

    it("asks at a terminal before it pays an unknown contract, unless told yes, and never asks a script", () =>
      on("localhost", async () => {
        const args = { ...ONE, to: await withCode(hub, "0x00") };
        const before = await blocks();
        const { stderr, exitCode } = await atTerminal("no", () => runTask("deposit", args));
        expect(stderr).to.include(`${args.to} is a contract on localhost`).and.include("It was not confirmed.");
        expect([exitCode, await blocks()]).to.deep.equal([1, before]);
        await atTerminal("yes", () => taskJson("deposit", args));
        await atTerminal("no", () => taskJson("deposit", { ...args, yes: true }));
        await taskJson("deposit", args);
        expect(await client.ledger().expectedBalance(args.to, demo)).to.equal(3_000_000n);
      }));

    it("asks about somebody else's address on a live network only", () =>
      on("localhost", async () => {
        const deposit = (to) => atTerminal("no", () => runTask("deposit", { ...ONE, to }));
        expect((await deposit(STRANGER)).exitCode).to.equal(0);
        hre.network.live = true;
        expect((await deposit(STRANGER)).stderr).to.include(`${STRANGER} is not one of your accounts.`);
        expect((await deposit("1")).exitCode).to.equal(0);
      }));
  });
});
