import { expect } from "chai";
import { ZetaClient } from "../../../src/bridges/zeta/client";
import { ZETA } from "../../../src/operations/networks/devnet";
import { ETH } from "../../../src/protocol/types";
import { loadDevnet } from "../../helpers/devnet";
import { SmartWallet } from "../../helpers/wallets";
import { routeOf } from "../../helpers/zeta-client";

describe("An ERC-4337 account on a remote chain", () => {
  it("follows its own deposit over ZetaChain, and not that of its neighbour in the bundle", async () => {
    const devnet = await loadDevnet();
    const wallet = await new SmartWallet(devnet.remote).open();
    const client = new ZetaClient(routeOf(devnet), { chainId: devnet.remote.chainId, gateway: ZETA.gateway }, wallet);
    const user = await client.user();
    const plan = await client.planner.deposit(user, { applicationId: 1n, tokenAddress: ETH, amount: 10n ** 17n });
    const message = await client.submit(plan);
    await devnet.relay();
    const { request } = (await client.wait(message)).delivery;
    expect([request.sender, request.index]).to.deep.equal([await client.route.gateway.accountOf(user), 1n]);
  });
});
