import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { Wallet, ZeroAddress, id, keccak256, parseEther, toQuantity } from "ethers";
import { EndpointClient } from "../../src";
import { soleGovernance } from "../../src/operations/deploy/roles";
import { PlainToken__factory } from "../../src/typechain";
import { startAnvil } from "../helpers/anvil";
import { FaultyNode, HttpFault, actAsProvider, every, hang, randomLag } from "../helpers/faulty-node";
import { until } from "../helpers/processor";
import { Project } from "../helpers/project";

const CHAIN_ID = 84_531;
const [DEPLOYER, OPERATOR, USER, OTHER] = [0, 1, 2, 3];
const keys = [DEPLOYER, OPERATOR, USER, OTHER].map((index) => new Wallet(id(`provider test ${index}`)));
const FEE = parseEther("0.0001");

// One story, in processes of its own. `busy` has every fault. `calm` has only the limits, so that calls can be counted.
describe("The main job on anvil, with 200 ms blocks and behind a provider", function () {
  this.timeout(300_000);
  this.bail(true);
  let anvil, busy, calm, limits, project, token, reader, watcher, service;
  let [isDepositing, depositing, deposits] = [true, undefined, 0n];

  const wallet = (index) => keys[index].connect(anvil.provider);
  const head = () => anvil.provider.getBlockNumber();
  const mine = (blocks) => anvil.request({ method: "anvil_mine", params: [toQuantity(blocks), "0x0"] });
  const json = (line, network = "busy") => project.json(`${line} --network ${network}`);
  const fresh = () => `--cache-dir ${join(project.root, `cache-${Math.random()}`)}`;
  const amounts = (list) => list.map(({ symbol, amount }) => `${amount} ${symbol}`);

  /** Runs a task behind the calm proxy, which may make 60 calls and one more for each page of blocks since `since`. */
  async function withinBudget(since, line) {
    calm.calls.length = 0;
    const result = await json(line, "calm");
    expect(calm.calls.length, line).to.be.at.most(60 + Math.ceil(((await head()) - since) / 500));
    return result;
  }

  async function prune() {
    await mine(300);
    for (const each of limits) each.prunedBefore = (await head()) - 200;
  }

  before(async () => {
    // Later forks write each block into the state, and anvil then takes minutes to mine many.
    anvil = await startAnvil(CHAIN_ID, "--block-time", "0.2", "--prune-history", "256", "--hardfork", "cancun");
    for (const { address } of keys)
      await anvil.request({ method: "anvil_setBalance", params: [address, toQuantity(parseEther("100"))] });
    [busy, calm] = [await new FaultyNode(anvil).start(), await new FaultyNode(anvil).start()];
    limits = [actAsProvider(busy, { lag: randomLag(), isLimited: every(11) }), actAsProvider(calm)];
    const network = ({ url }, settings = {}) => ({
      url,
      chainId: CHAIN_ID,
      accounts: keys.map(({ privateKey }) => privateKey),
      processorEndpoint: {
        governance: { ...soleGovernance(keys[OPERATOR].address), upgradeDelay: 86_400 },
        ...settings,
      },
    });
    project = new Project({
      busy: network(busy),
      calm: network(calm),
      both: network(calm, { fallbackUrls: [busy.url] }),
    });
  });

  after(async () => {
    isDepositing = false;
    watcher?.child.kill("SIGKILL");
    await Promise.allSettled([depositing, watcher?.ended]);
    await Promise.all([busy.stop(), calm.stop(), anvil.stop(), project.remove()]);
  });

  it("deploys, lists a token and registers a ledger", async () => {
    const { endpoint } = await json("deploy");
    const deployments = join(project.root, "deployments");
    for (const network of ["calm", "both"])
      cpSync(join(deployments, "busy"), join(deployments, network), { recursive: true });
    const { startBlock } = JSON.parse(readFileSync(join(deployments, "busy/ProcessorEndpoint.json"), "utf8"));
    reader = new EndpointClient({ address: endpoint, chainId: BigInt(CHAIN_ID), startBlock }, wallet(OTHER));

    token = await (await new PlainToken__factory(wallet(OTHER)).deploy("PLAIN")).waitForDeployment();
    await (await token.mint(keys[USER], parseEther("100"))).wait();
    await json(`token:allow --token ${token.target} --from ${OPERATOR}`);
    expect((await json(`app:register --freeze-after 1h --from ${OPERATOR}`)).applicationId).to.equal("1");
    depositing = (async () => {
      for (; isDepositing; await sleep(1_000))
        await reader
          .ledger()
          .deposit({ amount: 1n })
          .then(() => deposits++);
    })();
  });

  it("settles deposits under process --watch, and prints each hash", async () => {
    watcher = project.start(`process --watch --serve 0 --confirmations 1s --from ${OPERATOR} --network busy`);
    await until(() => watcher.output.stdout.includes("\n") || watcher.child.exitCode !== null);
    ({ service } = JSON.parse(watcher.output.stdout.split("\n")[0]));

    expect((await json(`deposit --amount 3 --wait --from ${USER}`)).state).to.equal("completed");
    const { stdout, stderr } = await project.run(
      `deposit --amount 100 --token PLAIN --wait --from ${USER} --json --network busy`,
    );
    expect(JSON.parse(stdout)).to.include({ state: "completed", authorization: "approval" });
    expect(stderr.match(/^Sent transaction .*$/gm))
      .to.have.length(2)
      .and.to.include(`Sent transaction ${JSON.parse(stdout).transactionHash}`);
  });

  it("shows how long a first scan will take, and goes on from where it was killed", async () => {
    await mine(20_000);
    await json(`transfer --amount 1 --to ${OTHER} --wait --from ${USER}`);
    const [serve, cache] = [calm.fault, fresh()];
    calm.calls.length = 0;
    calm.fault = async (call, forward) => {
      if (call.method === "eth_getLogs")
        await (calm.count(call.method) > 12 ? hang() : sleep(calm.count(call.method) > 9 ? 1_000 : 700));
      return serve(call, forward);
    };
    const scan = project.start(`balances --account ${USER} ${cache} --network calm`);
    await until(() => calm.count("eth_getLogs") > 12 || scan.child.exitCode !== null);
    scan.child.kill("SIGKILL");
    expect((await scan.ended).stderr).to.match(
      /--snapshot <file or URL>.*\nReading the logs: \d+% of 2\d,\d{3} blocks, about .* left/,
    );

    [calm.fault, calm.calls.length] = [serve, 0];
    expect((await json(`balances --account ${USER} ${cache}`, "calm")).assets[0].settled.amount).to.equal("2");
    expect(calm.count("eth_getLogs")).to.be.below(40);
  });

  it("withdraws and claims exact amounts, in few calls with a warm cache", async () => {
    let since = await head();
    await json(`withdraw --amount 40 --token PLAIN --wait --from ${USER}`);
    expect(amounts((await json(`claim --from ${USER}`)).paid)).to.deep.equal(["40 PLAIN"]);
    expect(await token.balanceOf(keys[USER])).to.equal(parseEther("40"));

    await withinBudget(since, `withdraw --amount 0.5 --from ${USER}`);
    since = await head();
    await withinBudget(since, `balances --account ${USER}`);
  });

  it("needs the service or a snapshot once the node has pruned its logs, and few calls with either", async () => {
    await until(async () => (await reader.endpoint.pendingClaims(ZeroAddress, keys[USER])) > 0n);
    watcher.child.kill("SIGTERM");
    expect((await watcher.ended).exitCode).to.equal(0);
    // The processor restarts from its store, on a node that has nothing from before its last block.
    const stoppedAt = (await head()) - 100;
    for (const each of limits) each.prunedBefore = stoppedAt;
    watcher = project.start(
      `process --watch --serve ${new URL(service).port} --confirmations 1s --from ${OPERATOR} --network busy`,
    );
    await until(() => watcher.output.stdout.includes("Posted a state update") || watcher.child.exitCode !== null);
    expect(watcher.output.stdout).not.to.contain("Rebuilding");

    const { stderr } = await project.run(`balances --account ${USER} ${fresh()} --network busy`);
    expect(stderr).to.match(/The node lacks history.*\n.*--snapshot/);
    const since = (await head()) - 100;
    const { assets } = await withinBudget(since, `balances --account ${USER} --service ${service} ${fresh()}`);
    expect(assets.map(({ settled }) => settled.amount)).to.deep.equal(["1.5", "60"]);
    await withinBudget(
      since,
      `withdraw --amount 10 --token PLAIN --from ${USER} --snapshot ${service}/snapshot ${fresh()}`,
    );
    await until(async () => (await reader.endpoint.pendingClaims(token, keys[USER])) > 0n);
  });

  it("tells a shortfall from an unreadable node, and falls over from one", async () => {
    const serve = calm.fault;
    calm.fault = () => Promise.reject(new HttpFault());
    expect((await project.run("solvency --network calm")).exitCode).to.equal(2);
    expect((await json("solvency", "both")).solvent).to.equal(true);
    calm.fault = serve;
  });

  it("names a transaction that the node accepts and drops, and stops", async () => {
    const serve = calm.fault;
    calm.fault = (call, forward) =>
      call.method === "eth_sendRawTransaction" ? keccak256(call.params[0]) : serve(call, forward);
    const { stdout, stderr, exitCode } = await project.run(
      `deposit --amount 1 --wait --timeout 2s --from ${USER} --json --network calm`,
    );
    calm.fault = serve;
    const { transactionHash, error } = JSON.parse(stdout);
    expect([exitCode, error.cause]).to.deep.equal([
      1,
      `Transaction ${transactionHash} has not been seen in a block, and its fate is unknown.`,
    ]);
    expect(stderr).to.contain(`Sent transaction ${transactionHash}\n`).and.to.contain("Do not send it again");
  });

  it("freezes and exits exact amounts from a mirrored snapshot, with the processor and all logs gone", async () => {
    const file = join(project.root, "mirror.json");
    writeFileSync(file, await (await fetch(`${service}/snapshot`)).text());
    watcher.child.kill("SIGKILL");
    await watcher.ended;
    await json(`deposit --amount 1 --from ${USER}`);
    await anvil.request({ method: "evm_increaseTime", params: [3_600] });
    isDepositing = false;
    await depositing;
    await json(`freeze --from ${USER} --snapshot ${file} ${fresh()}`);
    await json(`snapshot --out ${file} --snapshot ${file} ${fresh()}`);
    await prune();

    const { stderr, stdout } = await project.run(`exit --from ${USER} ${fresh()} --network busy`);
    expect([stdout, stderr.includes("The node lacks history")]).to.deep.equal(["", true]);
    const { exits, refunds } = await withinBudget(await head(), `exit --from ${USER} --snapshot ${file} ${fresh()}`);
    expect(amounts([...exits, ...refunds.map(({ deposit }) => deposit)])).to.deep.equal([
      "1.5 ETH",
      "50 PLAIN",
      "1 ETH",
    ]);
    const { paid } = await json(`claim --from ${USER}`);
    expect(paid.map(({ baseUnits }) => BigInt(baseUnits))).to.deep.equal([parseEther("3") + FEE, parseEther("60")]);

    const other = await json(`exit --from ${OTHER} --snapshot ${file} ${fresh()}`);
    expect(BigInt(other.exits[0].baseUnits) + BigInt(other.refunds.length)).to.equal(parseEther("1") + deposits);
    for (const asset of [ZeroAddress, token]) expect(await reader.endpoint.appCustody(1, asset)).to.equal(0n);
  });
});
