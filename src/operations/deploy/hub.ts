import { parseEther, parseUnits } from "ethers";
import { encodeLedgerConfig } from "../../host/ledger-codec";
import {
  type AccessManager,
  AccessManager__factory,
  type DemoToken,
  DemoToken__factory,
  type ProcessorEndpoint,
  ProcessorEndpoint__factory,
} from "../../typechain";
import type { Deployer } from "./deployer";
import { type Role, assignFunctions, handOverRoles, soleGovernance } from "./roles";

export interface Hub {
  manager: AccessManager;
  endpoint: ProcessorEndpoint;
}

export const ENDPOINT_FUNCTIONS: Record<string, Role> = {
  upgradeToAndCall: "upgrader",
  setTokenAllowed: "allowlist",
  registerApplication: "registrar",
  setDepositsPaused: "pauser",
  recoverSurplus: "surplus",
};

export const DEMO_MIN_FEE = parseEther("0.0001");
export const DEMO_FUNDING = parseUnits("1000000", 6);

/** Deploys the network's `AccessManager`, with the deployer as its admin until `handOverRoles`. */
export async function deployAccessManager(deployer: Deployer): Promise<AccessManager> {
  const address = await deployer.deploy("AccessManager", {
    contractName: "AccessManager",
    factory: new AccessManager__factory(),
    args: [await deployer.signer.getAddress()],
  });
  return AccessManager__factory.connect(address, deployer.signer);
}

/** Deploys the endpoint behind its proxy, with each restricted function tied to its role. */
export async function deployHub(deployer: Deployer): Promise<Hub> {
  const manager = await deployAccessManager(deployer);
  const address = await deployer.deployProxy(
    "ProcessorEndpoint",
    { contractName: "ProcessorEndpoint", factory: new ProcessorEndpoint__factory(), args: [] },
    [manager.target],
  );
  const endpoint = ProcessorEndpoint__factory.connect(address, deployer.signer);
  await assignFunctions(deployer, manager, endpoint, ENDPOINT_FUNCTIONS);
  return { manager, endpoint };
}

export async function deployDemoToken(deployer: Deployer, accounts: string[]): Promise<DemoToken> {
  const address = await deployer.deploy("DemoToken", {
    contractName: "DemoToken",
    factory: new DemoToken__factory(),
    args: [accounts, DEMO_FUNDING],
  });
  return DemoToken__factory.connect(address, deployer.signer);
}

/** A hub to try things on: the deployer holds every role, `accounts` hold DEMO, and the ledger is application 1. */
export async function deployLocalHub(deployer: Deployer, accounts: string[]): Promise<Hub & { token: DemoToken }> {
  const self = await deployer.signer.getAddress();
  const { manager, endpoint } = await deployHub(deployer);
  await handOverRoles(deployer, manager, soleGovernance(self));

  const token = await deployDemoToken(deployer, accounts);
  if (!(await endpoint.listedTokens()).includes(await token.getAddress())) {
    await deployer.confirm("Listed DEMO", endpoint.setTokenAllowed.populateTransaction(token, true));
  }
  if ((await endpoint.applicationCount()) === 0n) {
    const people = { owner: self, signer: self, feeRecipient: self };
    await deployer.confirm(
      "Registered the ledger as application 1",
      endpoint.registerApplication.populateTransaction(
        { ...people, minFee: DEMO_MIN_FEE, cancelAfter: 0, freezeAfter: 0 },
        encodeLedgerConfig({ acceptAll: true, tokens: [] }),
      ),
    );
  }
  return { manager, endpoint, token };
}
