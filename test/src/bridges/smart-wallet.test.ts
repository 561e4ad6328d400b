import { expect } from "chai";
import { ZetaClient } from "../../../src/bridges/zeta/client";
import { ZETA } from "../../../src/operations/networks/devnet";
import { ETH } from "../../../src/protocol/types";
import { failureOf } from "../../helpers/client";
import { loadDevnet } from "../../helpers/devnet";
import { SmartWallet } from "../../helpers/wallets";
import { routeOf } from "../../helpers/zeta-client";

describe("An ERC-4337 account on a remote chain", () => {
  it("is told why ZetaChain refuses a deposit behind another in a bundle, and follows its next", async () => {
    const devnet = await loadDevnet();
    const wallet = await new SmartWallet(devnet.remote).open();
    const client = new ZetaClient(routeOf(devnet), { chainId: devnet.remote.chainId, gateway: ZETA.gateway }, wallet);
    const user = await client.user();
    const plan = await client.planner.deposit(user, { applicationId: 1n, tokenAddress: ETH, amount: 10n ** 16n });
    expect(await failureOf(client.submit(plan))).to.include({ code: "AdditionalActionDisabled", fate: "reverted" });

    wallet.neighboursCall = () => ({ to: wallet.address, gasLimit: 100_000 });
    const message = await client.submit(plan);
    await devnet.relay();
    expect((await client.wait(message)).delivery.request.sender).to.equal(await client.route.gateway.accountOf(user));
  });
});
