import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import { inspect } from "node:util";
import { expect } from "chai";
import { parse } from "dotenv";
import hre from "hardhat";
import { layerZeroConfigOf } from "../../../../tasks/runtime/hubs";
import { Chain } from "../../../../tasks/runtime/chain";
import { addNetworks } from "../../../../tasks/runtime/config";
import { layerZeroGraph } from "../../../../src/operations/wiring/layerzero/graph";
import { parseConnectionConfig, parseContractConfig } from "../../../../src/operations/wiring/layerzero/config";
import { liveGraphSet } from "../../../../src/operations/networks/layerzero";
import { sources } from "../../../../src/operations/networks/protocols.json";
import { MAINNET, TESTNET } from "../../../../src/operations/networks/sets";
import { Project } from "../../../helpers/project";

const NAMES = ["base-sepolia", "arbitrum-sepolia", "zeta-testnet", "base", "arbitrum", "zeta-mainnet"];
const URL = "http://127.0.0.1:1";
const EXAMPLE = parse(readFileSync(resolve(__dirname, "../../../../.env.example")));

function networksOf(env, own = {}) {
  const networks = { localhost: { url: "http://127.0.0.1:8545", accounts: "remote" }, ...own };
  addNetworks({ networks }, env);
  return networks;
}

describe("The live networks", () => {
  it("have no RPC address and no account by default", () => {
    const networks = networksOf({});
    for (const name of NAMES) expect(networks[name], name).to.deep.include({ url: "", accounts: [], live: true });
  });

  it("have every variable in .env.example, which has no other and no value", () => {
    const read = new Set();
    networksOf(new Proxy({}, { get: (_, name) => void read.add(name) }));
    expect(Object.keys(EXAMPLE)).to.have.members([...read]);
    expect(Object.values(EXAMPLE).join("")).to.equal("");
  });

  it("have ZetaChain's addresses as its installed package gives them", () => {
    const zetaPackage = resolve(__dirname, "../../../../node_modules/@zetachain/protocol-contracts");
    const read = (file) => JSON.parse(readFileSync(join(zetaPackage, file), "utf8"));
    expect(sources["@zetachain/protocol-contracts"]).to.equal(read("package.json").version);
    for (const { name, hub, remote, zeta } of [TESTNET, MAINNET]) {
      const entries = read(`dist/data/addresses.${name}.json`);
      for (const [{ chainId }, type, address] of [
        [hub, "gateway", hub.zetaGateway],
        [remote, "gateway", remote.zetaGateway],
        [zeta, "gateway", zeta.gateway],
        [zeta, "systemContract", zeta.systemContract],
        [zeta, "uniswapV2Router02", zeta.uniswapRouter],
      ]) {
        const entry = entries.find((each) => each.chain_id === chainId && each.type === type);
        expect(address.toLowerCase()).to.equal(entry.address.toLowerCase());
      }
    }
  });

  it("imply the LayerZero config that liveGraphSet gives, which is valid with two DVNs once their variables are set", () => {
    const required = Object.keys(EXAMPLE).filter((name) => /_OAPP_|_SECOND_DVN/.test(name));
    const env = Object.fromEntries(required.map((name) => [name, `0x${"12".repeat(20)}`]));
    for (const set of [TESTNET, MAINNET]) {
      const { contracts, connections } = layerZeroGraph(liveGraphSet(set, env));
      const networks = networksOf({ ...env, ARBITRUM_RPC_URL: URL, ARBITRUM_SEPOLIA_RPC_URL: URL });
      const derived = layerZeroConfigOf({ network: { name: set.hub.name }, config: { ...hre.config, networks } });
      expect(derived).to.deep.include({ contracts, connections });
      for (const { config } of contracts) expect(parseContractConfig(config, 0).owner).to.equal(env.BASE_OAPP_OWNER);
      for (const { config } of connections) {
        const { sendConfig, receiveConfig } = parseConnectionConfig(config, 0);
        expect((sendConfig ?? receiveConfig).ulnConfig.requiredDVNs).to.have.length(2);
      }
    }
  });

  it("never show an RPC address, even if the server repeats it or is down", async () => {
    const server = createServer((request, response) => response.end(`Cannot POST ${request.url}`));
    await once(server.listen(0, "127.0.0.1"), "listening");
    const networks = networksOf({ BASE_RPC_URL: `http://127.0.0.1:${server.address().port}/v2/secret-api-key` });
    const environment = { network: hre.network, config: { ...hre.config, networks } };
    const failure = () => Chain.connect(environment, "base", { pauseMs: 1 }).catch((error) => error);
    const echoed = await failure();
    server.closeAllConnections();
    await once(server.close(), "close");
    const down = await failure();

    expect(echoed.message).to.include("Cannot POST /v2/[hidden]");
    expect(down).to.include({
      message: "The node of network base does not answer.",
      remedy: "Check BASE_RPC_URL, and that the node is up.",
    });
    expect(inspect([echoed, down], { depth: null })).not.to.match(/secret-api-key|127\.0\.0\.1/);
  });

  it("reach a project that imports the tasks, whose .env is read and whose bad values are not printed", async () => {
    const project = new Project();
    try {
      const text = '\ufeffexport BASE_RPC_URL="wss://127.0.0.1/secret"\r\nMAINNET_DEPLOYER_KEY=0xbad\r\n';
      writeFileSync(join(project.root, ".env"), Buffer.from(text, "utf16le"));
      const args = [require.resolve("hardhat/internal/cli/cli"), "status", "--network", "base"];
      const options = { cwd: project.root, env: { PATH: process.env.PATH, HOME: process.env.HOME } };
      const output = await new Promise((done) => execFile(process.execPath, args, options, (_, ...both) => done(both)));
      expect(output).to.eql([
        "",
        "Error: BASE_RPC_URL is not an RPC address that starts with https:// or http://.\nMend it in .env or the environment.\n",
      ]);
    } finally {
      await project.remove();
    }
  });
});
