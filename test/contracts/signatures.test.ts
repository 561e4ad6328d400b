import { setCode } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { N, Signature, ZeroAddress, concat, dataSlice, getAddress, id, isAddress, toBeHex } from "ethers";
import { NO_PERMIT, requestId, signSponsoredRequest, sponsoredRequestDigest } from "../../src/protocol/typed-data";
import { ETH, Outcome } from "../../src/protocol/types";
import { OneKeyWallet__factory } from "../../src/typechain";
import { failed, loadCore, paying, refusesSignature, reverts, sign, sponsoredRequest } from "../helpers/core";
import { FEE, buildUpdate, submit } from "../helpers/requests";

const OTHER_HASH = id("something else");
const OTHER_ADDRESS = getAddress(dataSlice(OTHER_HASH, 12));

/** Another value of the same type. */
function changed(value) {
  if (typeof value === "bigint") return value + 1n;
  return isAddress(value) ? OTHER_ADDRESS : OTHER_HASH;
}

const change = (struct, field) => ({ ...struct, [field]: changed(struct[field]) });

const REQUEST_FIELDS = [
  "applicationId",
  "index",
  "sender",
  "feePayer",
  "tokenAddress",
  "assetAmount",
  "maxFeeValue",
  "submittedAt",
  "payloadHash",
];

describe("Request ids", () => {
  it("are the same in TypeScript and in the contract, and cover every field", async () => {
    const hub = await loadCore();
    const request = await submit(hub, hub.alice, { app: 2n, token: hub.PLAIN, amount: 9n, payload: "0x1234" });
    expect(requestId(request)).to.equal(request.id);
    for (const field of REQUEST_FIELDS) {
      const altered = change(request, field);
      expect(await hub.endpoint.isQueued(altered), field).to.equal(false);
      await reverts(hub.endpoint.refund(altered), "RequestNotQueued", requestId(altered));
    }
  });
});

// `InvalidSignature` carries the contract's digest, so each refusal also holds the TypeScript digest equal to it.
describe("The signature of a state update", () => {
  async function signedUpdate() {
    const hub = await loadCore();
    const first = paying(await submit(hub, hub.alice, { amount: 9n }), [ETH, hub.bob, 2n], [ETH, hub.carol, 3n]);
    const second = failed(await submit(hub, hub.bob), { fee: 4n, result: "0x6e6f" });
    const update = await buildUpdate(hub, [first, second], { newRoot: id("root") });
    return { hub, update, first, second, signature: await sign(hub, update) };
  }

  it("covers the new root, the diff, and the number and order of the settlements", async () => {
    const { hub, update, first, second, signature } = await signedUpdate();
    for (const field of ["newRoot", "diff"]) await refusesSignature(hub, change(update, field), signature);
    for (const settlements of [[first], [second, first], [first, second, second]]) {
      await refusesSignature(hub, { ...update, settlements }, signature);
    }
    await expect(hub.endpoint.stateUpdate(update, signature))
      .to.emit(hub.endpoint, "StateUpdated")
      .withArgs(1, 2, update.newRoot, update.diff);
  });

  it("covers the application, the queue position and the previous root", async () => {
    const { hub, update } = await signedUpdate();
    for (const field of ["applicationId", "firstIndex", "previousRoot"]) {
      await refusesSignature(hub, update, await sign(hub, change(update, field)));
    }
  });

  it("covers every field of a settlement and of its request", async () => {
    const { hub, update, first, second, signature } = await signedUpdate();
    const altered = [
      { ...second, outcome: Outcome.Completed },
      change(second, "fee"),
      change(second, "result"),
      ...REQUEST_FIELDS.map((field) => ({ ...second, request: change(second.request, field) })),
    ];
    for (const verdict of altered) await refusesSignature(hub, { ...update, settlements: [first, verdict] }, signature);
  });

  it("covers every field of a withdrawal, and their number and order", async () => {
    const { hub, update, first, second, signature } = await signedUpdate();
    const [one, two] = first.withdrawals;
    const altered = [[], [one], [two, one], ...Object.keys(two).map((field) => [one, change(two, field)])];
    for (const withdrawals of altered) {
      await refusesSignature(hub, { ...update, settlements: [{ ...first, withdrawals }, second] }, signature);
    }
  });

  it("must be the signer's, and well formed", async () => {
    const { hub, update, signature } = await signedUpdate();
    const { r, s, v } = Signature.from(signature);
    const mirrored = concat([r, toBeHex(N - BigInt(s), 32), toBeHex(55 - v)]);
    for (const wrong of [await sign(hub, update, hub.alice), "0x", signature.slice(0, -2), mirrored]) {
      await refusesSignature(hub, update, wrong);
    }
  });

  it("can be that of an ERC-1271 contract", async () => {
    const { hub, update, signature } = await signedUpdate();
    const wallet = await new OneKeyWallet__factory(hub.admin).deploy(hub.carol);
    await hub.endpoint.setSigner(1, wallet);
    await refusesSignature(hub, update, signature, wallet);
    await refusesSignature(hub, update, "0x", wallet);
    await hub.endpoint.stateUpdate(update, await sign(hub, update, hub.carol));
    expect((await hub.endpoint.getApplication(1)).head).to.equal(2n);
  });

  it("still counts after the signer's account has gained code", async () => {
    const { hub, update, signature } = await signedUpdate();
    await setCode(hub.admin.address, concat(["0xef0100", hub.PLAIN]));
    await hub.endpoint.connect(hub.bob).stateUpdate(update, signature);
    expect((await hub.endpoint.getApplication(1)).head).to.equal(2n);
  });
});

describe("The signature of a sponsored request", () => {
  const refuses = (hub, sponsored, signature) =>
    reverts(
      hub.endpoint.submitSponsoredRequest(sponsored, signature, NO_PERMIT, { value: FEE }),
      "InvalidSignature",
      sponsored.sender,
      sponsoredRequestDigest(hub.deployment, sponsored),
    );

  it("covers every field", async () => {
    const hub = await loadCore();
    const sponsored = sponsoredRequest(hub, { tokenAddress: hub.PLAIN, assetAmount: 5n });
    for (const field of Object.keys(sponsored)) {
      await refuses(hub, sponsored, await signSponsoredRequest(hub.alice, hub.deployment, change(sponsored, field)));
    }
  });

  it("is bound to the chain and the contract", async () => {
    const hub = await loadCore();
    const sponsored = sponsoredRequest(hub);
    for (const field of ["chainId", "address"]) {
      await refuses(hub, sponsored, await signSponsoredRequest(hub.alice, change(hub.deployment, field), sponsored));
    }
  });

  it("cannot be forged for address zero, a precompile or the endpoint", async () => {
    const hub = await loadCore();
    for (const sender of [ZeroAddress, toBeHex(4, 20), hub.deployment.address]) {
      await refuses(hub, sponsoredRequest(hub, { sender }), "0x" + "00".repeat(65));
    }
  });
});
