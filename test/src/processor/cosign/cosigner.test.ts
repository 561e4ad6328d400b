import { mine, setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { recoverAddress } from "ethers";
import { Monitor, ledger, wasmManifest } from "../../../../src";
import { readCommittee, readProposal } from "../../../../src/chain/committee";
import { encodeLedgerAction } from "../../../../src/host/ledger-codec";
import { Approvals } from "../../../../src/processor/cosign/approvals";
import { encodeManifest } from "../../../../src/protocol/manifest";
import { stateUpdateDigest } from "../../../../src/protocol/typed-data";
import { ETH, Outcome } from "../../../../src/protocol/types";
import { fatesIn, pay, queueBundle, signed, takeOut } from "../../../helpers/bundles";
import { DELAY, callOf, installCommittee, pass, signedBy } from "../../../helpers/committee";
import { loadCore, paying } from "../../../helpers/core";
import { asking, cosigners, openCosigner, planner } from "../../../helpers/cosigners";
import { echoGuest } from "../../../helpers/echo-guest";
import { actAsProvider, faultyNode } from "../../../helpers/faulty-node";
import { manifestOf } from "../../../helpers/manifests";
import { drain, scratchDirectory, until } from "../../../helpers/processor";
import { ask } from "../../../helpers/relay";
import { FEE, register, settle, submit } from "../../../helpers/requests";
import { liesOf } from "./lies";

describe("A co-signer", () => {
  const [start, scratch, node] = [cosigners(), scratchDirectory(), faultyNode()];

  /** Alice holds 100 ODD, and then a committee of the admin and two others takes over. */
  async function setUp(options = {}) {
    const hub = await loadCore();
    await submit(hub, hub.alice, { token: hub.ODD, amount: 100n });
    await drain(hub);
    const members = [hub.admin, ...hub.others.slice(0, 2)];
    const committee = await installCommittee(hub, members);
    if (options.confirmations) await mine(options.confirmations);
    const running = await start(hub, members[1], options);
    const request = async (update, key = hub.admin, place = {}) =>
      ask(`${running.url}/updates`, { data: await asking(hub, key, update, place) });
    const post = async (update) => hub.endpoint.stateUpdate(update, await signedBy(hub, members, update));
    const odd = (await hub.endpoint.listedTokens()).indexOf(hub.ODD);
    return { hub, members, committee, ...running, operator: await planner(hub), request, post, odd };
  }

  it("signs a true update, again if asked again, and one on top of it that is not mined", async () => {
    const { hub, members, operator, request, post, odd, cosigner, hasLooked } = await setUp();
    for (const amount of [10n, 20n]) await submit(hub, hub.alice, { payload: takeOut(amount, odd) });
    const first = await operator.plan({ count: 1 });
    operator.keep();
    const second = await operator.plan();
    expect((await request(second)).cause).to.contain("knows no state with the root");
    for (const update of [first, second, first]) {
      const { status, signature } = await request(update);
      expect(status).to.equal(200);
      expect(recoverAddress(stateUpdateDigest(hub.deployment, update), signature)).to.equal(members[1].address);
    }
    await post(first);
    await post(second);
    await hasLooked();
    expect(cosigner.root).to.equal(second.newRoot);
    expect(await request(first)).to.include({ status: 409, code: "settled" });
    expect(cosigner.health).to.equal("ok");
  });

  it("signs rivals for one root, and follows whichever lands", async () => {
    const { hub, operator, request, post, odd } = await setUp();
    for (const amount of [10n, 20n]) await submit(hub, hub.alice, { payload: takeOut(amount, odd) });
    const [short, long] = [await operator.plan({ count: 1 }), await operator.plan()];
    for (const update of [short, long]) expect((await request(update)).status).to.equal(200);
    await post(short);
    expect((await request(await operator.plan())).status).to.equal(200);
  });

  it("refuses every kind of false update and excuse, loudly, and then signs the true one", async () => {
    const { hub, operator, request, odd, cosigner, logger } = await setUp();
    await submit(hub, hub.alice, { payload: takeOut(5n, odd), maxFee: 3n * FEE });
    await submit(hub, hub.bob, { token: hub.ODD, amount: 7n });
    await queueBundle(hub, [signed(hub, hub.alice, 0, pay(hub.bob, 1n, odd))]);
    for (const [name, { bend, edit = (same) => same, code = "falseUpdate" }] of Object.entries(
      liesOf(hub.admin, hub.ODD),
    )) {
      expect((await request(edit(await operator.plan({ bend })))).code, name).to.equal(code);
    }
    expect(logger.warnings).to.include("Refused an update");
    expect((await request(await operator.plan())).status).to.equal(200);
    expect(cosigner.trouble).to.contain(`it refused an update from ${hub.admin.address}: The update is false.`);

    const monitor = await Monitor.start({ port: 0 });
    monitor.observe(cosigner);
    const metrics = await (await fetch(`${monitor.url}/metrics`)).text().finally(() => monitor.close());
    expect(metrics)
      .to.contain('processor_cosign_refused_total{code="falseUpdate"} 18')
      .and.contain("cosigned_total 1")
      .and.contain("processor_proposal_undecided 0");
  });

  it("refuses a bundle that is failed as an older release would, which a verifier must let pass", async () => {
    const { hub, operator, request, odd } = await setUp();
    await queueBundle(hub, [signed(hub, hub.alice, 0, pay(hub.bob, 1n, odd))]);
    const update = await operator.plan(liesOf(hub.admin, hub.ODD)["a bundle that an older release would not know"]);
    expect((await request(update)).cause).to.contain("no operation starts with 0xf0), and the replay does not");
  });

  it("takes a short token as an excuse only while it reads it as short itself", async () => {
    const { hub, operator, request, odd } = await setUp();
    await submit(hub, hub.alice, { payload: takeOut(5n, odd) });
    await submit(hub, hub.bob, { token: hub.ODD, amount: 7n, payload: "0xdead" });
    const update = await operator.plan({ bend: () => ({ blockedTokens: new Set([hub.ODD.toLowerCase()]) }) });
    expect(update.settlements.map(({ outcome }) => outcome)).to.deep.equal([Outcome.Failed, Outcome.Parked]);
    expect((await request(update)).cause).to.contain(`${hub.ODD.toLowerCase()} is not short`);
    await hub.odd.seize(hub.endpoint, 1n);
    expect((await request(update)).status).to.equal(200);
  });

  it("lets a bundle's last messages wait", async () => {
    const { hub, operator, request, odd } = await setUp();
    await queueBundle(
      hub,
      [0, 1].map((nonce) => signed(hub, hub.alice, nonce, pay(hub.bob, 1n, odd))),
    );
    const update = await operator.plan({ maxItems: 1 });
    expect(fatesIn(update.settlements[0])).to.deep.equal(["completed", "noRoom"]);
    expect((await request(update)).status).to.equal(200);
  });

  it("waits for the confirmations of a request that reads the owner, and of a new token", async () => {
    const { hub, operator, request, post, odd } = await setUp({ confirmations: 3 });
    await submit(hub, hub.alice, { payload: takeOut(1n, odd) });
    const plain = await operator.plan();
    expect((await request(plain)).status).to.equal(200);
    await post(plain);

    await submit(hub, hub.bob, {
      payload: encodeLedgerAction({ type: "setAccepted", tokenAddress: ETH, accepted: false }),
    });
    const update = await operator.plan();
    const answer = await request(update);
    expect(answer).to.include({ status: 503, code: "behind" });
    expect([answer.cause, answer.headers.get("retry-after")]).to.deep.equal([
      "It is behind: a request that looks at the owner awaits its confirmations.",
      "1",
    ]);
    for (let block = 0; block < 3; block++) await mine();
    await hub.endpoint.setTokenAllowed(hub.manager, true);
    expect((await request(update)).cause).to.contain("a new owner, fee or token awaits");
    for (let block = 0; block < 3; block++) await mine();
    expect((await request(update)).status).to.equal(200);
  });

  it("signs on a node that has pruned the state of its confirmed block", async () => {
    const hub = await loadCore();
    await installCommittee(hub, [hub.admin, hub.bob]);
    for (let block = 0; block < 20; block++) await mine();
    await hub.endpoint.setTokenAllowed(hub.manager, true);
    actAsProvider(node, { statesKept: 5 });
    const { url } = await start(hub, hub.bob, { provider: node.transport(), confirmations: 12 });
    await submit(hub, hub.alice, { amount: 1n });
    const data = await asking(hub, hub.admin, await (await planner(hub)).plan());
    expect((await ask(`${url}/updates`, { data })).cause).to.contain("a new owner, fee or token awaits");
    for (let block = 0; block < 12; block++) await mine();
    expect((await ask(`${url}/updates`, { data })).status).to.equal(200);
  });

  it("builds on at most sixteen updates that are not mined", async () => {
    const { hub, operator, request, odd } = await setUp();
    const codes = [];
    for (let i = 0; i < 17; i++) await submit(hub, hub.alice, { payload: takeOut(1n, odd) });
    for (let i = 0; i < 17; i++, operator.keep()) codes.push((await request(await operator.plan({ count: 1 }))).code);
    expect(codes).to.deep.equal([...Array(16).fill(undefined), "behind"]);
  });

  it("refuses a call that is malformed, too large, not a member's, or for another place", async () => {
    const { hub, operator, request, url, odd, cosigner } = await setUp();
    await submit(hub, hub.alice, { payload: takeOut(5n, odd) });
    const update = await operator.plan();
    const data = await asking(hub, hub.admin, update);
    const refusal = async (answer) => [(await answer).status, (await answer).code];
    for (const body of [
      "{",
      {},
      { data: "0xzz" },
      { data: "0x" },
      { data: data.slice(0, -2) },
      { data: `${data}00` },
    ]) {
      expect(await refusal(ask(`${url}/updates`, body))).to.deep.equal([400, "malformed"]);
    }
    for (const bytes of [128 * 1024 + 1, 2 ** 20]) {
      expect(await refusal(ask(`${url}/updates`, { data: `0x${"00".repeat(bytes)}` }))).to.deep.equal([
        413,
        "tooLarge",
      ]);
    }
    expect(await refusal(request({ ...update, settlements: [] }))).to.deep.equal([400, "malformed"]);
    const odder = { ...update, settlements: [{ ...update.settlements[0], outcome: 4 }] };
    expect(await refusal(request(odder))).to.deep.equal([400, "malformed"]);
    expect(await refusal(request({ ...update, applicationId: 2n }))).to.deep.equal([400, "wrongApplication"]);
    for (const [key, place] of [[hub.bob], [hub.admin, { chainId: 1n }], [hub.admin, { address: hub.bob.address }]]) {
      expect(await refusal(request(update, key, place))).to.deep.equal([403, "notMember"]);
    }
    // A stranger cannot make it look ill.
    expect([cosigner.health, cosigner.cosigning.signed]).to.deep.equal(["ok", 0]);
    expect((await ask(`${url}/openapi.json`)).paths).to.have.keys("/cosigner", "/updates");
  });

  it("signs nothing on a false history, and stays to object", async () => {
    const hub = await loadCore();
    await settle(hub, [paying(await submit(hub, hub.alice, { amount: 5n }), [ETH, hub.admin, 5n])]);
    const members = [hub.admin, hub.others[0]];
    const committee = await installCommittee(hub, members);
    const { cosigner, url } = await start(hub, members[1]);
    const { stateRoot } = await hub.endpoint.getApplication(1);
    const settlements = [paying(await submit(hub, hub.alice))];
    const update = {
      applicationId: 1n,
      firstIndex: 1n,
      previousRoot: stateRoot,
      newRoot: stateRoot,
      settlements,
      diff: "0x01",
    };
    const { cause } = await ask(`${url}/updates`, { data: await asking(hub, hub.admin, update) });
    expect([cause, cosigner.trouble]).to.deep.equal([
      "The history is false since update 1, so it signs nothing.",
      "update 1 is false",
    ]);
    await committee.propose([callOf(hub.endpoint, "setSigner", [1, hub.admin.address])]);
    await time.increase(DELAY / 2);
    await until(async () => (await committee.proposal()).hasObjected.includes(true));
  });

  it("runs WebAssembly from the chain", async () => {
    const hub = await loadCore();
    const applicationId = await register(hub, {}, encodeManifest(wasmManifest(await echoGuest())));
    await installCommittee(hub, [hub.admin, hub.bob], { app: applicationId });
    const { url } = await start(hub, hub.bob, { applicationId });
    await submit(hub, hub.alice, { app: applicationId, payload: "0x0102" });
    expect(await drain(hub, { applicationId, cosigners: [url] })).to.have.length(1);
  });

  describe("as it starts", () => {
    it("needs a committee that is signer and owner, with no offer, and has its key", async () => {
      const hub = await loadCore();
      const refuses = (words, key = hub.bob, options = {}) =>
        expect(openCosigner(hub, key, options)).to.be.rejectedWith(words);
      await refuses("there is no application 9", hub.bob, { applicationId: 9n });
      await refuses(`the signer of application 1, ${hub.admin.address}, is not a committee`);
      const committee = await installCommittee(hub, [hub.admin, hub.bob]);
      await refuses(`${hub.carol.address} is not a member`, hub.carol);
      await pass(committee, [callOf(hub.endpoint, "proposeOwner", [1, hub.carol.address])]);
      await refuses(`it is on offer to ${hub.carol.address}`);
      await hub.endpoint.connect(hub.carol).acceptOwner(1);
      await refuses(`its owner, ${hub.carol.address}, can replace the committee`);
    });

    it("refuses JavaScript, with the reason", async () => {
      const hub = await loadCore();
      const script = (...args) => ledger(...args);
      for (const [config, application] of [[manifestOf()], ["0xe5c0"], ["0x0101", script]]) {
        const applicationId = await register(hub, {}, config);
        await installCommittee(hub, [hub.admin, hub.bob], { app: applicationId });
        await expect(start(hub, hub.bob, { applicationId, application })).to.be.rejectedWith(
          "hang on a clock and an engine",
        );
        const processing = drain(hub, { applicationId, application, cosigners: ["http://127.0.0.1:1"] });
        await expect(processing).to.be.rejectedWith("hang on a clock and an engine");
      }
    });
  });

  describe("with a proposal", () => {
    const takeover = (hub) => [callOf(hub.endpoint, "setSigner", [1, hub.admin.address])];
    async function pending(hub, { target }) {
      const { provider } = hub.admin;
      const committee = await readCommittee(provider, hub.deployment, 1n, target);
      return readProposal(provider, committee, await provider.getBlockNumber());
    }

    it("warns at once, and objects once when half the delay has passed", async () => {
      const { hub, members, committee, logger, hasLooked, cosigner } = await setUp();
      await committee.propose(takeover(hub));
      await time.increase(DELAY / 2 - 600);
      await hasLooked();
      expect(logger.warnings.join()).to.match(/^A proposal is pending[^,]*, this co-signer will object$/);
      expect([cosigner.cosigning.isUndecided, (await pending(hub, committee)).objectors]).to.deep.equal([true, []]);

      await time.increase(600);
      await hasLooked();
      await hasLooked();
      expect(await pending(hub, committee)).to.deep.include({ objectors: [members[1].address], isBlocked: true });
      expect([cosigner.cosigning.isUndecided, await members[1].getNonce()]).to.deep.equal([false, 1]);
    });

    it("lets pass what is approved, but not the same calls once they are proposed again", async () => {
      const { hub, members, committee, hasLooked } = await setUp({ dataDir: scratch.path });
      await committee.propose(takeover(hub));
      new Approvals(scratch.path, members[1].address).add((await pending(hub, committee)).id);
      await time.increase(DELAY);
      await hasLooked();
      expect((await pending(hub, committee)).objectors).to.deep.equal([]);
      await committee.propose(takeover(hub));
      await time.increase(DELAY / 2);
      await hasLooked();
      expect((await pending(hub, committee)).isBlocked).to.equal(true);
    });

    it("is unhealthy while it could not pay for an objection, still signs, and objects once it can", async () => {
      const { hub, members, committee, cosigner, operator, request, hasLooked } = await setUp({ pollMs: 10 });
      await setBalance(members[1].address, 1n);
      await until(() => cosigner.trouble === `${members[1].address} has too little to pay for an objection`);
      await committee.propose(takeover(hub));
      await time.increase(DELAY / 2);
      await submit(hub, hub.alice, { amount: 1n });
      expect((await request(await operator.plan())).status).to.equal(200);
      await setBalance(members[1].address, 10n ** 18n);
      await hasLooked();
      expect([(await pending(hub, committee)).isBlocked, cosigner.health]).to.deep.equal([true, "ok"]);
    });
  });
});
