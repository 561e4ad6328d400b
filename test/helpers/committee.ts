import { time } from "@nomicfoundation/hardhat-network-helpers";
import { concat } from "ethers";
import { signStateUpdate } from "../../src/protocol/typed-data";
import { Committee__factory } from "../../src/typechain";

export const DELAY = 3 * 86_400;

export const ascending = (keys) => [...keys].sort((a, b) => (BigInt(a.address) < BigInt(b.address) ? -1 : 1));
export const addressesOf = (keys) => ascending(keys).map(({ address }) => address);

/** Deploys a committee of some keys, and hands an application to it. `owner` becomes its operator. */
export async function installCommittee(hub, members, terms = {}) {
  const { app = 1n, threshold = members.length, delay = DELAY, owner = hub.admin } = terms;
  const factory = new Committee__factory(owner);
  const committee = await factory.deploy(hub.deployment.address, app, addressesOf(members), threshold, delay);
  await hub.endpoint.connect(owner).proposeOwner(app, committee);
  await committee.takeOver();
  return committee;
}

export const signedBy = async (hub, keys, update) =>
  concat(await Promise.all(ascending(keys).map((key) => signStateUpdate(key, hub.deployment, update))));

/** One call of a proposal. */
export const callOf = (contract, name, args, value = 0n) => ({
  target: contract.target,
  value,
  data: contract.interface.encodeFunctionData(name, args),
});

/** Proposes some calls, lets the delay pass, and executes them. */
export async function pass(committee, calls) {
  await committee.propose(calls);
  const { number, readyAt } = await committee.proposal();
  await time.setNextBlockTimestamp(readyAt);
  return committee.execute(number, { value: calls.reduce((sum, { value }) => sum + value, 0n) });
}
