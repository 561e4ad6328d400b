import { MaxUint256, Wallet, id, parseUnits } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { DEMO_MIN_FEE, deployLocalHub } from "../../src/operations/deploy/hub";
import { Processor } from "../../src/processor/processor";
import {
  BUNDLE_ROOM,
  type BundledMessage,
  decodeOutcomes,
  encodeBundle,
  encodeBundled,
} from "../../src/protocol/bundle";
import { signMessage, tagOf } from "../../src/protocol/message";
import { ETH } from "../../src/protocol/types";
import { PlainToken__factory } from "../../src/typechain";
import { deployerOf } from "../../tasks/runtime/deployer";
import { FIXED_TIME, type GasRow, gasOf } from "./gas-core";

/** Of a token with six decimals. */
const AMOUNT = parseUnits("25", 6);
const BALANCE = parseUnits("1000", 6);
/** More than a bundle holds. */
const PAIRS = 170;
const DEADLINE = BigInt(FIXED_TIME + 1_000_000);

/** Measures transfers as messages, with the real processor, as docs/reference/gas.md says. */
export async function measureMessages(hre: HardhatRuntimeEnvironment): Promise<GasRow[]> {
  const [operator] = await hre.ethers.getSigners();
  const { endpoint } = await deployLocalHub(await deployerOf(hre), []);
  const { chainId } = await hre.ethers.provider.getNetwork();
  const deployment = { chainId, address: await endpoint.getAddress(), startBlock: 0 };
  const token = await new PlainToken__factory(operator).deploy("PLAIN");
  await token.mint(operator, BigInt(3 * PAIRS) * BALANCE);
  await token.approve(endpoint, MaxUint256);
  await endpoint.setTokenAllowed(token, true);
  const tokenId = (await endpoint.listedTokens()).length - 1;

  const processor = await Processor.open({ deployment, applicationId: 1n, signer: operator, payer: operator });
  const nonces = new Map<Wallet, bigint>();
  let clock = FIXED_TIME;
  const tick = (): Promise<unknown> => hre.network.provider.send("evm_setNextBlockTimestamp", [(clock += 1_000)]);

  async function transfer(from: Wallet, to: Wallet, amount: bigint): Promise<BundledMessage> {
    const payload = encodeLedgerAction({ type: "transfer", tokenId, to: to.address, amount });
    const nonce = nonces.get(from) ?? 0n;
    const message = await signMessage(from, deployment, { applicationId: 1n, nonce, deadline: DEADLINE, payload });
    return { ...message, tag: tagOf(from.address) };
  }

  /** Sends transfers in one bundle, as many as it holds, and returns their count and all the gas. */
  async function settle(pairs: Wallet[][], amount: bigint): Promise<{ count: number; gas: number }> {
    const messages: BundledMessage[] = [];
    let room = BUNDLE_ROOM;
    for (const [from, to] of pairs) {
      const message = await transfer(from, to, amount);
      if ((room -= encodeBundled(message).length / 2) < 0) break;
      messages.push(message);
      nonces.set(from, message.nonce + 1n);
    }
    const value = DEMO_MIN_FEE * BigInt(messages.length);
    await tick();
    const submission = await gasOf(endpoint.submitRequest(1, ETH, 0, value, encodeBundle(messages), { value }));
    const [{ gasUsed, settlements }] = await processor.drain();
    const count = decodeOutcomes(settlements[0].result)?.filter(({ fate }) => fate === "completed").length;
    if (count !== messages.length) throw new Error(`Only ${count} of ${messages.length} transfers completed.`);
    return { count, gas: submission + Number(gasUsed) };
  }

  async function settleAll(pairs: Wallet[][], amount: bigint): Promise<void> {
    for (let done = 0; done < pairs.length;) done += (await settle(pairs.slice(done), amount)).count;
  }

  try {
    const wallet = (name: string): Wallet => new Wallet(id(name));
    const bank = wallet("bank");
    const pairs = Array.from({ length: PAIRS }, (_, i) => [wallet(`sender ${i}`), wallet(`recipient ${i}`)]);
    const deposit = encodeLedgerAction({ type: "deposit", to: bank.address });
    await tick();
    await endpoint.submitRequest(1, token, BigInt(3 * PAIRS) * BALANCE, DEMO_MIN_FEE, deposit, { value: DEMO_MIN_FEE });
    await processor.drain();
    await settleAll(
      pairs.map(([sender]) => [bank, sender]),
      2n * BALANCE,
    );
    await settleAll(pairs, BALANCE);

    const [small, full] = [await settle(pairs.slice(0, 16), AMOUNT), await settle(pairs, AMOUNT)];
    return [
      { work: `In a bundle of ${small.count}`, gas: Math.ceil(small.gas / small.count), budget: 14_000 },
      { work: `In a full bundle, of ${full.count}`, gas: Math.ceil(full.gas / full.count), budget: 6_000 },
    ];
  } finally {
    await processor.close();
  }
}
