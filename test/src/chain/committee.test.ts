import { getStorageAt, setCode, setStorageAt, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { MaxUint256, ZeroAddress, keccak256, toBeHex } from "ethers";
import hre from "hardhat";
import { COMMITTEE_CODES, COMMITTEE_LIMITS, gapIn, readCommittee, readProposal } from "../../../src/chain/committee";
import { DELAY, addressesOf, ascending, callOf, installCommittee, pass } from "../../helpers/committee";
import { loadHub } from "../../helpers/hub";

const { provider } = hre.ethers;

/** Where the contract keeps each field: the slot, and then the offset and the size in bytes. */
const LAYOUT = {
  threshold: [2n, 20n, 1n],
  delay: [2n, 21n, 4n],
  memberCount: [3n, 0n, 32n],
  readyAt: [4n, 8n, 5n],
  callsSize: [5n, 0n, 32n],
};
const memberAt = (position) => [BigInt(keccak256(toBeHex(3, 32))) + BigInt(position), 0n, 20n];

/** Sets a field, as a deployer could that gave the same code another constructor. */
async function plant({ target }, [slot, offset, size], value) {
  const mask = ((1n << (8n * size)) - 1n) << (8n * offset);
  const rest = BigInt(await getStorageAt(target, slot)) & ~mask;
  await setStorageAt(target, slot, rest | (BigInt(value) << (8n * offset)));
}

async function withCommittee(terms = {}) {
  const hub = await loadHub();
  const members = ascending(hub.others.slice(0, 3));
  const contract = await installCommittee(hub, members, terms);
  const read = (blockTag) => readCommittee(provider, hub.deployment, 1n, contract.target, blockTag);
  const proposal = async () => readProposal(provider, await read(), await time.latestBlock());
  return { hub, members, contract, read, proposal, calls: [callOf(hub.endpoint, "freeze", [1n])] };
}

describe("readCommittee", () => {
  it("knows the compiled contract's code", async () => {
    const { deployedBytecode } = await hre.artifacts.readArtifact("Committee");
    expect(COMMITTEE_CODES).to.include(keccak256(deployedBytecode));
  });

  it("gives a committee's terms as they were at a block", async () => {
    const { hub, members, contract, read } = await withCommittee({ threshold: 2 });
    const before = await time.latestBlock();
    await contract.proposeOperator(hub.bob);
    const terms = {
      address: contract.target,
      operator: hub.admin.address,
      pendingOperator: ZeroAddress,
      members: addressesOf(members),
      threshold: 2,
      delay: BigInt(DELAY),
    };
    expect(await read()).to.deep.equal({ ...terms, pendingOperator: hub.bob.address });
    expect(await read(before)).to.deep.equal(terms);
  });

  it("takes a committee at each of the contract's limits", async () => {
    const hub = await loadHub();
    const { members: most, leastDelay: delay } = COMMITTEE_LIMITS;
    const members = hub.others.slice(0, most);
    const { target } = await installCommittee(hub, members, { threshold: 1, delay });
    const committee = await readCommittee(provider, hub.deployment, 1n, target);
    expect(committee).to.deep.include({ members: addressesOf(members), threshold: 1, delay });
    expect(committee.members).to.have.length(16);
  });

  it("finds none at a key, or in other code that gives the same answers", async () => {
    const { hub, contract, read } = await withCommittee();
    expect(await readCommittee(provider, hub.deployment, 1n, hub.alice.address)).to.equal(undefined);
    await setCode(contract.target, `${await provider.getCode(contract)}00`);
    expect((await contract.terms()).threshold).to.equal(3n);
    expect(await read()).to.equal(undefined);
  });

  it("finds none that serves another application or endpoint", async () => {
    const { hub, contract } = await withCommittee();
    const elsewhere = { ...hub.deployment, address: hub.token.target };
    expect(await readCommittee(provider, hub.deployment, 2n, contract.target)).to.equal(undefined);
    expect(await readCommittee(provider, elsewhere, 1n, contract.target)).to.equal(undefined);
  });

  for (const [fault, field, valueOf, shown] of [
    ["a member twice", memberAt(1), ([first]) => first.address, ({ members }) => members[1]],
    ["members out of order", memberAt(2), ([first]) => first.address, ({ members }) => members[2]],
    ["address zero as a member", memberAt(0), () => ZeroAddress, ({ members }) => members[0]],
    ["a threshold of zero", LAYOUT.threshold, () => 0n, ({ threshold }) => threshold],
    ["a threshold above its members", LAYOUT.threshold, () => 4n, ({ threshold }) => threshold],
    ["a delay of under a day", LAYOUT.delay, () => 86_399n, ({ delay }) => delay],
  ]) {
    it(`finds none in the known code with ${fault}`, async () => {
      const { members, contract, read } = await withCommittee();
      await plant(contract, field, valueOf(members));
      expect(shown(await contract.terms())).to.equal(valueOf(members));
      expect(await read()).to.equal(undefined);
    });
  }

  it("finds none in the known code with 17 members, or too many to list", async () => {
    const { contract, read } = await withCommittee();
    for (let i = 0; i < 17; i++) await plant(contract, memberAt(i), i + 1);
    await plant(contract, LAYOUT.memberCount, 16);
    expect((await read()).members).to.have.length(16);
    for (const count of [17, 100_000, MaxUint256]) {
      await plant(contract, LAYOUT.memberCount, count);
      expect(await read(), `${count} members`).to.equal(undefined);
    }
  });
});

describe("readProposal", () => {
  it("gives none before the first, or after one is withdrawn or executed", async () => {
    const { contract, proposal, calls } = await withCommittee();
    expect(await proposal()).to.equal(undefined);
    await contract.propose(calls);
    await contract.propose([]);
    expect(await proposal()).to.equal(undefined);
    await pass(contract, calls);
    expect(await proposal()).to.equal(undefined);
  });

  it("gives the calls, the date and who has objected, and says when that is enough", async () => {
    const { members, contract, proposal, calls } = await withCommittee({ threshold: 2 });
    await contract.propose(calls);
    const readyAt = BigInt((await time.latest()) + DELAY);
    expect(await proposal()).to.deep.include({ number: 1n, readyAt, calls, objectors: [], isBlocked: false });
    await contract.connect(members[2]).object(1n);
    expect(await proposal()).to.deep.include({ objectors: [members[2].address], isBlocked: false });
    await contract.connect(members[1]).object(1n);
    expect(await proposal()).to.deep.include({ objectors: addressesOf(members.slice(1)), isBlocked: true });
  });

  it("gives another id to other calls under one number, and to the same calls under another", async () => {
    const idsOf = async (value) => {
      const { contract, proposal, calls } = await withCommittee();
      const next = () => contract.propose([{ ...calls[0], value }]).then(proposal);
      return [(await next()).id, (await next()).id];
    };
    const ids = [...(await idsOf(0n)), ...(await idsOf(1n))];
    expect(new Set(ids).size).to.equal(4);
    expect(await idsOf(0n)).to.deep.equal(ids.slice(0, 2));
  });

  it("shows a planted proposal that is due already, even if its calls cannot be read", async () => {
    const { contract, proposal, calls } = await withCommittee();
    await contract.propose(calls);
    await plant(contract, LAYOUT.readyAt, 1n);
    // Solidity stores twice the size, plus one. The first is too short to decode, and the second too long to load.
    for (const size of [32n, 10_000_000n]) {
      await plant(contract, LAYOUT.callsSize, 2n * size + 1n);
      expect(await proposal()).to.deep.equal({ number: 1n, readyAt: 1n, objectors: [], isBlocked: false });
    }
  });
});

describe("gapIn", () => {
  it("finds none while the committee is the owner, and then names whoever could replace it", async () => {
    const { hub, contract, read } = await withCommittee();
    const bob = hub.bob.address;
    const gap = async () => gapIn(await read(), await hub.endpoint.getApplication(1n));
    expect(await gap()).to.equal(undefined);
    await pass(contract, [callOf(hub.endpoint, "proposeOwner", [1n, bob])]);
    expect(await gap()).to.equal(`it is on offer to ${bob}, who can take it at once`);
    await hub.endpoint.connect(hub.bob).acceptOwner(1n);
    expect(await gap()).to.equal(`its owner, ${bob}, can replace the committee as its signer at once`);
  });
});
