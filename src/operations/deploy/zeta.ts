import type { ContractFactory } from "ethers";
import { UserError } from "../../errors";
import { type AccessManager, ZetaGateway__factory, ZetaReceiver__factory, ZetaRouter__factory } from "../../typechain";
import type { Deployer } from "./deployer";
import { ACCOUNT_HOST_FUNCTIONS, GATEWAY_FUNCTIONS } from "./gateway";
import type { Hub } from "./hub";
import { type Role, assignFunctions } from "./roles";
import type { ConnectedChainSettings, ZetaChainSettings } from "./settings";

/** The role that each restricted function needs. */
export const ZETA_FUNCTIONS: Record<"ZetaGateway" | "ZetaReceiver" | "ZetaRouter", Record<string, Role>> = {
  ZetaGateway: GATEWAY_FUNCTIONS,
  ZetaReceiver: { ...GATEWAY_FUNCTIONS, connect: "wiring" },
  ZetaRouter: { ...ACCOUNT_HOST_FUNCTIONS, connect: "wiring", listAsset: "wiring" },
};

const protocolOf = ({ gateway, systemContract, uniswapRouter }: ZetaChainSettings): object => ({
  gateway,
  system: systemContract,
  uniswap: uniswapRouter,
});

/** For a hub on ZetaChain. Returns the gateway's address. */
export async function deployZetaGateway(
  deployer: Deployer,
  { manager, endpoint }: Hub,
  zetaChain: ZetaChainSettings,
): Promise<string> {
  return deployWithRoles(deployer, manager, "ZetaGateway", new ZetaGateway__factory(), [
    endpoint.target,
    protocolOf(zetaChain),
  ]);
}

/** For a hub on a connected chain. Returns the receiver's address. */
export async function deployZetaReceiver(
  deployer: Deployer,
  { manager, endpoint }: Hub,
  zeta: ConnectedChainSettings,
): Promise<string> {
  return deployWithRoles(deployer, manager, "ZetaReceiver", new ZetaReceiver__factory(), [
    endpoint.target,
    zeta.gateway,
  ]);
}

/** On ZetaChain, for a hub on a connected chain. */
export async function deployZetaRouter(
  deployer: Deployer,
  manager: AccessManager,
  zetaChain: ZetaChainSettings,
): Promise<void> {
  if (zetaChain.hubChainId === undefined) {
    throw new UserError("The hub is another network, but its chain id is not set.", "Set zetaChain.hubChainId.");
  }
  await deployWithRoles(deployer, manager, "ZetaRouter", new ZetaRouter__factory(), [
    zetaChain.hubChainId,
    protocolOf(zetaChain),
  ]);
}

async function deployWithRoles(
  deployer: Deployer,
  manager: AccessManager,
  contractName: keyof typeof ZETA_FUNCTIONS,
  factory: ContractFactory,
  args: unknown[],
): Promise<string> {
  const address = await deployer.deployProxy(contractName, { contractName, factory, args }, [manager.target]);
  await assignFunctions(deployer, manager, factory.attach(address), ZETA_FUNCTIONS[contractName]);
  return address;
}
