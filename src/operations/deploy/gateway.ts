import { parseEther, parseUnits } from "ethers";
import { IFeeFloat__factory } from "../../typechain";
import type { Deployer } from "./deployer";
import type { Role } from "./roles";

export const ACCOUNT_HOST_FUNCTIONS: Record<string, Role> = {
  upgradeToAndCall: "upgrader",
  setDepositsPaused: "pauser",
};

export const GATEWAY_FUNCTIONS: Record<string, Role> = {
  ...ACCOUNT_HOST_FUNCTIONS,
  withdrawFloat: "float",
  setFloatTerms: "float",
  setFloatPrice: "float",
};

/** The price of 1 ETH on a local chain. */
export const DEMO_PER_ETH = parseUnits("2000", 6);

const DEMO_FLOAT = { funding: parseEther("1"), maxAdvance: parseEther("0.001") };

/** Funds a local gateway's float, once, and posts the price of 1 ETH in each token. */
export async function openDemoFloat(
  deployer: Deployer,
  gateway: string,
  prices: Record<string, bigint>,
): Promise<void> {
  const float = IFeeFloat__factory.connect(gateway, deployer.signer);
  const { available, maxAdvance } = await float.floatStatus();
  if (maxAdvance !== 0n) return;

  if (available === 0n)
    await deployer.confirm("Funded the fee float", float.fundFloat.populateTransaction({ value: DEMO_FLOAT.funding }));
  for (const [token, price] of Object.entries(prices)) {
    await deployer.confirm(
      `Posted the float's price for ${token}`,
      float.setFloatPrice.populateTransaction(token, price),
    );
  }
  await deployer.confirm(
    "Opened the fee float",
    float.setFloatTerms.populateTransaction(deployer.signer, DEMO_FLOAT.maxAdvance),
  );
}
