import { parseUnits } from "ethers";
import { Deployer } from "../../operations/deploy/deployer";
import { openDemoFloat } from "../../operations/deploy/gateway";
import { ProcessorEndpoint__factory } from "../../typechain";
import type { LocalChain } from "../local-chain";
import type { Zrc20 } from "./protocol";

/** Where ZetaChain is the hub: lists every ZRC-20, and lets each pay its fees through the float at the pool's price. */
export async function acceptZrc20s(zeta: LocalChain, assets: readonly Zrc20[]): Promise<void> {
  const deployer = new Deployer({ signer: zeta.signer(), records: zeta.records, live: false });
  const endpoint = ProcessorEndpoint__factory.connect(zeta.addressOf("ProcessorEndpoint"), deployer.signer);
  for (const { address } of assets) {
    await deployer.confirm(`Allowed ${address}`, endpoint.setTokenAllowed.populateTransaction(address, true));
  }
  const prices = assets.map(({ address, decimals, price }) => [address, parseUnits("1", decimals) / price] as const);
  await openDemoFloat(deployer, zeta.addressOf("ZetaGateway"), Object.fromEntries(prices));
}
