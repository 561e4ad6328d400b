import { expect } from "chai";
import { AbiCoder, Contract, ZeroAddress, ZeroHash, id, toBeHex, zeroPadValue } from "ethers";
import { ARTIFACTS } from "../../src/devnet/layerzero/artifacts";
import { operate } from "../../src/devnet/layerzero/protocol";
import { stargateContract } from "../../src/devnet/layerzero/stargate";
import {
  DVNS,
  EIDS,
  LAYERZERO,
  LAYERZERO_OPERATOR,
  READ_CHANNEL,
  STARGATE,
  STARGATE_OPERATOR,
  labelledAddress,
} from "../../src/operations/networks/devnet";
import { DemoOft__factory, ERC1967Proxy__factory, LayerZeroGateway__factory } from "../../src/typechain";
import { loadDevnet, needsStargate, onNetwork } from "../helpers/devnet";
import { DAY, behindProviders, counting, pass } from "../helpers/faulty-node";
import { runTask } from "../helpers/tasks";
import { devnetConfig, lzEndpoint, oApp, wiringTasks } from "../helpers/wiring";

const GATEWAY = "LayerZeroGateway on localhost";
const ADAPTER = "DemoOftAdapter on localhost";
const STRANGER = labelledAddress("stranger");
const word = (address) => zeroPadValue(address, 32);
const rows = (findings, wanted) =>
  findings.filter(({ status }) => status === wanted).map(({ subject, check, detail }) => [subject, check, detail]);

describe("wire:check, on what the config does not name", () => {
  const run = wiringTasks();
  let devnet, hub, remote, gateway, adapter;
  beforeEach(async () => {
    devnet = await loadDevnet();
    ({ hub, remote } = devnet);
    gateway = LayerZeroGateway__factory.connect(hub.addressOf("LayerZeroGateway"), hub.signer());
    adapter = oApp(hub, "DemoOftAdapter");
  });

  const check = async (config?, status = "fail") =>
    rows((await run(devnet, "wire:check", { config })).findings, status);
  /** A config that lists DEMO's OFT, and leaves its wiring to someone else. */
  const thirdParty = (terms = {}) => devnetConfig((set) => Object.assign(set.ofts[0], { remotes: [], ...terms }));
  const newOft = () => new DemoOft__factory(hub.signer()).deploy(LAYERZERO.endpoint, [], 0);
  const uln = (...fields) =>
    AbiCoder.defaultAbiCoder().encode(["(uint64,uint8,uint8,uint8,address[],address[])"], [fields]);
  const ONE_DVN = uln(1, 1, 255, 0, [DVNS[0]], []);
  const setUln = (config, eid = EIDS.remote, app = adapter, library = LAYERZERO.receiveLibrary) =>
    lzEndpoint(hub).setConfig(app, library, [[eid, 2, config]]);

  /** Gives a contract a second receive library, with one DVN, for ten more blocks. */
  async function lingeringLibrary(app) {
    await hub.create(LAYERZERO_OPERATOR, ARTIFACTS.receiveLibrary, [LAYERZERO.endpoint]);
    const [{ contractAddress }] = await Promise.all(
      (await hub.provider.getBlock("latest")).transactions.map((hash) => hub.provider.getTransactionReceipt(hash)),
    );
    const library = new Contract(contractAddress, ARTIFACTS.receiveLibrary.abi, hub.signer(LAYERZERO_OPERATOR));
    await library.setDefaultUlnConfigs([[EIDS.remote, [1, 2, 0, 0, DVNS, []]]]);
    await operate(hub, "endpoint", "registerLibrary", [contractAddress]);
    await setUln(ONE_DVN, EIDS.remote, app, contractAddress);
    const expiry = (await hub.provider.getBlockNumber()) + 10;
    await lzEndpoint(hub).setReceiveLibraryTimeout(app, EIDS.remote, contractAddress, expiry);
    return contractAddress;
  }

  for (const [name, eids] of [
    ["LayerZeroGateway", [EIDS.solana]],
    ["DemoOftAdapter", [0, 101, 999, 30_000, 30_999]],
  ]) {
    it(`fails each peer of ${name} that the config lacks, until it is removed`, async () => {
      for (const eid of eids) await oApp(hub, name).setPeer(eid, word(STRANGER));
      const peers = eids.map((eid) => `${STRANGER} on endpoint id ${eid}`).join(", ");
      expect(await check()).to.deep.equal([
        [
          `${name} on localhost`,
          "other peers",
          `the config lacks ${peers}; add a connection, or have the owner set the peer to zero`,
        ],
      ]);
      for (const eid of eids) await oApp(hub, name).setPeer(eid, ZeroHash);
      expect(await check()).to.deep.equal([]);
    });
  }

  it("fails an OFT that the config lacks, though the endpoint has never allowed its token, and audits it", async () => {
    const oft = await newOft();
    await oft.setPeer(EIDS.solana, word(STRANGER));
    await setUln(ONE_DVN, EIDS.solana, oft);
    await gateway.setOft(oft, true, 1, 1);
    expect(await check()).to.deep.equal([
      [`${oft.target} on localhost`, `DVNs from ${EIDS.solana}`, "a single DVN can forge a message"],
      [GATEWAY, "other OFTs", `the config lacks ${oft.target} (trusted); a listing is for good, so add it to ofts`],
    ]);
  });

  it("fails a config that lacks the gateway", async () => {
    const config = devnetConfig();
    config.contracts = config.contracts.filter(({ contract }) => !contract.contractName.startsWith("LayerZero"));
    config.connections = config.connections.filter(({ from }) => !from.contractName.startsWith("LayerZero"));
    expect(await check(config)).to.deep.equal([
      [GATEWAY, "config", `the config lacks ${gateway.target}, so its peers and OFTs are not audited`],
    ]);
  });

  it("fails a replaced library of the gateway for as long as it still verifies", async () => {
    const library = await lingeringLibrary(gateway);
    const [[subject, name, detail], ...others] = await check();
    expect([subject, name, others]).to.deep.equal([`LayerZeroSpoke on remote -> ${GATEWAY}`, "former library", []]);
    expect(detail).to.include(`${library} still verifies, with ${DVNS[0]}; confirmations 1, but the config has`);
    await hub.rpc.send("hardhat_mine", ["0xa"]);
    expect(await check()).to.deep.equal([]);
  });

  it("fails a read channel whose DVNs cannot read the hub", async () => {
    await operate(remote, "dvnFeeLibrary", "setSupportedCmdTypes", [[{ targetEid: EIDS.hub, types: 0 }]]);
    expect(await check()).to.deep.equal([
      [
        `SolvencyReader on remote -> read channel ${READ_CHANNEL}`,
        "quote",
        `the library or a worker refuses to read ProcessorEndpoint on endpoint id ${EIDS.hub}`,
      ],
    ]);
  });

  describe("a third party's OFT", () => {
    it("passes with two DVNs, and names those whom trusting it means trusting", async () => {
      await adapter.setDelegate(gateway);
      await adapter.transferOwnership(STRANGER);
      const { findings, exitCode } = await run(devnet, "wire:check", { config: thirdParty() });
      expect(rows(findings, "unchecked")).to.deep.equal([
        [ADAPTER, "owner", `${STRANGER}, a single key, can forge its messages`],
        [ADAPTER, "delegate", `${gateway.target}, a contract, can forge its messages`],
        [ADAPTER, "peers' code", `it vouches for the senders on endpoint ids ${EIDS.remote}`],
      ]);
      expect(exitCode).to.equal(0);
    });

    const both = `${DVNS.join(" and ")}; confirmations 1`;
    for (const [fault, cause, detail] of [
      ["one DVN", () => setUln(ONE_DVN), "a single DVN can forge a message"],
      ["default DVNs", () => setUln(uln(1, 0, 255, 0, [], [])), `default config, which LayerZero can change: ${both}`],
      [
        "a default library",
        () => lzEndpoint(hub).setReceiveLibrary(adapter, EIDS.remote, ZeroAddress, 0),
        `default library, which LayerZero can change: ${LAYERZERO.receiveLibrary}`,
      ],
    ]) {
      it(`fails with ${fault} while it is trusted, and not once it can only deposit`, async () => {
        await cause();
        expect(await check(thirdParty())).to.deep.equal([[ADAPTER, `DVNs from ${EIDS.remote}`, detail]]);
        const config = thirdParty({ trusted: false });
        await run(devnet, "wire", { config });
        const { findings, exitCode } = await run(devnet, "wire:check", { config });
        expect(rows(findings, "pass")).to.deep.include([
          ADAPTER,
          `DVNs from ${EIDS.remote}`,
          `deposits only, though ${detail}`,
        ]);
        expect(exitCode).to.equal(0);
      });
    }

    it("passes with two DVNs of its own choice, whatever the defaults add", async () => {
      await setUln(uln(0, 2, 0, 0, DVNS, []));
      expect(await check(thirdParty())).to.deep.equal([]);
    });

    it("fails with one DVN in a replaced library that still verifies", async () => {
      const detail = `the former library ${await lingeringLibrary(adapter)} still verifies: a single DVN can forge a message`;
      expect(await check(thirdParty())).to.deep.equal([[ADAPTER, `DVNs from ${EIDS.remote}`, detail]]);
    });

    it("fails if its peer would refuse what goes home", async () => {
      await oApp(remote, "DemoToken").setPeer(EIDS.hub, ZeroHash);
      expect(await check(thirdParty())).to.deep.equal([
        [ADAPTER, "peer on remote", `${remote.addressOf("DemoToken")} does not have ${adapter.target} as its peer`],
      ]);
    });
  });

  describe("Stargate's pools", () => {
    const USDC = `${STARGATE.usdcPool} on localhost`;
    before(needsStargate);
    beforeEach(async () => ({ hub, remote } = devnet = await loadDevnet("stargate")));

    it("passes them for deposits only, and fails one that Stargate has retired", async () => {
      const { findings, failed, unchecked } = await run(devnet, "wire:check");
      expect([failed, unchecked]).to.deep.equal([0, 0]);
      expect(rows(findings, "pass")).to.deep.include([USDC, "peer on remote", "all 10 that we call"]);
      await stargateContract(hub, "tokenMessaging").setAssetId(ZeroAddress, 1);
      expect(await check()).to.deep.equal([[USDC, "peer on remote", "Stargate no longer sends through this pool"]]);
    });

    it("audits a trusted one by the pathways and the holders of TokenMessaging", async () => {
      const config = devnetConfig((set) => (set.ofts[1].trusted = true));
      await run(devnet, "wire", { config });
      const endpoint = lzEndpoint(hub).connect(hub.signer(STARGATE_OPERATOR));
      const pin = (config) =>
        endpoint.setConfig(STARGATE.tokenMessaging, LAYERZERO.receiveLibrary, [[EIDS.remote, 2, config]]);
      await endpoint.setReceiveLibrary(STARGATE.tokenMessaging, EIDS.remote, LAYERZERO.receiveLibrary, 0);
      await pin(uln(1, 2, 255, 0, DVNS, []));
      const { findings, failed } = await run(devnet, "wire:check", { config });
      const holder = `${STARGATE_OPERATOR}, a single key, can forge its messages`;
      expect(failed).to.equal(0);
      expect(rows(findings, "unchecked")).to.deep.equal([
        ...["owner", "messaging's owner", "delegate"].map((name) => [USDC, name, holder]),
        [USDC, "peers' code", `it vouches for the senders on endpoint ids ${EIDS.remote}`],
      ]);
      await pin(ONE_DVN);
      expect(await check(config)).to.deep.equal([
        [USDC, `DVNs from ${EIDS.remote}`, "a single DVN can forge a message"],
      ]);
    });
  });

  describe("after an upgrade", () => {
    /** The same code, but that no longer answers to one function. */
    async function remove(chain, address, signature) {
      const code = await chain.provider.getCode(address);
      await chain.rpc.send("hardhat_setCode", [
        address,
        code.replaceAll(id(signature).slice(2, 10), toBeHex(BigInt(id(signature).slice(0, 10)) + 1n, 4).slice(2)),
      ]);
    }

    it("names a function that an OFT behind a proxy has lost", async () => {
      const implementation = await newOft();
      const proxy = await new ERC1967Proxy__factory(hub.signer()).deploy(implementation, id("token()").slice(0, 10));
      await gateway.setOft(proxy, true, 1, 1);
      const config = devnetConfig((set) =>
        set.ofts.push({ hub: { address: proxy.target }, trusted: true, limit: 1n, window: 1 }),
      );
      const { findings, exitCode } = await run(devnet, "wire:check", { config });
      expect(rows(findings, "unchecked").map(([, name]) => name)).to.deep.equal(["upgrade authority"]);
      expect(exitCode).to.equal(0);

      await remove(hub, implementation.target, "approvalRequired()");
      expect(await check(config)).to.deep.equal([
        [`${proxy.target} on localhost`, "functions", `${proxy.target} lacks approvalRequired()`],
      ]);
    });

    for (const [contract, name, signature] of [
      ["endpoint", "endpoint's functions", "isSendingMessage()"],
      ["endpoint", "endpoint's functions", "delegates(address)"],
      ["receiveLibrary", "receive library's functions", "commitVerification(bytes,bytes32)"],
    ]) {
      it(`names ${signature} when the ${contract} has lost it`, async () => {
        await remove(hub, LAYERZERO[contract], signature);
        expect(await check()).to.deep.equal([
          ["LayerZero on localhost", name, `${LAYERZERO[contract]} lacks ${signature}`],
        ]);
      });
    }
  });

  describe("on an old deployment", () => {
    const UNSEEN = "none for the endpoint's tokens, but only logs show an OFT of another token, and";
    /** The findings about what the config lacks, and the log queries that they took. */
    const behind = (provider) =>
      onNetwork(devnet, "remote", () =>
        behindProviders(devnet, async (nodes) => {
          Object.assign(nodes.localhost, provider);
          const { result, of } = await counting(nodes, () => runTask("wire:check", { json: true }));
          const findings = JSON.parse(result.stdout).findings.filter(({ check }) => check.startsWith("other "));
          return { failed: rows(findings, "fail"), unchecked: rows(findings, "unchecked"), queries: of("eth_getLogs") };
        }),
      );

    it("says after a year of 500-block pages what it could not see, and still finds a peer", async () => {
      await gateway.setPeer(EIDS.solana, word(STRANGER));
      await pass(devnet, 365 * DAY);
      const { failed, unchecked, queries } = await behind({});
      expect(failed.map(([subject, name]) => [subject, name])).to.deep.equal([[GATEWAY, "other peers"]]);
      expect(unchecked.map(([, , detail]) => detail.replace(/\d+$/, "N"))).to.deep.equal([
        `${UNSEEN} 200 queries reached back only to block N`,
      ]);
      expect(queries).to.be.at.most(220);
    });

    for (const prunedAs of ["nothing", "logs", 4444]) {
      it(`does not pass on logs that are pruned (${prunedAs}), and finds the OFT of an allowed token without them`, async () => {
        const oft = await newOft();
        const endpoint = new Contract(
          hub.addressOf("ProcessorEndpoint"),
          ["function setTokenAllowed(address, bool)"],
          hub.signer(),
        );
        await gateway.setOft(oft, false, 1, 1);
        const provider = { prunedAs, prunedBefore: (await pass(devnet, 60)) - 10 };
        expect((await behind(provider)).unchecked).to.deep.equal([
          [GATEWAY, "other OFTs", `${UNSEEN} the node has pruned the oldest`],
        ]);
        await endpoint.setTokenAllowed(oft, true);
        expect((await behind(provider)).failed).to.deep.equal([
          [
            GATEWAY,
            "other OFTs",
            `the config lacks ${oft.target} (deposits only); a listing is for good, so add it to ofts`,
          ],
        ]);
      });
    }
  });
});
