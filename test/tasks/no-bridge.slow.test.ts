import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { base58 } from "@scure/base";
import { expect } from "chai";
import { Wallet, ZeroAddress, dataLength, id, parseEther, solidityPacked, toBeHex } from "ethers";
import hre from "hardhat";
import {
  EndpointClient,
  GatewayClient,
  LayerZeroClient,
  LayerZeroGatewayClient,
  parseRemoteAddress,
  routeViaLayerZero,
  routeWithoutBridge,
} from "../../src";
import { observeBitcoin, observeSolana } from "../../src/devnet/zeta/foreign";
import { CHAIN_IDS, EIDS } from "../../src/operations/networks/devnet";
import { ETH } from "../../src/protocol/types";
import { DemoOftAdapter__factory } from "../../src/typechain";
import { balanceOn, erc20 } from "../contracts/gateways/zeta/world";
import { failureOf } from "../helpers/client";
import { registerConfidential, settleConfidential } from "../helpers/confidential-devnet";
import { loadDevnet, onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { SmartWallet } from "../helpers/wallets";

const SOLANA = base58.encode(Uint8Array.of(0x58, ...Array(31).fill(0x66)));
const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const [DAY, RECOVERY] = [86_400, "7"];
const viewingKey = id("a viewing key that no wallet derives");
const LAYOUTS = [
  ["layerzero", "localhost", "LayerZeroGateway", EIDS.remote],
  ["zeta", "localhost", "ZetaReceiver", CHAIN_IDS.remote],
  ["zeta", "zeta", "ZetaGateway", CHAIN_IDS.remote],
];

describe("With the bridges and the processor gone", () => {
  let devnet, hub;
  const on = (network, name, args, run = taskJson) => onNetwork(devnet, network, () => run(name, args));
  const pass = async (seconds) => (
    await devnet.hub.rpc.send("evm_increaseTime", [seconds]),
    devnet.hub.rpc.send("evm_mine")
  );
  const load = async (layout = "localhost") => {
    devnet = await loadDevnet(layout);
    await registerConfidential(devnet);
    hub = new EndpointClient(devnet.deployment, devnet.hub.signer());
  };

  /** With no deployment files. On the hub it has no settings either, and no other chain's node answers. */
  const alone = (name, args, run = taskJson, network = devnet.hub.name) =>
    onNetwork(devnet, network, async () => {
      hre.config.paths.deployments = mkdtempSync(join(tmpdir(), "no-files-"));
      const others = devnet.chains.filter((chain) => network === devnet.hub.name && chain !== devnet.hub);
      for (const other of others) hre.config.networks[other.name].url = "";
      if (others.length > 0) hre.config.networks[network].processorEndpoint = { pollMs: 40 };
      return run(name, args).finally(() => rmSync(hre.config.paths.deployments, { recursive: true }));
    });

  /** Runs the command that a task has suggested. */
  function follow(text, run = runTask) {
    const [name, ...words] = [...text.matchAll(/npx hardhat (.*) --network/g)].at(-1)[1].split(" ");
    const flags = [...words.join(" ").matchAll(/--([\w-]+)(?: (?!--)(\S+))?/g)];
    const camel = (flag) => flag.replace(/-(\w)/g, (_, letter) => letter.toUpperCase());
    return alone(name, Object.fromEntries(flags.map(([, flag, value = true]) => [camel(flag), value])), run);
  }

  async function expectNothingLeft(account, token) {
    const left = [await balanceOn(devnet.hub, token, account), await hub.endpoint.pendingClaims(token, account)];
    for (const app of [1n, 2n]) left.push(await hub.endpoint.appCustody(app, token));
    expect([
      ...left,
      await balanceOn(devnet.hub, ETH, account),
      await hub.endpoint.pendingClaims(ETH, account),
    ]).to.deep.equal(Array(6).fill(0n));
  }

  for (const [via, layout, contract, origin] of LAYOUTS) {
    it(`a key gets a queued deposit and a confidential balance out of ${contract}, by addresses alone`, async () => {
      await load(layout);
      const deposit = (args) => on("remote", "deposit", { via, token: "DEMO", from: "1", ...args });
      const { account } = await deposit({ app: "2", amount: "25" });
      await settleConfidential(devnet);
      await deposit({ amount: "10" });
      await devnet.relay();
      const [{ request }] = await hub.openRequests(1n, account);
      const [token, wallet] = [request.tokenAddress, devnet.hub.accounts[1]];
      const [before, owned] = [await balanceOn(devnet.hub, token, wallet), await hub.endpoint.totalAppCustody(token)];
      await pass(8 * DAY);
      await hub.freeze(2n);

      const way = { via, noBridge: true, gateway: devnet.hub.addressOf(contract), origin: `${origin}`, from: "1" };
      const cancelled = await alone("cancel", { ...way, request: request.id }, runTask);
      expect(cancelled.stderr).to.include("anyone can send the funds into the bridge");
      expect((await follow(cancelled.stderr)).stdout).to.include(
        `Strangers cannot now send the funds of ${account} home.`,
      );
      const shown = await alone("balances", { ...way, app: "2" }, runTask);
      expect(shown.stdout).to.include("Its user has stopped strangers from sending its funds home.");
      const exited = await follow(shown.stdout);
      expect([exited.exitCode, exited.stderr]).to.satisfy(([code, text]) => code === 0 && !text.includes("Warning"));
      const { claims } = await follow((await follow(exited.stdout)).stdout, taskJson);

      expect(claims.map(({ state, recipient }) => [state, recipient])).to.deep.equal(Array(2).fill(["paid", wallet]));
      expect((await balanceOn(devnet.hub, token, wallet)) - before).to.equal(owned);
      await expectNothingLeft(account, token);
    });
  }

  it("a key with no ETH on the hub withdraws, puts some back and is paid, through a sponsor and from its own network", async () => {
    await load();
    const [via, token, wallet] = ["layerzero", devnet.hub.addressOf("DemoToken"), devnet.hub.accounts[1]];
    await on("remote", "deposit", { via, token: "DEMO", amount: "25", from: "1" });
    await relayAndSettle(devnet);
    await devnet.hub.rpc.send("hardhat_setBalance", [wallet, "0x0"]);
    await on("localhost", "pause", { via });
    await new LayerZeroGatewayClient(hub, devnet.hub.addressOf("LayerZeroGateway")).oApp
      .connect(hub.signer)
      .setOft(devnet.hub.addressOf("DemoOftAdapter"), false, 0, DAY);
    const before = await balanceOn(devnet.hub, token, wallet);
    const way = { via, noBridge: true, token: "DEMO", from: "1" };

    expect((await on("remote", "withdraw", { ...way, amount: "20" }, taskError)).remedy).to.include("--sponsor");
    await on("remote", "withdraw", { ...way, amount: "20", sponsor: "3" });
    await relayAndSettle(devnet);
    expect((await on("remote", "deposit", { ...way, amount: "21", sponsor: "3" }, taskError)).cause).to.equal(
      "With no bridge a deposit comes out of the remote account, which has 20 DEMO.",
    );
    await on("remote", "deposit", { ...way, amount: "2", sponsor: "3" });
    await relayAndSettle(devnet);
    await on("remote", "claim", { ...way, sponsor: "3" });
    expect((await balanceOn(devnet.hub, token, wallet)) - before).to.equal(18_000_000n);
    expect(await hub.endpoint.appCustody(1n, token)).to.equal(7_000_000n);
  });

  /** Leaves a confidential balance and a queued deposit behind, and has the recovery address take them. */
  async function recover({ act, ...user }, contract) {
    await act({ action: "name-recovery", to: devnet.hub.accounts[RECOVERY] });
    if (user.as !== BITCOIN) await act({ app: "2", viewingKey });
    await settleConfidential(devnet);
    await act({});
    await devnet.relay();
    await pass(8 * DAY);
    await hub.freeze(2n);

    const way = { ...user, noBridge: true, gateway: devnet.hub.addressOf(contract), from: RECOVERY };
    const { as, ...looking } = { ...way, account: user.as };
    const { account, openRequests, recoveryAddress } = await alone("balances", looking);
    const { tokenAddress: token } = (await hub.status(openRequests[0].requestId)).request;
    const before = await balanceOn(devnet.hub, token, recoveryAddress);
    const owned = (await hub.endpoint.totalAppCustody(token)) + (await balanceOn(devnet.hub, token, account));
    expect((await alone("claim", { ...way, token, from: "8" }, taskError)).cause).to.match(
      new RegExp(`cannot command the remote account of ${as} .* whose recovery address is ${recoveryAddress}`),
    );
    await alone("stop-trips", way);
    await alone("cancel", { ...way, request: openRequests[0].requestId });
    if (as !== BITCOIN) await alone("exit", { ...looking, app: "2", viewingKey });
    await alone("claim", way);
    expect((await balanceOn(devnet.hub, token, devnet.hub.accounts[RECOVERY])) - before).to.equal(owned);
    await expectNothingLeft(account, token);
  }

  it("a Solana user of LayerZero gets all back through a recovery address", async () => {
    await load();
    const [peer, { bytes }] = [toBeHex(0xfeed, 32), parseRemoteAddress(SOLANA)];
    const adapter = DemoOftAdapter__factory.connect(devnet.hub.addressOf("DemoOftAdapter"), hub.signer);
    await adapter.setPeer(EIDS.solana, peer);
    // What the adapter would hold for the tokens that are on Solana.
    await erc20(devnet.hub, await adapter.token()).transfer(adapter, 10_000_000n);
    async function act(args) {
      const order = { account: SOLANA, token: "DEMO", ...(args.action ? args : { amount: "5", ...args }) };
      const { to, send, composeMsg, extraOptions: options, dstEid } = await on("localhost", "compose:encode", order);
      const message = solidityPacked(
        ["bytes32", "uint64", "bytes32", "bytes"],
        [to, send.baseUnits, bytes, composeMsg],
      );
      devnet.layerZero.inject({
        srcEid: EIDS.solana,
        sender: peer,
        dstEid,
        receiver: adapter.target,
        message,
        options,
      });
    }
    await recover({ act, via: "layerzero", as: SOLANA }, "LayerZeroGateway");
  });

  for (const [, layout, contract] of LAYOUTS.slice(1)) {
    for (const [origin, from, amount] of [
      ["solana", SOLANA, "5"],
      ["bitcoin", BITCOIN, "0.01"],
    ]) {
      it(`a user of ${origin} gets all back from ${contract} through a recovery address`, async () => {
        await load(layout);
        async function act(args) {
          const deposit = { amount, token: layout === "zeta" ? undefined : "DEMO" };
          const told = await on("zeta", "memo:encode", {
            origin,
            account: from,
            ...(!args.action && deposit),
            ...args,
          });
          const { pay, opReturn, receiver, payload: message, abortAddress } = told;
          const payment = { from, amount: BigInt(pay.baseUnits) };
          if (opReturn) expect(dataLength(`0x${opReturn}`)).to.be.at.most(80);
          if (opReturn) observeBitcoin(devnet.zeta, { ...payment, memo: `0x${opReturn}` });
          else observeSolana(devnet.zeta, { ...payment, receiver, message, abortAddress });
        }
        await recover({ act, via: "zeta", as: from, origin: `${CHAIN_IDS[origin]}` }, contract);
      });
    }
  }

  it("an ERC-4337 account gets all back through a recovery address, and its owner's key gets nothing", async () => {
    await load();
    const wallet = await new SmartWallet(devnet.remote).open();
    await erc20(devnet.remote, devnet.remote.addressOf("DemoToken")).transfer(wallet.address, 10_000_000n);
    const keyed = new EndpointClient(devnet.deployment, devnet.hub.provider, { viewingKey });
    const gateway = new LayerZeroGatewayClient(keyed, devnet.hub.addressOf("LayerZeroGateway"));
    const spoke = {
      chainId: devnet.remote.chainId,
      eid: EIDS.remote,
      hubEid: EIDS.hub,
      address: devnet.remote.addressOf("LayerZeroSpoke"),
    };
    const client = new LayerZeroClient(gateway, spoke, wallet);
    const route = await routeViaLayerZero(client);
    async function act({ to, app = "1" }) {
      const deposit = { applicationId: BigInt(app), token: await route.token("DEMO"), amount: 5_000_000n };
      await (await (to ? route.planRecovery(to) : route.planRequest(deposit))).send();
    }
    await recover({ act, via: "layerzero", as: wallet.address, origin: `${EIDS.remote}` }, "LayerZeroGateway");

    const owner = new Wallet(id("an owner"));
    const signs = { getAddress: () => wallet.address, signTypedData: (...data) => owner.signTypedData(...data) };
    const signed = await routeWithoutBridge(new GatewayClient(hub, gateway.address), await client.user(), {
      wallet: signs,
    });
    expect((await failureOf((await signed.planTrips(false)).send())).message).to.include("only a key counts");
  });

  for (const [via, layout, contract] of LAYOUTS) {
    it(`name-recovery names one over the bridge to ${contract}, and takes it away without`, async () => {
      await load(layout);
      const way = { via, gateway: devnet.hub.addressOf(contract) };
      const named = async () => (await on("remote", "balances", { via })).recoveryAddress;
      const sending = (name, args) => withServices(devnet, () => taskJson(name, args));
      const { state, transactionHash: tx } = await alone(
        "name-recovery",
        { ...way, to: RECOVERY, wait: true },
        sending,
        "remote",
      );
      expect([state, await named()]).to.deep.equal(["completed", devnet.hub.accounts[RECOVERY]]);
      expect((await on("remote", "status", { tx }, runTask)).stdout).to.include("on the hub can now command");
      await on("remote", "name-recovery", { via, noBridge: true, clear: true });
      expect(await named()).to.equal(undefined);
    });
  }

  it("the pauser stops every stranger's trip home, and send-home says why", async () => {
    await load();
    const via = "layerzero";
    const { account } = await on("remote", "balances", { via });
    await erc20(devnet.hub, devnet.hub.addressOf("DemoToken")).transfer(account, 1_000_000n);
    const sendHome = (run) => on("localhost", "send-home", { via, account: "0", origin: "remote" }, run);
    expect((await on("localhost", "pause", { via, trips: true, from: "3" }, taskError)).cause).to.include(
      "does not hold the pauser role",
    );
    const { stdout } = await on("localhost", "pause", { via, trips: true }, runTask);
    expect(stdout).to.include("stop its deposits too: npx hardhat pause --via layerzero --network localhost");
    expect(await sendHome(taskError)).to.include({ name: "TripsStopped" });
    expect(await on("localhost", "unpause", { via, trips: true })).to.include({ tripsPaused: false });
    expect((await sendHome(taskJson)).claims[0].amount).to.equal("1");
  });

  it("bad input is refused before any transaction", async () => {
    await load();
    const [gateway, receiver, endpoint] = ["LayerZeroGateway", "ZetaReceiver", "ProcessorEndpoint"].map((name) =>
      devnet.hub.addressOf(name),
    );
    const way = { via: "layerzero", noBridge: true, gateway, origin: `${EIDS.remote}` };
    await hub.signer.sendTransaction({ to: (await alone("balances", way)).account, value: parseEther("1") });
    const before = await devnet.hub.provider.getBlockNumber();
    for (const [name, args, cause] of [
      ["claim", { ...way, origin: undefined }, "The same address on two chains is two users"],
      ["claim", { ...way, origin: "42161" }, "42161 is the chain id of Arbitrum."],
      ["claim", { ...way, via: "zeta", gateway: receiver, origin: "30110" }, "30110 is the endpoint id of Arbitrum."],
      ["claim", { ...way, gateway: undefined }, "has no LayerZeroGateway."],
      ["claim", { ...way, gateway: receiver }, `has no LayerZeroGateway at ${receiver}.`],
      [
        "claim",
        { ...way, gateway: devnet.hub.addressOf("LayerZeroGateway_Implementation") },
        "has no LayerZeroGateway at",
      ],
      ["claim", { ...way, endpoint: receiver }, `serves the endpoint ${endpoint}.`],
      ["claim", { ...way, to: gateway }, "would be lost"],
      ["claim", { ...way, returnTo: "2" }, "--return-to does not go with --no-bridge."],
      ["claim", { ...way, as: SOLANA, origin: undefined }, "which has no recovery address"],
      ["claim", { ...way, noBridge: false }, "--origin needs --no-bridge."],
      ["claim", { noBridge: true }, "--no-bridge works only through a bridge."],
      ["claim", { gateway }, "--gateway works only through a bridge."],
      ["name-recovery", way, "--to is missing."],
      ["name-recovery", { ...way, to: endpoint }, "would be lost"],
      ["name-recovery", { ...way, to: ZeroAddress }, "would be lost"],
      ["stop-trips", {}, "--via is missing."],
    ]) {
      expect((await alone(name, args, taskError)).cause, JSON.stringify(args)).to.include(cause);
    }
    expect(await devnet.hub.provider.getBlockNumber()).to.equal(before);
    for (const origin of ["30110", "arbitrum", "Arbitrum"])
      expect((await alone("balances", { ...way, origin })).origin).to.equal("30110");
  });
});
