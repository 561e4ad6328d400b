import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { Transaction, Wallet, formatEther, getAddress, id, parseEther, toQuantity } from "ethers";
import { EndpointClient, routeViaRelay } from "../../src";
import { provenBalances } from "../../src/client/holdings";
import { keyRequest } from "../../src/client/sealed/orders";
import { soleGovernance } from "../../src/operations/deploy/roles";
import { PlainToken__factory } from "../../src/typechain";
import { startAnvil } from "../helpers/anvil";
import { FaultyNode, hang } from "../helpers/faulty-node";
import { until } from "../helpers/processor";
import { Project } from "../helpers/project";

const CHAIN_ID = 84_531;
const [OPERATOR, EMPLOYER] = [1, 2];
const keys = [0, OPERATOR, EMPLOYER].map((index) => new Wallet(id(`pay test ${index}`)));
const SEED = process.env.PAY_SEED ?? "1";

let draws = 0;
const below = (bound) => Number(BigInt(id(`${SEED} ${draws++}`)) % BigInt(bound));
const shuffled = (list) =>
  list
    .map((each) => [below(1e9), each])
    .sort(([a], [b]) => a - b)
    .map(([, each]) => each);
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);

describe("pay, in a process of its own, on a chain that makes a block each second", function () {
  this.timeout(400_000);
  let anvil, node, project, deployment, children, proxy;
  const json = (line) => project.json(`${line} --network live`);
  function start(line) {
    const run = project.start(`${line} --network live`);
    children.push(run);
    return run;
  }

  beforeEach(async () => {
    [anvil, children, draws] = [await startAnvil(CHAIN_ID, "--hardfork", "cancun"), [], 0];
    for (const { address } of keys) await anvil.provider.send("anvil_setBalance", [address, toQuantity(10n ** 21n)]);
    node = await new FaultyNode(anvil).start();
    const governance = { ...soleGovernance(keys[OPERATOR].address), upgradeDelay: 86_400 };
    const accounts = keys.map(({ privateKey }) => privateKey);
    project = new Project({ live: { url: node.url, chainId: CHAIN_ID, accounts, processorEndpoint: { governance } } });
    await json("deploy");
    const { address, startBlock } = JSON.parse(
      readFileSync(join(project.root, "deployments/live/ProcessorEndpoint.json"), "utf8"),
    );
    deployment = { address, startBlock, chainId: BigInt(CHAIN_ID) };
  });
  afterEach(async () => {
    for (const { child } of children) child.kill("SIGKILL");
    await Promise.all(children.map(({ ended }) => ended));
    proxy?.close().closeAllConnections();
    await Promise.all([node.stop(), anvil.stop(), project.remove()]);
  });

  /** From here on blocks take their time. It gives the service's address. */
  async function serve(flags) {
    await anvil.provider.send("evm_setIntervalMining", [1]);
    const { child, output } = start(`process --watch --serve 0 --relay --from ${OPERATOR} ${flags}`.trim());
    await until(() => output.stdout.includes("\n") || child.exitCode !== null);
    expect(child.exitCode, output.stderr).to.equal(null);
    const { service } = JSON.parse(output.stdout.split("\n")[0]);
    await until(async () => (await fetch(`${service}/relay`)).ok);
    return service;
  }

  const writeSheet = (rows) =>
    writeFileSync(
      join(project.root, "pay.csv"),
      ["address,amount,memo", ...rows.map(({ to, amount, memo }) => `${to},${formatEther(amount)},${memo}`)].join("\n"),
    );

  it("pays each of 2,000 once, though it is killed again and again, by the queue and by the relay in turn", async () => {
    const rows = Array.from({ length: 2_000 }, (_, i) => ({
      to: getAddress(id(`payee ${i}`).slice(0, 42)),
      amount: parseEther("0.01") + BigInt(i),
      memo: `salary ${i}`,
    }));
    writeSheet(rows);
    await json(`app:register --from ${OPERATOR}`);
    const reader = new EndpointClient(deployment, keys[EMPLOYER].connect(anvil.provider));
    await reader.ledger().deposit({ amount: sum(rows.map(({ amount }) => amount)) });
    // It has a live network's confirmations.
    const service = await serve("");

    // Each part passes `onPart` on its way to the node or to the relay.
    let onPart, onPayee;

    node.fault = ({ method, params }, forward) => {
      if (method === "eth_getCode") onPayee?.();
      const isPart = method === "eth_sendRawTransaction" && Transaction.from(params[0]).from === keys[EMPLOYER].address;
      return isPart ? onPart(forward) : forward();
    };
    proxy = createServer(async (request, response) => {
      const body = request.method === "POST" ? await buffer(request) : undefined;
      const forward = () => fetch(service + request.url, { method: request.method, body });
      try {
        const answer = await (request.url === "/messages" ? onPart(forward) : forward());
        response.writeHead(answer.status).end(Buffer.from(await answer.arrayBuffer()));
      } catch {
        response.destroy();
      }
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");

    let runs = 0;
    const command = () =>
      `pay --file pay.csv --token ETH --reference January --from ${EMPLOYER} --wait --cache-dir cache-${++runs} ` +
      `--service http://127.0.0.1:${proxy.address().port}${runs % 2 === 0 ? " --via relay" : ""}`;

    /** `lost` and `taken` fall while a part is being handed over, before and after it has arrived. */
    async function kill(moment) {
      const { child, output, ended } = start(command());
      const told = () => output.stdout.match(/^Sent \d+ of/gm)?.length ?? 0;
      let [begun, checked] = [0, 0];
      const [payee, pauseMs] = [1 + below(1_000), below(20)];
      onPayee = () => moment === "checking" && ++checked === payee && child.kill("SIGKILL");
      onPart = async (forward) => {
        // However late the kill comes, the next part does not leave.
        if (moment === "between" && begun > 0) return hang();
        begun++;
        if (!["lost", "taken"].includes(moment)) return forward();
        if (moment === "taken") await forward();
        await sleep(pauseMs);
        child.kill("SIGKILL");
        return hang();
      };
      const line = { between: /^Sent \d+ of/m, waiting: /^Sent 2000 of/m }[moment];
      child.stdout.on("data", () => line?.test(output.stdout) && sleep(pauseMs).then(() => child.kill("SIGKILL")));
      const { stdout, stderr } = await ended;
      expect(child.signalCode, `seed ${SEED}, ${moment}\n${stdout}${stderr}`).to.equal("SIGKILL");
      return { moment, begun, told: told(), left: Number(/^To pay: (\d+)/m.exec(stdout)?.[1]) };
    }

    const [byQueue, byRelay] = [0, 1].map(() => shuffled(["lost", "taken", "between"]));
    const kills = [];
    for (const moment of [...byQueue.flatMap((each, i) => [each, byRelay[i]]), "checking", "waiting"])
      kills.push(await kill(moment));
    const expected = { lost: [1, 0], taken: [1, 0], between: [1, 1], checking: [0, 0] };
    for (const { moment, begun, told } of kills.slice(0, -1)) expect([begun, told], moment).to.eql(expected[moment]);
    expect(kills.at(-1).left).to.be.within(1, 2_000 - 254);

    [onPart, onPayee] = [(forward) => forward(), undefined];
    expect(await json(command())).to.include({ state: "completed", paid: 2_000 });
    onPart = () => expect.fail("A finished file sends nothing.");
    expect(await json(command())).to.deep.include({ state: "completed", parts: 0, ids: [] });

    await until(() => reader.application(1n).then(({ head, tail }) => head === tail));
    const view = await reader.states.read(1n, ["state"]);
    const held = async (account) => sum((await provenBalances(reader, view, account)).map(({ amount }) => amount));
    expect(await held(keys[EMPLOYER].address)).to.equal(0n);
    for (const { to, amount } of rows) expect(await held(to), to).to.equal(amount);
  });

  it("takes 200 people who never hold ETH from joining a confidential ledger to tokens in their wallets", async () => {
    const employer = keys[EMPLOYER].connect(anvil.provider);
    const token = await (await new PlainToken__factory(employer).deploy("PLAIN")).waitForDeployment();
    const people = Array.from({ length: 200 }, (_, i) => new Wallet(id(`person ${i}`), anvil.provider));
    const rows = people.map(({ address }, i) => ({
      to: address,
      amount: parseEther(String(100 + i)),
      memo: `March no. ${i}`,
    }));
    const total = sum(rows.map(({ amount }) => amount));
    writeSheet(rows);
    await (await token.mint(employer, total)).wait();
    await json(`token:allow --token ${token.target} --from ${OPERATOR}`);
    await json(`app:register --confidential --secret-file app.secret --from ${OPERATOR}`);
    await json(`deposit --amount ${formatEther(total)} --token PLAIN --from ${EMPLOYER}`);
    const service = await serve("--secret-file app.secret --relay-joins 200 --relay-claims --confirmations 1s");

    const clients = people.map((wallet) => new EndpointClient(deployment, wallet, { service }));
    async function byRelay(some, payloadOf) {
      const stages = [];
      await inTens(some, async (client) => {
        const route = await routeViaRelay(client);
        stages.push(await (await route.planRequest({ applicationId: 1n, ...(await payloadOf(client, route)) })).send());
      });
      expect((await stages.at(-1).follow()).state).to.equal("completed");
    }
    const joining = (client, { sender }) => keyRequest(client, 1n, sender, "join");
    const late = [clients[3], clients[150]];
    await byRelay(
      clients.filter((client) => !late.includes(client)),
      joining,
    );

    const command = `pay --file pay.csv --token PLAIN --reference March --from ${EMPLOYER} --wait --service ${service}`;
    const { stderr, exitCode } = await start(command).ended;
    expect(stderr).to.include(`cannot be paid: row 5 (${rows[3].to}), row 152 (${rows[150].to}).`);
    expect(exitCode).to.equal(1);
    await byRelay(late, joining);
    expect(await json(command)).to.include({ state: "completed", paid: 200 });

    const payments = async (client) => (await client.eventPage(1n)).events.filter((event) => event.payments);
    await until(async () => (await payments(clients.at(-1))).length > 0);
    await inTens(clients, async (client) => {
      const { to, amount, memo } = rows[clients.indexOf(client)];
      expect((await payments(client)).map(({ sender, payments }) => [sender, payments])).to.eql([
        [
          employer.address.toLowerCase(),
          [{ to: to.toLowerCase(), tokenAddress: token.target.toLowerCase(), amount, memo }],
        ],
      ]);
    });

    await byRelay(clients, (_, route) =>
      route.ledger(1n).withdrawRequest({ tokenAddress: token.target, amount: "all" }),
    );
    await until(async () => (await token.balanceOf(deployment.address)) === 0n, { timeoutMs: 120_000 });
    for (const { to, amount } of rows) {
      const found = [token.balanceOf(to), anvil.provider.getBalance(to), anvil.provider.getTransactionCount(to)];
      expect(await Promise.all(found)).to.eql([amount, 0n, 0]);
    }
  });
});

async function inTens(list, work) {
  for (let at = 0; at < list.length; at += 10) await Promise.all(list.slice(at, at + 10).map(work));
}
