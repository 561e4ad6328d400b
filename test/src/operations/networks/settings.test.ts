import { expect } from "chai";
import hre from "hardhat";
import { soleGovernance } from "../../../../src/operations/deploy/roles";
import { stargateOfts } from "../../../../src/operations/networks/layerzero";
import { MAINNET } from "../../../../src/operations/networks/sets";
import { addNetworks } from "../../../../tasks/runtime/config";
import { layerZeroConfigOf, networksOf, settingsOf } from "../../../../tasks/runtime/hubs";
import { liveNetworkOf, requireSettings } from "../../../../tasks/runtime/live";

const url = "http://127.0.0.1:1";
const [A, B, C] = ["11", "22", "33"].map((byte) => `0x${byte.repeat(20)}`);
const KEY = `0x${"44".repeat(32)}`;
const ROLES = Object.keys(soleGovernance(A).holders);
const HOLDERS = [...ROLES, "oapp_owner", "oapp_delegate"].map((use) => `BASE_${use.toUpperCase()}`);
const ENV = {
  ...Object.fromEntries([...HOLDERS, "ARBITRUM_OAPP_OWNER", "ARBITRUM_OAPP_DELEGATE"].map((name) => [name, A])),
  MAINNET_DEPLOYER_KEY: KEY,
  MAINNET_ZETA: "on",
};

function configOf(own, env = ENV) {
  const networks = { localhost: { url, accounts: "remote" }, ...own };
  addNetworks({ networks }, env);
  return { ...hre.config, networks };
}
const changed = (processorEndpoint) => ({ url: "", processorEndpoint });
const graphOf = (config) => layerZeroConfigOf({ network: { name: "base", live: true }, config });

function optimism(change = () => undefined) {
  const contracts = { endpoint: A, sendLibrary: A, receiveLibrary: A, executor: A, owner: A, delegate: A };
  const layerZero = { eid: 30_111, ...contracts, dvns: { LayerZero: A, Nethermind: B } };
  const network = { url, chainId: 10, processorEndpoint: { hub: "base", layerZero } };
  change(network.processorEndpoint, network);
  return network;
}

describe("A network's settings", () => {
  const usual = settingsOf(configOf({}), "base");

  it("stay built in when only the URL changes, as do the chain id and the keys", () => {
    const { networks } = configOf({ base: { url } }, { ...ENV, BASE_RPC_URL: "http://127.0.0.1:2" });
    expect(networks.base).to.deep.include({ url, chainId: 8453, accounts: [KEY], processorEndpoint: usual });
    expect(usual).to.include.keys("governance", "layerZero", "zeta");
  });

  it("leave ZetaChain off in both built-in sets, unless they ask for it", () => {
    const env = { ...ENV, MAINNET_ZETA: "", ZETA_MAINNET_RPC_URL: url };
    const config = configOf({}, env);
    for (const name of ["base", "arbitrum", "zeta-mainnet", "base-sepolia", "arbitrum-sepolia", "zeta-testnet"])
      expect(settingsOf(config, name), name).not.to.have.any.keys("zeta", "zetaChain");
    expect(networksOf(config, "base").used).to.deep.equal(["base"]);
    const own = optimism((settings) => (settings.zeta = { network: "zeta-mainnet", gateway: A }));
    for (const asking of [{ base: changed({ zeta: {} }) }, { own }])
      expect(settingsOf(configOf(asking, env), "base").zeta).to.eql(usual.zeta);
  });

  it("merge key by key, and need no variable for a key that the config gives", () => {
    const base = changed({ governance: { holders: { pauser: B } }, layerZero: { dvns: { X: B, Y: C } } });
    const config = configOf({ base }, { ...ENV, BASE_PAUSER: "" });
    requireSettings(config.networks.base);
    const { governance, layerZero, zeta } = settingsOf(config, "base");
    expect(governance).to.eql({ ...usual.governance, holders: { ...usual.governance.holders, pauser: B } });
    expect(layerZero).to.deep.include({ eid: 30_184, owner: A, dvns: { X: B, Y: C } });
    expect(zeta).to.eql(usual.zeta);
  });

  it("lose a bridge to false, on all the hub's networks, with the need for its variables", () => {
    const config = configOf({ base: changed({ layerZero: false }) }, { ...ENV, BASE_OAPP_OWNER: "" });
    requireSettings(config.networks.base);
    expect(settingsOf(config, "base")).to.have.keys("governance", "zeta");
    expect(settingsOf(config, "arbitrum")).to.have.keys("hub", "zeta");
  });

  it("can make a built-in remote the hub, whose chain id ZetaChain then gets", () => {
    const config = configOf({ arbitrum: changed({ hub: false }), "zeta-mainnet": changed({ hub: "arbitrum" }) });
    expect(settingsOf(config, "arbitrum")).to.have.keys("layerZero", "zeta");
    expect(settingsOf(config, "zeta-mainnet").zetaChain.hubChainId).to.equal(42_161);
  });

  it("take nothing from ours in a full network of a built-in name, but the pathways of its endpoint id", () => {
    const layerZero = { eid: 30_184, endpoint: MAINNET.hub.endpoint };
    const processorEndpoint = { governance: { ...soleGovernance(B), upgradeDelay: 60 }, layerZero };
    const own = { base: { url, chainId: 8453, processorEndpoint }, arbitrum: { url } };
    const config = configOf(own);
    expect(config.networks).to.deep.include(own);
    expect(networksOf(config, "base").used).to.eql(["base"]);
    expect(graphOf(config).dvns.Nethermind).to.eql({ 30_184: MAINNET.hub.dvns.Nethermind });
    for (const base of [
      { url, live: false },
      { url, chainId: 31_337 },
    ])
      expect(configOf({ base }).networks.base).to.eql(base);
  });

  it("bring the hub's keys and a URL variable to an own network, unless it has accounts or its node signs", () => {
    const { networks } = configOf(
      {
        "op-main": { ...optimism(), url: "" },
        signed: { ...optimism(), accounts: "remote" },
        keyless: { url, processorEndpoint: {} },
        mainnet: { url },
      },
      { ...ENV, OP_MAIN_RPC_URL: `${url},${url}/b` },
    );
    expect(networks["op-main"]).to.deep.include({ url, accounts: [KEY] });
    expect(networks["op-main"].processorEndpoint.fallbackUrls).to.eql([`${url}/b`]);
    expect(networks.signed.accounts).to.equal("remote");
    for (const name of ["signed", "keyless", "mainnet"])
      expect(liveNetworkOf(networks[name]), name).to.equal(undefined);
  });

  it("give a LayerZero config with the remotes in use and the hub's OFTs", () => {
    const base = changed({ layerZero: { ofts: stargateOfts(MAINNET, { ETH: 5n }) } });
    const { contracts } = graphOf(configOf({ base, optimism: optimism() }));
    expect(contracts.map(({ contract }) => contract.eid)).to.eql([30_184, 30_111]);
    expect(contracts[0].config.ofts[0]).to.include({ limit: 5n, trusted: false });
  });

  const P = "processorEndpoint";
  for (const [message, change] of [
    [`${P}.layerzero: There is no such key.`, (own) => (own.layerzero = {})],
    [`${P}.layerZero.eId: There is no such key.`, (own) => (own.layerZero = { eId: 1, endpoint: A })],
    [`${P}.layerZero.eid: Invalid input: expected number`, (own) => (own.layerZero.eid = "30111")],
    [`${P}.layerZero.executor: It is missing.`, (own) => delete own.layerZero.executor],
    [`${P}.layerZero.dvns.Nethermind: "0x12" is not an address.`, (own) => (own.layerZero.dvns.Nethermind = "0x12")],
    [`${P}.layerZero.dvns: Expected two or more different DVNs.`, (own) => (own.layerZero.dvns.Nethermind = A)],
    [`${P}.hub: There is no network bsae.`, (own) => (own.hub = "bsae")],
    [`${P}.hub: arbitrum names a hub itself`, (own) => (own.hub = "arbitrum")],
    [`${P}.zeta.network: There is no network z.`, (own) => (own.zeta = { network: "z", gateway: A })],
    [`${P}.layerZero.eid: base has it too`, (own) => (own.layerZero.eid = 30_184)],
    ["chainId: base has it too", (_, network) => (network.chainId = 8453)],
    [`${P}: Invalid input: expected object`, (_, network) => (network.processorEndpoint = "base")],
  ]) {
    it(`are refused with "${message}", and the hub's are not`, () => {
      const config = configOf({ optimism: optimism(change) });
      expect(() => settingsOf(config, "optimism")).to.throw(`networks.optimism.${message}`);
      expect(settingsOf(config, "base")).to.eql(usual);
    });
  }

  for (const [message, change] of [
    ["dvns: It must name the operators that base names", (own) => (own.layerZero.dvns = { LayerZero: A, Other: B })],
    ["owner: A live network needs it.", (own) => delete own.layerZero.owner],
    ["sendLibrary: It is missing", (own) => (own.layerZero = { eid: 30_111, endpoint: A })],
  ]) {
    it(`give no LayerZero config, but "${message}"`, () => {
      const config = configOf({ optimism: optimism(change) });
      expect(() => graphOf(config)).to.throw(`networks.optimism.${P}.layerZero.${message}`);
    });
  }
});
