import { expect } from "chai";
import { concat } from "ethers";
import { CHAIN_IDS, labelledAddress } from "../../../../src/operations/networks/devnet";
import { observeBitcoin } from "../../../../src/devnet/zeta/foreign";
import { IERC20__factory } from "../../../../src/typechain";
import { encodeMemo } from "../../../../src/bridges/zeta/memo";
import { loadDevnet } from "../../../helpers/devnet";

const [SENDER, OTHER] = ["bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080", "mipcBbFg9gMiCh81Kj8tqqdgoZub1ZJRfn"];
const [WALLET, ABORT] = ["wallet", "abort"].map(labelledAddress);
const [DEPOSITOR_FEE, REFUND_FEE] = [1_360n, 254n * 4n];
const DEPOSIT = {
  encoding: "compactShort",
  operation: "deposit",
  receiver: WALLET,
  payload: "0x",
  callOnRevert: false,
  revertMessage: "0x",
};

describe("the devnet's observer of Bitcoin", () => {
  let devnet;
  beforeEach(async () => (devnet = await loadDevnet("zeta")));

  async function pay(amount, memo) {
    const refusal = observeBitcoin(devnet.zeta, { from: SENDER, amount, memo });
    await devnet.relay();
    return refusal;
  }
  const held = (holder) =>
    IERC20__factory.connect(devnet.zeta.asset(CHAIN_IDS.bitcoin).address, devnet.zetaChain.provider).balanceOf(holder);
  const refund = (address, paid) => ({
    chainId: CHAIN_IDS.bitcoin,
    address,
    amount: paid - DEPOSITOR_FEE - REFUND_FEE,
  });

  it("mints a payment less the depositor fee, for a memo in any form", async () => {
    for (const encoding of ["abi", "compactShort", "compactLong", "legacy"]) {
      expect(await pay(10_000n, encodeMemo({ ...DEPOSIT, encoding }))).to.equal(undefined);
    }
    expect(await held(WALLET)).to.equal(4n * (10_000n - DEPOSITOR_FEE));
  });

  for (const [fault, memo, reason] of [
    ["no memo", undefined, "it has no valid header"],
    ["a memo with bad fields", concat([encodeMemo(DEPOSIT), "0x00"]), "it has bytes after its last field"],
    [
      "a revert address of another network",
      encodeMemo({ ...DEPOSIT, revertAddress: "1BvBMSEYstWetqTFn5Au4m4GFg7xJaNVN2" }),
      "its revert address is not an address of this Bitcoin network",
    ],
  ]) {
    it(`refunds the sender of a payment with ${fault}`, async () => {
      expect(await pay(10_000n, memo)).to.include(reason);
      expect(devnet.zeta.payments).to.deep.equal([refund(SENDER, 10_000n)]);
    });
  }

  it("refunds a call without an asset that pays too much, to its revert address", async () => {
    const memo = encodeMemo({ ...DEPOSIT, operation: "call", revertAddress: OTHER });
    expect(await pay(101_361n, memo)).to.equal("A call without an asset pays 100001 satoshis.");
    expect(devnet.zeta.payments).to.deep.equal([refund(OTHER, 101_361n)]);
  });

  it("aborts a failed call whose refund would be dust, and a payment under the depositor fee", async () => {
    const memo = encodeMemo({ ...DEPOSIT, operation: "depositAndCall", abortAddress: ABORT });
    await pay(DEPOSITOR_FEE + REFUND_FEE + 999n, memo);
    expect(await pay(DEPOSITOR_FEE - 1n, memo)).to.equal("The payment is under the depositor fee of 1360 satoshis.");
    expect(devnet.zeta.conclusions.map(({ status }) => status)).to.deep.equal(["aborted", "aborted"]);
    expect([await held(ABORT), devnet.zeta.payments]).to.deep.equal([REFUND_FEE + 999n, []]);
  });
});
