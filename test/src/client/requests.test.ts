import { expect } from "chai";
import { ZeroHash } from "ethers";
import { ETH } from "../../../src/protocol/types";
import { clientOf, failureOf } from "../../helpers/client";
import { loadHub } from "../../helpers/hub";
import { drain } from "../../helpers/processor";

describe("Following requests through the client", () => {
  let hub, client, request;
  beforeEach(async () => {
    hub = await loadHub();
    client = clientOf(hub);
    ({ request } = await client.ledger().deposit({ amount: 100n }));
  });

  it("waits until the processor has settled a request", async () => {
    const withdrawal = await client.ledger().withdraw({ amount: 40n, to: hub.bob.address });
    const [status] = await Promise.all([client.wait(withdrawal.request.id, { pollMs: 1 }), drain(hub)]);
    expect(status).to.deep.include({
      state: "completed",
      withdrawals: [{ tokenAddress: ETH, receiver: hub.bob.address, amount: 40n }],
    });
  });

  it("stops waiting when time runs out, or the application freezes", async () => {
    expect((await failureOf(client.wait(request.id, { timeoutMs: 0 }))).message).to.equal(
      `Request ${request.id} is still queued.`,
    );
    await hub.endpoint.freeze(1);
    expect((await failureOf(client.wait(request.id))).errorName).to.equal("ApplicationFrozen");
  });

  it("refuses an id that no request has", async () => {
    expect((await failureOf(client.status(ZeroHash))).message).to.equal(
      `There is no request ${ZeroHash} on this endpoint.`,
    );
  });

  it("expects the balance that the processor then reaches", async () => {
    await drain(hub);
    const [alice, bob] = [client.ledger(), clientOf(hub, hub.bob).ledger()];
    await bob.deposit({ amount: 7n, to: hub.alice.address });
    await bob.deposit({ amount: 30n });
    await bob.transfer({ amount: 20n, to: hub.alice.address });
    await alice.deposit({ amount: 9n, tokenAddress: hub.token.target });
    await alice.transfer({ amount: 50n, to: hub.alice.address });
    await alice.withdraw({ amount: 2n });
    await client.submit({ applicationId: 1n, assetAmount: 1_000n, payload: "0xff" });
    await client.submit({ applicationId: 1n, assetAmount: 1_000n, payload: "0x120000ffff" });

    expect(await alice.expectedBalance(hub.alice.address, ETH)).to.equal(125n);
    await drain(hub);
    expect((await client.balances(1n, hub.alice.address)).map(({ amount }) => amount)).to.deep.equal([125n, 9n]);
  });
});
