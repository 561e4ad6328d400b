import { MaxUint256, id, parseUnits } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { partsOf } from "../../src/client/payroll/parts";
import { type Row, UNUSED, referenceOf } from "../../src/host/payments-codec";
import { DEMO_MIN_FEE, deployLocalHub } from "../../src/operations/deploy/hub";
import { Processor } from "../../src/processor/processor";
import { ETH, MAX_PAYLOAD_SIZE, Outcome } from "../../src/protocol/types";
import { PlainToken__factory } from "../../src/typechain";
import { deployerOf } from "../../tasks/runtime/deployer";
import { FIXED_TIME, type GasRow, gasOf } from "./gas-core";

/** Of a token with six decimals. */
const SALARY = parseUnits("2500", 6);
/** More than a part holds. */
const PAYEES = 300;
const MEMO = `0x${"61".repeat(32)}`;

/** Measures a full part of a list of payments, with the real processor, as docs/reference/gas.md says. */
export async function measurePayments(hre: HardhatRuntimeEnvironment): Promise<GasRow[]> {
  const [operator, payer] = await hre.ethers.getSigners();
  const { endpoint } = await deployLocalHub(await deployerOf(hre), []);
  const { chainId } = await hre.ethers.provider.getNetwork();
  const deployment = { chainId, address: await endpoint.getAddress(), startBlock: 0 };
  const token = await new PlainToken__factory(operator).deploy("PLAIN");
  const funds = 10n * BigInt(PAYEES) * SALARY;
  await token.mint(payer, funds);
  await token.connect(payer).approve(endpoint, MaxUint256);
  await endpoint.setTokenAllowed(token, true);
  const tokenId = (await endpoint.listedTokens()).length - 1;

  const processor = await Processor.open({ deployment, applicationId: 1n, signer: operator, payer: operator });
  let clock = FIXED_TIME;
  async function settle(payload: string, deposit = 0n): Promise<number> {
    await hre.network.provider.send("evm_setNextBlockTimestamp", [(clock += 1_000)]);
    const args = [1, deposit > 0n ? token : ETH, deposit, DEMO_MIN_FEE, payload] as const;
    const submission = await gasOf(endpoint.connect(payer).submitRequest(...args, { value: DEMO_MIN_FEE }));
    const [{ gasUsed, settlements }] = await processor.drain();
    if (settlements[0].outcome !== Outcome.Completed) throw new Error("A batch did not complete.");
    return submission + Number(gasUsed);
  }

  async function measure(whom: string, memo?: string, budget?: number): Promise<GasRow> {
    const rows = Array.from({ length: PAYEES }, (_, i): Row => ({
      to: id(`payee ${i}`).slice(0, 42),
      amount: SALARY,
      memo,
    }));
    const [{ payload, to: count }] = partsOf(rows, UNUSED, {
      tokenId,
      reference: referenceOf(whom),
      room: MAX_PAYLOAD_SIZE,
    });
    return { work: `In a full batch of ${count}, ${whom}`, gas: Math.ceil((await settle(payload)) / count), budget };
  }

  try {
    await settle("0x", funds);
    return [
      await measure("to new accounts"),
      await measure("to existing accounts, with no memo", undefined, 2_800),
      await measure("to existing accounts, with memos of 32 bytes", MEMO),
    ];
  } finally {
    await processor.close();
  }
}
