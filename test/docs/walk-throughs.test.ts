import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect } from "chai";
import { parseUnits } from "ethers";
import hre from "hardhat";
import { ArgumentsParser } from "hardhat/internal/cli/ArgumentsParser";
import { HARDHAT_PARAM_DEFINITIONS } from "hardhat/internal/core/params/hardhat-params";
import { observeBitcoin } from "../../src/devnet/zeta/foreign";
import { readSecretFile } from "../../src/input/secret-file";
import { EIDS } from "../../src/operations/networks/devnet";
import { DemoOftAdapter__factory, DemoToken__factory } from "../../src/typechain";
import { loadDevnet, needsStargate, onNetwork, relayAndSettle, withServices } from "../helpers/devnet";
import { until } from "../helpers/processor";
import { falseRelay, withRelay } from "../helpers/relay-route";
import { runTask } from "../helpers/tasks";
import { call, moduleWith } from "../helpers/wasm";

const ROOT = resolve(__dirname, "../..");
const SOLANA = "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA";

const commandsOf = (page) =>
  [...readFileSync(join(ROOT, page), "utf8").matchAll(/```sh\n([^]*?)```/g)]
    .flatMap(([, block]) => block.split("\n"))
    .filter((line) => line.startsWith("npx hardhat "));

describe("The users' walk-throughs, and each next step that they print", () => {
  let devnet, folder, root, followed, hasProcessor;

  /** Parses a line as Hardhat's command line does, and runs it. */
  function run(line) {
    const parser = new ArgumentsParser();
    const words = line.split(" ").slice(2);
    const global = parser.parseHardhatArguments(HARDHAT_PARAM_DEFINITIONS, {} as never, words);
    const { taskName, unparsedCLAs } = parser.parseScopeAndTaskNames(global.allUnparsedCLAs, hre.tasks, hre.scopes);
    const args = parser.parseTaskArguments(hre.tasks[taskName], unparsedCLAs);
    return onNetwork(devnet, global.hardhatArguments.network, () => {
      // This devnet has no service, and another's may be on the usual port.
      delete hre.config.networks.localhost.processorEndpoint.services;
      return runTask(taskName, args);
    });
  }

  /** Runs a line, then each `Next:` that it prints, and so on until they repeat. */
  async function follow(line, seen = new Set([line])) {
    const { stdout, stderr, exitCode } = await (line.includes("--wait") && !hasProcessor
      ? withServices(devnet, () => run(line))
      : run(line));
    expect(exitCode, `${line}\n${stderr}`).to.equal(0);
    for (const [, next] of stdout.matchAll(/^Next[^:]*: (.*)$/gm)) {
      expect(next).to.match(/^npx hardhat [^<>…]+$/);
      if (seen.has(next)) continue;
      followed.push(next.split(" ")[2]);
      await follow(next, seen.add(next));
    }
    return stdout;
  }
  async function followAll(lines) {
    expect(lines.length).to.be.above(0);
    for (const line of lines) await follow(line);
  }

  beforeEach(async () => {
    [devnet, followed, hasProcessor] = [await loadDevnet(), [], false];
    // Snapshots and the processor's store go here.
    folder = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
    ({ root } = hre.config.paths);
    hre.config.paths.root = folder;
    process.chdir(folder);
  });
  afterEach(() => {
    process.chdir(ROOT);
    hre.config.paths.root = root;
    rmSync(folder, { recursive: true });
  });

  it("covers every page for users", () => {
    expect(readdirSync(join(ROOT, "docs/users"))).to.have.members(
      "bitcoin confidential layerzero ledger no-bridge nodes payment-files payroll relay sessions zetachain"
        .split(" ")
        .map((name) => `${name}.md`),
    );
  });

  it("works through the README, the ledger and snapshots", async () => {
    const ledger = commandsOf("docs/users/ledger.md");
    const exit = ledger.pop();
    await followAll([...commandsOf("README.md"), ...ledger, ...commandsOf("docs/users/nodes.md")]);

    for (const line of [
      "app:register",
      "app:register",
      "deposit --amount 2 --app 3 --from 3",
      "process --app 3",
      "freeze --app 3",
    ]) {
      expect((await run(`npx hardhat ${line} --network localhost`)).exitCode).to.equal(0);
    }
    await follow(exit);
    expect(followed).to.include.members(["balances", "claim"]);
  });

  it("works through the README with no --wait and no processor running", async () => {
    await followAll(commandsOf("README.md").map((line) => line.replace(" --wait", "")));
    expect(followed).to.include.members(["process", "balances", "claim"]);
  });

  it("works through the relay, for a user with no ETH", async () => {
    await devnet.hub.rpc.send("hardhat_setBalance", [devnet.hub.accounts[7], "0x0"]);
    await withRelay(devnet, { deposits: true }, async (service) => {
      hasProcessor = true;
      let id;
      for (const line of commandsOf("docs/users/relay.md")) {
        const own = `${line.replace("<id>", id)} --service ${service} --cache-dir cache`;
        id = /Message (0x\w{64})/.exec(await follow(own))?.[1] ?? id;
      }
    });
    expect(followed).to.include.members(["status", "balances", "claim"]);
  });

  it("works through session keys", async () => {
    await withRelay(devnet, {}, async (service) => {
      hasProcessor = true;
      let output = "";
      for (const line of commandsOf("docs/users/sessions.md"))
        output += await follow(`${line} --service ${service} --cache-dir cache`);
      expect(output).to.include(`as a session key of ${devnet.hub.accounts[0]}`).and.include("active until");
    });
  });

  it("works through new code", async () => {
    mkdirSync("build");
    for (const [i, name] of ["first", "second"].entries())
      writeFileSync(`build/${name}.wasm`, await moduleWith(call("result", 0, i)));
    const [register, ...lines] = commandsOf("docs/developers/upgrades.md");
    expect((await run(register)).stdout).to.include("Registered application 2");
    expect(await follow(lines[0])).to.include("runs every request that is queued from");
    expect(await follow(lines[1])).to.include("is announced. It runs the requests queued from");
  });

  it("works through a confidential application, to an exit with no processor", async () => {
    const [register, watch, ...lines] = commandsOf("docs/users/confidential.md");
    expect((await run(register)).stdout).to.contain(`Next: ${watch}`);
    const secret = readSecretFile("app.secret");
    const processor = await devnet.openProcessor({ applicationId: 2n, secret, pollMs: 1 });
    const controller = new AbortController();
    const watching = processor.watch({ signal: controller.signal });
    const stop = () => (controller.abort(), watching);
    let output = "";
    hasProcessor = true;
    try {
      for (const line of lines) {
        if (line.includes(" freeze ")) await stop();
        output += await follow(line);
      }
    } finally {
      await stop().finally(() => processor.close());
    }
    expect(output).to.contain("had 2 balances").and.contain("Proved a balance of 30 DEMO");
  });

  it("works through the payroll, to the wallet of an employee with no ETH", async () => {
    const { accounts, rpc, provider } = devnet.hub;
    await rpc.send("hardhat_setBalance", [accounts[7], "0x0"]);
    writeFileSync(
      "salaries.csv",
      /```csv\n([^]*?)```/.exec(readFileSync(join(ROOT, "docs/users/payroll.md"), "utf8"))[1],
    );
    const token = DemoToken__factory.connect(devnet.hub.addressOf("DemoToken"), provider);
    const before = await token.balanceOf(accounts[7]);
    const free = await falseRelay(() => []);
    free.stop();
    const [register, watch, ...lines] = commandsOf("docs/users/payroll.md").map((line) =>
      line.replace("8549", new URL(free.url).port).replace("$SERVICE", free.url),
    );
    await run(register);
    let output = "";
    hasProcessor = true;
    const watching = run(`${watch} --relay-wait 10`);
    try {
      await until(() =>
        fetch(`${free.url}/relay`).then(
          ({ ok }) => ok,
          () => false,
        ),
      );
      for (const line of lines) output += await follow(`${line} --cache-dir cache`);
      await until(async () => (await token.balanceOf(accounts[7])) === before + 1_250_500_000n);
    } finally {
      process.emit("SIGTERM");
      await watching;
    }
    expect(output)
      .to.include("The whole file is paid")
      .and.include(`from ${accounts[0]} (balance 1250.5) "January salary"`);
    expect([await provider.getBalance(accounts[7]), await provider.getTransactionCount(accounts[7])]).to.eql([0n, 0]);
  });

  it("works through LayerZero, there and back", async () => {
    const [deposit, , , status, compose, , , balances] = commandsOf("docs/users/layerzero.md");
    const hash = /Transaction (0x\w{64})/.exec(await follow(deposit))[1];
    await followAll([status.replace(/0x\S+/, hash), deposit.replace("deposit", "withdraw")]);
    expect(followed).to.include("claim");

    const adapter = DemoOftAdapter__factory.connect(devnet.hub.addressOf("DemoOftAdapter"), devnet.hub.signer());
    await adapter.setPeer(EIDS.solana, `0x${"ab".repeat(32)}`);
    await followAll([compose, balances].map((line) => line.replace("<address>", SOLANA).replace("<hub>", "localhost")));
  });

  it("works through leaving with no bridge", async () => {
    const lines = commandsOf("docs/users/no-bridge.md");
    await followAll(lines.map((line) => line.replace("<address>", devnet.hub.addressOf("LayerZeroGateway"))));
    const token = DemoToken__factory.connect(devnet.hub.addressOf("DemoToken"), devnet.hub.provider);
    expect((await token.balanceOf(devnet.hub.accounts[0])) - (await token.balanceOf(devnet.hub.accounts[1]))).to.equal(
      25_000_000n,
    );
  });

  it("works through Stargate's pools", async function () {
    needsStargate.call(this);
    devnet = await loadDevnet("stargate");
    await followAll(commandsOf("docs/users/layerzero.md").slice(1, 3));
  });

  it("works through ZetaChain, there and back", async () => {
    const [dryRun] = commandsOf("docs/users/zetachain.md");
    const deposit = dryRun.replace("--dry-run", "--wait");
    await followAll([dryRun, deposit, deposit.replace("deposit --amount 25", "withdraw --amount all")]);
    expect(followed).to.include("claim");
  });

  it("works through Bitcoin, with each payment made before the next step", async () => {
    const me = /^ME=(\w+)$/m.exec(readFileSync(join(ROOT, "docs/users/bitcoin.md"), "utf8"))[1];
    for (const line of commandsOf("docs/users/bitcoin.md").map((line) => line.replace("$ME", me))) {
      const { stdout, stderr, exitCode } = await run(line);
      expect(exitCode, stderr).to.equal(0);
      const [, amount, memo] = /output: +(\S+) BTC[^]*OP_RETURN (\w+)/.exec(stdout);
      observeBitcoin(devnet.zeta, { from: me, amount: parseUnits(amount, 8), memo: `0x${memo}` });
      await relayAndSettle(devnet);
      await follow(/^Next: (.*)$/m.exec(stdout)[1]);
    }
  });
});
