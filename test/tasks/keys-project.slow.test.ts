import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect } from "chai";
import { Wallet, id, parseEther, toQuantity } from "ethers";
import hre from "hardhat";
import { serveChain, startChain } from "../../src/devnet/hardhat-internals";
import { keystoreOf } from "../helpers/keys";
import { Project } from "../helpers/project";

const CLI = require.resolve("hardhat/internal/cli/cli");
const [DEPLOYER, SIGNER, PLUGGED] = ["deployer", "signer", "plugged"].map((name) => new Wallet(id(`project ${name}`)));
const PASSPHRASE = "côrrect horse";

/** A plugin in the manner of hardhat-ledger, and a task that sends from each account on two networks. */
const ADDITIONS = `
import { BrowserProvider, Wallet } from "ethers";
import { extendProvider, task } from "hardhat/config";
import { ProviderWrapper } from "hardhat/plugins";
import { Chain } from ${JSON.stringify(resolve(__dirname, "../../tasks/runtime/chain"))};

const wallet = new Wallet("${PLUGGED.privateKey}");
class Plugged extends ProviderWrapper {
  async request(call) {
    const below = this._wrappedProvider;
    if (call.method === "eth_accounts") return [...(await below.request(call)), wallet.address];
    const { from, gas, ...rest } = call.method === "eth_sendTransaction" ? call.params[0] : {};
    if (from?.toLowerCase() !== wallet.address.toLowerCase()) return below.request(call);
    return (await wallet.connect(new BrowserProvider(below)).sendTransaction({ ...rest, gasLimit: gas })).hash;
  }
}
extendProvider((provider) => new Plugged(provider));

task("try", async (_, hre) => {
  const senders = [];
  for (const name of ["base-sepolia", "arbitrum-sepolia"]) {
    const chain = await Chain.connect(hre, name);
    for (const from of ["0", "1", wallet.address]) {
      const hash = await chain.signer(from).sendUncheckedTransaction({ to: wallet.address });
      senders.push((await chain.provider.getTransaction(hash)).from);
    }
  }
  console.log("RESULT" + JSON.stringify({ senders, env: process.env, accounts: await hre.network.provider.send("eth_accounts") }));
});`;

describe("Keys in a project", () => {
  const addresses = [DEPLOYER, SIGNER, PLUGGED].map(({ address }) => address);
  let project, servers, env;
  const write = (file, text) => writeFileSync(join(project.root, file), text);
  const resultOf = (output) => JSON.parse(/RESULT(.*)/.exec(output)?.[1] ?? expect.fail(output));

  async function run(command, args, { variables, onOutput } = {}) {
    const child = spawn(command, args, { cwd: project.root, env: { ...env, ...variables } });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (chunk) => ((output += chunk), onOutput?.(output, child.stdin)));
    }
    await once(child, "close");
    return output;
  }

  before(async () => {
    const chains = await Promise.all([84532, 421614].map((chainId) => startChain(hre.config, chainId)));
    for (const chain of chains) {
      for (const address of addresses) await chain.send("hardhat_setBalance", [address, toQuantity(parseEther("1"))]);
    }
    servers = await Promise.all(chains.map((chain) => serveChain(chain, 0)));
  });
  after(() => Promise.all(servers.map((server) => server.close())));

  beforeEach(() => {
    project = new Project();
    appendFileSync(join(project.root, "hardhat.config.ts"), ADDITIONS);
    write("deployer.json", keystoreOf(DEPLOYER, PASSPHRASE));
    // Where each system keeps the file of `hardhat vars`.
    const home = Object.fromEntries(["HOME", "XDG_CONFIG_HOME", "APPDATA"].map((name) => [name, project.root]));
    const urls = { BASE_SEPOLIA_RPC_URL: servers[0].url, ARBITRUM_SEPOLIA_RPC_URL: servers[1].url };
    env = { PATH: process.env.PATH, HARDHAT_DISABLE_TELEMETRY_PROMPT: "true", ...home, ...urls };
  });
  afterEach(() => project.remove());

  it("come from hardhat vars and from a plugin, on each network, and stay out of the environment", async () => {
    await run(process.execPath, [CLI, "vars", "set", "TESTNET_SIGNER_KEY", SIGNER.privateKey]);
    const vars = {
      TESTNET_DEPLOYER_KEY_PASSPHRASE: PASSPHRASE,
      BASE_ADMIN: "vars",
      BASE_PAUSER: "vars",
      BASE_OAPP_OWNER: "vars",
    };
    const variables = Object.fromEntries(Object.entries(vars).map(([name, value]) => [`HARDHAT_VAR_${name}`, value]));
    write(
      ".env",
      "TESTNET_DEPLOYER_KEY=deployer.json\nTESTNET_SIGNER_KEY=\nBASE_ADMIN=file\nBASE_PAUSER=old\nBASE_PAUSER=file\nBASE_OAPP_OWNER=",
    );
    const output = await run(process.execPath, [CLI, "try", "--network", "base-sepolia"], {
      variables: { ...variables, BASE_ADMIN: "real" },
    });
    const result = resultOf(output);
    expect(result.senders).to.eql([...addresses, ...addresses]);
    expect(result.accounts.map((address) => address.toLowerCase())).to.eql(addresses.map((each) => each.toLowerCase()));
    expect(result.env).to.include({ BASE_ADMIN: "real", BASE_PAUSER: "file", BASE_OAPP_OWNER: "vars" });
    expect(result.env).not.to.have.property("TESTNET_DEPLOYER_KEY_PASSPHRASE");
    expect(output).not.to.include(SIGNER.privateKey.slice(2));
    expect(output).to.include("Warning: .env sets BASE_PAUSER on line 4 and on line 5.");
  });

  it("are unlocked at a terminal, which hides the passphrase and asks again only after a wrong one", async function () {
    // The terminal comes from util-linux.
    if (process.platform !== "linux") this.skip();
    const answers = ["mistaken\r", `${PASSPHRASE}x\x7f\r`];
    let typed = 0;
    const onOutput = (output, stdin) => {
      if (output.split("Passphrase of TESTNET_DEPLOYER_KEY: ").length > typed + 1)
        stdin.write(answers[typed++] ?? "\x03");
    };
    const variables = { TESTNET_DEPLOYER_KEY: "deployer.json", TESTNET_SIGNER_KEY: SIGNER.privateKey };
    const command = `"${process.execPath}" "${CLI}" try --network base-sepolia`;
    const output = await run("script", ["--quiet", "--command", command, "/dev/null"], { variables, onOutput });
    expect(resultOf(output).senders).to.eql([...addresses, ...addresses]);
    expect(typed).to.equal(2);
    expect(output).not.to.match(/mistaken|horse/);
  });
});
