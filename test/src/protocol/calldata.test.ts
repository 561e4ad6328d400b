import { expect } from "chai";
import { dataSlice, getAddress, id } from "ethers";
import { updateCalldata } from "../../../src/protocol/calldata";
import { ProcessorEndpoint__factory } from "../../../src/typechain";

describe("The calldata of an update", () => {
  let draws = 0;
  const hash = () => id(String(draws++));
  const number = (bits) => BigInt.asUintN(bits, BigInt(hash()) >> BigInt(draws % 256));
  const address = () => getAddress(dataSlice(hash(), 12));
  const bytes = () =>
    `0x${hash()
      .slice(2)
      .repeat(4)
      .slice(0, 2 * Number(number(7)))}`;
  const some = (make) => Array.from({ length: Number(number(2)) }, make);
  const request = () => ({
    ...{ applicationId: number(40), index: number(40), submittedAt: number(40), payloadHash: hash() },
    ...{ sender: address(), feePayer: address(), tokenAddress: address() },
    ...{ assetAmount: number(256), maxFeeValue: number(256) },
  });
  const settlement = () => ({
    ...{ request: request(), outcome: Number(number(2)), fee: number(256), result: bytes() },
    withdrawals: some(() => ({ tokenAddress: address(), receiver: address(), amount: number(256) })),
  });

  it("is what ethers encodes, for 300 updates of all shapes", () => {
    const endpoint = ProcessorEndpoint__factory.createInterface();
    for (let i = 0; i < 300; i++) {
      const roots = { previousRoot: hash(), newRoot: hash(), diff: bytes() };
      const args = [
        { applicationId: number(40), firstIndex: number(40), ...roots, settlements: some(settlement) },
        bytes(),
      ];
      expect(updateCalldata(...args)).to.equal(endpoint.encodeFunctionData("stateUpdate", args));
    }
  });
});
