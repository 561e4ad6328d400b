import { expect } from "chai";
import { dataSlice, getAddress, id } from "ethers";
import fc from "fast-check";
import { toJsonText } from "../../../src/input/text";
import { decodeUpdateCalldata, updateCalldata } from "../../../src/protocol/calldata";
import { ProcessorEndpoint__factory } from "../../../src/typechain";
import { damaged } from "../../helpers/fuzz";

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

  const call = () => [
    {
      ...{ applicationId: number(40), firstIndex: number(40), previousRoot: hash(), newRoot: hash() },
      ...{ diff: bytes(), settlements: some(settlement) },
    },
    bytes(),
  ];
  const endpoint = ProcessorEndpoint__factory.createInterface();

  it("is what ethers encodes, and reads back, for 300 updates of all shapes", () => {
    const plain = (value) => JSON.parse(toJsonText(value).toLowerCase());
    for (let i = 0; i < 300; i++) {
      const [update, signature] = call();
      const data = updateCalldata(update, signature);
      expect(data).to.equal(endpoint.encodeFunctionData("stateUpdate", [update, signature]));
      expect(plain(decodeUpdateCalldata(data))).to.deep.equal(plain({ update, signature }));
    }
  });

  it("is refused when damaged, unless ethers would have written just that", () => {
    const sound = fc.constantFrom(...Array.from({ length: 20 }, () => updateCalldata(...call())));
    const verdicts = new Set();
    const property = fc.property(damaged(sound, 0), (data) => {
      const read = decodeUpdateCalldata(data);
      verdicts.add(read === undefined);
      if (read) expect(endpoint.encodeFunctionData("stateUpdate", [read.update, read.signature])).to.equal(data);
    });
    fc.assert(property, { seed: 1, numRuns: 1_000 });
    expect(verdicts.size).to.equal(2);
  });
});
