import { expect } from "chai";
import { AbiCoder, ZeroHash, id, keccak256, toBeHex, zeroPadValue } from "ethers";
import { ROLES } from "../../src/operations/deploy/roles";
import { CHAIN_IDS, ZETA, ZETA_OPERATOR, labelledAddress } from "../../src/operations/networks/devnet";
import { ARTIFACTS } from "../../src/devnet/zeta/artifacts";
import { asProtocol, invoke } from "../../src/devnet/zeta/protocol";
import {
  AccessManager__factory,
  ProcessorEndpoint__factory,
  ZetaReceiver__factory,
  ZetaRouter__factory,
} from "../../src/typechain";
import { CORE_REGISTRY } from "../../src/bridges/zeta/limits";
import { zetaWiring } from "../../src/operations/wiring/zeta";
import { loadDevnet } from "../helpers/devnet";
import { atTerminal } from "../helpers/terminal";
import { blockNumbers, wiringTasks } from "../helpers/wiring";

const STRANGER = labelledAddress("stranger");
const hash = (...words) =>
  BigInt(
    keccak256(
      AbiCoder.defaultAbiCoder().encode(
        words.map(() => "uint256"),
        words,
      ),
    ),
  );
const namespace = (name) => hash(BigInt(id(`processor-endpoint.${name}`)) - 1n) & ~0xffn;
const operate = (chain, to, artifact, method, ...args) =>
  invoke(chain, { from: ZETA_OPERATOR, to }, ARTIFACTS[artifact], method, args);

describe("wire and wire:check, for ZetaChain", () => {
  const run = wiringTasks();
  let devnet, gateway, router, demo;

  async function load(hub) {
    devnet = await loadDevnet(hub);
    const routed = hub === "localhost";
    gateway = ZetaReceiver__factory.connect(
      devnet.hub.addressOf(routed ? "ZetaReceiver" : "ZetaGateway"),
      devnet.hub.signer(),
    );
    if (routed)
      router = ZetaRouter__factory.connect(devnet.zetaChain.addressOf("ZetaRouter"), devnet.zetaChain.signer());
    const home = routed ? devnet.hub : devnet.remote;
    const zrc20 = devnet.zeta.asset(home.chainId, home.addressOf("DemoToken"));
    demo = { ...zrc20, home, listed: routed ? zrc20.token : zrc20.address };
  }

  /** The failures, with the settings of ZetaChain's network changed if that is asked for. */
  async function failures(changed = {}) {
    const sites = devnet.sites.map((site) =>
      site.name === "zeta"
        ? { ...site, settings: { ...site.settings, zetaChain: { ...site.settings.zetaChain, ...changed } } }
        : site,
    );
    const findings = await zetaWiring(sites).check();
    return findings.filter(({ status }) => status === "fail").map(({ check, detail }) => `${check}: ${detail}`);
  }

  const erase = (chain, contract, slot) =>
    chain.rpc.send("hardhat_setStorageAt", [contract.target, toBeHex(slot), ZeroHash]);
  const disconnectReceiver = () => erase(devnet.hub, gateway, namespace("ZetaReceiver"));
  const disconnectRouter = () => erase(devnet.zetaChain, router, namespace("ZetaRouter"));
  const unlist = (shortId) => erase(devnet.zetaChain, router, hash(shortId, namespace("ZetaRouter") + 1n));

  for (const hub of ["localhost", "zeta"]) {
    describe(`with the hub on ${hub}`, () => {
      beforeEach(() => load(hub));

      it("passes on the devnet, and has nothing to send", async () => {
        const { findings, failed, unchecked } = await run(devnet, "wire:check");
        const links = [...(hub === "zeta" ? [] : [hub]), "remote", "Bitcoin", "Solana"];
        expect(
          [...new Set(findings.map(({ subject }) => subject))].filter((each) => each.startsWith("Zeta")),
        ).to.deep.equal([
          ...(hub === "zeta" ? ["ZetaGateway on zeta"] : ["ZetaRouter on zeta", "ZetaReceiver on localhost"]),
          "ZetaChain's contracts on zeta",
          ...links.map((name) => `ZetaChain's link to ${name}`),
        ]);
        expect([failed, unchecked]).to.deep.equal([0, 0]);
        expect(await run(devnet, "wire")).to.deep.include({ calls: [], exitCode: 0 });
      });

      it("names each pause", async () => {
        await gateway.setDepositsPaused(true);
        await operate(devnet.zetaChain, ZETA.gateway, "gatewayZevm", "pause");
        await operate(devnet.remote, ZETA.gateway, "gatewayEvm", "pause");
        await operate(devnet.remote, ZETA.custody, "custody", "pause");
        const paused = `gateway: ${ZETA.gateway} is paused`;
        expect(await failures()).to.deep.equal([
          "deposits: paused",
          paused,
          paused,
          `custody: ${ZETA.custody} is paused`,
        ]);
      });

      it("names a token off the whitelist, an empty pool, and a chain without a gas price or a gas coin", async () => {
        const { zetaChain } = devnet;
        await operate(demo.home, ZETA.custody, "custody", "unwhitelist", demo.token);
        const pool = (await zetaWiring(devnet.sites).check()).find(({ check }) => check === `pool of ${demo.symbol}`);
        // A pair keeps its reserves in slot 8.
        await erase(zetaChain, { target: pool.detail }, 8);
        await invoke(zetaChain, asProtocol(ZETA.systemContract), ARTIFACTS.systemContract, "setGasPrice", [
          CHAIN_IDS.bitcoin,
          0,
        ]);
        await operate(
          zetaChain,
          CORE_REGISTRY,
          "registry",
          "setZRC20TokenActive",
          devnet.zeta.asset(CHAIN_IDS.solana).address,
          false,
        );
        expect(await failures()).to.deep.equal([
          `whitelist of ${demo.symbol}: ZetaChain's custody does not take ${demo.token}`,
          `pool of ${demo.symbol}: ${demo.address} has no liquidity against ZETA`,
          "gas price: chain 18444 has none, so withdrawals revert",
          "gas coin: chain 902 has no active one in ZetaChain's registry",
        ]);
      });

      it("names a low float, a missing price, a function under the wrong role and a holder without its role", async () => {
        const endpoint = ProcessorEndpoint__factory.connect(devnet.deployment.address, devnet.hub.provider);
        const manager = AccessManager__factory.connect(await gateway.authority(), devnet.hub.signer());
        await gateway.withdrawFloat(STRANGER, (await gateway.floatStatus()).available);
        await gateway.setFloatPrice(demo.listed, 0);
        await manager.setTargetFunctionRole(gateway, [gateway.upgradeToAndCall.fragment.selector], ROLES.pauser);
        await manager.revokeRole(ROLES.float, devnet.hub.accounts[0]);
        expect(await failures()).to.deep.equal([
          "float: too low: it holds 0.0, and advances up to 0.001",
          `float price ${(await endpoint.listedTokens()).indexOf(demo.listed)}: none for ${demo.listed}`,
          "upgrader role: upgradeToAndCall needs role 4, and not 1",
          `float role: ${devnet.hub.accounts[0]} does not hold it`,
        ]);
      });

      it("names a wrong address or chain id in the config", async () => {
        const bitcoin = { chainId: CHAIN_IDS.bitcoin, depositAddress: "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2" };
        expect(await failures({ gateway: STRANGER, bitcoin, solana: { chainId: CHAIN_IDS.remote } })).to.deep.equal([
          `ZetaChain's gateway: ${ZETA.gateway}, but the config has ${STRANGER}`,
          `gateway: ${STRANGER} is not that contract`,
          `deposit address: ${bitcoin.depositAddress} is not an address of Bitcoin's regtest`,
          "chain id: 31338 is not an id of Solana",
        ]);
      });
    });
  }

  describe("what is set only once", () => {
    beforeEach(() => load("localhost"));

    it("fails the check while it is unset, and is sent once, the router's connection last", async () => {
      await Promise.all([disconnectReceiver(), disconnectRouter(), unlist(0), unlist(1)]);
      const settings = ["router", "asset 0", "asset 1", "receiver"];
      expect(await failures()).to.deep.equal(settings.map((setting) => `${setting}: not set`));
      const { calls, sent, stderr } = await atTerminal("yes", () => run(devnet, "wire"));
      for (const setting of settings) expect(stderr).to.include(`: ${setting} cannot be undone.`);
      expect([calls.map(({ setting }) => setting), sent]).to.deep.equal([settings, 4]);
      expect(await failures()).to.deep.equal([]);
      expect((await zetaWiring(devnet.sites).plan()).calls).to.deep.equal([]);
    });

    const faults = {
      "another receiver": async () => {
        await disconnectRouter().then(() => router.getFunction("connect")(STRANGER));
        return `receiver: set for good to ${STRANGER}, and not to ${gateway.target}`;
      },
      "another router": async () => {
        await disconnectReceiver().then(() => gateway.getFunction("connect")(STRANGER, STRANGER));
        return `router: set for good to ${STRANGER}, and not to ${router.target}`;
      },
      "another account implementation": async () => {
        await disconnectReceiver().then(() => gateway.getFunction("connect")(router, STRANGER));
        return "router: set for good with another account implementation, so aborted funds would be lost";
      },
      "a listing for another token": async () => {
        await unlist(1).then(() => router.listAsset(1, demo.address, STRANGER));
        return `asset 1: set for good to ${demo.address} for ${STRANGER}, and not to ${demo.address} for ${demo.token}`;
      },
      "a ZRC-20 with other decimals than its token": async () => {
        await unlist(1);
        const code = await devnet.hub.provider.getCode(ZETA.wrappedZeta);
        await devnet.hub.rpc.send("hardhat_setCode", [demo.token, code]);
        // Wrapped ZETA keeps its decimals in slot 2.
        await devnet.hub.rpc.send("hardhat_setStorageAt", [demo.token, "0x2", zeroPadValue("0x12", 32)]);
        return `asset 1: ${demo.address} has 6 decimals, but ${demo.token} has 18`;
      },
    };
    for (const [fault, cause] of Object.entries(faults)) {
      it(`reports ${fault} as a failure, and sends nothing`, async () => {
        const failure = await cause();
        expect(await failures()).to.deep.equal([failure]);
        await unlist(0);
        const before = await blockNumbers(devnet);
        const { error, exitCode } = await run(devnet, "wire");
        expect([error.cause.replace(/^\w+ on \w+, /, ""), exitCode]).to.deep.equal([`${failure}.`, 1]);
        expect(await blockNumbers(devnet)).to.deep.equal(before);
      });
    }

    it("refuses a hub whose ZetaChain network is missing from the config", async () => {
      const wiring = zetaWiring(devnet.sites.filter(({ name }) => name !== "zeta"));
      await expect(wiring.plan()).to.be.rejectedWith(
        "The hub localhost names zeta as ZetaChain, but the config has no such",
      );
    });
  });
});
