import hre from "hardhat";
import { loadFixture } from "@nomicfoundation/hardhat-network-helpers";
import { recordsOf } from "../../tasks/runtime/deployer";
import { AccessManager__factory, DemoToken__factory, ProcessorEndpoint__factory } from "../../src/typechain";

/** Runs the real deploy scripts on a fresh chain. */
async function deployFixture() {
  await hre.deployments.run(undefined, { resetMemory: true, writeDeploymentsToFiles: false });
  const [admin, alice, bob, carol, ...others] = await hre.ethers.getSigners();
  const records = recordsOf(hre);
  const { address, startBlock, chainId } = records.get("ProcessorEndpoint");
  return {
    endpoint: ProcessorEndpoint__factory.connect(address, admin),
    manager: AccessManager__factory.connect(records.get("AccessManager").address, admin),
    token: DemoToken__factory.connect(records.get("DemoToken").address, admin),
    /** What signatures are bound to, and where the endpoint's logs start. */
    deployment: { address, startBlock, chainId: BigInt(chainId) },
    admin,
    alice,
    bob,
    carol,
    others,
  };
}

/** The chain as `deploy` leaves it, whatever earlier tests did. */
export const loadHub = () => loadFixture(freshHub);

async function freshHub() {
  await resetChain();
  return deployFixture();
}

let genesis;

// `hardhat_reset` would detach the coverage collector, so go back to a snapshot of the empty chain.
async function resetChain() {
  if (genesis !== undefined) await hre.network.provider.send("evm_revert", [genesis]);
  genesis = await hre.network.provider.send("evm_snapshot");
}
