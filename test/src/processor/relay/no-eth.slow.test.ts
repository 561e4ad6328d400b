import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { parseEther, toQuantity } from "ethers";
import { startAnvil } from "../../../helpers/anvil";
import { pay, takeOut } from "../../../helpers/bundles";
import { FaultyNode } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { scratchDirectory, until } from "../../../helpers/processor";
import { ask, keyOf } from "../../../helpers/relay";
import { sealedApplication } from "../../../helpers/sealed-host";

const people = Array.from({ length: 200 }, (_, i) => keyOf(`person ${i}`));
const payer = keyOf("payer");

describe("200 people with no ETH, on a chain that makes a block each second", () => {
  const scratch = scratchDirectory();
  let anvil, node, child;
  afterEach(async () => {
    child?.kill("SIGKILL");
    await node?.stop();
    await anvil?.stop();
  });

  /** Both nodes unlock the same accounts, so the same transactions deploy the same contracts. */
  async function copyHub({ admin: { provider }, endpoint, deployment }) {
    for (let number = 1; number <= (await provider.getBlockNumber()); number++) {
      const { transactions } = await provider.send("eth_getBlockByNumber", [toQuantity(number), true]);
      for (const { from, to, input, value } of transactions) {
        const hash = await anvil.provider.send("eth_sendTransaction", [{ from, to, input, value }]);
        await until(() => anvil.provider.getTransactionReceipt(hash));
      }
    }
    const admin = await anvil.provider.getSigner(0);
    return { admin, endpoint: endpoint.connect(admin), deployment: { ...deployment, startBlock: 0 } };
  }

  it("join, are paid, withdraw and get their money, though the relay is killed as it pays", async () => {
    anvil = await startAnvil(31337, "--hardfork", "cancun");
    const hub = await copyHub(await loadHub());
    const { admin, endpoint } = hub;
    const sealed = await sealedApplication(hub, { crowdSize: 16 });
    await (await endpoint.setSigner(sealed.app, payer.address)).wait();
    await sealed.send(admin, "0x", { amount: 1_000n });
    await anvil.provider.send("anvil_setBalance", [payer.address, toQuantity(parseEther("10"))]);
    await anvil.provider.send("evm_setIntervalMining", [1]);

    node = await new FaultyNode(anvil).start();
    const settings = {
      ...{
        url: node.url,
        key: payer.privateKey,
        address: hub.deployment.address,
        startBlock: 0,
        dataDir: scratch.path,
      },
      ...{ app: Number(sealed.app), secret: sealed.options.secret, relay: { joinsPerDay: 200, claims: true } },
    };
    let url;
    async function live() {
      const env = { PROCESSOR: JSON.stringify(settings) };
      child = spawn(process.execPath, [require.resolve("../../../helpers/processor-child.cjs")], { env });
      url = String((await once(child.stdout, "data"))[0]).trim();
      await until(async () => (await ask(`${url}/relay`)).status === 200);
    }
    const deadline = BigInt(Math.floor(Date.now() / 1000) + 3_000);
    const sign = (key, nonce, payload, order) => sealed.message(key, nonce, payload, { deadline, order });
    const post = async (message) =>
      expect((await ask(`${url}/messages`, { sealed: message.sealed })).status).to.equal(202);

    await live();
    await Promise.all((await Promise.all(people.map((key) => sign(key, 0, "0x", "join")))).map(post));
    for (const [nonce, key] of people.entries()) await post(await sign(admin, nonce, pay(key, 5n)));
    const withdrawals = await Promise.all(people.map((key) => sign(key, 1, takeOut(5n))));

    // Each kill follows a claim that the node has taken, and whose answer the relay never gets.
    const { selector } = endpoint.claim.fragment;
    let claims = 0;
    node.fault = async ({ method, params }, forward) => {
      const answer = await forward();
      const isClaim = method === "eth_sendRawTransaction" && params[0].includes(`b844${selector.slice(2)}`);
      if (isClaim && [10, 90].includes(++claims)) child.kill("SIGKILL");
      return answer;
    };
    let closed = once(child, "close");
    await Promise.all(withdrawals.map(post));
    for (let kills = 0; kills < 2; kills++, closed = once(child, "close")) {
      await closed;
      await live();
    }
    const paid = () => endpoint.queryFilter(endpoint.filters.Claimed(), 0);
    await until(() => claims >= people.length);
    await until(async () => (await paid()).length >= people.length);
    for (const { address } of people) expect(await anvil.provider.getBalance(address)).to.equal(5n);
    expect(claims).to.equal(people.length);
    expect(new Set((await paid()).map(({ blockNumber }) => blockNumber)).size).to.be.below(people.length / 4);
    expect(readFileSync(join(scratch.path, "relay.mdb"), "latin1")).not.to.include(people[0].address.toLowerCase());
  }).timeout(300_000);
});
