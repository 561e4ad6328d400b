import { getStorageAt } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { AbiCoder, id, keccak256, toBeHex } from "ethers";
import { requestId } from "../../src/protocol/typed-data";
import { ETH } from "../../src/protocol/types";
import { cancelLater, cancelled, expectBooks, failed, loadCore, reverts } from "../helpers/core";
import { FEE, settle, settlement, submit } from "../helpers/requests";

const coder = AbiCoder.defaultAbiCoder();

/** The ERC-7201 formula. */
const namespaceSlot = (name) => BigInt(keccak256(toBeHex(BigInt(id(name)) - 1n, 32))) & ~0xffn;
const entrySlot = (key, slot) => BigInt(keccak256(coder.encode(["uint256", "uint256"], [key, slot])));
const read = async (hub, slot) => BigInt(await getStorageAt(hub.deployment.address, slot));

const CUSTODY = namespaceSlot("processor-endpoint.TokenCustody");
const ENDPOINT = namespaceSlot("processor-endpoint.ProcessorEndpoint");
const NONZERO_MARK = 1n << 255n;

describe("Storage namespaces", () => {
  it("keep the books at the ERC-7201 slot of their name", async () => {
    const hub = await loadCore();
    await submit(hub, hub.alice);
    expect(await read(hub, CUSTODY)).to.equal(NONZERO_MARK | FEE);
  });

  it("keep the applications at the ERC-7201 slot of their name", async () => {
    expect(await read(await loadCore(), ENDPOINT)).to.equal(2n);
  });
});

describe("The slot of the reserved fees", () => {
  it("is not zero once every queue has run empty, though no fee is reserved", async () => {
    const hub = await loadCore();
    await settle(hub, [settlement(await submit(hub, hub.alice))]);
    expect(await read(hub, CUSTODY)).to.equal(NONZERO_MARK);
    await expectBooks(hub, ETH, { claims: FEE });
    expect(await hub.endpoint.depositsPaused()).to.equal(false);
  });

  it("keeps the fees, the pause and its mark apart", async () => {
    const hub = await loadCore();
    await hub.endpoint.setDepositsPaused(true);
    await submit(hub, hub.alice);
    await reverts(submit(hub, hub.alice, { amount: 100n }), "DepositsPaused");
    await expectBooks(hub, ETH, { fees: FEE });

    await hub.endpoint.setDepositsPaused(false);
    expect(await read(hub, CUSTODY)).to.equal(NONZERO_MARK | FEE);
  });
});

describe("Queue slots", () => {
  const queueSlot = (hub, slot) => read(hub, entrySlot(slot, entrySlot(1, ENDPOINT + 2n)));

  it("are used again once the queue has run empty, and not before", async () => {
    const hub = await loadCore();
    const [first, second] = [await submit(hub, hub.alice), await submit(hub, hub.alice)];
    await settle(hub, [settlement(first)]);
    const third = await submit(hub, hub.alice);
    expect(await queueSlot(hub, 2)).to.equal(third.id);
    await settle(hub, [settlement(second), settlement(third)]);

    const fourth = await submit(hub, hub.alice);
    expect(fourth.index).to.equal(3n);
    expect(await queueSlot(hub, 0)).to.equal(fourth.id);
    expect(await queueSlot(hub, 3)).to.equal(0n);
  });

  it("do not bring an old request back to life", async () => {
    const hub = await loadCore();
    const [first, second] = [await submit(hub, hub.alice), await submit(hub, hub.alice, { amount: 100n })];
    await settle(hub, [settlement(first), settlement(second)]);
    const third = await submit(hub, hub.bob, { amount: 100n });

    // Slot 1 still holds the second request's id, and now stands for index 3.
    const moved = { ...second, index: 3n };
    await reverts(settle(hub, [settlement(third), failed(second)]), "WrongQueuePosition", 3, 1);
    await reverts(settle(hub, [settlement(third), failed(moved)]), "RequestNotQueued", requestId(moved));
    await reverts(cancelLater(hub, second), "RequestNotQueued", second.id);
  });

  it("do not pass an old cancellation on to the next request", async () => {
    const hub = await loadCore();
    const first = await submit(hub, hub.alice);
    await cancelLater(hub, first);
    await settle(hub, [cancelled(first)]);
    await reverts(settle(hub, [cancelled(first)]), "WrongQueuePosition", 1, 0);

    const second = await submit(hub, hub.alice);
    await reverts(settle(hub, [cancelled(second)]), "RequestNotCancelled", second.id);
    await cancelLater(hub, second);
    await settle(hub, [cancelled(second)]);
    await expectBooks(hub, ETH, { claims: 2n * FEE });
  });
});
