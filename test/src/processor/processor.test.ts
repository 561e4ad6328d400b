import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { toUtf8String } from "ethers";
import { ledger } from "../../../src/host/ledger";
import { ETH } from "../../../src/protocol/types";
import { loadHub } from "../../helpers/hub";
import { drain, openProcessor, outcomes, scratchDirectory, withdrawal } from "../../helpers/processor";
import { FEE, submit } from "../../helpers/requests";
import { Reading, listOddToken } from "../../helpers/tokens";

describe("Processor", () => {
  const scratch = scratchDirectory();

  it("posts nothing for an empty queue", async () => {
    expect(await drain(await loadHub())).to.deep.equal([]);
  });

  it("settles in batches of the given size, charges the minimum fee and refunds the rest", async () => {
    const hub = await loadHub();
    for (let i = 0; i < 5; i++) await submit(hub, hub.alice, { amount: 1n, maxFee: 3n * FEE });
    const updates = await drain(hub, { batchSize: 2 });
    expect(updates.map(({ settlements }) => settlements.length)).to.deep.equal([2, 2, 1]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.admin)).to.equal(5n * FEE);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(10n * FEE);
    expect((await hub.endpoint.getApplication(1)).stateRoot).to.equal(updates[2].newRoot);
  });

  it("charges a request no more than it reserved after the minimum fee is raised", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 1n });
    await hub.endpoint.setFees(1, hub.carol, 10n * FEE);
    expect(outcomes(await drain(hub))).to.deep.equal(["Completed"]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.carol)).to.equal(FEE);
  });

  it("passes a cancelled request without crediting it", async () => {
    const hub = await loadHub();
    const request = await submit(hub, hub.alice, { amount: 7n });
    await submit(hub, hub.alice, withdrawal(0, 7n));
    await time.increase(86_400);
    await hub.endpoint.connect(hub.alice).cancel(request);
    expect(outcomes(await drain(hub))).to.deep.equal(["Cancelled", "Failed"]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(7n + FEE);
  });

  for (const [fault, breakToken] of Object.entries({
    short: (hub, token) => token.seize(hub.endpoint, 1n),
    unreadable: (_, token) => token.setReading(Reading.Reverts),
    "burning all gas": (_, token) => token.setReading(Reading.BurnsGas),
  })) {
    it(`parks the refund and fails the withdrawal of a token that is ${fault}, and settles the rest`, async () => {
      const hub = await loadHub();
      const token = await listOddToken(hub);
      await submit(hub, hub.alice, { token: token.target, amount: 50n });
      const parked = await submit(hub, hub.bob, { token: token.target, amount: 20n, payload: "0xff" });
      await submit(hub, hub.alice, withdrawal(2, 10n));
      await submit(hub, hub.carol, { amount: 3n, ...withdrawal(0, 2n) });
      await breakToken(hub, token);

      const updates = await drain(hub);
      expect(outcomes(updates)).to.deep.equal(["Completed", "Parked", "Failed", "Completed"]);
      expect(toUtf8String(updates[0].settlements[2].result)).to.contain("is short or unreadable");
      expect(await hub.endpoint.pendingClaims(ETH, hub.carol)).to.equal(2n);

      await hub.endpoint.refund(parked);
      expect(await hub.endpoint.pendingClaims(token, hub.bob)).to.equal(20n);
      await submit(hub, hub.carol, { amount: 1n });
      expect(outcomes(await drain(hub))).to.deep.equal(["Completed"]);
    });
  }

  it("goes on from its store without running old requests again, and replays them without it", async () => {
    const hub = await loadHub();
    let runs = 0;
    const application = (request, context) => (runs++, ledger(request, context));
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub, { application, dataDir: scratch.path });
    await submit(hub, hub.alice, withdrawal(0, 10n));
    const [update] = await drain(hub, { application, dataDir: scratch.path });
    expect([runs, outcomes([update])]).to.deep.equal([2, ["Completed"]]);

    const fresh = await openProcessor(hub, { application });
    await fresh.drain();
    expect([runs, fresh.root]).to.deep.equal([4, update.newRoot]);
  });

  it("refuses to go on with code that does not reproduce the history", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub);
    const application = ({ tokenAddress, assetAmount }, context) =>
      context.credit(hub.bob.address, tokenAddress, assetAmount);
    await expect(drain(hub, { application })).to.be.rejectedWith("This code does not reproduce application 1");
  });

  it("names a wrong key, an unknown or frozen application and a bad setting", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 1n });
    await expect(drain(hub, { signer: hub.bob })).to.be.rejectedWith(`signed by ${hub.admin.address}, not by this key`);
    await expect(drain(hub, { applicationId: 9n })).to.be.rejectedWith("There is no application 9.");
    await expect(drain(hub, { batchSize: 0 })).to.be.rejectedWith("The processor's batchSize is 0.");
    await hub.endpoint.freeze(1);
    await expect(drain(hub)).to.be.rejectedWith("Application 1 is frozen for good.");
  });
});
