import { expect } from "chai";
import { toQuantity } from "ethers";
import { submittedRequests } from "../../src/protocol/events";
import { ETH } from "../../src/protocol/types";
import { BooksLens__factory, ProcessorEndpoint__factory } from "../../src/typechain";
import { cancelled, failed } from "../helpers/core";
import { FEE, settle, submit } from "../helpers/requests";
import { loadRelease } from "./chain";

/** What a write to a slot that is zero costs more than one to any other. */
const ZERO_SLOT_GAS = 17_100n;

async function loadEndpoint() {
  const { hub: chain, deployment } = await loadRelease(1);
  const [admin, alice] = [chain.signer(0), chain.signer(1)];
  const endpoint = ProcessorEndpoint__factory.connect(deployment.address, admin);
  const lens = await new BooksLens__factory(admin).deploy();
  const tokens = [...(await endpoint.listedTokens())];
  return {
    ...{ chain, deployment, endpoint, admin, alice },
    books: async () => [...(await lens.read(endpoint, tokens, tokens.length, chain.accounts))],
  };
}

/** The books include each wallet, so the admin gets the gas back. */
async function upgrade({ chain, endpoint, admin }) {
  const balance = await chain.provider.getBalance(admin);
  await endpoint.upgradeToAndCall(await new ProcessorEndpoint__factory(admin).deploy(), "0x");
  await chain.rpc.send("hardhat_setBalance", [admin.address, toQuantity(balance)]);
}

/** Fails every request that waits, in whichever application. */
async function emptyQueues(hub) {
  const { endpoint, deployment, chain } = hub;
  const logs = await chain.provider.getLogs({ address: deployment.address, fromBlock: 0 });
  for (const request of submittedRequests(deployment.address, logs)) {
    const { head, signer } = await endpoint.getApplication(request.applicationId);
    if (request.index < head) continue;
    const verdict = (await endpoint.isQueued(request)) ? failed(request) : cancelled(request);
    await settle(hub, [verdict], {}, chain.signer(chain.accounts.indexOf(signer)));
  }
  expect(await endpoint.reservedFees()).to.equal(0n);
}

/** How much more a request costs with every queue empty than the one behind it does. */
async function surcharge(hub) {
  const gasOfRequest = async () => {
    await submit(hub, hub.alice);
    return (await hub.chain.provider.getBlock("latest")).gasUsed;
  };
  await emptyQueues(hub);
  return (await gasOfRequest()) - (await gasOfRequest());
}

describe("Release 1's endpoint, upgraded with no call", () => {
  for (const paused of [false, true]) {
    describe(paused ? "while deposits are paused" : "while deposits are open", () => {
      let hub;
      beforeEach(async () => {
        hub = await loadEndpoint();
        await hub.endpoint.setDepositsPaused(paused);
      });

      it("keeps its funds, claims and queued requests", async () => {
        const { endpoint } = hub;
        const held = [endpoint.totalAppCustody(ETH), endpoint.totalPendingClaims(ETH), endpoint.reservedFees()];
        expect(await Promise.all(held)).not.to.include(0n);
        const [before, fees] = [await hub.books(), await endpoint.reservedFees()];

        await upgrade(hub);
        expect(await hub.books()).to.deep.equal(before);
        await submit(hub, hub.alice);
        expect([await endpoint.reservedFees(), await endpoint.depositsPaused()]).to.deep.equal([fees + FEE, paused]);

        await emptyQueues(hub);
        const [balance, liabilities] = await endpoint.solvency(ETH);
        expect([liabilities, await endpoint.depositsPaused()]).to.deep.equal([balance, paused]);
      });

      it("charges no more for a request with every queue empty, once it has taken one request", async () => {
        await upgrade(hub);
        await submit(hub, hub.alice);
        await hub.endpoint.setDepositsPaused(false);
        expect(await surcharge(hub)).to.equal(0n);
      });
    });
  }

  it("pays for the zero slot one last time if every queue was empty", async () => {
    const hub = await loadEndpoint();
    expect([await surcharge(hub), await surcharge(hub)]).to.deep.equal([ZERO_SLOT_GAS, ZERO_SLOT_GAS]);
    await emptyQueues(hub);
    await upgrade(hub);
    expect([await surcharge(hub), await surcharge(hub)]).to.deep.equal([ZERO_SLOT_GAS, 0n]);
  });
});
