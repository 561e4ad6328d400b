import { MaxUint256, concat, id, parseEther } from "ethers";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { COMMITTEE_LIMITS } from "../../src/chain/committee";
import { REQUEST_COST, UPDATE_COST, costOf } from "../../src/host/cost";
import type { Step } from "../../src/host/decision";
import type { Program } from "../../src/host/program";
import { DEMO_MIN_FEE, deployLocalHub } from "../../src/operations/deploy/hub";
import { submittedRequests } from "../../src/protocol/events";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { Outcome, type Settlement, type StateUpdate } from "../../src/protocol/types";
import { type Committee, Committee__factory, PlainToken__factory } from "../../src/typechain";
import { deployerOf } from "../../tasks/runtime/deployer";
import { FIXED_TIME, type GasRow, gasOf } from "./gas-core";

const AMOUNT = parseEther("1");
const MAX_FEE = 2n * DEMO_MIN_FEE;
const { members: MOST, leastDelay } = COMMITTEE_LIMITS;

/** Measures what a committee costs, as docs/reference/gas.md says. */
export async function measureCommittee(hre: HardhatRuntimeEnvironment): Promise<GasRow[]> {
  const [owner, user, payee, ...others] = await hre.ethers.getSigners();
  const { provider } = hre.network;
  const { endpoint } = await deployLocalHub(await deployerOf(hre), []);
  const endpointId = {
    chainId: (await hre.ethers.provider.getNetwork()).chainId,
    address: await endpoint.getAddress(),
  };
  const erc20 = await new PlainToken__factory(owner).deploy("PLAIN");
  const tokenAddress = await erc20.getAddress();
  await erc20.mint(user, AMOUNT);
  await erc20.connect(user).approve(endpoint, MaxUint256);
  await endpoint.setTokenAllowed(erc20, true);
  await provider.send("evm_setNextBlockTimestamp", [FIXED_TIME]);
  const submitted = await endpoint.connect(user).submitRequest(1, erc20, AMOUNT, MAX_FEE, "0x", { value: MAX_FEE });
  const [request] = submittedRequests(endpointId.address, (await submitted.wait())?.logs ?? []);

  const keys = others.slice(0, MOST).sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
  const completed = { request, outcome: Outcome.Completed, fee: DEMO_MIN_FEE, result: "0x", withdrawals: [] };

  async function signed(signers: typeof keys, settlement: Settlement): Promise<[StateUpdate, string]> {
    const { stateRoot: previousRoot } = await endpoint.getApplication(1);
    const roots = { previousRoot, newRoot: id(previousRoot) };
    const update = { applicationId: 1n, firstIndex: 0n, ...roots, settlements: [settlement], diff: "0x01" };
    return [update, concat(await Promise.all(signers.map((key) => signStateUpdate(key, endpointId, update))))];
  }

  /** Hands the application to a committee of the first keys, measures something, and undoes it all. */
  async function under(
    size: number,
    measure: (members: typeof keys, committee: Committee) => Promise<number>,
  ): Promise<number> {
    const snapshot: unknown = await provider.send("evm_snapshot");
    const members = keys.slice(0, size);
    const committee = await new Committee__factory(owner).deploy(endpoint, 1, members, size, leastDelay);
    await endpoint.proposeOwner(1, committee);
    await committee.takeOver();
    const gas = await measure(members, committee);
    await provider.send("evm_revert", [snapshot]);
    return gas;
  }

  const updating = async (signers: typeof keys): Promise<number> =>
    gasOf(endpoint.stateUpdate(...(await signed(signers, completed))));

  async function objecting(members: typeof keys, committee: Committee): Promise<number> {
    await committee.propose([{ target: endpoint, value: 0, data: "0x" }]);
    return gasOf(committee.connect(members[members.length - 1]).object(1));
  }

  /** The least gas with which an update lands, against what the processor gives one that it cannot simulate. */
  async function limitFor(work: string, settlement: Settlement): Promise<GasRow> {
    const step = { ...settlement, writes: new Map() } as Step;
    const budget = UPDATE_COST.gas + REQUEST_COST.gas + costOf(step, {} as Program).gas;
    const gas = await under(MOST, async (members) => {
      const [update, signatures] = await signed(members, settlement);
      let [fails, lands] = [0, 2 * budget];
      while (lands - fails > 1) {
        const gasLimit = Math.floor((fails + lands) / 2);
        await endpoint.stateUpdate.staticCall(update, signatures, { gasLimit }).then(
          () => (lands = gasLimit),
          () => (fails = gasLimit),
        );
      }
      return lands;
    });
    return { work: `Gas limit with ${MOST} members: ${work}`, gas, budget };
  }

  const [three, most] = [await under(3, updating), await under(MOST, updating)];
  const withdrawals = [{ tokenAddress, receiver: payee.address, amount: AMOUNT / 2n }];
  const rest = [
    { work: "Objection by the last of 3 members", gas: await under(3, objecting) },
    { work: `Objection by the last of ${MOST} members`, gas: await under(MOST, objecting) },
    await limitFor("a deposit", completed),
    await limitFor("a failed deposit", { ...completed, outcome: Outcome.Failed }),
    await limitFor("a deposit that also withdraws", { ...completed, withdrawals }),
  ];
  return [
    { work: "Added to an update by 3 members", gas: three - (await updating([owner])), budget: 30_000 },
    { work: "Added by each further member", gas: Math.ceil((most - three) / (MOST - 3)), budget: 9_000 },
    ...rest,
  ];
}
