import { UserError } from "../errors";
import { type AccessManager, ZetaGateway__factory, ZetaReceiver__factory, ZetaRouter__factory } from "../typechain";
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
  const factory = new ZetaGateway__factory();
  const args = [endpoint.target, protocolOf(zetaChain)];
  const address = await deployer.deployProxy("ZetaGateway", { contractName: "ZetaGateway", factory, args }, [
    manager.target,
  ]);
  await assignFunctions(deployer, manager, factory.attach(address), ZETA_FUNCTIONS.ZetaGateway);
  return address;
}

/** For a hub on a connected chain. Returns the receiver's address. */
export async function deployZetaReceiver(
  deployer: Deployer,
  { manager, endpoint }: Hub,
  zeta: ConnectedChainSettings,
): Promise<string> {
  const factory = new ZetaReceiver__factory();
  const args = [endpoint.target, zeta.gateway];
  const address = await deployer.deployProxy("ZetaReceiver", { contractName: "ZetaReceiver", factory, args }, [
    manager.target,
  ]);
  await assignFunctions(deployer, manager, factory.attach(address), ZETA_FUNCTIONS.ZetaReceiver);
  return address;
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
  const factory = new ZetaRouter__factory();
  const args = [zetaChain.hubChainId, protocolOf(zetaChain)];
  const address = await deployer.deployProxy("ZetaRouter", { contractName: "ZetaRouter", factory, args }, [
    manager.target,
  ]);
  await assignFunctions(deployer, manager, factory.attach(address), ZETA_FUNCTIONS.ZetaRouter);
}
