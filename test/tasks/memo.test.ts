import { base58 } from "@scure/base";
import { expect } from "chai";
import { concat, dataLength, parseEther } from "ethers";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { CHAIN_IDS, DEVNET_NETWORKS, labelledAddress } from "../../src/operations/networks/devnet";
import { observeBitcoin, observeSolana } from "../../src/devnet/zeta/foreign";
import { decodeCommand, encodeCommand } from "../../src/bridges/common/commands";
import { MAX_LIABILITIES } from "../../src/protocol/types";
import { IERC20__factory, ProcessorEndpoint__factory } from "../../src/typechain";
import { bitcoinMemo } from "../../src/bridges/zeta/bitcoin";
import { loadDevnet, onNetwork, relayAndSettle } from "../helpers/devnet";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const BITCOIN = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const SOLANA = base58.encode(Uint8Array.of(0x58, ...Array(31).fill(0x66)));
const [RECEIVER, ABORT] = ["11", "22"].map((byte) => `0x${byte.repeat(20)}`);
const units = ({ baseUnits }) => BigInt(baseUnits);

describe("memo:encode", () => {
  let devnet;
  const run = (task, args) => onNetwork(devnet, "zeta", () => task("memo:encode", { account: BITCOIN, ...args }));
  const encode = (args) => run(taskJson, args);
  const refusal = async (args) => (await run(taskError, args)).cause;
  const balanceOf = (chain, token, holder) => IERC20__factory.connect(token, chain.provider).balanceOf(holder);
  const custodyOf = ({ tokenAddress }) =>
    ProcessorEndpoint__factory.connect(devnet.deployment.address, devnet.hub.provider).appCustody(1, tokenAddress);

  /** Does what a wallet would with the task's answer. */
  async function send(told, amount = units(told.pay)) {
    const { address: from, opReturn, receiver, payload: message, abortAddress } = told;
    if (opReturn) observeBitcoin(devnet.zeta, { from, amount, memo: `0x${opReturn}` });
    else observeSolana(devnet.zeta, { from, amount, receiver, message, abortAddress });
    await relayAndSettle(devnet);
    return told;
  }

  for (const hub of ["localhost", "zeta"]) {
    describe(`with the hub on ${hub}`, () => {
      const token = hub === "localhost" ? "DEMO" : undefined;
      beforeEach(async () => (devnet = await loadDevnet(hub)));

      for (const [origin, account, amount] of [
        ["bitcoin", BITCOIN, "0.01"],
        ["solana", SOLANA, "5"],
      ]) {
        it(`takes a sender on ${origin} from a deposit to a withdrawal to the same address, for the amounts that it printed`, async () => {
          const wallet = { origin, account, token };
          const { output } = await send(await encode({ ...wallet, amount }));
          expect(await custodyOf(output)).to.equal(units(output));
          await send(await encode({ ...wallet, action: "withdraw", amount: "all" }));
          expect(await custodyOf(output)).to.equal(0n);
          const claim = await send(await encode({ ...wallet, action: "claim" }));
          expect(devnet.zeta.payments).to.deep.equal([
            { chainId: CHAIN_IDS[origin], address: account, amount: units(claim.output) },
          ]);
        });
      }

      it("fits each job in 80 bytes at the largest realistic values", async () => {
        // Two million applications, 16,000 tokens, a fee of 1 ETH or 1,000 tokens, and a trillion tokens of 18 decimals.
        const common = {
          applicationId: 2_000_000n,
          token: 16_000n,
          value: parseEther("1"),
          feeLimit: parseEther("1000"),
        };
        const allBitcoin = 21n * 10n ** 14n;
        const withdrawal = encodeLedgerAction({ type: "withdraw", tokenId: 16_000, amount: MAX_LIABILITIES });
        const sizeAtMost = ({ payload, receiver, abortAddress }, largest) => {
          const command = decodeCommand(payload);
          for (const [name, value] of Object.entries({ ...common, ...largest }))
            if (name in command) command[name] = value;
          return dataLength(bitcoinMemo(receiver, encodeCommand(command), abortAddress));
        };
        const deposit = await send(await encode({ amount: "0.01", token }));
        const withdraw = await send(await encode({ action: "withdraw", amount: "all", token }));
        expect([
          sizeAtMost(deposit, { minAmountOut: parseEther("1000000000000") }),
          sizeAtMost(withdraw, { data: withdrawal, feeLimit: allBitcoin }),
          sizeAtMost(await encode({ action: "claim", token }), { minAmountOut: allBitcoin }),
          sizeAtMost(await encode({ action: "claim", token, to: labelledAddress("payee") }), {}),
        ]).to.deep.equal(hub === "localhost" ? [77, 77, 62, 69] : [60, 76, 55, 67]);
      });
    });
  }

  it("deposits at the minimum, while a satoshi less waits in transit until it is recovered", async () => {
    devnet = await loadDevnet();
    const told = await encode({ amount: "0.01", token: "DEMO", slippage: "0" });
    const short = units(told.minimum) - 1n;
    await send(told, short);
    const { address } = devnet.zeta.asset(CHAIN_IDS.bitcoin);
    expect(await balanceOf(devnet.zetaChain, address, told.abortAddress)).to.equal(short - units(told.depositorFee));

    const { output } = await send(await encode({ action: "recover" }));
    expect(devnet.zeta.payments).to.deep.equal([
      { chainId: CHAIN_IDS.bitcoin, address: BITCOIN, amount: units(output) },
    ]);
    await send(told, units(told.minimum));
    expect(await custodyOf(told.output)).to.equal(units(told.output));
  });

  describe("its answers", () => {
    beforeEach(async () => (devnet = await loadDevnet("zeta")));

    it("prints the first input, the payment with the depositor fee on top, and the OP_RETURN", async () => {
      const told = await encode({ amount: "0.01", account: BITCOIN.toUpperCase() });
      const { stdout } = await run(runTask, { amount: "0.01" });
      expect(stdout.split("\n").slice(1, 5)).to.deep.equal([
        `  First input:   from ${BITCOIN}`,
        `  First output:  0.0100136 BTC to ${DEVNET_NETWORKS.zeta.settings.zetaChain.bitcoin.depositAddress}`,
        `  Second output: OP_RETURN ${told.opReturn} (${told.size} bytes)`,
        "The minimum is 0.0000236 BTC, with ZetaChain's depositor fee of 0.0000136 BTC.",
      ]);
      const { receiver, payload, abortAddress } = told;
      expect(await taskJson("memo:decode", { hex: told.opReturn })).to.deep.include({
        receiver,
        payload,
        abortAddress,
        warnings: [],
      });
    });

    it("refuses what does not fit, with its size", async () => {
      const { size } = await encode({ amount: "1" });
      expect(await refusal({ amount: "1", payload: "00".repeat(81 - size) })).to.equal(
        "The memo takes 81 bytes, and an OP_RETURN holds 80.",
      );
      const solana = { origin: "solana", account: SOLANA, amount: "1" };
      const payload = "00".repeat(746 - (await encode(solana)).size);
      expect(await refusal({ ...solana, payload })).to.equal(
        "The message takes 746 bytes, and ZetaChain's program on Solana takes 745.",
      );
    });

    it("refuses bad input with its cause", async () => {
      const mainnet = "bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4";
      for (const [args, cause] of [
        [{}, "--amount is missing."],
        [{ action: "swap" }, 'There is no action "swap".'],
        [{ action: "claim", amount: "1" }, "--amount does not go with --action claim."],
        [{ amount: "1", origin: "remote" }, 'memo:encode has no origin "remote".'],
        [{ amount: "1", origin: "solana", feeRate: "3" }, "--fee-rate is for Bitcoin only."],
        [{ amount: "1", account: mainnet }, `${mainnet} is not an address of Bitcoin's regtest.`],
        [{ action: "recover", token: "ETH" }, '"ETH" is not a ZRC-20.'],
      ]) {
        expect(await refusal(args)).to.equal(cause);
      }
    });
  });
});

describe("memo:decode", () => {
  it("explains a command and what it asks of the ledger", async () => {
    const data = encodeLedgerAction({ type: "withdraw", tokenId: 1, amount: 500n });
    const hex = bitcoinMemo(RECEIVER, encodeCommand({ operation: "request", applicationId: 1n, data }), ABORT);
    expect(await taskJson("memo:decode", { hex })).to.deep.include({
      command: { operation: "request", applicationId: "1", data },
      ledgerAction: { type: "withdraw", tokenId: 1, amount: "500" },
    });
    expect((await runTask("memo:decode", { hex })).stdout).to.include("it withdraws 500 of the token with short id 1");
  });

  it("gives every field of another application's memo, and warns of what Bitcoin's observer would refund", async () => {
    expect(
      await taskJson("memo:decode", { hex: concat(["0x5a011037", RECEIVER, "0x01ff026162", "0x0107"]) }),
    ).to.deep.equal({
      formatVersion: 1,
      size: 31,
      encoding: "compactShort",
      operation: "depositAndCall",
      receiver: RECEIVER,
      payload: "0xff",
      revertAddress: "ab",
      abortAddress: null,
      callOnRevert: true,
      revertMessage: "0x07",
      command: null,
      ledgerAction: null,
      warnings: [
        "Its revert address is not a Bitcoin address, so ZetaChain would refund a Bitcoin payment.",
        "It has no abort address, so what can be neither delivered nor refunded is stranded.",
      ],
    });
  });

  it("notices a whole script in place of its data", async () => {
    const { warnings } = await taskJson("memo:decode", { hex: concat(["0x6a18", "0x5a011001", RECEIVER]) });
    expect(warnings[0]).to.equal("This looks like a whole OP_RETURN script. Give only the data that it pushes.");
  });

  it("says why a memo is invalid, and fails", async () => {
    expect((await taskError("memo:decode", { hex: "5a011001ff" })).cause).to.equal(
      "This is not a valid memo: its receiver is cut short.",
    );
    expect((await taskError("memo:decode", { hex: "5a0" })).cause).to.equal("The memo is not hex.");
  });
});
