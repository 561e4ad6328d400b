import { expect } from "chai";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { runTask } from "../helpers/tasks";

describe("upgrade, for a gateway", () => {
  for (const [hub, network, contract] of [
    ["localhost", "localhost", "LayerZeroGateway"],
    ["localhost", "localhost", "ZetaReceiver"],
    ["localhost", "zeta", "ZetaRouter"],
    ["zeta", "zeta", "ZetaGateway"],
  ]) {
    it(`finds ${contract} safe, and its deployed code equal to the build`, async () => {
      const devnet = await loadDevnet(hub);
      for (const check of [true, false]) {
        const { stdout, stderr, exitCode } = await onNetwork(devnet, network, () =>
          runTask("upgrade", { contract, check }),
        );
        expect([exitCode, stderr]).to.deep.equal([0, ""]);
        expect(stdout).to.contain("this build");
      }
    });
  }
});
