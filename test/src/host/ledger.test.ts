import { expect } from "chai";
import { ZeroAddress, dataLength, getBytes, toUtf8String } from "ethers";
import fc from "fast-check";
import hre from "hardhat";
import { decodeLedgerAction, encodeLedgerAction, encodeLedgerConfig } from "../../../src/host/ledger-codec";
import { UserError } from "../../../src/errors";
import { ETH, MAX_LIABILITIES, Outcome } from "../../../src/protocol/types";
import { rebuildState } from "../../../src/client/rebuild";
import { loadHub } from "../../helpers/hub";
import { drain } from "../../helpers/processor";
import { register, submit } from "../../helpers/requests";
import { listPlainToken } from "../../helpers/tokens";

const act = (hub, sender, action, options = {}) =>
  submit(hub, sender, { ...options, payload: encodeLedgerAction(action) });

/** Settles the queue, and returns "completed" or the reason for each request. */
async function verdicts(hub, applicationId = 1n) {
  const settlements = (await drain(hub, { applicationId })).flatMap((update) => update.settlements);
  return settlements.map(({ outcome, result }) => (outcome === Outcome.Completed ? "completed" : toUtf8String(result)));
}

async function amountsOf(hub, user) {
  const state = await rebuildState(hre.ethers.provider, hub.deployment, 1n);
  return state.balancesOf(user.address).map(({ amount }) => amount);
}

describe("the ledger", () => {
  it("deposits for oneself or another, transfers, and withdraws to oneself or another", async () => {
    const hub = await loadHub();
    const { alice, bob, carol } = hub;
    await submit(hub, alice, { amount: 100n });
    await act(hub, alice, { type: "deposit", to: bob.address }, { amount: 7n });
    await act(hub, alice, { type: "transfer", tokenId: 0, to: bob.address, amount: 30n });
    await act(hub, alice, { type: "transfer", tokenId: 0, to: alice.address, amount: 70n });
    await act(hub, bob, { type: "withdraw", tokenId: 0, amount: 5n });
    await act(hub, bob, { type: "withdraw", tokenId: 0, to: carol.address, amount: 2n });

    expect(await verdicts(hub)).to.deep.equal(Array(6).fill("completed"));
    expect([await amountsOf(hub, alice), await amountsOf(hub, bob)]).to.deep.equal([[70n], [30n]]);
    expect(await hub.endpoint.pendingClaims(ETH, bob)).to.equal(5n);
    expect(await hub.endpoint.pendingClaims(ETH, carol)).to.equal(2n);
    expect(await hub.endpoint.appCustody(1, ETH)).to.equal(100n);
  });

  it("refunds a deposit whose payload it cannot read, and settles the next request", async () => {
    const hub = await loadHub();
    const token = await listPlainToken(hub);
    await submit(hub, hub.alice, { token: token.target, amount: 9n, payload: "0xdeadbeef" });
    await submit(hub, hub.bob, { amount: 1n });
    expect(await verdicts(hub)).to.deep.equal(["unreadable payload: no operation starts with 0xde", "completed"]);
    expect(await hub.endpoint.pendingClaims(token, hub.alice)).to.equal(9n);
  });

  it("fails an overdraft, an unknown token, an empty request and a payment that would be lost", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await act(hub, hub.alice, { type: "withdraw", tokenId: 0, amount: 11n });
    await act(hub, hub.alice, { type: "withdraw", tokenId: 9, amount: 1n });
    await submit(hub, hub.alice);
    await act(hub, hub.alice, { type: "transfer", tokenId: 0, to: ZeroAddress, amount: 1n });
    await act(hub, hub.alice, { type: "withdraw", tokenId: 0, to: hub.deployment.address, amount: 1n });
    expect(await verdicts(hub)).to.deep.equal([
      "completed",
      "insufficient balance: 10 held, 11 needed, in base units",
      "no token has the short id 9",
      "nothing was deposited",
      `${ZeroAddress} cannot be paid`,
      `${hub.deployment.address.toLowerCase()} cannot be paid`,
    ]);
    expect(await amountsOf(hub, hub.alice)).to.deep.equal([10n]);
  });

  it("accepts the tokens of its config, which only the owner of the moment can change", async () => {
    const hub = await loadHub();
    const token = (await listPlainToken(hub)).target;
    const app = await register(hub, {}, encodeLedgerConfig({ acceptAll: false, tokens: [ETH] }));
    const rule = (sender, accepted) =>
      act(hub, sender, { type: "setAccepted", tokenAddress: token, accepted }, { app });
    const deposit = () => submit(hub, hub.alice, { app, token, amount: 5n });

    await submit(hub, hub.alice, { app, amount: 1n });
    await deposit();
    await rule(hub.bob, true);
    await rule(hub.admin, true);
    await deposit();
    await hub.endpoint.proposeOwner(app, hub.bob);
    await hub.endpoint.connect(hub.bob).acceptOwner(app);
    await rule(hub.admin, false);
    await rule(hub.bob, false);
    await deposit();
    await act(hub, hub.alice, { type: "withdraw", tokenId: 2, amount: 5n }, { app });

    const [done, refused] = ["completed", `this application does not accept ${token.toLowerCase()}`];
    const notOwner = "only the application's owner can change its accepted tokens";
    expect(await verdicts(hub, app)).to.deep.equal([
      done,
      refused,
      notOwner,
      done,
      done,
      notOwner,
      done,
      refused,
      done,
    ]);
    expect(await hub.endpoint.pendingClaims(token, hub.alice)).to.equal(15n);
  });
});

describe("ledger payloads", () => {
  it("fit the largest withdrawal to oneself in 18 bytes", () => {
    expect(encodeLedgerAction({ type: "withdraw", tokenId: 1, amount: 258n })).to.equal("0x1200010102");
    expect(dataLength(encodeLedgerAction({ type: "withdraw", tokenId: 65_535, amount: MAX_LIABILITIES }))).to.equal(18);
  });

  it("either decode to an action with that very encoding, or are refused with a reason", () => {
    let decoded = 0;
    const sized = fc.nat(40).chain((size) => fc.uint8Array({ minLength: size, maxLength: size }));
    fc.assert(
      fc.property(fc.integer({ min: 0x0f, max: 0x16 }), sized, (header, body) => {
        const payload = Uint8Array.of(header, ...body);
        try {
          expect(getBytes(encodeLedgerAction(decodeLedgerAction(payload)))).to.deep.equal(payload);
          decoded++;
        } catch (error) {
          if (!(error instanceof UserError)) throw error;
          expect(error.message).to.match(/^unreadable payload/);
        }
      }),
      { seed: 1, numRuns: 2_000 },
    );
    expect(decoded).to.be.above(100);
  });
});
