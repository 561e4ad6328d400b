import { getAddress } from "ethers";
import { type LedgerAction, encodeLedgerAction } from "../host/ledger-codec";
import { ROW_BYTES, encodePayments } from "../host/payments-codec";
import { UserError, coded } from "../errors";
import { formatAmount } from "../input/amounts";
import { operationOf } from "../protocol/operations";
import { HEADERS, startsWith } from "../protocol/sealed/payload";
import { ETH, type SubmittedRequest } from "../protocol/types";
import { provenBalances, queuedRequests } from "./holdings";
import type { HubConnection } from "./hub";
import { ledgerActionOf, memoInHex, paymentsIn } from "./ledger-payload";
import { messagesIn, unbundled } from "./relay/bundles";
import { sealOf } from "./relay/sealed";
import { OpensNothingError, isSealedRequest } from "./sealed/secrecy";
import type { View } from "./state/reader";
import type { RequestInput, Submission, SubmitOptions } from "./submit";

interface Submitter extends HubConnection {
  submit(input: RequestInput, options?: SubmitOptions): Promise<Submission>;
}

export interface LedgerDeposit {
  /** By default ETH. */
  tokenAddress?: string;
  amount: bigint;
  /** By default the sender. */
  to?: string;
}

export interface LedgerWithdrawal extends Omit<LedgerDeposit, "amount"> {
  amount: bigint | "all";
}

export interface LedgerTransfer extends LedgerWithdrawal {
  to: string;
  /** Up to 32 bytes of text, which the payee sees. */
  memo?: string;
}

export type LedgerOptions = SubmitOptions & Pick<RequestInput, "maxFeeValue" | "deadline">;

/** Every transfer with a memo is sealed to one size, a session key's too. */
const SEALED_TRANSFER_BYTES = 3 + ROW_BYTES;

/** The account has nothing of the token in the application. */
export class NoBalanceError extends UserError {}

/** Requests to one application that runs the built-in ledger. */
export class LedgerClient {
  constructor(
    private readonly client: Submitter,
    readonly applicationId: bigint,
    private readonly sender?: string,
    /** The sender's balance of a token, from someone who knows of messages that are not on chain yet. */
    private readonly heldBalance?: (tokenAddress: string) => Promise<bigint>,
    private readonly uncounted?: string,
  ) {}

  async deposit(deposit: LedgerDeposit, options: LedgerOptions = {}): Promise<Submission> {
    return this.submit(await this.depositRequest(deposit), options);
  }

  async transfer(transfer: LedgerTransfer, options: LedgerOptions = {}): Promise<Submission> {
    return this.submit(await this.transferRequest(transfer), options);
  }

  async withdraw(withdrawal: LedgerWithdrawal, options: LedgerOptions = {}): Promise<Submission> {
    return this.submit(await this.withdrawRequest(withdrawal), options);
  }

  /** The owner's ruling on whether the ledger takes deposits of a token. */
  async setAccepted(tokenAddress: string, accepted: boolean, options: LedgerOptions = {}): Promise<Submission> {
    return this.submit(await this.rulingRequest(tokenAddress, accepted), options);
  }

  // These four check and build a request without sending it, as `signRequest` takes it.

  async rulingRequest(tokenAddress: string, accepted: boolean): Promise<RequestInput> {
    await this.client.requireOwner(this.applicationId);
    // Users should see what a ledger takes, and an owner such as a multisig has no viewing key.
    return { ...this.request({ type: "setAccepted", tokenAddress, accepted }), unsealed: true };
  }

  async depositRequest({ tokenAddress, amount, to }: LedgerDeposit): Promise<RequestInput> {
    if (amount === 0n) throw new UserError("The amount is zero.", "Give one above zero.");
    if (to !== undefined) await this.client.requireRecipient(to);
    return { ...this.request({ type: "deposit", to }), tokenAddress, assetAmount: amount };
  }

  async transferRequest(transfer: LedgerTransfer): Promise<RequestInput> {
    const [{ applicationId }, { to }, memo] = [this, transfer, memoInHex(transfer.memo)];
    const { tokenId, amount } = await this.checkedDebit(transfer);
    if (memo === undefined) return this.request({ type: "transfer", to, tokenId, amount });
    const size = (await this.client.secrecy.termsOf(applicationId)) ? SEALED_TRANSFER_BYTES : 0;
    return { applicationId, payload: encodePayments({ tokenId, rows: [{ to, amount, memo }] }, size) };
  }

  async withdrawRequest(withdrawal: LedgerWithdrawal): Promise<RequestInput> {
    const debit = await this.checkedDebit(withdrawal);
    await this.client.requireSound(withdrawal.tokenAddress ?? ETH);
    return this.request({ type: "withdraw", to: withdrawal.to, ...debit });
  }

  /** What an account will hold once the queue has run, if each deposit and transfer to it that it can see completes. */
  async expectedBalance(account: string, tokenAddress: string): Promise<bigint> {
    const token = getAddress(tokenAddress);
    const tokenId = await this.shortId(token);
    return this.balanceIn(
      await this.client.states.read(this.applicationId, ["state", "open"]),
      account,
      token,
      tokenId,
    );
  }

  /** Refuses an amount that the sender will not have. Queued batches under `reference` do not count, since they may be repeats. */
  async requireBalance(tokenAddress: string, amount: bigint, reference?: string): Promise<void> {
    const ledger = new LedgerClient(this.client, this.applicationId, this.sender, this.heldBalance, reference);
    await ledger.checkedDebit({ tokenAddress, amount });
  }

  /** @param atMost Leaves out the account's own messages: a stranger can queue old ones again, which then do nothing. */
  private async balanceIn(
    view: View,
    account: string,
    token: string,
    tokenId: number,
    atMost = false,
  ): Promise<bigint> {
    const { requests, bringsKey } = await this.openQueue(view, getAddress(account));
    const settled = await provenBalances(this.client, view, account).catch((error: unknown) => {
      if (error instanceof OpensNothingError && bringsKey) return [];
      throw error;
    });
    const seal = view.state.sealed && (await sealOf(this.client, this.applicationId, account));
    const queued = unbundled(this.client.deployment, requests, account, seal);
    return queued
      .filter(({ isMessage, sender, payload, assetAmount }) => {
        const mayRepeat =
          isMessage || (assetAmount === 0n && (paymentsIn(payload)?.batch?.reference ?? "") === this.uncounted);
        return !(atMost && mayRepeat && sender === getAddress(account));
      })
      .reduce(
        (balance, request) => balanceAfter(balance, request, account.toLowerCase(), token, tokenId),
        settled.find(({ tokenAddress }) => tokenAddress === token)?.amount ?? 0n,
      );
  }

  /** The queue, with an account's own sealed requests opened. `bringsKey`: they would set the key of a new account. */
  private async openQueue(view: View, account: string): Promise<{ requests: SubmittedRequest[]; bringsKey: boolean }> {
    const requests: SubmittedRequest[] = [];
    const orders: string[] = [];
    for (const request of queuedRequests(view)) {
      const envelope = request.sender === account ? await this.client.secrecy.reopen(request) : undefined;
      if (envelope !== undefined) orders.push(envelope.order);
      const runs = envelope?.order === "run" && startsWith(request.payload, HEADERS.request);
      requests.push(runs ? { ...request, payload: envelope.payload } : request);
    }
    // While a replacement waits, the new key opens nothing, though there may be balances.
    return { requests, bringsKey: orders.length > 0 && !orders.includes("replace") };
  }

  /** Whether the queue has something sealed by others, which may pay the account. */
  private async mayHidePayment(view: View, account: string): Promise<boolean> {
    const isShut = (request: SubmittedRequest): boolean =>
      (request.sender !== getAddress(account) && isSealedRequest(request.payload)) ||
      messagesIn(request).some(({ sealed }) => sealed !== undefined);
    return queuedRequests(view).some(isShut) && (await this.client.secrecy.termsOf(this.applicationId)) !== undefined;
  }

  private async checkedDebit({
    tokenAddress = ETH,
    amount,
    to,
  }: LedgerWithdrawal): Promise<{ tokenId: number; amount: bigint }> {
    await this.client.activeApplication(this.applicationId);
    if (to !== undefined) await this.client.requireRecipient(to);
    const tokenId = await this.shortId(getAddress(tokenAddress));
    const sender = this.sender ?? (await this.client.signer.getAddress());
    const token = getAddress(tokenAddress);
    const view = this.heldBalance ? undefined : await this.viewFor(sender, token, tokenId, amount);
    const balance = view
      ? await this.balanceIn(view, sender, token, tokenId, amount !== "all")
      : ((await this.heldBalance?.(token)) ?? 0n);
    const wanted = amount === "all" ? balance : amount;
    // Requests that the node lacks may add to the balance. At worst they take from it, and this request fails.
    if (view?.missing !== undefined && (amount === "all" || wanted > balance)) throw view.missing;
    if (balance > 0n && wanted <= balance) return { tokenId, amount: wanted };

    const info = await this.client.tokens.info(token);
    const need = amount === "all" ? "" : `, and this needs ${formatAmount(amount, info)}`;
    const cause = `${sender} has ${formatAmount(balance, info)} in application ${this.applicationId}, counting ${view ? "queued requests" : "what the relay holds"}${need}.`;
    if (view && (await this.mayHidePayment(view, sender))) {
      throw new UserError(
        `${cause} The queue also has sealed requests of others, and a payment among them shows only once it is settled.`,
        "If you expect one, run this again then. Otherwise deposit first, or use a smaller amount.",
      );
    }
    if (balance === 0n)
      throw new NoBalanceError(
        cause,
        coded("noBalance", "Deposit first, or check the asset, the application and the account."),
      );
    throw new UserError(cause, coded("overBalance", "Use a smaller amount."));
  }

  /** The service's proofs can show that there is enough. Only the whole state shows that there is no more. */
  private async viewFor(account: string, token: string, tokenId: number, amount: bigint | "all"): Promise<View> {
    const { states } = this.client;
    if (amount !== "all") {
      const view = await states.readFor(this.applicationId, account);
      if (view.servedAt === undefined || (await this.balanceIn(view, account, token, tokenId, true)) >= amount)
        return view;
    }
    return states.readAvailable(this.applicationId, ["state", "open"]);
  }

  /** It refuses a token that the endpoint does not list. */
  async shortId(tokenAddress: string): Promise<number> {
    const shortId = (await this.client.endpoint.listedTokens()).indexOf(tokenAddress);
    if (shortId < 0) await this.client.refuse("TokenNotAllowed", { tokenAddress });
    return shortId;
  }

  private request(action: LedgerAction): RequestInput {
    return { applicationId: this.applicationId, payload: encodeLedgerAction(action) };
  }

  private submit(request: RequestInput, { sponsor, ...terms }: LedgerOptions): Promise<Submission> {
    return this.client.submit({ ...request, ...terms }, { sponsor });
  }
}

function balanceAfter(
  balance: bigint,
  request: SubmittedRequest,
  account: string,
  token: string,
  tokenId: number,
): bigint {
  const payments = paymentsIn(request.payload);
  const action = ledgerActionOf(payments || operationOf(request.payload) === "grant" ? "0x" : request.payload);
  if (action === undefined) return balance;
  const sender = request.sender.toLowerCase();
  const beneficiary = (action.type === "deposit" && action.to) || sender;
  let after = balance + (beneficiary === account && request.tokenAddress === token ? request.assetAmount : 0n);

  const moves = "amount" in action ? { tokenId: action.tokenId, rows: [action] } : payments;
  for (const { to, amount } of moves?.tokenId === tokenId ? moves.rows : []) {
    if (sender === account) after -= amount;
    if (after < 0n) return balance;
    if (to === account && action.type !== "withdraw") after += amount;
  }
  return after;
}
