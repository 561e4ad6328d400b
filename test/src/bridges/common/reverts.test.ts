import { expect } from "chai";
import { ErrorFragment, Interface } from "ethers";
import { explainError } from "../../../../src/client/explain";
import { REVERTS } from "../../../../src/client/reverts";
import { GATEWAY_REVERTS } from "../../../../src/bridges/common/reverts";
import { LAYERZERO_REVERTS } from "../../../../src/bridges/layerzero/reverts";
import {
  Gateway__factory,
  LayerZeroGateway__factory,
  LayerZeroSpoke__factory,
  ZetaAccount__factory,
  ZetaGateway__factory,
  ZetaReceiver__factory,
  ZetaRouter__factory,
} from "../../../../src/typechain";
import { ZETA_REVERTS } from "../../../../src/bridges/zeta/reverts";

const unexplained = (factory, table) =>
  factory
    .createInterface()
    .fragments.filter(({ type }) => type === "error")
    .map((fragment) => fragment.format("full").replace("error ", ""))
    .filter((signature) => !(signature in { ...REVERTS, ...table }));

describe("Explaining the gateways' reverts", () => {
  it("knows every error that all gateways share, with no bridge's table", () => {
    expect(unexplained(Gateway__factory, {})).to.include("OnlyPlainDeposit()");
    expect(unexplained(Gateway__factory, GATEWAY_REVERTS)).to.deep.equal([]);
  });

  it("knows every error of the LayerZero gateway and the spoke", () => {
    for (const factory of [LayerZeroGateway__factory, LayerZeroSpoke__factory]) {
      expect(unexplained(factory, { ...GATEWAY_REVERTS, ...LAYERZERO_REVERTS })).to.deep.equal([]);
    }
  });

  it("knows every error of the contracts for ZetaChain", () => {
    for (const factory of [ZetaGateway__factory, ZetaRouter__factory, ZetaReceiver__factory, ZetaAccount__factory]) {
      expect(unexplained(factory, { ...GATEWAY_REVERTS, ...ZETA_REVERTS })).to.deep.equal([]);
    }
  });

  it("fills in every text", async () => {
    const samples = { address: `0x${"11".repeat(20)}`, bytes32: `0x${"22".repeat(32)}`, bytes: "0x33" };
    for (const signature of Object.keys({ ...GATEWAY_REVERTS, ...LAYERZERO_REVERTS, ...ZETA_REVERTS })) {
      const fragment = ErrorFragment.from(`error ${signature}`);
      const values = fragment.inputs.map(({ type }) => samples[type] ?? 7n);
      const error = await explainError({ data: new Interface([fragment]).encodeErrorResult(fragment, values) });
      expect(error.errorName).to.equal(fragment.name);
      expect(`${error.message} ${error.remedy}`, fragment.name).not.to.match(/undefined|[{}]/);
    }
  });
});
