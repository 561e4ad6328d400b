import { readFileSync } from "node:fs";
import { join } from "node:path";
import { mine, setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { id, parseEther } from "ethers";
import { Monitor } from "../../../src/processor/monitor";
import { faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { drain, recordingLogger, until } from "../../helpers/processor";
import { fund, keyOf, messageOf, relays, transfer } from "../../helpers/relay";
import { submit } from "../../helpers/requests";

const [ann, ben] = ["ann", "ben"].map(keyOf);

describe("A processor's health", () => {
  const [open, node, { now }] = [relays(), faultyNode(), Date];
  let hub, monitor;
  beforeEach(async () => {
    [hub, monitor] = [await loadHub(), await Monitor.start({ port: 0 })];
    await fund(hub, ann, 1_000n);
    await drain(hub);
    await mine(3);
  });
  afterEach(() => ((Date.now = now), monitor.close()));

  async function watched(options) {
    const relay = await open(hub, { waitMs: 1 }, { logger: recordingLogger(), ...options });
    monitor.observe(relay.processor);
    relay.watch();
    await until(async () => (await relay.get("/relay")).status === 200);
    expect(await health()).to.deep.equal([200, undefined]);
    return relay;
  }
  async function health() {
    const response = await fetch(`${monitor.url}/healthz`);
    return [response.status, (await response.json()).cause];
  }
  const failure = async () => (await until(async () => (await health())[0] === 503), (await health())[1]);
  const metrics = async () => (await fetch(`${monitor.url}/metrics`)).text();
  const metric = async (name) => Number(new RegExp(`^processor_${name} (\\S+)$`, "m").exec(await metrics())[1]);

  it("fails for a request of an application whose registration is never confirmed", async () => {
    await submit(hub, hub.alice, { amount: 1n });
    const { processor, watch } = await open(hub, {}, { confirmations: 1_000, stallAfterMs: 200 });
    watch();
    await until(() => processor.trouble?.startsWith("requests have waited for the registration"), { timeoutMs: 5_000 });
  });

  it("fails for a request whose confirmations never come, and gives its age", async () => {
    await watched({ confirmations: 3 });
    await submit(hub, hub.alice, { amount: 1n });
    await time.increaseTo(Math.max(await time.latest(), Math.ceil(Date.now() / 1000)) + 200);
    expect(await failure()).to.match(/^the oldest request has waited for /);
    expect(await metric("oldest_request_age_seconds")).to.be.at.least(200);
    await mine(3);
    await until(async () => (await health())[0] === 200);
  });

  it("does not take a new request for old on a chain whose clock is behind", async () => {
    const ahead = 1000 * (await time.latest()) + 600_000 - now();
    Date.now = () => now() + ahead;
    const { processor } = await watched({ confirmations: 3 });
    await submit(hub, hub.alice, { amount: 1n });
    await until(() => processor.parts.mined.oldest !== undefined);
    expect(await health()).to.deep.equal([200, undefined]);
  });

  it("fails for a message whose bundle the node never mines, and gives its age", async () => {
    const relay = await watched({ ...node.as(hub.admin), stallAfterMs: 1_000 });
    node.on("eth_sendTransaction", () => id("a transaction that no node keeps"));
    await relay.post(await messageOf(hub, ann, 0, transfer(ben, 1n)));
    await until(async () => /^the oldest message has waited for /.test((await health())[1]));
    expect(await metric("relay_oldest_message_age_seconds")).to.be.above(1);
  });

  it("fails at once while the payer cannot pay for a bundle, and recovers", async () => {
    await setBalance(hub.bob.address, 1n);
    const relay = await watched({ payer: hub.bob });
    const answer = await relay.post(await messageOf(hub, ann, 0, transfer(ben, 1n)));
    expect(await failure()).to.equal("the payer has too little ETH for the relay's bundles");
    await setBalance(hub.bob.address, parseEther("1"));
    await until(async () => (await relay.stateOf(answer)) === "completed");
    expect(await health()).to.deep.equal([200, undefined]);
  });

  it("fails for an old head only on a chain that should make blocks", async () => {
    const later = 1000 * (await time.latest()) + 61_000;
    Date.now = () => later - 61_000;
    await watched({ staleHeadMs: 60_000 });
    Date.now = () => later;
    expect((await health())[1]).to.match(/^the node's newest block is .* old$/);
    expect(await metric("head_age_seconds")).to.equal(61);
    await watched({});
  });

  it("has every metric that the alert rules name", async () => {
    await watched({});
    const named = readFileSync(join(__dirname, "../../../examples/service/alerts.yml"), "utf8").match(/processor_\w+/g);
    const own = (await metrics()).match(/^processor_\w+/gm);
    // A co-signer's test has these two.
    expect(named.filter((name) => !own.includes(name))).to.have.members([
      "processor_proposal_undecided",
      "processor_cosign_refused_total",
    ]);
  });
});
