import { ZeroAddress } from "ethers";
import { ETH, MAX_LIABILITIES } from "../../../src/protocol/types";
import { Amounts, AssetsModel, need } from "./assets-model";
import { sum } from "./dice";

/**
 * The rules of custody. Unlike the contract it keeps no totals: each is added up from the requests and claims when
 * asked for. A method with a contract function's name takes `{ from, value, now }` and then that function's arguments.
 */
export class CustodyModel extends AssetsModel {
  applications = new Map();
  /** Every request by id, with a status: queued, parked, cancelled, or ended. */
  requests = new Map();
  settled = new Amounts();
  claims = new Amounts();
  /** In the order of first listing. */
  allowed = new Map([[ETH, true]]);
  switches = new Map([["paused", false]]);

  withStatus(...statuses) {
    return [...this.requests.values()].filter(({ status }) => statuses.includes(status));
  }

  queued(token, applicationId?) {
    let total = 0n;
    for (const { request, status } of this.requests.values()) {
      if ((status !== "queued" && status !== "parked") || request.tokenAddress !== token) continue;
      if (applicationId === undefined || request.applicationId === applicationId) total += request.assetAmount;
    }
    return total;
  }

  reservedFees() {
    return sum(this.withStatus("queued").map(({ request }) => request.maxFeeValue));
  }

  liabilities(token) {
    const settled = sum([...this.applications.keys()].map((id) => this.settled.of(id, token)));
    const claims = sum(this.cast.accounts.map((payee) => this.claims.of(token, payee)));
    return settled + this.queued(token) + claims + (token === ETH ? this.reservedFees() : 0n);
  }

  balance(token) {
    return this.held.of(token, this.cast.endpoint);
  }

  sound(token) {
    return this.readable(token) && this.balance(token) >= this.liabilities(token);
  }

  claim(_call, token, payee) {
    this.pay(token, payee, payee);
  }

  claimTo({ from }, token, recipient) {
    this.needRecipient(recipient);
    this.pay(token, from, recipient);
  }

  setTokenAllowed({ from }, token, allowed) {
    this.needRole("allowlist", from);
    need(token !== ETH && !(allowed && this.cast.users.includes(token)), "NotAToken", token);
    if (allowed || this.allowed.has(token)) this.allowed.set(token, allowed);
  }

  setDepositsPaused({ from }, paused) {
    this.needRole("pauser", from);
    this.switches.set("paused", paused);
  }

  recoverSurplus({ from }, token, recipient) {
    this.needRole("surplus", from);
    this.needRecipient(recipient);
    need(this.readable(token), "BalanceUnreadable", token);
    const surplus = this.balance(token) - this.liabilities(token);
    need(surplus > 0n, "NoSurplus", token);
    this.transfer(token, this.cast.endpoint, recipient, surplus);
    this.unbooked.add(-surplus, token);
  }

  protected receive({ from, value }, { sender, tokenAddress: token, assetAmount: amount, maxFeeValue }) {
    need(amount <= MAX_LIABILITIES, "DepositTooLarge", token, amount);
    const due = maxFeeValue + (token === ETH ? amount : 0n);
    need(value === due, "WrongValue", due, value);
    need(amount > 0n || token === ETH, "ZeroAmountWithToken", token);
    if (amount > 0n) {
      need(!this.switches.get("paused"), "DepositsPaused");
      need(this.allowed.get(token), "TokenNotAllowed", token);
      this.needSound(token);
      need(this.liabilities(token) + amount <= MAX_LIABILITIES, "DepositTooLarge", token, amount);
    }

    this.move(ETH, from, this.cast.endpoint, value);
    if (token === ETH) return;
    const expected = this.balance(token) + amount;
    this.transfer(token, sender, this.cast.endpoint, amount);
    need(this.balance(token) === expected, "InexactTransfer", token, expected, this.balance(token));
  }

  protected withdraw(applicationId, token, payee, amount) {
    this.needRecipient(payee);
    const available = this.settled.of(applicationId, token);
    need(amount <= available, "InsufficientCustody", applicationId, token, available, amount);
    this.settled.add(-amount, applicationId, token);
    this.claims.add(amount, token, payee);
  }

  protected needSound(token) {
    need(this.readable(token), "BalanceUnreadable", token);
    need(this.sound(token), "Insolvent", token, this.balance(token), this.liabilities(token));
  }

  protected needRecipient(recipient) {
    need(recipient !== ZeroAddress && recipient !== this.cast.endpoint, "InvalidRecipient", recipient);
  }

  protected needRole(role, caller) {
    need(this.cast.roles[role] === caller, "AccessManagedUnauthorized", caller);
  }

  private pay(token, payee, recipient) {
    const owed = this.claims.of(token, payee);
    if (owed === 0n) return;
    this.claims.add(-owed, token, payee);
    this.transfer(token, this.cast.endpoint, recipient, owed);
  }
}
