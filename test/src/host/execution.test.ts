import { expect } from "chai";
import { toUtf8String } from "ethers";
import hre from "hardhat";
import { ledger } from "../../../src/host/ledger";
import { LIMITS } from "../../../src/host/execution";
import { ETH, Outcome } from "../../../src/protocol/types";
import { rebuildState } from "../../../src/client/rebuild";
import { loadHub } from "../../helpers/hub";
import { drain } from "../../helpers/processor";
import { submit } from "../../helpers/requests";

const times = (count, action) => Array.from({ length: count }).forEach((_, i) => action(i));

/** Each runs after a deposit of 100 wei has been credited and an entry written. */
const MISBEHAVIOUR = {
  throws: [
    () => {
      throw new Error("no");
    },
    "no",
  ],
  "creates funds": [(me, c) => c.credit(me, ETH, 1n), `the application spent 1 of ${ETH} that it did not have`],
  "destroys funds": [(me, c) => c.debit(me, ETH, 1n), `the application left 1 of ${ETH} without an owner`],
  "credits a negative amount": [(me, c) => c.credit(me, ETH, -1n), "an amount must be a bigint, zero or more"],
  "names something that is no address": [(_, c) => c.credit("0x12", ETH, 0n), "0x12 is not an address"],
  "swallows a refusal": [
    (_, c) => {
      try {
        c.token(99);
      } catch {
        return undefined;
      }
    },
    "no token has the short id 99",
  ],
  "returns text": [() => "hello", "the result must be a Uint8Array"],
  "returns a promise": [() => Promise.reject(new Error("late")), "an application must be synchronous"],
  "returns too much": [() => new Uint8Array(LIMITS.resultBytes + 1), "the result has 4097 bytes, over 4096"],
  "stores too much": [(_, c) => c.put(Uint8Array.of(1), new Uint8Array(16_385)), "a value has 16385 bytes, over 16384"],
  "withdraws too often": [(me, c) => times(33, () => c.withdraw(me, ETH, 1n)), "over 32 withdrawals"],
  "changes too many leaves": [
    (_, c) => times(255, (i) => c.put(Uint8Array.of(i), Uint8Array.of(1))),
    "over 256 changed leaves",
  ],
  "never ends": [
    () => {
      for (;;);
    },
    "the application ran for over 1000 ms",
  ],
};

describe("the processor's host", () => {
  for (const [what, [misbehave, reason]] of Object.entries(MISBEHAVIOUR)) {
    it(`fails a request whose application ${what}, leaves no trace of it, and settles the next`, async () => {
      const hub = await loadHub();
      const application = (request, context) => {
        if (request.payload.length === 0) return ledger(request, context);
        context.credit(request.sender, ETH, request.assetAmount);
        context.put(Uint8Array.of(1, 2), Uint8Array.of(3));
        return misbehave(request.sender, context);
      };
      await submit(hub, hub.alice, { amount: 100n, payload: "0x01" });
      await submit(hub, hub.bob, { amount: 5n });

      const updates = await drain(hub, { application });
      const [settlements, { diff }] = [updates.flatMap((update) => update.settlements), updates.at(-1)];
      expect(settlements.map(({ outcome }) => outcome)).to.deep.equal([Outcome.Failed, Outcome.Completed]);
      expect(toUtf8String(settlements[0].result)).to.equal(reason);
      expect(diff).to.equal(`0x0100${hub.bob.address.slice(2).toLowerCase()}${ETH.slice(2)}0105`);
      expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(100n);
    });
  }

  it("posts a request that uses every limit to the full", async () => {
    const hub = await loadHub();
    const application = ({ assetAmount }, context) => {
      times(LIMITS.withdrawals, (i) => context.withdraw(hre.ethers.toBeHex(1_000 + i, 20), ETH, assetAmount / 32n));
      times(LIMITS.changedLeaves, (i) => context.put(Uint8Array.of(i), new Uint8Array(LIMITS.valueBytes).fill(i)));
      return new Uint8Array(LIMITS.resultBytes).fill(1);
    };
    await submit(hub, hub.alice, { amount: 64n });
    const [update] = await drain(hub, { application });
    expect(update.settlements[0].outcome).to.equal(Outcome.Completed);
    expect(await hub.endpoint.pendingClaims(ETH, hre.ethers.toBeHex(1_031, 20))).to.equal(2n);
    expect((await rebuildState(hre.ethers.provider, hub.deployment, 1n)).root).to.equal(update.newRoot);
  });
});
