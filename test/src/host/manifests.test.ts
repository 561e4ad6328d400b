import { expect } from "chai";
import { concat, dataLength, getBytes, id, toUtf8String } from "ethers";
import hre from "hardhat";
import { rebuildState } from "../../../src/client/rebuild";
import { MAX_LIMITS } from "../../../src/protocol/manifest";
import { decodeAnswer } from "../../../src/protocol/result";
import { mostBalances } from "../../../src/protocol/sealed/room";
import { ETH } from "../../../src/protocol/types";
import { clientOf } from "../../helpers/client";
import { loadHub } from "../../helpers/hub";
import { manifestOf, messenger } from "../../helpers/manifests";
import { drain, outcomes, withdrawal } from "../../helpers/processor";
import { register, submit } from "../../helpers/requests";
import { sealedApplication, toldOfBundle } from "../../helpers/sealed-host";

const times = (count, action) => Array.from({ length: count }).forEach((_, i) => action(i));
const bytes = (size) => new Uint8Array(size).fill(0xff);

describe("An application with a manifest", () => {
  let hub;
  beforeEach(async () => (hub = await loadHub()));

  /** Registers an application, and settles these requests of Alice's. */
  async function run(config, application, requests) {
    const app = await register(hub, {}, config);
    for (const request of requests) await submit(hub, hub.alice, { app, ...request });
    const updates = await drain(hub, { applicationId: app, application });
    return { app, updates, results: updates.flatMap(({ settlements }) => settlements.map(({ result }) => result)) };
  }

  /** Why each of some steps fails, as a request of its own. */
  async function reasons(config, steps) {
    const application = ({ sender, payload }, context) => steps[payload[0]](context, sender);
    const requests = steps.map((_, i) => ({ payload: Uint8Array.of(i) }));
    return (await run(config, application, requests)).results.map((result) => toUtf8String(result));
  }

  it("logs its notices with its result, which one with no manifest cannot", async () => {
    const requests = [{ payload: concat([hub.bob.address, "0x6869"]) }];
    expect((await run(manifestOf(), messenger, requests)).results.map(decodeAnswer)).to.deep.equal([
      { result: "0x2a", notices: [{ account: hub.bob.address, data: "0x6869" }] },
    ]);
    const [refusal] = (await run("0x00", messenger, requests)).results;
    expect(toUtf8String(refusal)).to.equal("only an application with a manifest can notify");
  });

  it("fails a request whose notices are too many, too long or malformed", async () => {
    const steps = [
      (c, me) => times(9, () => c.notify(me, bytes(1))),
      (c, me) => c.notify(me, bytes(129)),
      (c, me) => c.notify(me, "hello"),
      (c) => c.notify("0x12", bytes(1)),
    ];
    expect(await reasons(manifestOf(), steps)).to.deep.equal([
      "over 8 notices",
      "a notice has 129 bytes, over 128",
      "a notice must be a Uint8Array",
      "0x12 is not an address",
    ]);
  });

  it("is held to the lower limits that it names", async () => {
    const limits = { resultBytes: 1, withdrawals: 0, changedLeaves: 1, keyBytes: 2, valueBytes: 3, notices: 1 };
    const steps = [
      () => bytes(2),
      (c, me) => c.withdraw(me, ETH, 1n),
      (c) => times(2, (i) => c.put(bytes(i + 1), bytes(1))),
      (c) => c.put(bytes(3), bytes(1)),
      (c) => c.put(bytes(1), bytes(4)),
      (c, me) => times(2, () => c.notify(me, bytes(1))),
      (c, me) => c.notify(me, bytes(5)),
      (c) => c.put(bytes(2), bytes(3)),
    ];
    expect(await reasons(manifestOf({ limits: { ...limits, noticeBytes: 4 } }), steps)).to.deep.equal([
      "the result has 2 bytes, over 1",
      "over 0 withdrawals",
      "over 1 changed leaves",
      "a key has 3 bytes, over 2",
      "a value has 4 bytes, over 3",
      "over 1 notices",
      "a notice has 5 bytes, over 4",
      "",
    ]);
  });

  it("leaves payloads from 0xf0 to 0xf7 to the host, where one with no manifest gets them", async () => {
    const requests = ["0xef", "0xf0", "0xf701", "0xf8"].map((payload) => ({ payload }));
    const ends = async (config) => outcomes((await run(config, () => undefined, requests)).updates);
    expect(await ends(manifestOf())).to.deep.equal(["Completed", "Failed", "Failed", "Completed"]);
    expect(await ends("0x00")).to.deep.equal(Array(4).fill("Completed"));
  });

  it("has a plain ledger's roots and diffs if it is a ledger", async () => {
    const requests = [{ amount: 100n }, withdrawal(0, 30n), withdrawal(0, 71n)];
    const history = async (config) => {
      const { app, updates } = await run(config, undefined, requests);
      const logs = await hub.endpoint.queryFilter(hub.endpoint.filters.StateUpdated(app));
      return [outcomes(updates), ...logs.flatMap(({ args }) => [args.stateRoot, args.diff])];
    };
    const leaf = concat(["0x00", hub.alice.address, ETH]);
    const root = hre.ethers.keccak256(concat([leaf, hre.ethers.toBeHex(70, 32)]));
    const expected = [["Completed", "Completed", "Failed"], root, concat(["0x01", leaf, "0x0146"])];
    expect(await history("0x0101")).to.deep.equal(expected);
    expect(await history(manifestOf({ kind: "ledger", config: "0x0101" }))).to.deep.equal(expected);
  });

  it("can be left with a proof from its diffs alone, as in release 1", async () => {
    const application = ({ sender, assetAmount }, context) => {
      context.credit(sender, ETH, assetAmount);
      context.put(bytes(1), bytes(1));
      context.notify(sender, bytes(1));
    };
    const { app } = await run(manifestOf(), application, [{ amount: 7n }]);
    await hub.endpoint.freeze(app);
    const [{ amount, proof }] = (await rebuildState(hre.ethers.provider, hub.deployment, app)).balancesOf(
      hub.alice.address,
    );
    await hub.endpoint.exit(app, hub.alice, ETH, amount, proof);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(7n);
  });

  for (const [notices, noticeBytes] of [
    [512, 22],
    [3, 16_384],
    [4, 13_913],
  ])
    it(`settles two requests that use every limit, and ${notices} notices, in transactions that any hub takes`, async () => {
      const most = { ...MAX_LIMITS, notices, noticeBytes };
      const application = ({ payload }, context) => {
        const someone = (i) => id(`${payload[0]} ${i}`).slice(0, 42);
        // A new balance is a diff's longest record.
        times(most.changedLeaves - 1, (i) => context.credit(someone(i), ETH, 10n ** 18n));
        context.put(bytes(most.keyBytes), bytes(most.valueBytes).fill(payload[0]));
        times(most.withdrawals, (i) => context.withdraw(someone(i), ETH, 10n ** 18n));
        times(most.notices, (i) => context.notify(someone(i), bytes(most.noticeBytes)));
        return bytes(most.resultBytes);
      };
      const amount = BigInt(most.changedLeaves - 1 + most.withdrawals) * 10n ** 18n;
      const requests = [1, 2].map((n) => ({ amount, payload: new Uint8Array(16_384).fill(n) }));
      const { app, updates } = await run(manifestOf({ limits: most }), application, requests);
      expect(outcomes(updates)).to.deep.equal(["Completed", "Completed"]);
      for (const log of await hub.endpoint.queryFilter(hub.endpoint.filters.StateUpdated(app))) {
        expect(dataLength((await log.getTransaction()).data)).to.be.below(95_000);
        expect((await log.getTransactionReceipt()).gasUsed).to.be.below(2 ** 24);
      }
      const [, { args }] = await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSettled(app));
      const told = await clientOf(hub).status(args.requestId);
      expect([getBytes(told.result).length, told.notices.length]).to.deep.equal([most.resultBytes, notices]);
    });

  it("does so in a confidential bundle too, where more notices leave room for fewer balances", async () => {
    const limits = { ...MAX_LIMITS, notices: 260, noticeBytes: 128 };
    const users = [hub.alice, ...hub.others.slice(0, 4)];
    const application = ({ sender, payload, assetAmount }, context) => {
      if (payload.length === 0) return void context.credit(sender, ETH, assetAmount);
      for (const { address } of users.slice(0, payload[0])) context.transfer(sender, address, ETH, 1n);
      times(limits.notices, () => context.notify(sender, bytes(limits.noticeBytes)));
      return bytes(limits.resultBytes);
    };
    const sealed = await sealedApplication(hub, { crowdSize: 128, application, manifest: { limits, config: "0x" } });
    for (const user of users) await sealed.send(user, "0x", { amount: 9n });
    await sealed.bundle(["0x04", "0x05"].map((payload, nonce) => sealed.message(hub.alice, nonce, payload)));
    const [fits, over] = toldOfBundle((await sealed.settle()).at(-1), sealed.keysOf(hub.alice));
    expect([fits.slice(0, 13), over]).to.deep.equal(["completed: 0x", "failed: over 4 changed balances"]);
    // Replacing a viewing key sends no notice, so it keeps all the room.
    expect(mostBalances({ limits, confidential: { crowdSize: 128 } }, false)).to.equal(12);
  });
});
