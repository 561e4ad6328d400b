import { createServer } from "node:http";
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { readCommittee, readProposal } from "../../../../src/chain/committee";
import { Approvals } from "../../../../src/processor/cosign/approvals";
import { decodeUpdateCalldata } from "../../../../src/protocol/calldata";
import { signStateUpdate } from "../../../../src/protocol/typed-data";
import { ETH } from "../../../../src/protocol/types";
import { takeOut } from "../../../helpers/bundles";
import { DELAY, addressesOf, callOf, installCommittee, signedBy } from "../../../helpers/committee";
import { FREEZE_AFTER, loadCore } from "../../../helpers/core";
import { cosigners, planner } from "../../../helpers/cosigners";
import {
  drain,
  openProcessor,
  outcomes,
  recordingLogger,
  scratchDirectory,
  sizes,
  until,
  whileWatching,
} from "../../../helpers/processor";
import { submit } from "../../../helpers/requests";

describe("A processor under a committee", () => {
  const [start, scratch] = [cosigners(), scratchDirectory()];
  const servers = [];
  afterEach(() => servers.splice(0).forEach((server) => server.close().closeAllConnections()));

  /** A server in a co-signer's place. `answer` gets each update, and may never end. */
  async function standIn(answer) {
    const server = createServer(async (request, response) => {
      if (request.method === "GET") return response.writeHead(404).end();
      const { data } = JSON.parse(Buffer.concat(await request.toArray()).toString());
      const body = await answer(decodeUpdateCalldata(data).update);
      response.end(typeof body === "string" ? body : JSON.stringify(body));
    });
    await new Promise((resolve) => servers.push(server.listen(0, "127.0.0.1", resolve)));
    return `http://127.0.0.1:${server.address().port}`;
  }

  async function setUp(terms = {}) {
    const hub = await loadCore();
    const members = [hub.admin, ...hub.others.slice(0, 2)];
    const committee = await installCommittee(hub, members, terms);
    const signing = (key) => async (update) => ({ signature: await signStateUpdate(key, hub.deployment, update) });
    return { hub, members, committee, signing };
  }

  const head = async (hub) => (await hub.endpoint.getApplication(1)).head;

  it("asks each co-signer once for each update, with several in flight", async () => {
    const { hub, members } = await setUp();
    const running = [await start(hub, members[1]), await start(hub, members[2])];
    await submit(hub, hub.alice, { amount: 10n });
    for (let i = 0; i < 4; i++) await submit(hub, hub.alice, { payload: takeOut(2n) });
    const updates = await drain(hub, { cosigners: running.map(({ url }) => url), batchSize: 2 });
    expect(sizes(updates)).to.deep.equal([2, 2, 1]);
    expect(running.map(({ cosigner }) => cosigner.cosigning.signed)).to.deep.equal([3, 3]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(8n);
  });

  it("fails a short token's withdrawal with its co-signers' consent", async () => {
    const { hub, members } = await setUp();
    const urls = [(await start(hub, members[1])).url, (await start(hub, members[2])).url];
    await submit(hub, hub.alice, { token: hub.ODD, amount: 10n });
    await submit(hub, hub.alice, { payload: takeOut(2n, (await hub.endpoint.listedTokens()).indexOf(hub.ODD)) });
    await hub.odd.seize(hub.endpoint, 1n);
    expect(outcomes(await drain(hub, { cosigners: urls }))).to.deep.equal(["Completed", "Failed"]);
  });

  it("asks them side by side, and asks again one that is behind", async () => {
    const { hub, members, signing } = await setUp();
    const asked = [0, 0];
    const urls = [
      await standIn(async (update) => (asked[0]++, await until(() => asked[1] === 3), signing(members[1])(update))),
      await standIn((update) => (++asked[1] < 3 ? { error: { code: "behind" } } : signing(members[2])(update))),
    ];
    await submit(hub, hub.alice, { amount: 1n });
    expect(sizes(await drain(hub, { cosigners: urls }))).to.deep.equal([1]);
    expect(asked).to.deep.equal([1, 3]);
  });

  it("names one that is gone before an update needs it, waits for it, and goes on", async () => {
    const { hub, members } = await setUp();
    const [stays, leaves] = [await start(hub, members[1]), await start(hub, members[2])];
    await whileWatching(hub, { cosigners: [stays.url, leaves.url], pollMs: 10 }, async (processor) => {
      await until(() => processor.health === "ok");
      await leaves.stop();
      await until(() => processor.trouble?.startsWith(`the co-signer at ${leaves.url} cannot be asked`));
      await submit(hub, hub.alice, { amount: 1n });
      await until(() => processor.trouble.includes("2 of the 3 members needed have signed"));
      expect(processor.cosigners.map(({ isWell }) => isWell)).to.deep.equal([true, false]);
      await start(hub, members[2], { port: Number(new URL(leaves.url).port) });
      await until(async () => (await head(hub)) === 1n && processor.health === "ok");
    });
  });

  it("is not held up by one that never answers, with a lower threshold, and names it", async () => {
    const { hub, members } = await setUp({ threshold: 2 });
    const [silent, { url }] = [await standIn(() => new Promise(() => undefined)), await start(hub, members[1])];
    for (let i = 0; i < 10; i++) await submit(hub, hub.alice, { amount: 1n });
    await whileWatching(hub, { cosigners: [silent, url], batchSize: 1, timeoutMs: 600_000 }, async (processor) => {
      await until(async () => (await head(hub)) === 10n);
      expect(processor.trouble).to.equal(`the co-signer at ${silent} is too slow to keep up`);
    });
  });

  it("plans a smaller update for one that is too slow", async () => {
    const { hub, members, signing } = await setUp({ threshold: 2 });
    const url = await standIn((update) =>
      update.settlements.length > 1 ? { error: { code: "tooSlow" } } : signing(members[1])(update),
    );
    for (let i = 0; i < 2; i++) await submit(hub, hub.alice, { amount: 1n });
    expect(sizes(await drain(hub, { cosigners: [url] }))).to.deep.equal([1, 1]);
  });

  it("sends nothing on a refusal or a useless answer, and says which it was, as text", async () => {
    const { hub, members, signing } = await setUp({ threshold: 2 });
    await submit(hub, hub.alice, { amount: 1n });
    const nonce = await hub.admin.getNonce();
    for (const [answer, words] of [
      [() => ({ error: { code: "falseUpdate", cause: "No.\u001b[2J" } }), 'refuses: "No.'],
      [signing(hub.bob), "gave no member's signature"],
      [signing(members[0]), "who has signed already"],
      [() => ({ signature: 5 }), "gave no member's signature"],
      [() => "null", "gave no member's signature"],
      [() => `{"signature":"${"0".repeat(2 ** 20)}"}`, "is not JSON"],
    ]) {
      const [url, logger] = [await standIn(answer), recordingLogger()];
      const { message, remedy } = await drain(hub, { cosigners: [`${url}/secret`], logger }).catch((error) => error);
      expect(message)
        .to.contain(`the co-signer at ${url} `)
        .and.contain(words)
        .and.not.contain("\u001b")
        .and.not.contain("secret");
      expect(remedy).to.equal("Check the co-signers, and try again.");
      expect(logger.warnings).to.include("A co-signer is failing");
    }
    expect(await hub.admin.getNonce()).to.equal(nonce);
  });

  it("counts down to a freeze from the oldest request, whatever has settled since", async () => {
    const { hub, members } = await setUp();
    const { cosigner, hasLooked } = await start(hub, members[1]);
    await submit(hub, hub.alice, { amount: 1n });
    const waiting = await submit(hub, hub.alice, { amount: 1n });
    await time.increase(3_600);
    const update = await (await planner(hub)).plan({ count: 1 });
    await hub.endpoint.stateUpdate(update, await signedBy(hub, members, update));
    await hasLooked();
    expect((await cosigner.status()).oldest.freezableAt).to.equal(waiting.submittedAt + FREEZE_AFTER);
  });

  it("names a co-signer of another application", async () => {
    const { hub, members } = await setUp({ threshold: 1 });
    await installCommittee(hub, members, { app: 2n });
    const { url } = await start(hub, members[1], { applicationId: 2n });
    await whileWatching(hub, { cosigners: [url] }, (processor) =>
      until(() => processor.trouble?.includes("serves another")),
    );
  });

  it("refuses a bad list of co-signers, too few, and a key that is no member", async () => {
    const { hub } = await setUp();
    const url = await standIn(() => ({}));
    await submit(hub, hub.alice, { amount: 1n });
    await expect(openProcessor(hub, { cosigners: ["example"] })).to.be.rejectedWith("must start with http://");
    await expect(openProcessor(hub, { cosigners: [url, url] })).to.be.rejectedWith("named twice");
    await expect(drain(hub, { cosigners: [url] })).to.be.rejectedWith(
      "3 members have signed, and one co-signer is named",
    );
    await expect(drain(hub, { cosigners: [url], signer: hub.bob })).to.be.rejectedWith("is not a member");
  });

  it("goes on with no freeze once a lost key is replaced, and cannot replace a live one", async () => {
    const { hub, members, committee } = await setUp();
    const [[, live, lost], fresh, { provider }] = [members, hub.others[2], hub.admin];
    const { url, hasLooked } = await start(hub, live, { dataDir: scratch.path });
    const propose = (...keys) => committee.propose([callOf(committee, "configure", [addressesOf(keys), 3, DELAY])]);
    async function wait() {
      await time.increase(DELAY / 2);
      await hasLooked();
      await time.increase(DELAY / 2);
    }
    await submit(hub, hub.alice, { amount: 1n });

    await propose(hub.admin, fresh, lost);
    await wait();
    await expect(committee.execute(1)).to.be.revertedWithCustomError(committee, "ProposalBlocked").withArgs(1);

    await propose(hub.admin, live, fresh);
    const terms = await readCommittee(provider, hub.deployment, 1n, committee.target);
    new Approvals(scratch.path, live.address).add(
      (await readProposal(provider, terms, await provider.getBlockNumber())).id,
    );
    await wait();
    await committee.execute(2);
    expect(outcomes(await drain(hub, { cosigners: [url, (await start(hub, fresh)).url] }))).to.deep.equal([
      "Completed",
    ]);
    expect((await hub.endpoint.getApplication(1)).frozen).to.equal(false);
  });
});
