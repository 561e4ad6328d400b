import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { stargateContract } from "../../../src/devnet/layerzero/stargate";
import { EIDS, STARGATE } from "../../../src/operations/networks/devnet";
import { LayerZeroGateway__factory } from "../../../src/typechain";
import { loadDevnet, needsStargate } from "../../helpers/devnet";

describe("The devnet with Stargate", () => {
  before(needsStargate);

  it("has pools with credit both ways, which wire has listed", async () => {
    const { hub, remote } = await loadDevnet("stargate");
    const gateway = LayerZeroGateway__factory.connect(hub.addressOf("LayerZeroGateway"), hub.provider);
    expect(await gateway.oftOf(STARGATE.usdc)).to.equal(STARGATE.usdcPool);
    expect(await gateway.oftOf(ZeroAddress)).to.equal(STARGATE.ethPool);
    expect(await stargateContract(hub, "usdcPool").paths(EIDS.remote)).to.equal(10n ** 12n);
    expect(await stargateContract(remote, "ethPool").paths(EIDS.hub)).to.equal(10n ** 9n);
  });
});
