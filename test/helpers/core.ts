import { loadFixture, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Signature, resolveAddress } from "ethers";
import hre from "hardhat";
import { submittedRequests } from "../../src/protocol/events";
import { NO_PERMIT, signSponsoredRequest, signStateUpdate, stateUpdateDigest } from "../../src/protocol/typed-data";
import { ETH, Outcome } from "../../src/protocol/types";
import { createStateHasher } from "../../src/protocol/hashing";
import { MerkleTree } from "../../src/protocol/merkle-tree";
import { AwkwardPayee__factory, ProcessorEndpoint__factory } from "../../src/typechain";
import { loadHub } from "./hub";
import { FEE, register, settle, settlement, submit } from "./requests";
import { listOddToken, listPlainToken } from "./tokens";

export const DAY = 86_400n;
export const CANCEL_AFTER = DAY;
export const FREEZE_AFTER = 7n * DAY;
export const FAR_FUTURE = 2n ** 40n;

/** AwkwardPayee's enum. */
export const Manner = { Accepts: 0, Reverts: 1, BurnsGas: 2, ReturnsBomb: 3 };

export const endpointAbi = ProcessorEndpoint__factory.createInterface();

async function coreFixture() {
  const hub = await loadHub();
  await register(hub);
  const [plain, odd] = [await listPlainToken(hub), await listOddToken(hub)];
  return { ...hub, plain, odd, PLAIN: await plain.getAddress(), ODD: await odd.getAddress() };
}

/**
 * The hub with a second application, a plain token and an odd one. Every core contract test starts here and nowhere
 * else, because `npm run mutate` must never build a fixture while a mutant is switched on.
 */
export const loadCore = () => loadFixture(coreFixture);

/** Asserts that a call reverts with exactly this error of the endpoint's. */
export const reverts = (call, error, ...values) =>
  expect(call)
    .to.be.revertedWithCustomError({ interface: endpointAbi }, error)
    .withArgs(...values);

/** Asserts every figure that the endpoint keeps of an asset. Those not given must be zero, or follow from the rest. */
export async function expectBooks({ endpoint }, token, figures) {
  const { app = 1n, custody = 0n, queued = 0n, total = custody, claims = 0n, fees = 0n, surplus = 0n } = figures;
  const liabilities = total + claims + fees;
  expect({
    custody: await endpoint.appCustody(app, token),
    queued: await endpoint.queuedDeposits(app, token),
    total: await endpoint.totalAppCustody(token),
    claims: await endpoint.totalPendingClaims(token),
    fees: token === ETH ? await endpoint.reservedFees() : 0n,
    solvency: [...(await endpoint.solvency(token))],
  }).to.deep.equal({ custody, queued, total, claims, fees, solvency: [liabilities + surplus, liabilities] });
}

/** The endpoint's events in a transaction, each as its name and then its values. */
export async function eventsOf(hub, transaction) {
  const { logs } = await (await transaction).wait();
  return logs
    .filter((log) => log.address === hub.deployment.address)
    .map((log) => endpointAbi.parseLog(log))
    .map(({ name, args }) => [name, ...args]);
}

/** How many calls the endpoint made to other contracts in a transaction. The proxy runs at depth 1. */
export async function countCalls(hash) {
  const options = { disableMemory: true, disableStack: true, disableStorage: true };
  const { structLogs } = await hre.network.provider.send("debug_traceTransaction", [hash, options]);
  return structLogs.filter(({ pc, depth }) => pc === 0 && depth === 3).length;
}

export const requestOf = async (hub, transaction) =>
  submittedRequests(hub.deployment.address, (await (await transaction).wait()).logs)[0];

export const failed = (request, verdict = {}) => settlement(request, { outcome: Outcome.Failed, ...verdict });
export const parked = (request, verdict = {}) => settlement(request, { outcome: Outcome.Parked, ...verdict });
export const cancelled = (request, verdict = {}) => settlement(request, { outcome: Outcome.Cancelled, ...verdict });

/** Completes `request` with withdrawals, each given as `[token, receiver, amount]`. */
export const paying = (request, ...payouts) =>
  settlement(request, {
    withdrawals: payouts.map(([tokenAddress, to, amount]) => ({ tokenAddress, receiver: to.address ?? to, amount })),
  });

/** Puts Alice's deposit into an application's settled custody, for the whole fee. */
export async function fund(hub, token, amount, app = 1n) {
  await settle(hub, [settlement(await submit(hub, hub.alice, { app, token, amount }), { fee: FEE })]);
}

/** Gives `payee` a claim, out of a deposit by Alice. */
export async function owe(hub, token, payee, amount) {
  const request = await submit(hub, hub.alice, { token, amount });
  await settle(hub, [{ ...paying(request, [token, await resolveAddress(payee), amount]), fee: FEE }]);
}

export const sign = (hub, update, signer = hub.admin) => signStateUpdate(signer, hub.deployment, update);

/** Asserts that `signature` does not pass for the signer's on `update`. */
export const refusesSignature = (hub, update, signature, signer = hub.admin) =>
  reverts(
    hub.endpoint.stateUpdate(update, signature),
    "InvalidSignature",
    signer,
    stateUpdateDigest(hub.deployment, update),
  );

/** Lets `cancelAfter` pass, and cancels as Alice. */
export async function cancelLater(hub, request) {
  await time.increase(CANCEL_AFTER);
  return hub.endpoint.connect(hub.alice).cancel(request);
}

/** A sponsored request of Alice's, with no deposit unless `fields` has one. */
export const sponsoredRequest = (hub, fields = {}) => ({
  sender: hub.alice.address,
  applicationId: 1n,
  tokenAddress: ETH,
  assetAmount: 0n,
  maxFeeValue: FEE,
  payload: "0x1234",
  nonce: 0n,
  deadline: FAR_FUTURE,
  ...fields,
});

/** Bob submits and pays for a request that Alice, or `signer`, signs. */
export async function sponsor(hub, sponsored, { signer = hub.alice, permit = NO_PERMIT, value = FEE } = {}) {
  const signature = await signSponsoredRequest(signer, hub.deployment, sponsored);
  return hub.endpoint.connect(hub.bob).submitSponsoredRequest(sponsored, signature, permit, { value });
}

/** The owner's first permit for the endpoint to take DEMO. */
export async function demoPermit(hub, owner, value, deadline = FAR_FUTURE) {
  const { chainId, address: spender } = hub.deployment;
  const fields = { owner: "address", spender: "address", value: "uint256", nonce: "uint256", deadline: "uint256" };
  const signature = await owner.signTypedData(
    { name: "Demo Token", version: "1", chainId, verifyingContract: hub.token.target },
    { Permit: Object.entries(fields).map(([name, type]) => ({ name, type })) },
    { owner: owner.address, spender, value, nonce: 0n, deadline },
  );
  const { v, r, s } = Signature.from(signature);
  return { deadline, v, r, s };
}

export const deployPayee = (hub, manner) => new AwkwardPayee__factory(hub.admin).deploy(manner);

/** A state tree of the leaves that `leavesOf` hashes. */
export async function stateTree(leavesOf) {
  const hasher = await createStateHasher();
  const tree = new MerkleTree(hasher);
  tree.apply(tree.prepare(new Map(leavesOf(hasher).entries())));
  return tree;
}

/** A state tree of balances, each given as `[account, token, amount]`. */
export const balanceTree = (...balances) =>
  stateTree((hasher) => balances.map(([account, ...rest]) => hasher.balanceLeaf(account.address ?? account, ...rest)));

/** Moves an application to `root`, and freezes it there. */
export async function freezeAt(hub, root, app = 1n) {
  await settle(hub, [settlement(await submit(hub, hub.alice, { app }), { fee: FEE })], { newRoot: root });
  await hub.endpoint.freeze(app);
}
