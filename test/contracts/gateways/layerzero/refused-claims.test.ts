import { expect } from "chai";
import { EndpointClient } from "../../../../src/client";
import { encodeLedgerAction } from "../../../../src/host/ledger-codec";
import { LayerZeroGatewayClient } from "../../../../src/bridges/layerzero/gateway";
import { OddToken__factory } from "../../../../src/typechain";
import { relayAndSettle } from "../../../helpers/devnet";
import { loadLayerZero } from "./driver";

const [OWED, HELD] = [7n, 1_000n];

describe("A remote account whose claim the token refuses", () => {
  let bridge, token, client, account, recipient;

  beforeEach(async () => {
    bridge = await loadLayerZero();
    const { devnet, admin } = bridge;
    client = new EndpointClient(devnet.deployment, admin);
    [account, recipient] = [await bridge.accountOf(bridge.alice), devnet.hub.accounts[5]];
    token = await new OddToken__factory(admin).deploy();
    await client.endpoint.connect(admin).setTokenAllowed(token, true);
    await token.mint(admin, OWED);
    await token.mint(account, HELD);
    const payload = encodeLedgerAction({ type: "withdraw", tokenId: 2, to: account, amount: OWED });
    await client.submit({ applicationId: 1n, tokenAddress: token.target, assetAmount: OWED, payload });
    await relayAndSettle(devnet);
  });

  /** What the client foresees, and then where the funds are: paid out, in the account, still owed. */
  async function payOut() {
    const gateway = new LayerZeroGatewayClient(client, bridge.gateway.target);
    const { amount } = await gateway.requireCollectable(bridge.alice, token.target, recipient);
    await bridge.send(bridge.alice, { operation: "payOut", token: token.target, data: recipient });
    const owed = await client.endpoint.pendingClaims(token, account);
    return [amount, await token.balanceOf(recipient), await token.balanceOf(account), owed];
  }

  it("can still move what it holds while the endpoint is blocked, and stays owed the rest", async () => {
    await token.setBlocked(bridge.devnet.deployment.address, true);
    expect(await payOut()).to.deep.equal([HELD, HELD, 0n, OWED]);
  });

  it("can redirect the claim while the account itself is blocked", async () => {
    await token.setBlocked(account, true);
    expect(await payOut()).to.deep.equal([OWED, OWED, HELD, 0n]);
  });
});
