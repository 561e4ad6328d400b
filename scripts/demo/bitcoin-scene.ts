import { dataLength, parseUnits } from "ethers";
import type { ZetaChainSettings } from "../../src/operations/deploy/settings";
import { observeBitcoin } from "../../src/devnet/zeta/foreign";
import { devnetRoute } from "../../src/devnet/zeta/route";
import { coinOf } from "../../src/bridges/zeta/assets";
import { bitcoinInstructions } from "../../src/bridges/zeta/bitcoin";
import type { ZetaPlan } from "../../src/bridges/zeta/plan";
import { ZetaPlanner, zetaUser } from "../../src/bridges/zeta/planner";
import { type Stage, list, out, scene, settle } from "./stage";

const DAVE = "bcrt1qw508d6qejxtdg4y5r3zarvary0c5xw7kygt080";
const FEE_RATE = 20n;

export async function fromBitcoin(stage: Stage): Promise<void> {
  const { devnet, operator, demoToken: tokenAddress } = stage;
  const { bitcoin } = devnet.zetaChain.settings.zetaChain as Required<ZetaChainSettings>;
  const planner = new ZetaPlanner(devnetRoute(devnet));
  const dave = zetaUser(bitcoin.chainId, DAVE);
  const token = coinOf(devnet.zeta.asset(bitcoin.chainId));
  const pay = async (plan: ZetaPlan): Promise<string> => {
    const { amount, memo } = bitcoinInstructions(plan, bitcoin, FEE_RATE);
    observeBitcoin(devnet.zeta, { from: DAVE, amount, memo });
    await devnet.relay();
    return `${list([{ token, amount }])} with a memo of ${dataLength(memo)} bytes`;
  };

  scene("From Bitcoin, over ZetaChain");
  out.line("No Bitcoin chain runs here: its payments are records. ZetaChain's contracts are the real ones.");
  const deposit = await planner.deposit(dave, { applicationId: 1n, tokenAddress, amount: parseUnits("0.01", 8) });
  out.line(`Dave pays ${await pay(deposit)}, and ZetaChain swaps it for DEMO.`);
  await settle(stage);

  const balance = list(await operator.balances(1n, deposit.account));
  const { payload = "0x" } = await operator
    .ledger(1n, deposit.account)
    .withdrawRequest({ tokenAddress, amount: "all" });
  out.line(
    `To withdraw his ${balance}, he pays ${await pay(await planner.request(dave, { applicationId: 1n, payload }))}.`,
  );
  await settle(stage);
  out.line(`To claim it, he pays ${await pay(await planner.sendHome(dave, { tokenAddress }))}.`);
  const [{ address, amount }] = devnet.zeta.payments;
  out.line(`ZetaChain pays ${list([{ token, amount }])} to his address, ${address}.`);
}
