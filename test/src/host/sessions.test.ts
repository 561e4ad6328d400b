import { mine, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroAddress, concat, hexlify, toUtf8Bytes } from "ethers";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { decodeOutcomes } from "../../../src/protocol/bundle";
import { EVERY_KEY, encodeAct, encodeGrant, encodeRevocation } from "../../../src/protocol/session";
import { ETH, Outcome } from "../../../src/protocol/types";
import { fatesIn, pay, queueBundle, settlementsOf, signed, takeOut, textOf } from "../../helpers/bundles";
import { clientOf } from "../../helpers/client";
import { failed } from "../../helpers/core";
import { loadHub } from "../../helpers/hub";
import { manifestOf } from "../../helpers/manifests";
import { drain, expectHonest, openProcessor, scratchDirectory, verify } from "../../helpers/processor";
import { keyOf } from "../../helpers/relay";
import { register, settle, submit } from "../../helpers/requests";
import { sealedApplication, told, toldOfBundle } from "../../helpers/sealed-host";

const [KEY, OTHER] = [keyOf("session"), keyOf("other session")];
const FAR = 2n ** 40n;
const grantOf = ({ address }, amount, more = {}) =>
  encodeGrant({ key: address, until: FAR, limits: [{ tokenAddress: ETH, amount }], prefixes: [], ...more });
const overLimit = (left, needed, token = ETH) =>
  `failed: over the key's limit for ${token.toLowerCase()}: ${left} left, ${needed} needed, in base units`;
const NO_GRANT = "the account has granted nothing to this key";

describe("A session key", () => {
  const scratch = scratchDirectory();
  let hub, nonces, options;
  beforeEach(async () => {
    [hub, nonces, options] = [await loadHub(), new Map(), { applicationId: 1n }];
    // The last block of the fixture may be old.
    await mine();
  });

  const next = ({ address }) => nonces.set(address, (nonces.get(address) ?? -1) + 1).get(address);
  const send = (from, payload, amount = 0n) => submit(hub, from, { app: options.applicationId, payload, amount });
  const reasons = async () =>
    settlementsOf(await drain(hub, options)).map(({ outcome, result }) =>
      outcome === Outcome.Completed ? "completed" : textOf(result),
    );
  /** Each is a key and a payload, in Alice's name unless another account follows. */
  async function acts(...list) {
    const app = options.applicationId;
    const messages = list.map(([key, payload, account = hub.alice]) =>
      signed(hub, key, next(key), encodeAct(account.address, payload), { app }),
    );
    await queueBundle(hub, messages, { app });
    return settlementsOf(await drain(hub, options)).at(-1);
  }
  const fates = async (...list) => fatesIn(await acts(...list));
  const balanceOf = async ({ address }) => (await clientOf(hub).balances(options.applicationId, address))[0]?.amount;

  it("pays from the account up to its limit on gross debits, by its own nonces, and through a restart", async () => {
    const { alice, bob } = hub;
    options.dataDir = scratch.path;
    await send(alice, grantOf(KEY, 30n), 100n);
    await send(alice, grantOf(OTHER, 5n));
    expect(
      await fates([KEY, pay(bob, 10n)], [OTHER, pay(bob, 5n)], [KEY, pay(alice, 15n)], [KEY, pay(bob, 6n)]),
    ).to.deep.equal([...Array(3).fill("completed"), overLimit(5, 6)]);
    expect(await fates([KEY, pay(bob, 1n, 1)], [KEY, pay(bob, 5n)], [OTHER, pay(bob, 1n)])).to.deep.equal([
      overLimit(0, 1, hub.token.target),
      "completed",
      overLimit(0, 1),
    ]);
    expect([await balanceOf(alice), await balanceOf(bob)]).to.deep.equal([80n, 20n]);
  });

  it("fails with the cause if its grant is missing, expired or revoked", async () => {
    const { alice, bob, others } = hub;
    const until = BigInt(await time.latest()) + 1_000n;
    await send(alice, grantOf(KEY, 30n, { until }), 100n);
    for (const key of [OTHER, others[0]]) await send(alice, grantOf(key, 30n));
    await send(alice, encodeRevocation(OTHER.address));
    await drain(hub);
    await time.setNextBlockTimestamp(until);
    expect(await fates(...[KEY, OTHER, bob, others[0]].map((key) => [key, pay(bob, 1n)]))).to.deep.equal([
      "completed",
      "failed: the key's grant was revoked",
      `failed: ${NO_GRANT}`,
      "completed",
    ]);
    expect(await fates([KEY, pay(bob, 1n)])).to.deep.equal(["failed: the key's grant has expired"]);
    await send(alice, encodeRevocation(EVERY_KEY));
    await send(alice, grantOf(OTHER, 1n));
    expect(await fates([others[0], pay(bob, 1n)], [OTHER, pay(bob, 1n)])).to.deep.equal([
      "failed: the key's grant was revoked",
      "completed",
    ]);
  });

  it("cannot withdraw, use the host's operations, act for the owner, or use the queue", async () => {
    const { admin } = hub;
    await send(admin, grantOf(hub.bob, 30n), 100n);
    await send(hub.bob, encodeAct(admin.address, pay(hub.bob, 1n)));
    expect(await reasons()).to.deep.equal(["completed", "a session key acts only by a message"]);
    const payloads = [
      takeOut(1n),
      grantOf(OTHER, 100n),
      encodeAct(admin.address, pay(hub.bob, 1n)),
      encodeLedgerAction({ type: "setAccepted", tokenAddress: ETH, accepted: false }),
      pay(hub.bob, 1n),
    ];
    expect(await fates(...payloads.map((payload) => [hub.bob, payload, admin]))).to.deep.equal([
      "failed: a session key cannot withdraw",
      ...Array(2).fill("failed: a session key cannot use the host's operations"),
      "failed: only the application's owner can change its accepted tokens",
      "completed",
    ]);
  });

  it("is not captured by being named, and does not put its failures in a stranger's history", async () => {
    const { alice, bob, carol } = hub;
    await send(alice, grantOf(bob, 50n), 100n);
    await send(bob, "0x", 10n);
    await queueBundle(hub, [signed(hub, bob, next(bob), pay(carol, 3n))]);
    await acts([bob, pay(carol, 4n)], [bob, pay(carol, 99n)], [KEY, pay(carol, 1n)]);
    await send(bob, encodeAct(alice.address, "0x"), 777n);
    expect(await Promise.all([alice, bob].map(balanceOf))).to.deep.equal([96n, 7n]);

    const processor = await openProcessor(hub);
    await processor.drain();
    const { events } = await processor.events({ account: alice.address }).finally(() => processor.close());
    const key = bob.address.toLowerCase();
    expect(events.map(({ state, sessionKey }) => [state, sessionKey])).to.deep.equal([
      ["completed", undefined],
      ["completed", key],
      ["failed", key],
    ]);
  });

  it("is granted only soundly, and an account has sixteen at most", async () => {
    const { alice } = hub;
    const soon = BigInt(await time.latest()) + 500n;
    const limit = { tokenAddress: ETH, amount: 1n };
    const bad = {
      [`${alice.address.toLowerCase()} cannot be a session key`]: grantOf(alice, 1n),
      [`${ZeroAddress} cannot be a session key`]: grantOf({ address: ZeroAddress }, 1n),
      "the grant has expired already": grantOf(KEY, 1n, { until: 5n }),
      "unreadable payload: a grant names a token twice": grantOf(KEY, 1n, { limits: [limit, limit] }),
      "unreadable payload: a grant takes 1 to 32 bytes in a prefix": grantOf(KEY, 1n, { prefixes: ["0x"] }),
      "unreadable payload: it is cut short": grantOf(KEY, 1n).slice(0, -2),
      "unreadable payload: bytes follow the grant": `${grantOf(KEY, 1n)}00`,
      "unreadable payload: a revocation takes one address": "0xf504",
      "unreadable payload: it names no account": "0xf505",
      [NO_GRANT]: encodeRevocation(KEY.address),
    };
    for (const payload of Object.values(bad)) await send(alice, payload);
    expect(await reasons()).to.deep.equal(Object.keys(bad));

    for (let i = 0; i < 17; i++) await send(alice, grantOf(keyOf(i), 1n, i === 3 && { until: soon }));
    await send(alice, grantOf(keyOf(0), 2n));
    await time.increaseTo(soon);
    await send(alice, grantOf(keyOf(16), 1n));
    expect((await reasons()).slice(15)).to.deep.equal([
      "completed",
      "the account has 16 session keys already",
      "completed",
      "completed",
    ]);
  });

  it("needs prefixes outside a ledger, where the application sees the account, and cannot catch the host's refusal", async () => {
    const application = ({ sender, payload, assetAmount }, context) => {
      context.credit(sender, ETH, assetAmount);
      try {
        if (payload[0] === 2) context.transfer(sender, hub.bob.address, ETH, 50n);
        if (payload[0] === 3) context.transfer(hub.bob.address, sender, ETH, 7n);
      } catch {
        // It goes on as if nothing had happened.
      }
      return toUtf8Bytes(`${sender} ${context.owner}`);
    };
    options = { applicationId: await register(hub, { owner: hub.alice }, manifestOf()), application };
    await send(hub.bob, "0x", 7n);
    await send(hub.alice, grantOf(KEY, 30n), 100n);
    await send(hub.alice, grantOf(KEY, 30n, { prefixes: ["0x0101", "0x02", "0x03"] }), 100n);
    expect((await reasons())[1]).to.equal("outside a ledger, a grant must list the payload prefixes that it covers");
    const bundle = await acts(...["0x010100", "0x01", "0x", "0x02", "0x03"].map((payload) => [KEY, payload]));
    const uncovered = "failed: the key's grant does not cover this payload";
    expect(fatesIn(bundle)).to.deep.equal(["completed", uncovered, uncovered, overLimit(30, 50), "completed"]);
    expect(textOf(decodeOutcomes(bundle.result)[0].result)).to.equal(
      `${hub.alice.address.toLowerCase()} ${ZeroAddress}`,
    );
    expect(await expectHonest(hub, options)).to.deep.equal([]);
  });

  it("means nothing to JavaScript with no manifest, which gets the payload", async () => {
    options = { applicationId: await register(hub, {}, "0x"), application: ({ payload }) => payload };
    await send(hub.alice, grantOf(KEY, 1n));
    expect(settlementsOf(await drain(hub, options))[0].result).to.equal(grantOf(KEY, 1n));
  });

  describe("in a confidential application", () => {
    it("does not show a stranger whether the account that it names has joined", async () => {
      const sealed = await sealedApplication(hub);
      await sealed.join(hub.alice);
      for (const { address } of [hub.alice, hub.bob]) await sealed.sendOpenly(hub.carol, encodeAct(address, "0x"));
      expect((await sealed.settle()).slice(1).map((each) => told(each))).to.deep.equal(Array(2).fill("failed: sealed"));
    });

    it("reads with the account's viewing key, cannot set one, and stops once that is replaced", async () => {
      const { alice, bob, carol } = hub;
      const sealed = await sealedApplication(hub);
      const [keys, later] = [sealed.keysOf(alice), sealed.keysOf(alice, "second")];
      const act = (key, account, terms) =>
        sealed.message(key, next(key), encodeAct(account.address, pay(bob, 4n)), {
          keys: sealed.keysOf(account),
          ...terms,
        });
      const bundled = async (messages, reader) => (
        await sealed.bundle(messages),
        toldOfBundle((await sealed.settle()).at(-1), reader)
      );
      await sealed.join(bob);
      await sealed.send(alice, grantOf(KEY, 10n), { amount: 100n });
      await sealed.sendOpenly(carol, grantOf(KEY, 10n));
      expect(await bundled([act(KEY, alice), act(OTHER, alice)], keys)).to.deep.equal([
        "completed",
        `failed: ${NO_GRANT}`,
      ]);
      expect(await bundled([act(KEY, carol)], sealed.keysOf(carol))).to.deep.equal([
        "failed: a session key cannot set a viewing key",
      ]);

      // An order about a key ignores its payload, as it always has, so it is the signer's own.
      await bundled([act(KEY, alice, { order: "replace", keys: later })]);
      expect([await sealed.amountsOf(alice), await sealed.amountsOf(alice, later)]).to.deep.equal([[96n], []]);
      await sealed.send(alice, "0x", { order: "replace", keys: later });
      expect(await bundled([act(KEY, alice)], keys)).to.deep.equal([
        "failed: wrong viewing key: the account has another",
      ]);
      expect(await bundled([act(KEY, alice, { keys: later })], later)).to.deep.equal(["completed"]);
    });
  });

  describe("and a history of release 2", () => {
    const OLD = {
      ledger: "unreadable payload: no operation starts with 0xf5",
      manifest: "payloads that start with 0xf0 to 0xf7 belong to the host",
    };
    const failAs = async (request, reason) => {
      const { stateRoot } = await hub.endpoint.getApplication(request.applicationId);
      await settle(hub, [{ ...failed(request), result: hexlify(toUtf8Bytes(reason)) }], { newRoot: stateRoot });
    };

    for (const [kind, reason] of Object.entries(OLD)) {
      it(`verifies though its ${kind} failed a grant, until a grant has completed`, async () => {
        if (kind === "manifest")
          options.applicationId = await register(hub, {}, manifestOf({ kind: "ledger", config: "0x0101" }));
        await failAs(await send(hub.alice, grantOf(KEY, 1n), 5n), reason);
        await send(hub.alice, concat(["0xf5ff", KEY.address]));
        await send(hub.bob, grantOf(KEY, 1n));
        expect(await reasons()).to.deep.equal([reason, "completed"]);
        expect(await expectHonest(hub, options)).to.deep.equal(["release"]);
        await failAs(await send(hub.bob, encodeRevocation(KEY.address)), reason);
        expect((await verify(hub, options)).lie).to.include({ subject: "outcome", truth: "completed" });
      });
    }

    it("verifies though it failed a sealed grant and a sealed message of a key", async () => {
      const sealed = await sealedApplication(hub);
      await sealed.send(hub.alice, "0x", { amount: 5n });
      await sealed.send(hub.alice, grantOf(KEY, 1n));
      await sealed.bundle([sealed.message(KEY, 0, encodeAct(hub.alice.address, "0x"))]);
      const old = await openProcessor(hub, sealed.options);
      const { mined } = old.parts;
      const environment = mined.environment.bind(mined);
      mined.environment = (...args) => ({ ...environment(...args), isRelease2: true });
      const [, grant] = settlementsOf(await old.drain().finally(() => old.close()));
      expect(told(grant, sealed.keysOf(hub.alice))).to.equal(`failed: ${OLD.manifest}`);
      expect(await expectHonest(hub, sealed.options)).to.deep.equal(["release", "release"]);
    });
  });
});
