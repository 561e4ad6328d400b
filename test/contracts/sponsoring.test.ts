import { setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import hre from "hardhat";
import { DEMO_FUNDING } from "../../src/operations/deploy/hub";
import { NO_PERMIT, sponsoredRequestDigest } from "../../src/protocol/typed-data";
import { ETH } from "../../src/protocol/types";
import { OneKeyWallet__factory, SilentPermitToken__factory } from "../../src/typechain";
import {
  CANCEL_AFTER,
  FAR_FUTURE,
  cancelLater,
  countCalls,
  demoPermit,
  expectBooks,
  failed,
  loadCore,
  parked,
  paying,
  requestOf,
  reverts,
  sponsor,
  sponsoredRequest,
} from "../helpers/core";
import { FEE, settle, settlement } from "../helpers/requests";
import { listToken } from "../helpers/tokens";

describe("Sponsored requests", () => {
  const deposit = (hub, fields = {}) =>
    sponsoredRequest(hub, { tokenAddress: hub.PLAIN, assetAmount: 100n, ...fields });

  it("take the tokens from the sender and the fee from the sponsor", async () => {
    const hub = await loadCore();
    const sent = await sponsor(hub, deposit(hub));
    await expect(sent).to.changeEtherBalances([hub.alice, hub.bob], [0n, -FEE]);
    await expect(sent).to.changeTokenBalances(hub.plain, [hub.alice, hub.bob], [-100n, 0n]);
    const { sender, feePayer, payload } = await requestOf(hub, sent);
    expect([sender, feePayer, payload]).to.deep.equal([hub.alice.address, hub.bob.address, "0x1234"]);
    await expectBooks(hub, hub.PLAIN, { custody: 100n, queued: 100n });
  });

  const endings = {
    fails: (hub, request) => settle(hub, [failed(request)]),
    "is cancelled": cancelLater,
    "is parked": (hub, request) => settle(hub, [parked(request)]).then(() => hub.endpoint.refund(request)),
    "is frozen in": (hub, request) => hub.endpoint.freeze(1).then(() => hub.endpoint.refund(request)),
  };
  for (const [ending, end] of Object.entries(endings)) {
    it(`refund the deposit to the sender and the fee to the sponsor when one ${ending}`, async () => {
      const hub = await loadCore();
      await end(hub, await requestOf(hub, sponsor(hub, deposit(hub))));
      expect(await hub.endpoint.pendingClaims(hub.PLAIN, hub.alice)).to.equal(100n);
      expect(await hub.endpoint.pendingClaims(ETH, hub.bob)).to.equal(FEE);
      await expectBooks(hub, ETH, { claims: FEE });
    });
  }

  it("cannot be cancelled by the sponsor", async () => {
    const hub = await loadCore();
    const request = await requestOf(hub, sponsor(hub, deposit(hub)));
    await time.increase(CANCEL_AFTER);
    await reverts(hub.endpoint.connect(hub.bob).cancel(request), "WrongCaller", hub.alice, hub.bob);
  });

  it("use each of the sender's nonces once, in order", async () => {
    const hub = await loadCore();
    await reverts(sponsor(hub, deposit(hub, { nonce: 1n })), "WrongNonce", hub.alice, 0, 1);
    await sponsor(hub, deposit(hub));
    await reverts(sponsor(hub, deposit(hub)), "WrongNonce", hub.alice, 1, 0);
    await sponsor(hub, deposit(hub, { nonce: 1n }));
    expect([await hub.endpoint.nonces(hub.alice), await hub.endpoint.nonces(hub.bob)]).to.deep.equal([2n, 0n]);
  });

  it("hold until their deadline and not a second longer", async () => {
    const hub = await loadCore();
    const deadline = BigInt(await time.latest()) + 100n;
    await time.setNextBlockTimestamp(deadline);
    await sponsor(hub, deposit(hub, { deadline }));
    await time.setNextBlockTimestamp(deadline + 1n);
    await reverts(sponsor(hub, deposit(hub, { deadline, nonce: 1n })), "SignatureExpired", deadline);
  });

  it("can come from an ERC-1271 wallet", async () => {
    const hub = await loadCore();
    const wallet = await new OneKeyWallet__factory(hub.admin).deploy(hub.carol);
    await hub.plain.mint(wallet, 100n);
    await wallet.execute(hub.plain, hub.plain.interface.encodeFunctionData("approve", [hub.deployment.address, 100n]));
    const sponsored = deposit(hub, { sender: wallet.target });
    const digest = sponsoredRequestDigest(hub.deployment, sponsored);
    await reverts(sponsor(hub, sponsored), "InvalidSignature", wallet, digest);
    await expect(await sponsor(hub, sponsored, { signer: hub.carol })).to.changeTokenBalance(hub.plain, wallet, -100n);
  });

  it("need the sponsor to send an ETH deposit too", async () => {
    const hub = await loadCore();
    const sponsored = sponsoredRequest(hub, { assetAmount: 100n });
    await reverts(sponsor(hub, sponsored), "WrongValue", FEE + 100n, FEE);
    await sponsor(hub, sponsored, { value: FEE + 100n });
    await expectBooks(hub, ETH, { custody: 100n, queued: 100n, fees: FEE });
  });

  it("let a user with no ETH and no approval deposit, withdraw and be paid", async () => {
    const hub = await loadCore();
    const { alice, token } = hub;
    await setBalance(alice.address, 0n);
    const permit = await demoPermit(hub, alice, 100n);
    const first = await requestOf(hub, sponsor(hub, deposit(hub, { tokenAddress: token.target }), { permit }));
    const second = await requestOf(hub, sponsor(hub, sponsoredRequest(hub, { nonce: 1n })));
    await settle(hub, [settlement(first), paying(second, [token.target, alice, 40n])]);
    await hub.endpoint.connect(hub.bob).claim(token, alice);
    expect(await token.balanceOf(alice)).to.equal(DEMO_FUNDING - 60n);
  });
});

describe("Permits", () => {
  const submitWith = (hub, token, amount, permit) =>
    hub.endpoint.connect(hub.alice).submitRequestWithPermit(1, token, amount, FEE, "0x", permit, { value: FEE });

  it("replace the approval, and leave no allowance behind", async () => {
    const hub = await loadCore();
    await submitWith(hub, hub.token, 100n, await demoPermit(hub, hub.alice, 100n));
    await expectBooks(hub, hub.token, { custody: 100n, queued: 100n });
    expect(await hub.token.allowance(hub.alice, hub.endpoint)).to.equal(0n);
  });

  it("move nothing when they are expired, another's or for another amount", async () => {
    const hub = await loadCore();
    for (const terms of [
      [hub.alice, 100n, 1n],
      [hub.bob, 100n],
      [hub.alice, 99n],
    ]) {
      await expect(submitWith(hub, hub.token, 100n, await demoPermit(hub, ...terms)))
        .to.be.revertedWithCustomError(hub.token, "ERC20InsufficientAllowance")
        .withArgs(hub.endpoint, 0, 100);
    }
  });

  it("are not tried when their deadline is zero", async () => {
    const hub = await loadCore();
    const token = await listToken(hub, await new SilentPermitToken__factory(hub.admin).deploy());
    await submitWith(hub, token, 1n, NO_PERMIT);
    expect(await token.unknownCalls()).to.equal(0n);
    await submitWith(hub, token, 1n, { ...NO_PERMIT, deadline: FAR_FUTURE });
    expect(await token.unknownCalls()).to.equal(1n);
  });

  it("never make the endpoint call a contract that is not on the allowlist", async () => {
    const hub = await loadCore();
    const stranger = await new SilentPermitToken__factory(hub.admin).deploy();
    await reverts(submitWith(hub, stranger, 1n, { ...NO_PERMIT, deadline: FAR_FUTURE }), "TokenNotAllowed", stranger);
    // The revert undoes whatever a call did, so only the trace can show that there was none.
    const [hash] = (await hre.ethers.provider.getBlock("latest")).transactions;
    expect(await countCalls(hash)).to.equal(0);
  });
});
