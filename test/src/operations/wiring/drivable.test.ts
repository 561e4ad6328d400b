import { expect } from "chai";
import { AbiCoder } from "ethers";
import { requireDrivableOfts } from "../../../../src/operations/wiring/layerzero/drivable";
import { loadHub } from "../../../helpers/hub";
import { encoded, stubContract } from "../../../helpers/stub-contract";

describe("Listing an OFT", () => {
  it("is refused for one whose messages have version 0", async () => {
    const { token, alice } = await loadHub();
    const address = await stubContract({
      "token()": encoded("address", token.target),
      "sharedDecimals()": encoded("uint8", 6),
      "oftVersion()": AbiCoder.defaultAbiCoder().encode(["bytes4", "uint64"], ["0x00000001", 0]),
    });
    const site = { name: "hub", chainId: 31337n, provider: alice.provider };
    const gateway = { site, address: await stubContract({}), ofts: [{ name: "Mesh", address }] };
    await expect(requireDrivableOfts(gateway)).to.be.rejectedWith("its messages have version 0");
  });
});
