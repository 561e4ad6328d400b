import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect } from "chai";
import { ZeroHash } from "ethers";
import { EndpointClient, Service, downloadSnapshot, streamSnapshot } from "../../../src";
import { readSnapshot } from "../../../src/client/state/read-snapshot";
import { State } from "../../../src/host/state";
import { ServedLoop } from "../../../src/processor/served";
import { createStateHasher } from "../../../src/protocol/hashing";
import { FRAMES_TYPE } from "../../../src/protocol/snapshot-frames";
import { ETH } from "../../../src/protocol/types";
import { loadHub } from "../../helpers/hub";
import { until } from "../../helpers/processor";

/** Their snapshot has 15 MB, which is more than a socket's buffers take. */
const ACCOUNTS = 200_000;
const deployment = { chainId: 1n, address: ETH };
const balance = (i, amount = 2n ** 255n) => ({
  kind: "balance",
  account: `0x${i.toString(16).padStart(40, "0")}`,
  tokenAddress: ETH,
  amount,
});

describe("Downloads of a large snapshot", function () {
  this.timeout(120_000);
  let state, service, processor, sockets, builds;

  const url = () => `${service.url}/snapshot`;
  const connections = () => new Promise((resolve) => service.server.getConnections((_, count) => resolve(count)));
  const open = () => {
    const socket = connect(new URL(service.url).port, "127.0.0.1").on("error", () => undefined);
    return (sockets.push(socket), socket);
  };
  /** Asks, and takes no more than the start of the answer, which it gives. */
  async function stall(accept = FRAMES_TYPE, times = 1) {
    const socket = open();
    socket.write(`GET /snapshot HTTP/1.1\r\nHost: service\r\nAccept: ${accept}\r\n\r\n`.repeat(times));
    await once(socket, "readable");
    return socket.read(12).toString();
  }
  /** Changes the state, as if long after the last build. */
  function moveOn(amount) {
    state.apply(state.prepare(new Map([[`${balance(ACCOUNTS - 1).account}:${ETH}`, balance(ACCOUNTS - 1, amount)]])));
    processor.version = state.root;
    for (const build of Object.values(service.downloads.newest)) build.spentMs = -Infinity;
  }
  const lastAmount = async (data = streamSnapshot(url())) =>
    (await readSnapshot(data, deployment)).leaves.at(-1).amount;

  before(async () => {
    const leaves = Array.from({ length: ACCOUNTS }, (_, i) => balance(i));
    state = new State(await createStateHasher(), leaves.with(1, { kind: "entry", key: "0x01", value: "0x02" }));
  });
  beforeEach(async () => {
    [service, sockets, builds] = [await Service.start({ port: 0 }), [], 0];
    const replica = { state, head: 1, tail: 1, parked: new Map(), queued: () => (builds++, []) };
    const confirmed = { deployment, applicationId: 1n, blockNumber: 1, blockHash: ZeroHash, replica };
    processor = { confirmed, version: state.root, when: ServedLoop.prototype.when };
    service.observe(processor);
  });
  afterEach(async () => {
    for (const socket of sockets) socket.destroy();
    await service.close();
  });

  for (const accept of [FRAMES_TYPE, "*/*"]) {
    it(`shares one build between 20 that stall, holds no copy for them, and drops them (${accept})`, async () => {
      const served = [];
      service.server.on("connection", (socket) => served.push(socket));
      service.server.timeout /= 15;
      const starts = await Promise.all(Array.from({ length: 20 }, () => stall(accept)));
      expect([starts, builds]).to.deep.equal([Array(20).fill("HTTP/1.1 200"), 1]);
      let mostHeld = 0;
      await until(() => {
        mostHeld = Math.max(mostHeld, ...served.map(({ writableLength }) => writableLength));
        return served.every(({ destroyed }) => destroyed) && service.downloads.count === 0;
      });
      expect(mostHeld).to.be.within(1, 2 ** 19);
    });
  }

  it("drops a connection that asks for nothing, and keeps one that waits for its answer", async () => {
    service.server.timeout /= 150;
    await once(open().resume(), "close");
    expect(await connections()).to.equal(0);
    // The service waits two seconds for a processor that is reading.
    processor.confirmed = undefined;
    expect((await fetch(url())).status).to.equal(503);
  });

  it("lets other work run while it builds, and gives the state as it was when asked", async () => {
    for (const download of [() => downloadSnapshot(url()), () => streamSnapshot(url())]) {
      moveOn(5n);
      let [turns, isDone] = [0, false];
      const before = builds;
      const turn = () => {
        if (builds > before && ++turns === 3) moveOn(6n);
        if (!isDone) setImmediate(turn);
      };
      turn();
      const { leaves } = await readSnapshot(await download(), deployment).finally(() => (isDone = true));
      expect([leaves.length, leaves.at(-1).amount]).to.deep.equal([ACCOUNTS, 5n]);
      expect(leaves.slice(0, 3)).to.deep.equal(state.publicLeaves().slice(0, 3));
      expect(turns).to.be.above(ACCOUNTS / 1_024);
    }
  });

  it("keeps one older build at most, however many stall on each", async () => {
    for (const amount of [1n, 2n, 3n, 4n]) {
      moveOn(amount);
      await stall();
    }
    expect([builds, await lastAmount()]).to.deep.equal([2, 2n]);
    sockets[0].destroy();
    await until(() => service.downloads.older === undefined);
    expect(await lastAmount()).to.equal(4n);
  });

  it("gives a connection one place, and refuses downloads over its cap", async () => {
    await stall(FRAMES_TYPE, 130);
    expect(service.downloads.count).to.equal(1);
    await Promise.all(Array.from({ length: 127 }, () => stall()));
    expect(await stall()).to.equal("HTTP/1.1 503");
    for (const socket of sockets) socket.destroy();
    await until(() => service.downloads.count === 0);
  });

  it("tells a client of version 1 to ask for version 2 when the state is too large", async () => {
    const crowd = { kind: "sealed", position: 1, data: `0x${"ab".repeat(2 ** 16)}` };
    processor.confirmed.replica.state = { root: ZeroHash, publicLeaves: () => Array(2_100).fill(crowd) };
    const answer = await fetch(url(), { headers: { "accept-encoding": "identity" } });
    expect([answer.status, await answer.text()]).to.deep.equal([
      406,
      `The state is too large for version 1. Send the header "Accept: ${FRAMES_TYPE}".\n`,
    ]);
  });
});

describe("A service that never answers for proofs", () => {
  it("is done without", async () => {
    const [hub, silent] = [await loadHub(), createServer((socket) => socket.resume())];
    await once(silent.listen(0, "127.0.0.1"), "listening");
    const client = new EndpointClient(hub.deployment, hub.alice, {
      service: `http://127.0.0.1:${silent.address().port}`,
    });
    const { assets, servedAt } = await client.position(1n, hub.alice.address).finally(() => silent.close());
    expect([assets[0].settled, servedAt]).to.deep.equal([0n, undefined]);
  });
});
