import { type ContractTransactionResponse, MaxUint256, ZeroHash, hexlify, id, parseEther } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { DEMO_MIN_FEE, deployLocalHub } from "../../src/operations/deploy/hub";
import { deployerOf } from "../../tasks/runtime/deployer";
import { submittedRequests } from "../../src/protocol/events";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { ETH, Outcome, type Request, type Withdrawal } from "../../src/protocol/types";
import { encodeDiff } from "../../src/protocol/diff";
import { PlainToken__factory } from "../../src/typechain";

export interface GasRow {
  work: string;
  gas: number;
  /** Horizen Vela v0.2.0 on the same work. */
  peer?: number;
  budget?: number;
}

const AMOUNT = parseEther("1");
const MAX_FEE = 2n * DEMO_MIN_FEE;
const BATCH = 32;

/** Timestamps end up in calldata, where a zero byte is cheaper, so they must be the same in every run. */
export const FIXED_TIME = 4_100_000_000;

const filled = (size: number): string => hexlify(new Uint8Array(size).fill(0xab));

export async function gasOf(transaction: Promise<ContractTransactionResponse>): Promise<number> {
  return Number((await (await transaction).wait())?.gasUsed);
}

/** Measures the endpoint in steady state, as docs/reference/gas.md says. If it is busy, a request waits throughout. */
export async function measureCore(hre: HardhatRuntimeEnvironment, state: "idle" | "busy"): Promise<GasRow[]> {
  const [signer, user, payee] = await hre.ethers.getSigners();
  const { endpoint } = await deployLocalHub(await deployerOf(hre), []);
  const endpointId = {
    chainId: (await hre.ethers.provider.getNetwork()).chainId,
    address: await endpoint.getAddress(),
  };
  const erc20 = await new PlainToken__factory(signer).deploy("PLAIN");
  const token = await erc20.getAddress();
  await erc20.mint(user, 1000n * AMOUNT);
  await erc20.connect(user).approve(endpoint, MaxUint256);
  await endpoint.setTokenAllowed(token, true);

  let queue: Request[] = [];
  let stateRoot = ZeroHash;
  let clock = FIXED_TIME;

  async function submit(tokenAddress: string, amount: bigint, payloadSize = 256, applicationId = 1): Promise<number> {
    await hre.network.provider.send("evm_setNextBlockTimestamp", [(clock += 1_000)]);
    const value = MAX_FEE + (tokenAddress === ETH ? amount : 0n);
    const sent = await endpoint
      .connect(user)
      .submitRequest(applicationId, tokenAddress, amount, MAX_FEE, filled(payloadSize), { value });
    const receipt = await sent.wait();
    if (applicationId === 1) queue.push(...submittedRequests(endpointId.address, receipt?.logs ?? []));
    return Number(receipt?.gasUsed);
  }

  /** Settles the whole queue. A completed batch changes one balance, as the ledger's would. */
  async function settle(outcome = Outcome.Completed, withdrawals: Withdrawal[] = []): Promise<number> {
    const changes = outcome === Outcome.Completed ? [{ kind: "balance", position: 0, amount: AMOUNT } as const] : [];
    const update = {
      applicationId: 1n,
      firstIndex: queue[0].index,
      previousRoot: stateRoot,
      newRoot: id(stateRoot),
      settlements: queue.map((request) => ({ request, outcome, fee: DEMO_MIN_FEE, result: filled(128), withdrawals })),
      diff: encodeDiff(changes),
    };
    [queue, stateRoot] = [[], update.newRoot];
    return gasOf(endpoint.stateUpdate(update, await signStateUpdate(signer, endpointId, update)));
  }

  async function submitBatch(): Promise<void> {
    for (let i = 0; i < BATCH; i++) await submit(ETH, AMOUNT);
  }

  if (state === "busy") {
    const people = { owner: signer, signer, feeRecipient: signer };
    await endpoint.registerApplication({ ...people, minFee: 0, cancelAfter: 0, freezeAfter: 0 }, "0x");
    await submit(ETH, 0n, 0, 2);
  }
  // Reach steady state: custody and claims are non-zero, and the queue slots have been used.
  await submit(token, 100n * AMOUNT);
  await settle(Outcome.Completed, [{ tokenAddress: token, receiver: signer.address, amount: AMOUNT }]);
  await submit(ETH, AMOUNT);
  const freshSlot = await submit(ETH, AMOUNT);
  await settle();
  await submitBatch();
  await settle();

  const ethDeposit = await submit(ETH, AMOUNT);
  const completed = await settle();
  const tokenDeposit = await submit(token, AMOUNT);
  const failed = await settle(Outcome.Failed);
  const noAsset = await submit(ETH, 0n);
  const withdrawal = await settle(Outcome.Completed, [
    { tokenAddress: token, receiver: payee.address, amount: AMOUNT },
  ]);
  const largePayload = await submit(ETH, AMOUNT, 1024);
  await settle();
  await submitBatch();
  const batched = Math.ceil((await settle()) / BATCH);
  const claimEth = await gasOf(endpoint.connect(user).claim(ETH, user));
  const claimToken = await gasOf(endpoint.connect(user).claim(token, user));

  const rows = [
    { work: "ETH deposit", gas: ethDeposit, peer: 416_062, budget: 69_000 },
    { work: "ERC-20 deposit", gas: tokenDeposit, peer: 463_667, budget: 90_000 },
    { work: "Request with no asset", gas: noAsset, peer: 390_490, budget: 58_000 },
    { work: "ETH deposit, 1 KiB payload", gas: largePayload, peer: 961_189, budget: 89_000 },
    { work: "Update: one completed deposit", gas: completed, peer: 174_806, budget: 106_000 },
    { work: "Update: one ERC-20 withdrawal to a new payee", gas: withdrawal, peer: 213_053, budget: 145_000 },
    { work: "Update: one failed ERC-20 deposit", gas: failed, peer: 195_697, budget: 142_000 },
    { work: "Update of 32 deposits by one sender, each", gas: batched, peer: 174_806, budget: 24_000 },
    { work: "Claim ETH", gas: claimEth, peer: 38_841, budget: 45_000 },
    { work: "Claim ERC-20", gas: claimToken, peer: 47_729, budget: 52_000 },
  ];
  if (state === "idle") return rows.map(({ work, gas, budget }) => ({ work, gas, budget }));
  // An empty queue starts again at its first slot, so this needs a request ahead of it.
  return [...rows, { work: "ETH deposit into a slot never used", gas: freshSlot, peer: 416_117, budget: 86_500 }];
}
