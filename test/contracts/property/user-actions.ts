import { MaxUint256, TypedDataEncoder } from "ethers";
import { NO_PERMIT, sponsoredRequestDigest } from "../../../src/protocol/typed-data";
import { ETH, MAX_LIABILITIES, MAX_PAYLOAD_SIZE } from "../../../src/protocol/types";
import { someApplication, someCaller, someRecipient, someRequest } from "./choices";
import { exitCall, leavesOf, ledgerOf } from "./ledger";

const PERMIT = {
  Permit: Object.entries({
    owner: "address",
    spender: "address",
    value: "uint256",
    nonce: "uint256",
    deadline: "uint256",
  }).map(([name, type]) => ({ name, type })),
};
const LIMIT_PAYLOADS = [MAX_PAYLOAD_SIZE, MAX_PAYLOAD_SIZE + 1].map((size) => `0x${"00".repeat(size)}`);

function draft(world, dice, token = dice.pick(world.cast.tokens)) {
  const applicationId = someApplication(world, dice);
  const minFee = world.model.application(applicationId).minFee ?? 0n;
  const maxFee = dice.mostly(minFee + dice.upTo(10n ** 15n), 20, [minFee > 0n ? minFee - 1n : 0n]);
  const room = MAX_LIABILITIES - world.model.liabilities(token);
  const extremes = token === ETH ? [0n] : [0n, room, room + 1n, MaxUint256];
  const amount = dice.mostly(1n + dice.upTo(10n ** 9n), token === ETH ? 4 : 15, extremes);
  const due = maxFee + (token === ETH ? amount : 0n);
  const value = dice.mostly(due, 25, [due + 1n, due / 2n]);
  const payload = dice.mostly(dice.pick(["0x", "0x01", "0xc0ffee"]), 30, LIMIT_PAYLOADS);
  return { applicationId, token, amount, maxFee, payload, value };
}

/** A permit that DEMO accepts, unless it has expired or is for another token. */
function somePermit({ cast, model, now }, dice, owner, { token, amount }) {
  const deadline = dice.mostly(now + 1n, 6, [now]);
  const domain = { name: "Demo Token", version: "1", chainId: cast.deployment.chainId, verifyingContract: cast.demo };
  const message = { owner, spender: cast.endpoint, value: amount, nonce: model.permitNonces.of(owner), deadline };
  const { v, r, s } = cast.keys[owner].sign(TypedDataEncoder.hash(domain, PERMIT, message));
  return { permit: { deadline, v, r, s }, permitted: token === cast.demo && deadline > now };
}

export const requestCall = (from, method, request) => ({
  from,
  method,
  args: [request],
  applicationId: request.applicationId,
});

export function claimToCall({ cast, model }, payee, token, recipient) {
  const call = { from: payee, method: "claimTo", args: [token, recipient] };
  if (payee !== cast.wallet) return call;
  return { ...call, from: cast.walletKey, to: payee, effect: () => model.claimTo({ from: payee }, token, recipient) };
}

function someClaim({ cast, model }, dice) {
  const all = cast.tokens.flatMap((token) => cast.accounts.map((payee) => [token, payee]));
  const owed = all.filter((key) => model.claims.of(...key) > 0n);
  const troubled = owed.filter(([token, payee]) => model.faults.has(token) || payee === cast.wallet);
  const choices = dice.pick([all, owed, owed, troubled]);
  return dice.pick(choices.length > 0 ? choices : all);
}

const isQueued = ({ status }) => status === "queued";

/** Each action returns a call for `World.step`, or nothing if the state gives it nothing to work on. */
export const userActions = {
  submitRequest(world, dice) {
    const { applicationId, token, amount, maxFee, payload, value } = draft(world, dice);
    const args = [applicationId, token, amount, maxFee, payload];
    return { from: dice.pick(world.cast.users), method: "submitRequest", args, value, applicationId };
  },

  submitRequestWithPermit(world, dice) {
    const from = dice.pick(world.cast.users);
    const request = draft(world, dice, dice.mostly(world.cast.demo, 4, world.cast.tokens));
    const { applicationId, token, amount, maxFee, payload, value } = request;
    const { permit, permitted } = somePermit(world, dice, from, request);
    const args = [applicationId, token, amount, maxFee, payload, permit];
    return { from, method: "submitRequestWithPermit", args, value, applicationId, facts: { permitted } };
  },

  submitSponsoredRequest(world, dice) {
    const { cast, model, now } = world;
    const sender = dice.pick(cast.users);
    const request = draft(world, dice);
    const { applicationId, token: tokenAddress, amount: assetAmount, maxFee: maxFeeValue, payload, value } = request;
    const next = model.nonces.of(sender);
    const nonce = dice.mostly(next, 10, [next + 1n, next / 2n]);
    const deadline = dice.mostly(now + 1n, 10, [now]);
    const sponsored = { sender, applicationId, tokenAddress, assetAmount, maxFeeValue, payload, nonce, deadline };
    const signedBy = dice.mostly(sender, 8, cast.users);
    const signature = cast.keys[signedBy].sign(sponsoredRequestDigest(cast.deployment, sponsored)).serialized;
    const { permit = NO_PERMIT, permitted } = dice.oneIn(2) ? somePermit(world, dice, sender, request) : {};
    const call = { method: "submitSponsoredRequest", args: [sponsored, signature, permit], value, applicationId };
    return { ...call, from: dice.pick(cast.users), facts: { signedBy, permitted } };
  },

  approve({ cast, model }, dice) {
    const from = dice.pick(cast.users);
    const amount = dice.pick([MaxUint256, 10n ** 10n, 10n ** 9n]);
    const effect = () => model.allow(cast.demo, from, amount);
    return { from, to: cast.demo, method: "approve", args: [cast.endpoint, amount], effect };
  },

  claim: (world, dice) => ({ from: dice.pick(world.cast.users), method: "claim", args: someClaim(world, dice) }),

  claimTo(world, dice) {
    const [token, payee] = someClaim(world, dice);
    return claimToCall(world, payee, token, someRecipient(world, dice));
  },

  cancel(world, dice) {
    const request = someRequest(world, dice, isQueued);
    if (!request) return;
    world.waitUntil(world.model.cancellableAt(request) - dice.mostly(0n, 4, [1n]));
    return requestCall(someCaller(world, dice, request.sender), "cancel", request);
  },

  refund(world, dice) {
    const due = ({ request, status }) =>
      status === "parked" || (status === "queued" && world.model.application(request.applicationId).frozen);
    const request = someRequest(world, dice, due);
    return request && requestCall(dice.pick(world.cast.users), "refund", request);
  },

  freezeStalled(world, dice) {
    const request = someRequest(world, dice, isQueued);
    if (!request) return;
    world.waitUntil(world.model.stalledAt(request) - dice.pick([0n, 1n]));
    return requestCall(dice.pick(world.cast.users), "freezeStalled", request);
  },

  exit(world, dice) {
    const applicationId = someApplication(world, dice, (app) => app.frozen && world.ledgers.has(app.id));
    const leaves = leavesOf(ledgerOf(world, applicationId));
    if (leaves.length === 0) return;
    const leaf = dice.pick(leaves);
    return exitCall(world, dice.pick(world.cast.users), applicationId, leaf, leaf.amount + dice.mostly(0n, 4, [1n]));
  },
};
