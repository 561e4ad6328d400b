import { ZeroAddress, ZeroHash, dataLength, keccak256 } from "ethers";
import { requestId, sponsoredRequestDigest } from "../../../src/protocol/typed-data";
import { ETH, MAX_PAYLOAD_SIZE, Outcome } from "../../../src/protocol/types";
import { Amounts, need } from "./assets-model";
import { CustodyModel } from "./custody-model";

export const MINUTE = 60n;
export const HOUR = 60n * MINUTE;
export const DAY = 24n * HOUR;
export const MAX_MIN_FEE = 10n ** 18n;

const NOBODYS = { owner: ZeroAddress, pendingOwner: ZeroAddress };

/**
 * The rules of applications, queues and exits. It checks no cryptography: a call's `facts` say who really signed what,
 * and whether a proof is the true one.
 */
export class EndpointModel extends CustodyModel {
  nonces = new Amounts();
  exited = new Map();

  registerApplication({ from, now }, registration) {
    this.needRole("registrar", from);
    const cancelAfter = registration.cancelAfter || DAY;
    const freezeAfter = registration.freezeAfter || 7n * DAY;
    const sane = 10n * MINUTE <= cancelAfter && cancelAfter <= freezeAfter && HOUR <= freezeAfter;
    need(sane && freezeAfter <= 90n * DAY, "InvalidWaitingTimes", cancelAfter, freezeAfter);
    need(registration.owner !== ZeroAddress && registration.signer !== ZeroAddress, "ZeroAddress");
    this.needFees(registration.feeRecipient, registration.minFee);
    const start = { head: 0n, queue: [], frozen: false, stateRoot: ZeroHash, updatedAt: now };
    const id = BigInt(this.applications.size + 1);
    this.applications.set(id, { ...NOBODYS, ...registration, ...start, id, cancelAfter, freezeAfter });
  }

  setSigner({ from }, id, signer) {
    this.needCaller(this.application(id).owner, from);
    need(signer !== ZeroAddress, "ZeroAddress");
    this.change(id, { signer });
  }

  setFees({ from }, id, feeRecipient, minFee) {
    this.needCaller(this.application(id).owner, from);
    this.needFees(feeRecipient, minFee);
    this.change(id, { feeRecipient, minFee });
  }

  proposeOwner({ from }, id, pendingOwner) {
    this.needCaller(this.application(id).owner, from);
    this.change(id, { pendingOwner });
  }

  acceptOwner({ from }, id) {
    this.needCaller(this.application(id).pendingOwner, from);
    this.change(id, { owner: from, pendingOwner: ZeroAddress });
  }

  upgradeToAndCall({ from }) {
    this.needRole("upgrader", from);
  }

  submitRequest(call, applicationId, tokenAddress, assetAmount, maxFeeValue, payload) {
    this.enqueue(call, { sender: call.from, applicationId, tokenAddress, assetAmount, maxFeeValue, payload });
  }

  submitRequestWithPermit(call, applicationId, tokenAddress, assetAmount, maxFeeValue, payload) {
    this.usePermit(call, call.from, tokenAddress, assetAmount);
    this.submitRequest(call, applicationId, tokenAddress, assetAmount, maxFeeValue, payload);
  }

  submitSponsoredRequest(call, sponsored) {
    const { sender, deadline, nonce } = sponsored;
    need(call.now <= deadline, "SignatureExpired", deadline);
    need(nonce === this.nonces.of(sender), "WrongNonce", sender, this.nonces.of(sender), nonce);
    if (call.facts.signedBy !== sender) {
      need(false, "InvalidSignature", sender, sponsoredRequestDigest(this.cast.deployment, sponsored));
    }
    this.nonces.add(1n, sender);
    this.usePermit(call, sender, sponsored.tokenAddress, sponsored.assetAmount);
    this.enqueue(call, sponsored);
  }

  stateUpdate({ now, facts }, { applicationId, firstIndex, previousRoot, newRoot, settlements }) {
    const app = this.active(applicationId);
    need(settlements.length > 0, "EmptyUpdate");
    need(firstIndex === app.head, "WrongQueuePosition", app.head, firstIndex);
    need(previousRoot === app.stateRoot, "StaleRoot", app.stateRoot, previousRoot);
    need(facts.signedBy === this.keyOf(app.signer), "InvalidSignature", app.signer, facts.digest);
    settlements.forEach((settlement, i) => this.settle(app, app.head + BigInt(i), settlement));
    this.change(app.id, { head: app.head + BigInt(settlements.length), stateRoot: newRoot, updatedAt: now });
  }

  cancel({ from, now }, request) {
    this.needQueued(request);
    this.needCaller(request.sender, from);
    need(now >= this.cancellableAt(request), "TooEarly", this.cancellableAt(request));
    this.giveBack(request);
  }

  refund(_call, request) {
    if (this.statusOf(request) === "parked") {
      this.claims.add(request.assetAmount, request.tokenAddress, request.sender);
      return this.mark(request, "ended");
    }
    this.needQueued(request);
    need(this.application(request.applicationId).frozen, "ApplicationNotFrozen", request.applicationId);
    this.giveBack(request);
  }

  freeze({ from }, id) {
    this.needCaller(this.application(id).owner, from);
    this.change(this.active(id).id, { frozen: true });
  }

  freezeStalled({ now }, request) {
    this.needQueued(request);
    need(now >= this.stalledAt(request), "TooEarly", this.stalledAt(request));
    this.change(this.active(request.applicationId).id, { frozen: true });
  }

  exit({ facts }, id, account, token, amount) {
    const app = this.application(id);
    need(app.frozen, "ApplicationNotFrozen", id);
    need(!this.hasExited(id, account, token), "AlreadyExited", id, account, token);
    need(facts.proven, "InvalidProof", app.stateRoot);
    this.withdraw(id, token, account, amount);
    this.exited.set([id, account, token].join(), true);
  }

  application(id) {
    return this.applications.get(id) ?? NOBODYS;
  }

  hasExited(id, account, token) {
    return this.exited.has([id, account, token].join());
  }

  statusOf(request) {
    return this.requests.get(request.id)?.status;
  }

  keyOf(signer) {
    return signer === this.cast.wallet ? this.cast.walletKey : signer;
  }

  cancellableAt(request) {
    return request.submittedAt + this.application(request.applicationId).cancelAfter;
  }

  stalledAt({ applicationId, submittedAt }) {
    const { updatedAt, freezeAfter } = this.application(applicationId);
    return (submittedAt > updatedAt ? submittedAt : updatedAt) + freezeAfter;
  }

  private usePermit({ facts }, owner, token, amount) {
    if (!facts.permitted || !this.allowed.get(token)) return;
    this.permitNonces.add(1n, owner);
    this.allow(token, owner, amount);
  }

  private enqueue(call, { sender, applicationId, tokenAddress, assetAmount, maxFeeValue, payload }) {
    const { minFee, queue } = this.active(applicationId);
    need(maxFeeValue >= minFee, "FeeTooLow", maxFeeValue, minFee);
    need(dataLength(payload) <= MAX_PAYLOAD_SIZE, "PayloadTooLarge", dataLength(payload), MAX_PAYLOAD_SIZE);
    const money = { sender, feePayer: call.from, tokenAddress, assetAmount, maxFeeValue };
    this.receive(call, money);

    const place = { applicationId, index: BigInt(queue.length), submittedAt: call.now };
    const request = identified({ ...money, ...place, payloadHash: keccak256(payload) });
    this.mark(request, "queued");
    this.change(applicationId, { queue: [...queue, request] });
  }

  private settle(app, index, { request, outcome, fee, withdrawals }) {
    const { id, tokenAddress: token, assetAmount: amount } = request;
    need(request.index === index, "WrongQueuePosition", index, request.index);
    const status = request.applicationId === app.id ? this.statusOf(request) : undefined;
    if (outcome === Outcome.Cancelled) need(status === "cancelled", "RequestNotCancelled", id);
    else need(status === "queued", "RequestNotQueued", id);
    const limit = outcome === Outcome.Completed || outcome === Outcome.Failed ? request.maxFeeValue : 0n;
    need(fee <= limit, "FeeTooHigh", id, fee, limit);
    need(outcome === Outcome.Completed || withdrawals.length === 0, "UnexpectedWithdrawals", id);

    this.mark(request, outcome === Outcome.Parked ? "parked" : "ended");
    if (outcome === Outcome.Cancelled) return;
    this.claims.add(fee, ETH, app.feeRecipient);
    this.claims.add(request.maxFeeValue - fee, ETH, request.feePayer);
    if (outcome === Outcome.Completed) this.settled.add(amount, app.id, token);
    if (outcome === Outcome.Failed && amount > 0n) {
      this.claims.add(amount, token, request.sender);
      this.needSound(token);
    }
    for (const withdrawal of withdrawals) {
      this.withdraw(app.id, withdrawal.tokenAddress, withdrawal.receiver, withdrawal.amount);
      this.needSound(withdrawal.tokenAddress);
    }
  }

  private giveBack(request) {
    this.claims.add(request.assetAmount, request.tokenAddress, request.sender);
    this.claims.add(request.maxFeeValue, ETH, request.feePayer);
    this.mark(request, "cancelled");
  }

  private mark(request, status) {
    this.requests.set(request.id, { request, status });
  }

  private change(id, fields) {
    this.applications.set(id, { ...this.applications.get(id), ...fields });
  }

  private active(id) {
    need(this.applications.has(id), "UnknownApplication", id);
    need(!this.applications.get(id).frozen, "ApplicationFrozen", id);
    return this.applications.get(id);
  }

  private needQueued(request) {
    need(this.statusOf(request) === "queued", "RequestNotQueued", request.id);
  }

  private needCaller(expected, caller) {
    need(caller === expected, "WrongCaller", expected, caller);
  }

  private needFees(feeRecipient, minFee) {
    this.needRecipient(feeRecipient);
    need(minFee <= MAX_MIN_FEE, "MinFeeTooHigh", minFee, MAX_MIN_FEE);
  }
}

/** A request with the id that its fields give it. */
export const identified = (request) => ({ ...request, id: requestId(request) });
