import { ZeroAddress } from "ethers";
import { EIDS } from "../../src/operations/networks/devnet";
import { ProcessorEndpoint__factory, SolvencyReader__factory } from "../../src/typechain";
import { loadDevnet } from "./devnet";

/** The devnet with its reader, as its owner holds it, and the hub's two assets as targets. */
export async function loadReader() {
  const devnet = await loadDevnet();
  const { hub, remote } = devnet;
  // A read compares the two chains' clocks, which drift apart over many reverts.
  const times = await Promise.all(
    [hub, remote].map(async ({ provider }) => (await provider.getBlock("latest")).timestamp),
  );
  for (const { rpc } of [hub, remote]) await rpc.send("evm_mine", [Math.max(...times) + 1]);
  const reader = SolvencyReader__factory.connect(remote.addressOf("SolvencyReader"), remote.signer());
  const endpoint = ProcessorEndpoint__factory.connect(hub.addressOf("ProcessorEndpoint"), hub.signer());
  const target = (tokenAddress) => ({ eid: EIDS.hub, processorEndpoint: endpoint.target, tokenAddress });
  return {
    devnet,
    reader,
    endpoint,
    target,
    targets: [target(ZeroAddress), target(hub.addressOf("DemoToken"))],

    /** Sends a read as a stranger, and returns its transaction and its time. */
    async read(targets) {
      const value = await reader.quote(targets, "0x");
      const receipt = await (await reader.connect(remote.signer(3)).read(targets, "0x", { value })).wait();
      return { hash: receipt.hash, readAt: BigInt((await receipt.getBlock()).timestamp) };
    },

    /** Leaves the hub owing ETH that it does not hold. */
    async loseEther() {
      const fee = await endpoint.minFee(1);
      await endpoint.submitRequest(1, ZeroAddress, 100n, fee, "0x", { value: 100n + fee });
      await hub.rpc.send("hardhat_setBalance", [endpoint.target, "0x1"]);
      await hub.rpc.send("evm_mine");
      await devnet.relay();
    },
  };
}
