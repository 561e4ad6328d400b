import { expect } from "chai";
import hre from "hardhat";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { ETH } from "../../../src/protocol/types";
import { rebuildState } from "../../../src/client/rebuild";
import { loadHub } from "../../helpers/hub";
import { drain } from "../../helpers/processor";
import { settle, settlement, submit } from "../../helpers/requests";

describe("rebuildState", () => {
  it("gives proofs that the contract accepts, from the logs of a state with balances and entries", async () => {
    const hub = await loadHub();
    const rule = (accepted) => encodeLedgerAction({ type: "setAccepted", tokenAddress: hub.token.target, accepted });
    await submit(hub, hub.alice, { amount: 100n });
    await submit(hub, hub.admin, { payload: rule(false) });
    await submit(hub, hub.alice, {
      payload: encodeLedgerAction({ type: "transfer", tokenId: 0, to: hub.bob.address, amount: 30n }),
    });
    await submit(hub, hub.admin, { payload: rule(true) });
    await drain(hub, { batchSize: 1 });
    await hub.endpoint.freeze(1);

    const state = await rebuildState(hre.ethers.provider, hub.deployment, 1n);
    for (const [user, expected] of [
      [hub.alice, 70n],
      [hub.bob, 30n],
    ]) {
      const [{ account, tokenAddress, amount, proof }] = state.balancesOf(user.address);
      await hub.endpoint.exit(1, account, tokenAddress, amount, proof);
      expect(await hub.endpoint.pendingClaims(ETH, user)).to.equal(expected);
    }
    expect(await hub.endpoint.appCustody(1, ETH)).to.equal(0n);
  });

  it("refuses diffs that do not lead to the root on chain", async () => {
    const hub = await loadHub();
    await settle(hub, [settlement(await submit(hub, hub.alice))], { newRoot: hre.ethers.id("made up") });
    await expect(rebuildState(hre.ethers.provider, hub.deployment, 1n)).to.be.rejectedWith("do not add up");
  });
});
