import { expect } from "chai";
import { id } from "ethers";
import { Memo } from "../../../src/host/memo";
import { balanceId } from "../../../src/host/state";
import { ETH } from "../../../src/protocol/types";

const [ANN, BEN, CAT] = ["a", "b", "c"].map((digit) => `0x${digit.repeat(40)}`);

describe("A memo of runs", () => {
  const request = {
    id: id("request"),
    sender: ANN,
    owner: BEN,
    tokenAddress: ETH,
    assetAmount: 0n,
    payload: "0x",
    submittedAt: 5n,
  };
  const stateOf = (amounts) =>
    new Map(
      Object.entries(amounts).map(([account, amount]) => [
        balanceId(account, ETH),
        { kind: "balance", account, tokenAddress: ETH, amount },
      ]),
    );
  let memo, runs, environment;
  beforeEach(() => {
    [memo, runs] = [new Memo(), 0];
    const application = ({ sender }, context) => void (runs++, context.transfer(sender, context.owner, ETH, 3n));
    const program = { kind: "javascript", config: new Uint8Array(), application };
    environment = { program, endpointAddress: CAT, tokens: [ETH], blockedTokens: new Set() };
    memo.run(request, stateOf({ [ANN]: 9n }), environment);
  });

  it("gives the same effects, and tells of the owner again, while what was read is the same", () => {
    let told = 0;
    const { writes } = memo.run(request, stateOf({ [ANN]: 9n, [CAT]: 1n }), {
      ...environment,
      tokens: [ETH],
      onOwnerRead: () => told++,
    });
    expect([runs, told, [...writes.values()].map(({ amount }) => amount)]).to.deep.equal([1, 1, [6n, 3n]]);
  });

  for (const [what, { terms, amounts, setting }] of Object.entries({
    "a balance that it read": { amounts: { [ANN]: 8n } },
    "a balance that was absent": { amounts: { [BEN]: 1n } },
    "its time": { terms: { submittedAt: 6n } },
    "the owner": { terms: { owner: ANN } },
    "the listed tokens": { setting: { tokens: [ETH, CAT] } },
    "the tokens that can be paid": { setting: { blockedTokens: new Set([CAT]) } },
  })) {
    it(`runs it again after a change of ${what}`, () => {
      memo.run({ ...request, ...terms }, stateOf({ [ANN]: 9n, ...amounts }), { ...environment, ...setting });
      expect(runs).to.equal(2);
    });
  }

  it("remembers a failure only until its cause has gone", () => {
    const run = (amount) => () => memo.run(request, stateOf({ [ANN]: amount }), environment);
    for (let i = 0; i < 2; i++) expect(run(2n)).to.throw("insufficient balance");
    expect(run(3n)).not.to.throw();
    expect(runs).to.equal(3);
  });
});
