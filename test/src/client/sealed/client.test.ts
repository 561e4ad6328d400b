import { mine } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Signature, TypedDataEncoder, Wallet, concat, getBytes, hexlify, keccak256, toUtf8Bytes } from "ethers";
import { secp256k1 } from "@noble/curves/secp256k1";
import {
  ETH,
  EndpointClient,
  HistoryError,
  SealedHoldingsError,
  Service,
  ViewingKeyError,
  directAccount,
  encodeLedgerAction,
  routeViaRelay,
  signMessage,
} from "../../../../src";
import { decodeSnapshot, encodeSnapshot } from "../../../../src/protocol/snapshot";
import { Outcome } from "../../../../src/protocol/types";
import { sendingNothing } from "../../../helpers/administration";
import { failureOf } from "../../../helpers/client";
import { actAsProvider, faultyNode } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { messenger } from "../../../helpers/manifests";
import { drain, openProcessor } from "../../../helpers/processor";
import { falseRelay, usualAnswer } from "../../../helpers/relay-route";
import { FEE, settle, settlement } from "../../../helpers/requests";
import { confidentialApp, newKey } from "../../../helpers/sealed-client";

describe("A client of a confidential application", () => {
  let hub, app, alice, bob, carol, demo;
  const node = faultyNode();
  const client = (runner, options = {}) => new EndpointClient(hub.deployment, runner, options);
  const reader = (options = {}) => client(hub.admin.provider, options);
  const amounts = async (viewer, { address }) => (await viewer.balances(app.id, address)).map(({ amount }) => amount);
  const ended = async (sender, sending) => {
    const { request } = await sending;
    await app.settle();
    return sender.status(request.id);
  };
  /** Loses every log so far. */
  async function prune() {
    await mine(3);
    actAsProvider(node, { prunedBefore: await hub.admin.provider.getBlockNumber(), prunedAs: "logs" });
  }
  const remote = (account, options = {}) => client(node.as(account).payer, options);

  beforeEach(async () => {
    hub = await loadHub();
    app = await confidentialApp(hub);
    [alice, bob, carol] = [hub.alice, hub.bob, hub.carol].map((signer) => client(signer));
    demo = await hub.token.getAddress();
  });

  describe("leaving with the processor, its store and its secret gone", () => {
    const owed = (token) =>
      Promise.all([hub.alice, hub.bob, hub.carol].map((each) => hub.endpoint.pendingClaims(token, each)));
    const expectExact = async () => {
      expect(await owed(ETH)).to.deep.equal([700n, 250n, 50n]);
      expect(await owed(demo)).to.deep.equal([4_000n, 0n, 5_000n]);
      for (const token of [ETH, demo]) expect(await hub.endpoint.appCustody(app.id, token)).to.equal(0n);
    };

    beforeEach(async () => {
      await bob.join(app.id);
      await carol.join(app.id);
      await alice.ledger(app.id).deposit({ amount: 1_000n });
      await alice.ledger(app.id).deposit({ amount: 9_000n, tokenAddress: demo });
      await alice.ledger(app.id).transfer({ to: hub.bob.address, amount: 300n });
      await app.settle();
      await bob.ledger(app.id).transfer({ to: hub.carol.address, amount: 50n });
      await alice.ledger(app.id).transfer({ to: hub.carol.address, amount: 5_000n, tokenAddress: demo });
      await app.settle();
      app = { id: app.id };
      await client(hub.admin).freeze(app.id);
    });

    it("exits exact balances from wallets and the chain alone, once", async () => {
      for (const signer of [hub.alice, hub.bob, hub.carol]) await client(signer).exit(app.id);
      await expectExact();
      expect((await alice.exit(app.id)).exits).to.deep.equal([]);
    });

    it("exits them from a snapshot, on a node with no logs", async () => {
      const snapshot = await reader().snapshot(app.id);
      await prune();
      expect(await failureOf(remote(hub.alice).exit(app.id))).to.be.instanceOf(HistoryError);
      for (const signer of [hub.alice, hub.bob, hub.carol]) await remote(signer, { snapshot }).exit(app.id);
      await expectExact();
    });

    it("exits for another account with its key, and not without", async () => {
      expect((await failureOf(alice.exit(app.id, hub.bob.address))).message).to.contain("needs the viewing key");
      const wrong = client(hub.alice, { viewingKey: newKey() });
      expect((await failureOf(wrong.exit(app.id, hub.bob.address))).message).to.contain("Wrong viewing key");
      await client(hub.alice, { viewingKey: await bob.viewingKey(app.id) }).exit(app.id, hub.bob.address);
      expect(await owed(ETH)).to.deep.equal([0n, 250n, 0n]);
    });
  });

  it("refunds a queued deposit with no key, if there never was an update", async () => {
    await alice.ledger(app.id).deposit({ amount: 7n });
    await client(hub.admin).freeze(app.id);
    expect((await bob.exit(app.id, hub.alice.address)).refunds).to.have.length(1);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(7n + FEE);
  });

  it("opens a request for its sender, and marks it sealed for anyone else", async () => {
    const done = await ended(alice, alice.ledger(app.id).deposit({ amount: 9n }));
    const failed = await ended(alice, alice.ledger(app.id).transfer({ to: hub.bob.address, amount: 4n }));
    expect(done).to.include({ state: "completed", result: "0x" }).and.not.have.property("sealed");
    expect(failed.reason).to.contain("has no viewing key here");
    const payload = encodeLedgerAction({ type: "transfer", to: hub.bob.address, tokenId: 0, amount: 4n });
    expect(failed.opened).to.deep.equal({ order: "run", payload: hexlify(payload) });

    for (const stranger of [bob, reader(), reader({ viewingKey: newKey() })]) {
      for (const { request, state } of [done, failed]) {
        const seen = await stranger.status(request.id);
        expect(seen).to.include({ state, sealed: true }).and.not.have.any.keys("result", "reason", "opened");
      }
    }
  });

  it("takes no bytes for sealed in a public application, and asks its wallet nothing", async () => {
    const result = "0x8950455301aabb";
    let asked = 0;
    const watchful = client(hub.alice, { viewingKey: () => void asked++ });
    const { request } = await watchful.submit({ applicationId: 1n, payload: "0xf1aa" });
    await settle(hub, [settlement(request, { outcome: Outcome.Completed, result })]);
    expect(await watchful.status(request.id))
      .to.include({ result })
      .and.not.have.any.keys("sealed", "opened");
    expect([request.payload, await watchful.balances(1n, hub.alice.address), asked]).to.deep.equal(["0xf1aa", [], 0]);
  });

  it("never shows zero without the right key, but gives all that is public", async () => {
    await alice.ledger(app.id).deposit({ amount: 9n });
    const locked = (viewer, { address } = hub.alice) => failureOf(directAccount(viewer, address).statement(app.id));
    expect(await locked(reader())).to.be.instanceOf(SealedHoldingsError);
    await app.settle();
    await alice.ledger(app.id).deposit({ amount: 5n });

    const errors = [await locked(reader()), await locked(reader({ viewingKey: newKey() })), await locked(bob, hub.bob)];
    expect(errors.map(({ mayBeNew }) => mayBeNew)).to.deep.equal([false, false, true]);
    expect(errors[0].message).to.contain("needs the viewing key");
    expect(errors[1].message).to.contain("Wrong viewing key");
    expect(errors[0].holdings.assets[0]).to.include({ queued: 5n, claimable: 0n }).and.not.have.property("settled");
    expect(await failureOf(amounts(reader(), hub.alice))).to.be.instanceOf(ViewingKeyError);
    expect(await amounts(alice, hub.alice)).to.deep.equal([9n]);
  });

  it("counts its own queued requests, and says that it cannot see another's", async () => {
    const [hers, his] = [alice.ledger(app.id), bob.ledger(app.id)];
    await bob.join(app.id);
    await hers.deposit({ amount: 10n });
    await hers.transfer({ to: hub.bob.address, amount: 6n });
    expect((await failureOf(hers.withdraw({ amount: 5n }))).message).to.contain("has 0.000000000000000004 ETH");
    expect((await failureOf(his.withdraw({ amount: 6n }))).message).to.contain("shows only once it is settled");
    await app.settle();
    expect((await failureOf(his.withdraw({ amount: 7n }))).message).to.not.contain("sealed");
    expect((await ended(bob, his.withdraw({ amount: "all" }))).withdrawals[0].amount).to.equal(6n);
  });

  it("asks for a stored key if the wallet signs another way each time", async () => {
    const wallet = Wallet.createRandom(hub.admin.provider);
    await hub.admin.sendTransaction({ to: wallet, value: 10n ** 18n });
    wallet.signTypedData = (domain, types, value) => {
      const digest = getBytes(TypedDataEncoder.hash(domain, types, value));
      const signed = secp256k1.sign(digest, getBytes(wallet.privateKey), { extraEntropy: true });
      return Promise.resolve(
        Signature.from(concat([signed.toCompactRawBytes(), Uint8Array.of(27 + signed.recovery)])).serialized,
      );
    };
    expect((await failureOf(client(wallet).ledger(app.id).deposit({ amount: 3n }))).code).to.equal("walletGivesNoKey");
    const keyed = client(wallet, { viewingKey: newKey() });
    const { request } = await ended(keyed, keyed.ledger(app.id).deposit({ amount: 3n }));
    expect(await amounts(keyed, wallet)).to.deep.equal([3n]);
    expect(await client(wallet).status(request.id)).to.include({ state: "completed", sealed: true });
  });

  it("changes an account's key only when told to replace it", async () => {
    await ended(alice, alice.ledger(app.id).deposit({ amount: 8n }));
    const renewed = client(hub.alice, { viewingKey: newKey() });
    const refusal = (depositor) => sendingNothing(() => failureOf(depositor.ledger(app.id).deposit({ amount: 1n })));
    expect((await refusal(renewed)).code).to.equal("otherViewingKey");
    await renewed.replaceViewingKey(app.id);
    expect(await failureOf(renewed.ledger(app.id).withdraw({ amount: 1n }))).to.be.instanceOf(ViewingKeyError);
    await app.settle();
    expect(await amounts(renewed, hub.alice)).to.deep.equal([8n]);
    expect(await failureOf(amounts(alice, hub.alice))).to.be.instanceOf(ViewingKeyError);
    expect((await refusal(alice)).message).to.equal(
      `${hub.alice.address} has another viewing key in application ${app.id}, so the request would fail.`,
    );
    expect((await ended(renewed, renewed.ledger(app.id).deposit({ amount: 1n }))).state).to.equal("completed");
    expect(await renewed.connect(hub.bob).viewingKey(app.id)).to.equal(await bob.viewingKey(app.id));
  });

  it("seals a sponsored request for its sender, and not for the sponsor", async () => {
    const deposit = alice.ledger(app.id).deposit({ amount: 5n, tokenAddress: demo }, { sponsor: hub.carol });
    const { request, state } = await ended(alice, deposit);
    expect([state, request.feePayer]).to.deep.equal(["completed", hub.carol.address]);
    expect(await carol.status(request.id)).to.include({ sealed: true });
    expect(await amounts(alice, hub.alice)).to.deep.equal([5n]);
  });

  it("leaves the owner's ruling public", async () => {
    const owner = client(hub.admin);
    const { request, state } = await ended(owner, owner.ledger(app.id).setAccepted(demo, false));
    const ruling = encodeLedgerAction({ type: "setAccepted", tokenAddress: demo, accepted: false });
    expect([state, request.payload]).to.deep.equal(["completed", hexlify(ruling)]);
  });

  describe("with notices", () => {
    const note = (text) => concat([hub.bob.address, toUtf8Bytes(text)]);
    const tell = (text) => ended(alice, alice.submit({ applicationId: app.id, payload: note(text) }));
    const texts = ({ notices }) => notices.map(({ data }) => Buffer.from(getBytes(data)).toString());
    beforeEach(async () => {
      app = await confidentialApp(hub, { application: messenger });
      await bob.join(app.id);
    });

    it("finds them by the key, in bundles too", async () => {
      expect(await tell("one"))
        .to.include({ result: "0x2a" })
        .and.not.have.property("notices");
      const message = { applicationId: app.id, nonce: 0n, deadline: 2n ** 40n, payload: note("two") };
      await ended(alice, alice.submitBundle([await signMessage(hub.carol, hub.deployment, message)]));
      const page = await bob.notices(app.id, hub.bob.address);
      expect([texts(page), page.notices[0].account]).to.deep.equal([["two", "one"], hub.bob.address]);
      expect((await alice.notices(app.id, hub.alice.address)).notices).to.deep.equal([]);
    });

    it("tells a missing, wrong or replaced key from having none", async () => {
      await tell("one");
      const read = (viewer) => viewer.notices(app.id, hub.bob.address);
      expect((await failureOf(read(alice))).message).to.contain("needs the viewing key");
      const renewed = client(hub.bob, { viewingKey: newKey() });
      expect((await failureOf(read(renewed))).message).to.contain("Wrong viewing key");
      await renewed.replaceViewingKey(app.id);
      await tell("two");
      const [old, now] = [await read(bob), await read(renewed)];
      expect([texts(old), old.oldKey, texts(now), now.oldKey]).to.deep.equal([["one"], true, ["two"], undefined]);
    });
  });

  describe("as an authority", () => {
    const rows = ({ balances }) => balances.map(({ account, token, amount }) => [account, token.symbol, amount]);
    const name = (isNamed) => client(hub.admin).setAuthority(app.id, hub.carol.address, isNamed);

    it("gets balances as of its request, for as long as the owner names it", async () => {
      expect((await failureOf(alice.setAuthority(app.id, hub.carol.address, true))).errorName).to.equal("WrongCaller");
      await name(true);
      await alice.ledger(app.id).deposit({ amount: 3n });
      await bob.ledger(app.id).deposit({ amount: 4n, tokenAddress: demo });
      const [all, one] = [await carol.requestReport(app.id), await carol.requestReport(app.id, hub.bob.address)];
      await alice.ledger(app.id).deposit({ amount: 100n });
      await name(false);
      expect((await failureOf(carol.report(all.request.id))).message).to.contain("still queued");
      const late = await ended(carol, carol.requestReport(app.id));

      const bobs = [hub.bob.address, "DEMO", 4n];
      expect(rows(await carol.report(all.request.id))).to.deep.equal([[hub.alice.address, "ETH", 3n], bobs]);
      expect(rows(await carol.report(one.request.id))).to.deep.equal([bobs]);
      expect((await failureOf(carol.report(late.request.id))).message).to.contain("only an authority");
      expect(await failureOf(bob.report(one.request.id))).to.be.instanceOf(ViewingKeyError);
    });

    it("gets a large report from the service or as a file, and checks its hash", async () => {
      // A report is padded to whole crowds.
      app = await confidentialApp(hub, { crowdSize: 128 });
      await name(true);
      await alice.ledger(app.id).deposit({ amount: 3n });
      const { id } = (await carol.requestReport(app.id)).request;
      const [processor, service] = [await openProcessor(hub, app.options), await Service.start({ port: 0 })];
      try {
        service.observe(processor);
        await processor.drain();
        expect((await failureOf(carol.report(id))).code).to.equal("reportFile");
        const served = await client(hub.carol, { service: service.url }).report(id);
        expect(rows(served)).to.deep.equal([[hub.alice.address, "ETH", 3n]]);
        const file = await processor.report(served.fileHash);
        expect(await carol.report(id, file)).to.deep.equal(served);
        expect((await failureOf(carol.report(id, file.subarray(1)))).message).to.contain("SHA-256");
      } finally {
        await service.close();
        await processor.close();
      }
    });
  });

  it("gives a position with no key, in which only the settled balances are sealed", async () => {
    await ended(alice, alice.ledger(app.id).deposit({ amount: 7n }));
    await alice.ledger(app.id).deposit({ amount: 2n });
    const { sealed, assets } = await reader().position(app.id, hub.alice.address);
    expect(sealed.code).to.equal("viewingKeyNeeded");
    expect(assets[0]).to.include({ queued: 2n }).and.not.to.have.property("settled");
    const own = await alice.position(app.id, hub.alice.address);
    expect([own.sealed, own.assets[0].settled]).to.deep.equal([undefined, 7n]);
  });

  describe("on a node that has lost the registration", () => {
    const deposit = async (options = {}, id = app.id) =>
      (await remote(hub.alice, options).ledger(id).deposit({ amount: 2n })).request.payload;

    it("learns the terms from the last update, even one in which all failed", async () => {
      await prune();
      await ended(bob, bob.submit({ applicationId: app.id, payload: "0xee" }));
      expect(await deposit()).to.match(/^0xf1/);
      await app.settle();
      expect(await amounts(alice, hub.alice)).to.deep.equal([2n]);
    });

    it("seals a message if the logs come back while it is planned", async () => {
      await prune();
      const chain = { deployment: hub.deployment, hub: hub.admin };
      const relay = await falseRelay(({ path }) => usualAnswer(chain, path, { applicationId: app.id }));
      const sender = remote(hub.alice, { onNotice: () => (node.fault = undefined) });
      const route = await routeViaRelay(sender, { service: relay.url });
      const sending = route.planRequest({ applicationId: app.id, payload: "0x1234" }).then((plan) => plan.send());
      await failureOf(sending).finally(relay.stop);
      expect(relay.posts[0]).to.have.keys("sealed");
    });

    it("describes it as far as it can tell, and never takes unknown for public", async () => {
      await ended(bob, bob.join(app.id));
      const { confidential, ...whole } = await reader().describe(app.id);
      expect(whole).to.include({ isLedger: true, takesMessages: true }).and.not.to.have.property("unknown");
      expect(await reader().describe(1n)).to.include({ confidential: false, manifest: false, isLedger: true });

      const snapshot = await reader().snapshot(app.id);
      await prune();
      const { unknown, ...lost } = await remote(hub.alice).describe(app.id);
      expect([unknown instanceof HistoryError, lost]).to.deep.equal([true, { confidential: undefined }]);
      expect((await remote(hub.alice, { snapshot }).describe(app.id)).confidential).to.deep.equal(confidential);
    });

    it("learns them from a snapshot, and with none refuses to send unsealed", async () => {
      await ended(bob, bob.join(app.id));
      const snapshot = await reader().snapshot(app.id);
      await prune();
      expect(await deposit({ snapshot })).to.match(/^0xf1/);
      expect((await failureOf(deposit({ viewingKey: newKey() }))).message).to.contain("lost the logs");
      const notices = [];
      await deposit({ onNotice: (text) => notices.push(text) });
      expect(notices.join()).to.contain("goes unsealed");

      const { warn } = console;
      console.warn = (text) => notices.push(`With no listener: ${text}`);
      await deposit({}).finally(() => (console.warn = warn));
      expect(notices.at(-1)).to.match(/^With no listener: .* goes unsealed/);
    });

    it("takes no snapshot's word that an application with no balance yet is public", async () => {
      await ended(bob, bob.submit({ applicationId: app.id, payload: "0xee" }));
      const real = decodeSnapshot(await reader().snapshot(app.id), hub.deployment);
      const leaves = [{ kind: "newEntry", entryHash: keccak256(concat(["0x00", real.leaves[0].data])) }];
      const snapshot = encodeSnapshot({ ...real, leaves });
      expect(await deposit({ snapshot })).to.match(/^0xf1/);
    });

    it("does not send unsealed because the snapshot that it was given is damaged or too old", async () => {
      await ended(bob, bob.join(app.id));
      const snapshot = await reader().snapshot(app.id);
      await ended(carol, carol.join(app.id));
      await prune();
      expect((await failureOf(deposit({ snapshot: snapshot.slice(0, -200) }))).message).to.contain("cut short");
      expect(await failureOf(deposit({ snapshot }))).to.be.instanceOf(HistoryError);
    });

    it("does not send unsealed if its cache has shown the application to be confidential", async () => {
      const kept = new Map();
      const cache = {
        get: async (key) => kept.get(key),
        set: async (...pair) => void kept.set(...pair),
        delete: async (key) => void kept.delete(key),
      };
      await ended(bob, bob.join(app.id));
      await reader({ cache }).snapshot(app.id);
      await ended(carol, carol.join(app.id));
      await prune();
      expect((await failureOf(deposit({ cache }))).message).to.contain("lost the logs");
    });

    it("publishes no message that holds a viewing key", async () => {
      await prune();
      const message = { applicationId: app.id, nonce: 0n, deadline: 2n ** 40n, payload: concat(["0xf200", newKey()]) };
      const sending = remote(hub.alice).submitBundle([await signMessage(hub.bob, hub.deployment, message)]);
      expect((await failureOf(sending)).message).to.contain("would publish a viewing key");
    });

    it("knows a public application whose root is still empty after an update", async () => {
      await bob.submit({ applicationId: 1n, payload: "0xee" });
      await drain(hub);
      await prune();
      const notices = [];
      expect(await deposit({ viewingKey: newKey(), onNotice: (text) => notices.push(text) }, 1n)).to.not.match(/^0xf1/);
      expect(notices).to.deep.equal([]);
    });
  });
});
