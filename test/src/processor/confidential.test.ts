import { readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { takeSnapshot } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, ZeroAddress, concat, dataLength, dataSlice, getBytes, hexlify, id, sha256, toBeHex } from "ethers";
import { EndpointClient, Service, ledger, wasmManifest } from "../../../src";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { UNOPENED } from "../../../src/host/sealed/execution";
import { encodeBundled, unopened } from "../../../src/protocol/bundle";
import { decodeDiff } from "../../../src/protocol/diff";
import { decodeAnswer } from "../../../src/protocol/result";
import { openAnswer } from "../../../src/protocol/sealed/answer";
import { SLOT_SIZE } from "../../../src/protocol/sealed/crowds";
import { Keyring } from "../../../src/protocol/sealed/keyring";
import { draftMessage } from "../../../src/protocol/sealed/message";
import { encodeAuthority, encodeEnvelope, reopen, sealerOf } from "../../../src/protocol/sealed/payload";
import { decodeReport } from "../../../src/protocol/sealed/report";
import { streamSnapshot } from "../../../src/client/state/download";
import { decodeSnapshot, encodeSnapshot } from "../../../src/protocol/snapshot";
import { ETH, Outcome } from "../../../src/protocol/types";
import { pay, signed, takeOut } from "../../helpers/bundles";
import { failureOf } from "../../helpers/client";
import { actAsProvider, every, faultyNode, randomLag } from "../../helpers/faulty-node";
import { example } from "../../helpers/guests";
import { loadHub } from "../../helpers/hub";
import { assemble, messenger, messengerText } from "../../helpers/manifests";
import {
  countingLedger,
  drain,
  expectHonest,
  openProcessor,
  recordingLogger,
  scratchDirectory,
  verify,
} from "../../helpers/processor";
import { settle } from "../../helpers/requests";
import { sealedApplication, told, toldOfBundle } from "../../helpers/sealed-host";
import { listOddToken } from "../../helpers/tokens";

const LEDGERS = {
  "the ledger": async () => ({}),
  WebAssembly: async () => ({ manifest: wasmManifest((await example("ledger")).module, { config: "0x0101" }) }),
  JavaScript: async () => ({ application: (request, context) => ledger(request, context) }),
};
const MESSENGERS = {
  WebAssembly: async () => ({ manifest: wasmManifest(await assemble(messengerText())) }),
  JavaScript: async () => ({ application: messenger }),
};
const JOIN = { order: "join" };
/** What Arbitrum takes, which is the least of the chains in view. */
const TRANSACTION_BYTES = 95_000;

const noKey = ({ address }) => `${address.toLowerCase()} has no viewing key here, so it cannot be credited`;
const flipped = (hex, at) => hexlify(getBytes(hex).map((byte, i) => (i === at ? byte ^ 1 : byte)));
const strangers = (count) => Array.from({ length: count }, (_, i) => new Wallet(id(`stranger ${i}`)));

/** Gives a unit of the deposit to each address in the payload. */
function scatter({ payload, tokenAddress }, context) {
  for (let at = 0; at < payload.length; at += 20) {
    context.credit(hexlify(payload.subarray(at, at + 20)), tokenAddress, 1n);
  }
}

describe("A confidential application's processor", () => {
  const [scratch, node] = [scratchDirectory(), faultyNode()];
  let hub, alice, bob, carol, sealed;

  beforeEach(async () => {
    hub = await loadHub();
    ({ alice, bob, carol } = hub);
  });

  /** Alice has 100, and Bob has a key. */
  async function start(terms = {}, options = {}) {
    sealed = await sealedApplication(hub, terms);
    await sealed.send(alice, "0x", { amount: 100n });
    await sealed.join(bob);
    await sealed.settle(options);
  }

  async function joinByMessage(users) {
    for (let at = 0; at < users.length; at += 8) {
      await sealed.bundle(users.slice(at, at + 8).map((user) => sealed.message(user, 0, "0x", JOIN)));
    }
  }

  /** The update that it would post now. */
  async function planned(options = {}) {
    const before = await takeSnapshot();
    const [update] = await drain(hub, { ...sealed.options, ...options });
    await before.restore();
    return update;
  }

  const rootOnChain = async () => (await hub.endpoint.getApplication(sealed.app)).stateRoot;
  const readBy = (user, settlements) => settlements.map((each) => told(each, sealed.keysOf(user)));

  for (const [kind, terms] of Object.entries(LEDGERS)) {
    describe(`with ${kind}`, () => {
      beforeEach(async () => start(await terms()));

      it("runs sealed requests and messages, and everyone exits with a viewing key alone", async () => {
        const token = (await listOddToken(hub)).target;
        await sealed.send(alice, pay(bob, 3n, 2), { token, amount: 10n });
        await sealed.send(alice, takeOut(5n));
        await sealed.send(alice, pay(bob, 96n));
        await sealed.bundle([sealed.message(alice, 0, pay(bob, 30n)), sealed.message(bob, 0, pay(alice, 31n))]);
        const settled = await sealed.settle();
        const refusal = (held) => `failed: insufficient balance: ${held} held, ${held + 1} needed, in base units`;
        expect(readBy(alice, settled.slice(0, 3))).to.deep.equal(["completed", "completed", refusal(95)]);
        expect(readBy(bob, settled.slice(1, 3))).to.deep.equal(["completed: sealed", "failed: sealed"]);
        expect(toldOfBundle(settled[3], sealed.keysOf(bob))).to.deep.equal(["completed: sealed", refusal(30)]);
        expect(await expectHonest(hub, sealed.options)).to.deep.equal([]);

        await hub.endpoint.freeze(sealed.app);
        for (const user of [alice, bob]) {
          for (const { tokenAddress, amount, proof } of await sealed.balancesOf(user)) {
            await hub.endpoint.exit(sealed.app, user, tokenAddress, amount, proof);
          }
        }
        const claimsOf = (user) => Promise.all([ETH, token].map((each) => hub.endpoint.pendingClaims(each, user)));
        expect([await claimsOf(alice), await claimsOf(bob)].flat()).to.deep.equal([70n, 7n, 30n, 3n]);
      });

      it("fails a payload that does not open with one reason, and refunds its deposit", async () => {
        const [good, elsewhere] = [sealed.seal(alice, pay(bob, 1n)), await sealedApplication(hub)];
        const size = dataLength(good);
        const payloads = [
          ...[1, 17, 49, size - 1].map((end) => dataSlice(good, 0, end)),
          ...[1, 14, 20, 60, size - 1].map((at) => flipped(good, at)),
          concat([good, "0x00"]),
          concat([dataSlice(good, 0, 17), toBeHex(0, 32), dataSlice(good, 49)]),
          concat(["0xf4", dataSlice(good, 1)]),
          sealed.seal(bob, pay(alice, 1n)),
          elsewhere.seal(alice, pay(bob, 1n)),
        ];
        for (const payload of payloads) await sealed.sendOpenly(alice, payload, { amount: 7n });
        expect(readBy(alice, await sealed.settle())).to.deep.equal(
          payloads.map(() => `failed in the open: ${UNOPENED}`),
        );
        expect(await hub.endpoint.pendingClaims(ETH, alice)).to.equal(7n * BigInt(payloads.length));
        expect(await sealed.amountsOf(alice)).to.deep.equal([100n]);
      });

      it("credits only an account with a key", async () => {
        await sealed.send(alice, pay(carol, 1n));
        await sealed.send(alice, encodeLedgerAction({ type: "deposit", to: carol.address }), { amount: 5n });
        await sealed.sendOpenly(carol, "0x", { amount: 9n });
        await sealed.join(carol);
        await sealed.send(alice, pay(carol, 2n));
        expect(readBy(alice, await sealed.settle())).to.deep.equal([
          `failed: ${noKey(carol)}`,
          `failed: ${noKey(carol)}`,
          `failed in the open: ${noKey(carol)}`,
          "completed: sealed",
          "completed",
        ]);
        expect(await hub.endpoint.pendingClaims(ETH, alice)).to.equal(5n);
        expect(await hub.endpoint.pendingClaims(ETH, carol)).to.equal(9n);
        expect(await sealed.amountsOf(carol)).to.deep.equal([2n]);
      });

      it("is caught by a verifier at a false diff, root, result or outcome", async () => {
        await sealed.send(alice, pay(bob, 1n));
        const { settlements, newRoot, diff } = await planned();
        const [honest] = settlements;
        const lies = [
          [undefined, {}, {}],
          ["diff", {}, { diff: flipped(diff, dataLength(diff) - 1) }],
          ["diff", {}, { diff: dataSlice(diff, 0, 70) }],
          ["root", {}, { newRoot: flipped(newRoot, 0) }],
          ["result", { result: flipped(honest.result, 30) }, {}],
          ["outcome", { outcome: Outcome.Failed }, {}],
          ["withdrawals", { withdrawals: [{ tokenAddress: ETH, receiver: carol.address, amount: 1n }] }, {}],
        ];
        for (const [subject, change, whole] of lies) {
          const before = await takeSnapshot();
          await settle(hub, [{ ...honest, ...change }], { newRoot, diff, ...whole });
          expect((await verify(hub, sealed.options)).lie?.subject).to.equal(subject);
          await before.restore();
        }
      });
    });
  }

  for (const [kind, terms] of Object.entries(MESSENGERS)) {
    it(`seals a notice of ${kind} to its account, and names no account`, async () => {
      sealed = await sealedApplication(hub, await terms());
      await sealed.join(bob);
      for (const { address } of [bob, carol]) await sealed.send(alice, concat([address, "0xc0ffee"]));
      const [, ...settled] = await sealed.settle();
      expect(readBy(alice, settled)).to.deep.equal(["completed: 0x2a", "completed: 0x2a"]);
      const [toBob, toNobody] = settled.map(({ result }) => decodeAnswer(result).notices[0]);
      expect([toBob.account, toNobody.account]).to.deep.equal([ZeroAddress, ZeroAddress]);
      expect(toNobody.data).to.have.length(toBob.data.length);
      const readers = [bob, alice].map((user) => openAnswer(sealed.keysOf(user), "notice", toBob.data));
      expect(readers).to.deep.equal(["0xc0ffee", undefined]);
      expect(await expectHonest(hub, sealed.options)).to.deep.equal([]);
    });
  }

  it("gives a JavaScript time-out's reason in the open, and no other", async () => {
    const application = ({ payload }) => {
      while (payload.length === 0);
      throw new Error("é".repeat(199 * payload[0]));
    };
    sealed = await sealedApplication(hub, { application });
    for (const payload of ["0x", "0x00", "0x01"]) await sealed.send(alice, payload);
    const [slow, short, long] = await sealed.settle();
    expect(told(slow)).to.equal("failed in the open: the application ran for over 1000 ms");
    expect([told(long), long.result.length]).to.deep.equal(["failed: sealed", short.result.length]);
    expect(await expectHonest(hub, sealed.options)).to.deep.equal(["time"]);
  });

  describe("and viewing keys", () => {
    it("takes another key only on an order to replace, and then seals every balance afresh", async () => {
      await start({ crowdSize: 1 });
      const keys = sealed.keysOf(alice, "second");
      await sealed.send(alice, "0x", { token: (await listOddToken(hub)).target, amount: 8n });
      await sealed.settle();
      await sealed.send(alice, pay(bob, 1n), { keys });
      await sealed.send(alice, "0x", { keys, ...JOIN });
      await sealed.send(alice, "0x", { keys, order: "replace", amount: 1n });
      await sealed.send(alice, "0x", { keys, order: "replace" });
      expect((await sealed.settle()).map((each) => told(each, keys))).to.deep.equal([
        "failed: wrong viewing key: the account has another",
        "failed: wrong viewing key: the account has another",
        "failed: a request that only sets a key takes no deposit",
        "completed",
      ]);
      expect(await sealed.amountsOf(alice, keys)).to.deep.equal([100n, 8n]);
      expect(await sealed.amountsOf(alice)).to.deep.equal([]);
      expect(await sealed.amountsOf(bob)).to.deep.equal([0n]);
    });

    it("runs a message only in the very bytes that its signer sealed", async () => {
      await start();
      const { app, publicKey } = sealed;
      const own = sealed.keysOf(alice);
      const message = await sealed.message(alice, 0, pay(bob, 1n));
      const [plain, seed] = [reopen(own, publicKey, "message", message.sealed), getBytes(message.sealed).slice(0, 12)];
      const again = (keys, seed, text = plain, size = 38) =>
        sealerOf(keys, publicKey, "message", seed).seal(text, size);
      // The nonce of zero takes a byte.
      const longer = concat([
        toBeHex(Number(dataSlice(plain, 0, 1)) + 0x10),
        dataSlice(plain, 1, 69),
        "0x00",
        dataSlice(plain, 69),
      ]);
      expect(again(own, seed)).to.equal(message.sealed);
      const others = [
        again(sealed.keysOf(alice, "second"), seed),
        again(own),
        again(own, seed, plain, 64),
        again(own, seed, longer),
      ];
      await sealed.bundle([...others.map((each) => unopened(app, each)), message]);
      const [bundle] = await sealed.settle();
      expect(toldOfBundle(bundle, own)).to.deep.equal([...Array(4).fill("badSignature"), "completed"]);
    });

    it("lets no stranger wrap a public message with a key, or post a sealed one in the open", async () => {
      await start();
      const { app, publicKey } = sealed;
      const own = sealed.keysOf(alice);
      const thief = new Keyring(id("a stranger's key"), own.scope, own.account);
      const open = await signed(hub, alice, 0, pay(bob, 1n), { app });
      const wrapped = (order) => draftMessage(thief, publicKey, { order, payload: open.payload }).seal(open);
      const envelope = encodeEnvelope({ order: "run", key: own.key, payload: open.payload });
      await sealed.bundle([
        unopened(app, wrapped("run")),
        unopened(app, wrapped("replace")),
        unopened(app, sealerOf(thief, publicKey, "message").seal(`0x${encodeBundled(open)}`, 38)),
        signed(hub, alice, 0, envelope, { app }),
        unopened(app, flipped((await sealed.message(alice, 0, open.payload)).sealed, 70)),
        (await sealedApplication(hub)).message(alice, 0, open.payload),
        open,
      ]);
      const [bundle] = await sealed.settle();
      expect(toldOfBundle(bundle, own)).to.deep.equal([...Array(6).fill("badSignature"), "completed"]);
      expect([await sealed.amountsOf(alice), await sealed.amountsOf(alice, thief)]).to.deep.equal([[99n], []]);
    });

    it("runs an unsealed payload, and seals its answer if the sender has a key", async () => {
      await start();
      await sealed.sendOpenly(alice, pay(bob, 4n));
      await sealed.sendOpenly(alice, pay(bob, 97n));
      await sealed.sendOpenly(carol, encodeLedgerAction({ type: "deposit", to: bob.address }), { amount: 2n });
      await sealed.sendOpenly(alice, encodeEnvelope({ order: "replace", key: id("seen by all"), payload: "0x" }));
      expect(readBy(alice, await sealed.settle())).to.deep.equal([
        "completed",
        "failed: insufficient balance: 96 held, 97 needed, in base units",
        "completed: 0x in the open",
        "failed: payloads that start with 0xf0 to 0xf7 belong to the host",
      ]);
      expect(await sealed.amountsOf(bob)).to.deep.equal([6n]);
    });
  });

  describe("and authorities", () => {
    const ask = (account = "0x") => sealed.send(carol, account.toLowerCase(), { purpose: "report" });
    const name = (isNamed, by = hub.admin) => sealed.sendOpenly(by, encodeAuthority(carol.address, isNamed));
    const reportIn = ({ result }) => decodeReport(openAnswer(sealed.keysOf(carol), "result", result));
    const row = ({ address }, amount) => ({ account: address.toLowerCase(), tokenId: 0, amount });

    it("reports only to one that the owner has named in public, as of its request", async () => {
      await start();
      const refusal = "failed: only an authority can ask for a report";
      await name(true, carol);
      await sealed.send(hub.admin, encodeAuthority(carol.address, true));
      await ask();
      expect(readBy(carol, await sealed.settle())).to.deep.equal([
        "failed in the open: only the application's owner names authorities",
        "failed: sealed",
        refusal,
      ]);

      await name(true);
      await sealed.send(alice, pay(bob, 30n));
      await ask();
      await ask(bob.address);
      await ask(hub.admin.address);
      await sealed.send(alice, pay(bob, 1n));
      await ask("0x1234");
      await sealed.send(carol, sealed.seal(carol, "0x", { purpose: "report" }));
      await name(false);
      await ask();
      const [, , all, one, none, , bad, hidden, , late] = await sealed.settle();
      expect([all, one, none].map(reportIn)).to.deep.equal([
        { rows: [row(alice, 70n), row(bob, 30n)] },
        { rows: [row(bob, 30n)] },
        { rows: [] },
      ]);
      expect(none.result).to.have.length(one.result.length);
      expect(readBy(bob, [one])).to.deep.equal(["completed: sealed"]);
      expect(readBy(carol, [bad, hidden, late])).to.deep.equal([
        "failed: a report is on one account or on all, and takes no deposit",
        "failed: payloads that start with 0xf0 to 0xf7 belong to the host",
        refusal,
      ]);
    });

    it("serves a large report as a sealed file, which a replay makes again", async () => {
      await start({ crowdSize: 16 });
      const users = strangers(97);
      await joinByMessage(users);
      await name(true);
      await sealed.send(alice, pay(users[96], 9n));
      await ask();
      const { fileHash } = reportIn((await sealed.settle()).at(-1));

      const processor = await openProcessor(hub, { ...sealed.options, dataDir: scratch.path });
      const service = await Service.start({ port: 0 });
      try {
        service.observe(processor);
        await processor.drain();
        const file = hexlify(new Uint8Array(await (await fetch(`${service.url}/reports/${fileHash}`)).arrayBuffer()));
        expect(sha256(file)).to.equal(fileHash);
        const { rows } = decodeReport(openAnswer(sealed.keysOf(carol), "report", file));
        expect(rows).to.deep.equal([row(alice, 91n), row(users[96], 9n)]);
        expect(readdirSync(join(scratch.path, "reports"))).to.deep.equal([fileHash]);
        for (const other of [id("no report"), "..%2Fstate.mdb"]) {
          expect((await fetch(`${service.url}/reports/${other}`)).status).to.equal(404);
        }
      } finally {
        await service.close();
        await processor.close();
      }
    });
  });

  describe("and its state", () => {
    it("restarts from its store with no replay, and replays to the same root without one", async () => {
      const [application, logger, dataDir] = [countingLedger(), recordingLogger(), scratch.path];
      await start({ application, crowdSize: 2 }, { dataDir });
      const token = (await listOddToken(hub)).target;
      await sealed.send(hub.admin, encodeLedgerAction({ type: "setAccepted", tokenAddress: token, accepted: true }));
      await sealed.sendOpenly(hub.admin, encodeAuthority(carol.address, true));
      await sealed.send(alice, pay(bob, 3n, 2), { token, amount: 10n });
      await sealed.bundle([sealed.message(alice, 0, pay(bob, 30n))]);
      await sealed.settle({ dataDir });
      await sealed.send(bob, "0x", { order: "replace", keys: sealed.keysOf(bob, "second") });
      await sealed.settle({ dataDir });

      application.runs = 0;
      await sealed.bundle([sealed.message(alice, 1, pay(bob, 1n))]);
      expect(toldOfBundle((await sealed.settle({ dataDir, logger }))[0])).to.deep.equal(["completed: sealed"]);
      expect([application.runs, logger.warnings]).to.deep.equal([1, []]);

      const file = join(dataDir, "state.mdb");
      const altered = readFileSync(file, "latin1").replace(/[\w+/]{290}/g, (text) => `AAAAAAAA${text.slice(8)}`);
      for (const spoil of [() => writeFileSync(file, altered, "latin1"), () => rmSync(file)]) {
        spoil();
        const processor = await openProcessor(hub, { ...sealed.options, dataDir, logger });
        await processor.drain().finally(() => processor.close());
        expect(processor.root).to.equal(await rootOnChain());
      }
      expect(logger.warnings).to.deep.equal(["Rebuilding the store from the chain, because it is damaged"]);
      expect(await sealed.amountsOf(bob, sealed.keysOf(bob, "second"))).to.deep.equal([31n, 3n]);
    });

    it("follows a reorg, and the update that was lost shares no salt or mask with the one that stands", async () => {
      await start();
      const processor = await openProcessor(hub, { ...sealed.options, dataDir: scratch.path });
      const fork = await takeSnapshot();
      const branch = async (...amounts) => {
        for (const amount of amounts) await sealed.send(alice, pay(bob, amount));
        const [{ diff }] = await processor.drain();
        const [header, { data }] = decodeDiff(diff);
        const salts = [alice, bob].map(async (user) => (await sealed.balancesOf(user))[0].proof[0]);
        // Under one mask, two notes of these amounts would differ only in their last byte.
        const slots = [0, 1, 2, 3].map((i) => dataSlice(data, 20 + i * SLOT_SIZE, 20 + (i + 1) * SLOT_SIZE));
        const parts = slots.flatMap((slot) => [dataSlice(slot, 0, 32), dataSlice(slot, 32, SLOT_SIZE - 1)]);
        const seen = [dataSlice(header.data, 37), ...parts, ...(await Promise.all(salts))];
        await fork.restore();
        await hub.admin.provider.send("hardhat_mine", ["0x4"]);
        return seen;
      };
      try {
        const seen = [...(await branch(1n)), ...(await branch(2n)), ...(await branch(1n, 1n))];
        expect(new Set(seen).size).to.equal(3 * 11);
      } finally {
        await processor.close();
      }
    });

    it("parks a request whose token is short, and its simulated plan shares nothing with the one that lands", async () => {
      await start();
      const token = await listOddToken(hub);
      await sealed.send(alice, "0x", { token: token.target, amount: 50n });
      await sealed.settle();
      const parked = await sealed.send(alice, pay(carol, 1n), { token: token.target, amount: 5n });
      await sealed.send(alice, takeOut(10n, 2));
      await sealed.send(alice, pay(bob, 1n));
      // Only a token that falls short after the check has a plan shown to the node in vain.
      node.on("eth_estimateGas", (_, forward) => token.seize(hub.endpoint, 1n).then(() => forward()), 1);
      expect(readBy(alice, await sealed.settle(node.as(hub.admin)))).to.deep.equal([
        `parked: ${noKey(carol)}`,
        `failed: ${token.target.toLowerCase()} is short or unreadable on the endpoint`,
        "completed",
      ]);
      expect(await expectHonest(hub, sealed.options)).to.deep.equal(["token", "token"]);

      const plans = node.calls
        .filter(({ method }) => method === "eth_estimateGas")
        .map(({ params }) => hub.endpoint.interface.parseTransaction(params[0]).args[0].diff);
      const [lost, landed] = [plans[0], plans.at(-1)].map((diff) => decodeDiff(diff)[1].data.slice(10));
      expect(lost.match(/.{16}/g).filter((part) => landed.includes(part))).to.deep.equal([]);

      await hub.endpoint.refund(parked);
      expect(await hub.endpoint.pendingClaims(token, alice)).to.equal(5n);
      expect(await sealed.amountsOf(alice)).to.deep.equal([99n, 50n]);
    });

    it("settles and replays through a provider that lags and limits", async () => {
      await start();
      actAsProvider(node, { maxBlocks: 3, lag: randomLag(), isLimited: every(7) });
      await sealed.bundle([sealed.message(alice, 0, pay(bob, 30n))]);
      // A backend that is behind the bundle would find the queue empty.
      for (let lag = 0; lag < 2; lag++) await hub.admin.provider.send("evm_mine", []);
      await sealed.settle(node.as(hub.admin));
      expect(await sealed.amountsOf(bob)).to.deep.equal([30n]);
    });

    for (const [crowdSize, most] of [
      [1, 256],
      [16, 99],
      [128, 12],
    ]) {
      it(`lets a request change ${most} balances in crowds of ${crowdSize}, and fails one that changes more`, async () => {
        sealed = await sealedApplication(hub, { crowdSize, application: scatter });
        const users = strangers(most + 1);
        await joinByMessage(users);
        await sealed.join(alice);
        for (const chosen of [users, users.slice(1)]) {
          await sealed.send(alice, concat(chosen.map(({ address }) => address)), { amount: BigInt(chosen.length) });
        }
        const [over, within] = readBy(alice, (await sealed.settle()).slice(-2));
        expect(over).to.match(new RegExp(`^failed: over ${most} changed`));
        expect(within).to.equal("completed");
        expect(await sealed.amountsOf(users[most])).to.deep.equal([1n]);
      });
    }

    it("fits the largest request in a transaction, with each balance in a crowd of its own", async () => {
      const tokens = [ETH, hub.token.target];
      while (tokens.length < 13) tokens.push((await listOddToken(hub)).target);
      const users = strangers(128);
      const everyone = concat(users.map(({ address }) => address));
      const application = (request, context) => {
        if (request.payload.length > 0) return scatter(request, context);
        const holder = users[0].address;
        for (const token of tokens.slice(2)) {
          context.debit(holder, token, 1n);
          context.withdraw(holder, token, 1n);
        }
        for (let i = 0; i < 21; i++) context.withdraw(users[i].address, ETH, 1n);
        context.credit(holder, ETH, 1n);
        for (let i = 0; i < 8; i++) context.notify(holder, new Uint8Array(128));
        return new Uint8Array(4_096);
      };
      sealed = await sealedApplication(hub, { crowdSize: 128, application });
      await joinByMessage(users);
      // Twelve at a time, until each token has filled a crowd.
      for (const token of tokens.slice(2)) {
        for (let at = 0; at < 128; at += 12) {
          const chosen = dataSlice(everyone, 20 * at, 20 * Math.min(at + 12, 128));
          await sealed.sendOpenly(alice, chosen, { token, amount: BigInt(dataLength(chosen) / 20) });
        }
      }
      await sealed.settle();
      await sealed.sendOpenly(alice, "0x", { amount: 22n });
      const [{ settlements, diff, transactionHash }] = await drain(hub, sealed.options);
      expect([settlements[0].outcome, decodeDiff(diff).length]).to.deep.equal([Outcome.Completed, 1 + 12]);
      expect(dataLength((await hub.admin.provider.getTransaction(transactionHash)).data)).to.be.below(
        TRANSACTION_BYTES,
      );
    });

    it("ends a bundle where its crowds would fill the update, and blocks nothing", async () => {
      await start({ crowdSize: 128 });
      await sealed.bundle(Array.from({ length: 12 }, (_, nonce) => sealed.message(alice, nonce, pay(bob, 1n))));
      await sealed.send(alice, pay(bob, 50n));
      const [bundle, next] = await sealed.settle();
      expect(toldOfBundle(bundle, sealed.keysOf(alice))).to.deep.equal([
        ...Array(9).fill("completed"),
        ...Array(3).fill("noRoom"),
      ]);
      expect([next.outcome, await sealed.amountsOf(bob)]).to.deep.equal([Outcome.Completed, [59n]]);
    });

    it("serves a snapshot that opens, and one that drops, alters or reorders a crowd is refused", async () => {
      await start({ crowdSize: 1 });
      await sealed.send(carol, "0x", { amount: 7n });
      const [processor, service] = [await openProcessor(hub, sealed.options), await Service.start({ port: 0 })];
      service.observe(processor);
      await processor.drain();
      const text = await (await fetch(`${service.url}/snapshot`)).text();
      const bytes = await buffer(streamSnapshot(`${service.url}/snapshot`));
      const proofs = await fetch(`${service.url}/proofs/${carol.address}`);
      const refusal = await proofs.json().finally(() => service.close());
      expect([proofs.status, Object.keys(refusal)]).to.deep.equal([404, ["formatVersion", "error"]]);
      actAsProvider(node, { prunedBefore: (await hub.admin.provider.getBlockNumber()) + 1, prunedAs: "logs" });
      const read = (snapshot) =>
        new EndpointClient(hub.deployment, node.as(carol).payer, { snapshot }).states.read(sealed.app, ["state"]);
      for (const snapshot of [text, bytes]) {
        expect((await read(snapshot)).state.sealed.open(sealed.keysOf(carol), [ETH])[0].amount).to.equal(7n);
      }

      const snapshot = decodeSnapshot(text, hub.deployment);
      const [header, first, second, third] = snapshot.leaves;
      const changed = (leaf, at) => ({ ...leaf, data: flipped(leaf.data, at) });
      const moved = (from, to) => ({ ...to, data: concat([dataSlice(to.data, 0, 4), dataSlice(from.data, 4)]) });
      for (const leaves of [
        [header, first, second],
        [changed(header, 36), first, second],
        [header, first, third],
        [header, first, moved(third, second), moved(second, third)],
        ...[4, 20, 20 + SLOT_SIZE - 1].map((at) => [header, first, second, changed(third, at)]),
        [],
      ]) {
        expect((await failureOf(read(encodeSnapshot({ ...snapshot, leaves })))).name).to.equal("SnapshotError");
      }
    });
  });
});
