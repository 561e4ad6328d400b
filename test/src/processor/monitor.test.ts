import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Monitor } from "../../../src/processor/monitor";
import { ETH } from "../../../src/protocol/types";
import { HttpFault, faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { openProcessor } from "../../helpers/processor";
import { submit } from "../../helpers/requests";
import { listOddToken } from "../../helpers/tokens";

const DAY = 86_400;

describe("Monitor", () => {
  const node = faultyNode();
  let monitor;
  beforeEach(async () => (monitor = await Monitor.start({ port: 0 })));
  afterEach(() => monitor.close());

  async function scrape() {
    const text = await (await fetch(`${monitor.url}/metrics`)).text();
    return Object.fromEntries(
      [...text.matchAll(/^processor_(\S+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
    );
  }

  async function health() {
    const response = await fetch(`${monitor.url}/healthz`);
    return [response.status, (await response.json()).status];
  }

  it("is unhealthy, and makes up no figure, before it has a processor", async () => {
    expect(await health()).to.deep.equal([503, "starting"]);
    expect(await scrape()).to.deep.equal({ healthy: 0, node_up: 0 });
    expect((await fetch(`${monitor.url}/other`)).status).to.equal(404);
  });

  it("listens on loopback only, and names a port that is taken", async () => {
    const [address, port] = [new URL(monitor.url).hostname, Number(new URL(monitor.url).port)];
    expect(address).to.equal("127.0.0.1");
    await expect(Monitor.start({ port })).to.be.rejectedWith(`Port ${port} cannot be used: listen EADDRINUSE`);
  });

  it("reports the queue, the time left before a freeze and solvency, and keeps them through an outage", async () => {
    const hub = await loadHub();
    const token = await listOddToken(hub);
    const cancelled = await submit(hub, hub.alice, { amount: 1n });
    await time.increase(DAY);
    await hub.endpoint.connect(hub.alice).cancel(cancelled);
    const { submittedAt } = await submit(hub, hub.alice, { token: token.target, amount: 50n });
    await token.seize(hub.endpoint, 4n);
    await time.increaseTo(submittedAt + 600n);
    const processor = await openProcessor(hub, node.as(hub.admin));
    monitor.observe(processor);
    expect(await scrape())
      .to.include({ queue_depth: 2 })
      .and.not.to.have.property("freeze_in_seconds");

    node.on("eth_estimateGas", () => Promise.reject(new HttpFault(503)));
    await expect(processor.drain()).to.be.rejectedWith("Gave up after 6 tries");
    const stalled = await scrape();
    expect(await health()).to.deep.equal([503, "failing"]);
    expect(stalled).to.include({
      node_up: 1,
      errors_total: 6,
      queue_depth: 2,
      oldest_request_age_seconds: 600,
      freeze_in_seconds: 7 * DAY - 600,
      payer_balance_wei: Number(await hub.admin.provider.getBalance(hub.admin)),
      [`solvent{token="${ETH}"}`]: 1,
      [`solvent{token="${token.target}"}`]: 0,
      [`surplus{token="${token.target}"}`]: -4,
    });
    node.fault = () => Promise.reject(new HttpFault(503));
    expect(await scrape()).to.deep.equal({ ...stalled, node_up: 0 });

    node.fault = undefined;
    await processor.drain();
    expect(await health()).to.deep.equal([200, "ok"]);
    expect(await scrape()).to.include({
      healthy: 1,
      queue_depth: 0,
      oldest_request_age_seconds: 0,
      freeze_in_seconds: 7 * DAY,
      updates_total: 1,
      'requests_total{outcome="completed"}': 1,
      'requests_total{outcome="cancelled"}': 1,
    });
  });
});
