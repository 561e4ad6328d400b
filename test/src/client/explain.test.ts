import { expect } from "chai";
import { ErrorFragment, Interface, encodeBytes32String } from "ethers";
import { explainError } from "../../../src/client/explain";
import { registerReverts } from "../../../src/client/explain";
import { REVERTS, UNKNOWN_REVERT } from "../../../src/client/reverts";
import { IERC20Errors__factory, ProcessorEndpoint__factory } from "../../../src/typechain";
import { clientOf } from "../../helpers/client";
import { loadHub } from "../../helpers/hub";
import { TOKEN_VIEWS, encoded, stubContract } from "../../helpers/stub-contract";

const revertWith = (signature, ...values) => {
  const abi = new Interface([`error ${signature}`]);
  return { data: abi.encodeErrorResult(abi.fragments[0], values) };
};

describe("Explaining reverts", () => {
  it("knows every error of the endpoint and of ERC-20, with its argument names", () => {
    const errors = [ProcessorEndpoint__factory, IERC20Errors__factory]
      .flatMap((factory) => factory.createInterface().fragments.filter(({ type }) => type === "error"))
      .map((fragment) => fragment.format("full").replace("error ", ""));
    expect(errors).to.include("DepositsPaused()");
    expect(errors.filter((signature) => !(signature in REVERTS))).to.deep.equal([]);
  });

  it("fills in every text with all of the error's values", async () => {
    const samples = { address: `0x${"11".repeat(20)}`, bytes32: `0x${"22".repeat(32)}`, string: "no" };
    for (const [signature, texts] of Object.entries(REVERTS)) {
      const { name, inputs } = ErrorFragment.from(`error ${signature}`);
      const error = await explainError(revertWith(signature, ...inputs.map(({ type }) => samples[type] ?? 7n)));
      expect(error.errorName).to.equal(name);
      expect(`${error.message} ${error.remedy}`, name).not.to.match(/undefined|[{}]/);
      for (const input of inputs) {
        const shown =
          texts.join().includes(`{${input.name}`) || (input.name === "tokenAddress" && texts[0].includes(":amount}"));
        expect(shown, `${name}.${input.name}`).to.equal(true);
      }
    }
  });

  it("speaks in whole tokens", async () => {
    const hub = await loadHub();
    const thrown = revertWith("Insolvent(address,uint256,uint256)", hub.token.target, 1_500_000n, 2_000_000n);
    const error = await explainError(thrown, { tokens: clientOf(hub).tokens });
    expect(error.message).to.equal("The endpoint holds 1.5 DEMO but owes 2 DEMO.");
    expect(error.values).to.deep.equal({
      tokenAddress: hub.token.target,
      balance: 1_500_000n,
      liabilities: 2_000_000n,
    });
  });

  it("shows no selector for an unknown or cut-off error, and learns new ones", async () => {
    const thrown = revertWith("OnlyInThisTest(uint256)", 10n ** 18n);
    for (const failure of [thrown, { data: revertWith("TooEarly(uint256)", 1n).data.slice(0, 20) }]) {
      expect((await explainError(failure)).message).to.equal(UNKNOWN_REVERT[0]);
    }
    registerReverts({ "OnlyInThisTest(uint256 left)": ["Only {left:eth} is left.", "Wait."] });
    expect(await explainError(thrown)).to.include({ message: "Only 1 ETH is left.", remedy: "Wait." });
  });

  it("keeps a token's control characters out of the explanation", async () => {
    const error = await explainError(revertWith("Error(string)", "no\x1b[2J"));
    expect(error.message).to.equal('A contract refused the call: "no\ufffd[2J".');
  });

  it("does not take a dead node for a revert, and leaves other errors alone", async () => {
    const dead = {
      code: "CALL_EXCEPTION",
      shortMessage: "missing revert data",
      info: { error: { message: "connect ECONNREFUSED" } },
    };
    expect((await explainError(dead)).message).to.equal("The node does not answer.");
    const bug = new TypeError("x is not a function");
    expect(await explainError(bug)).to.equal(bug);
  });
});

describe("Reading a token's name", () => {
  it("copes with a bytes32 symbol, control characters, and no metadata at all", async () => {
    const { tokens } = clientOf(await loadHub());
    const old = await stubContract({ ...TOKEN_VIEWS, "symbol()": encodeBytes32String("MKR") });
    const noisy = await stubContract({ ...TOKEN_VIEWS, "symbol()": encoded("string", "A\x1b[1m") });
    const mute = await stubContract({});
    expect(await Promise.all([old, noisy, mute].map((address) => tokens.info(address)))).to.deep.equal([
      { address: old, symbol: "MKR", decimals: 18 },
      { address: noisy, symbol: "A\ufffd[1m", decimals: 18 },
      { address: mute, symbol: mute, decimals: 0 },
    ]);
  });
});
