import { setBalance } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { concat, dataSlice, getBytes, keccak256, solidityPacked } from "ethers";
import { NO_PERMIT, signStateUpdate, sponsoredRequestDigest } from "../../src/protocol/typed-data";
import { ETH } from "../../src/protocol/types";
import { SilentPermitToken__factory } from "../../src/typechain";
import {
  FAR_FUTURE,
  balanceTree,
  cancelLater,
  cancelled,
  demoPermit,
  expectBooks,
  failed,
  freezeAt,
  fund,
  loadCore,
  parked,
  paying,
  refusesSignature,
  reverts,
  sign,
  sponsor,
  sponsoredRequest,
  stateTree,
} from "../helpers/core";
import { FEE, buildUpdate, settle, settlement, submit } from "../helpers/requests";
import { listToken } from "../helpers/tokens";

describe("Known faults: the queue and signatures", () => {
  describe("An earlier withdrawal spends a queued deposit, whose refund then blocks the queue", () => {
    it("reverts the withdrawal, even if the same update settles that deposit next", async () => {
      const hub = await loadCore();
      const { bob, PLAIN } = hub;
      const first = await submit(hub, bob, { token: PLAIN, amount: 10n });
      const second = await submit(hub, hub.alice, { token: PLAIN, amount: 100n });
      const greedy = paying(first, [PLAIN, bob, 11n]);
      await reverts(settle(hub, [greedy]), "InsufficientCustody", 1, PLAIN, 10, 11);
      await reverts(settle(hub, [greedy, settlement(second)]), "InsufficientCustody", 1, PLAIN, 10, 11);
      await settle(hub, [paying(first, [PLAIN, bob, 10n]), failed(second)]);
      await expectBooks(hub, PLAIN, { claims: 110n });
    });
  });

  describe("Reserved fees are counted as surplus", () => {
    it("counts them as a liability", async () => {
      const hub = await loadCore();
      await submit(hub, hub.alice);
      await reverts(hub.endpoint.recoverSurplus(ETH, hub.carol), "NoSurplus", ETH);
      await setBalance(hub.deployment.address, FEE + 7n);
      await expect(await hub.endpoint.recoverSurplus(ETH, hub.carol)).to.changeEtherBalance(hub.carol, 7n);
      await expectBooks(hub, ETH, { fees: FEE });
    });
  });

  describe("Mass cancellation makes the next update run out of gas", () => {
    it("does work only for the requests that an update names", async () => {
      const hub = await loadCore();
      async function gasToPassOne(app, backlog) {
        const queue = [];
        while (queue.length < backlog) queue.push(await submit(hub, hub.alice, { app }));
        for (const request of queue) await cancelLater(hub, request);
        const { gasUsed } = await (await settle(hub, [cancelled(queue[0])])).wait();
        expect((await hub.endpoint.getApplication(app)).head).to.equal(1n);

        const behind = await submit(hub, hub.bob, { app, amount: 5n });
        await settle(hub, [...queue.slice(1).map((request) => cancelled(request)), settlement(behind)]);
        expect(await hub.endpoint.queuedDeposits(app, ETH)).to.equal(0n);
        return gasUsed;
      }
      // Zero bytes in the calldata make a small difference. Reading one more queue slot would cost 2,100.
      expect(await gasToPassOne(1n, 12)).to.be.closeTo(await gasToPassOne(2n, 2), 500);
    });
  });

  describe("A request is cancelled after its update was signed", () => {
    for (const [outcome, verdict] of Object.entries({ completes: settlement, fails: failed, parks: parked })) {
      it(`reverts the update that ${outcome} it, and credits nothing twice`, async () => {
        const hub = await loadCore();
        const request = await submit(hub, hub.alice, { amount: 100n });
        await submit(hub, hub.bob, { amount: 100n });
        const update = await buildUpdate(hub, [verdict(request)]);
        const signature = await sign(hub, update);
        await cancelLater(hub, request);
        await reverts(hub.endpoint.stateUpdate(update, signature), "RequestNotQueued", request.id);
        await settle(hub, [cancelled(request)]);
        await expectBooks(hub, ETH, { custody: 100n, queued: 100n, claims: FEE + 100n, fees: FEE });
      });
    }
  });

  describe("An inner node or a key-value leaf is offered as a balance", () => {
    it("reverts the exit of a balance's own bytes that were hashed in another domain", async () => {
      const hub = await loadCore();
      await fund(hub, hub.PLAIN, 100n);
      const balance = solidityPacked(["address", "address", "uint256"], [hub.bob.address, hub.PLAIN, 100n]);
      const tree = await stateTree((hasher) => [
        hasher.entryLeaf(getBytes(balance)),
        hasher.entryLeaf(hasher.entryHash(getBytes(hub.bob.address), getBytes(balance))),
        hasher.node(getBytes(balance).slice(0, 32), getBytes(balance).slice(32, 64)),
        getBytes(keccak256(concat(["0x02", balance]))),
        getBytes(keccak256(balance)),
        hasher.balanceLeaf(hub.bob.address, hub.PLAIN, 100n),
      ]);
      await freezeAt(hub, tree.root);
      const exit = (position) => hub.endpoint.exit(1, hub.bob, hub.PLAIN, 100n, tree.proof(position));
      for (const position of [0, 1, 2, 3, 4]) await reverts(exit(position), "InvalidProof", tree.root);
      await expect(exit(5)).to.emit(hub.endpoint, "Exited").withArgs(1, hub.bob, hub.PLAIN, 100n);
    });

    it("reverts the exit of an inner node's children, cut up as account, token and amount", async () => {
      const hub = await loadCore();
      const tree = await balanceTree(...[hub.alice, hub.bob, hub.carol].map((account) => [account, ETH, 1n]));
      await freezeAt(hub, tree.root);
      const children = concat([tree.proof(0)[0], tree.proof(1)[0]].sort());
      const fields = [dataSlice(children, 0, 20), dataSlice(children, 20, 40), BigInt(dataSlice(children, 40))];
      await reverts(hub.endpoint.exit(1, ...fields, tree.proof(0).slice(1)), "InvalidProof", tree.root);
    });
  });

  describe("A permit is used first by someone else", () => {
    const deposits = {
      direct: (hub, permit) =>
        hub.endpoint.connect(hub.alice).submitRequestWithPermit(1, hub.token, 100n, FEE, "0x", permit, { value: FEE }),
      sponsored: (hub, permit) =>
        sponsor(hub, sponsoredRequest(hub, { tokenAddress: hub.token.target, assetAmount: 100n }), { permit }),
    };
    for (const [kind, deposit] of Object.entries(deposits)) {
      it(`still takes the ${kind} deposit`, async () => {
        const hub = await loadCore();
        const permit = await demoPermit(hub, hub.alice, 100n);
        const { deadline, v, r, s } = permit;
        await hub.token.connect(hub.carol).permit(hub.alice, hub.endpoint, 100n, deadline, v, r, s);
        await deposit(hub, permit);
        await expectBooks(hub, hub.token, { custody: 100n, queued: 100n });
      });
    }
  });

  describe("A token accepts any permit silently", () => {
    it("spends nobody's standing approval without their signature", async () => {
      const hub = await loadCore();
      const token = await listToken(hub, await new SilentPermitToken__factory(hub.admin).deploy());
      const permit = { ...NO_PERMIT, deadline: FAR_FUTURE };
      const theft = sponsoredRequest(hub, { tokenAddress: token.target, assetAmount: 100n });
      const digest = sponsoredRequestDigest(hub.deployment, theft);
      await reverts(sponsor(hub, theft, { signer: hub.bob, permit }), "InvalidSignature", hub.alice, digest);

      const sent = hub.endpoint
        .connect(hub.bob)
        .submitRequestWithPermit(1, token, 100n, FEE, "0x", permit, { value: FEE });
      await expect(await sent).to.changeTokenBalances(token, [hub.alice, hub.bob], [0n, -100n]);
    });
  });

  describe("A signature is replayed on another chain, contract, application or queue position", () => {
    it("reverts one from another chain or contract", async () => {
      const hub = await loadCore();
      const update = await buildUpdate(hub, [settlement(await submit(hub, hub.alice))]);
      for (const elsewhere of [{ chainId: 1n }, { address: hub.PLAIN }]) {
        const signature = await signStateUpdate(hub.admin, { ...hub.deployment, ...elsewhere }, update);
        await refusesSignature(hub, update, signature);
      }
    });

    it("reverts one from another application with the same signer and root", async () => {
      const hub = await loadCore();
      const update = await buildUpdate(hub, [settlement(await submit(hub, hub.alice))]);
      await submit(hub, hub.alice, { app: 2n });
      await refusesSignature(hub, { ...update, applicationId: 2n }, await sign(hub, update));
    });

    it("reverts one from an earlier queue position with the same root", async () => {
      const hub = await loadCore();
      const update = await buildUpdate(hub, [settlement(await submit(hub, hub.alice))]);
      const signature = await sign(hub, update);
      await hub.endpoint.stateUpdate(update, signature);
      await submit(hub, hub.alice);
      await reverts(hub.endpoint.stateUpdate(update, signature), "WrongQueuePosition", 1, 0);
      await refusesSignature(hub, { ...update, firstIndex: 1n }, signature);
    });
  });

  describe("Raising the minimum fee strands queued requests", () => {
    it("settles them at the fee they reserved", async () => {
      const hub = await loadCore();
      const request = await submit(hub, hub.alice, { amount: 100n });
      await hub.endpoint.setFees(1, hub.admin, 10n * FEE);
      await reverts(submit(hub, hub.alice), "FeeTooLow", FEE, 10n * FEE);
      await reverts(settle(hub, [settlement(request, { fee: 10n * FEE })]), "FeeTooHigh", request.id, 10n * FEE, FEE);
      await settle(hub, [settlement(request, { fee: FEE })]);
      await expectBooks(hub, ETH, { custody: 100n, claims: FEE });
    });
  });
});
