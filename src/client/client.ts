import type { BytesLike } from "ethers";
import { type Runner, runnerOf } from "../chain/wallet";
import type { FeedEvent, FeedPage, FeedQuery, QueryAnswer, Session } from "../protocol/feed";
import { type Manifest, decodeManifest } from "../protocol/manifest";
import { encodeSnapshot } from "../protocol/snapshot";
import { encodeFrames } from "../protocol/snapshot-frames";
import { AdminClient } from "./admin";
import { type ClaimOptions, type ClaimReport, type TokenAmount, claim, pendingClaims } from "./claims";
import { type CodeStatus, codeStatusOf, retractionRequest } from "./code";
import { type ClientOptions, HubConnection } from "./hub";
import { type ExitReport, type Refund, cancel, exit, freeze, refund } from "./leave";
import type { Description } from "./description";
import { type Position, openRequests, positionOf, provenBalances } from "./holdings";
import type { Progress } from "./history/reader";
import type { OpenRequest } from "./state/queue-check";
import { LedgerClient } from "./ledger";
import { type NoticePage, type NoticeQuery, noticesFor } from "./notices";
import {
  type FollowOptions,
  type QueryOptions,
  type ReadOptions,
  eventPage,
  followEvents,
  query,
  sessions,
} from "./reading";
import { type Receipt, type ReceiptQuery, receiptOf, waitForReceipt } from "./receipts";
import type { SearchBounds } from "./registration";
import { type MessageQuery, type MessageStatus, messageStatus, waitForMessage } from "./relay/status";
import { type BundleInput, submitBundle } from "./relay/submit-bundle";
import { type RequestStatus, type WaitOptions, requestStatus, waitForOutcome } from "./requests";
import { authorityRequest, keyRequest, reportRequest } from "./sealed/orders";
import { type Report, readReport } from "./sealed/reports";
import { type SessionGrant, grantRequest, revokeRequest } from "./sessions";
import {
  type RequestInput,
  type SignedRequest,
  type Submission,
  type SubmitOptions,
  signRequest,
  submit,
  submitSigned,
  submitSponsored,
} from "./submit";

/** All that a user does with an endpoint. With a provider of ethers' or a public client of viem's it only reads. */
export class EndpointClient extends HubConnection {
  readonly admin = new AdminClient(this);

  /** The same endpoint, for another account. One signer's viewing key does not pass to another. */
  connect(other: Runner): EndpointClient {
    const runner = runnerOf(other, this.deployment.chainId);
    const options: ClientOptions = this.states.options;
    const isOther = runner !== this.runner && "signTypedData" in runner && "signTypedData" in this.runner;
    return new EndpointClient(
      this.deployment,
      runner,
      isOther && typeof options.viewingKey === "string" ? { ...options, viewingKey: undefined } : options,
      runner.provider === this.runner.provider ? this.provider : undefined,
    );
  }

  /** @param sender Whose balance its requests are checked against, if they will be sent by another way. */
  ledger(applicationId = 1n, sender?: string): LedgerClient {
    return new LedgerClient(this, applicationId, sender);
  }

  /** Checks a request, permits or approves its deposit if need be, and queues it. */
  submit(input: RequestInput, { sponsor }: SubmitOptions = {}): Promise<Submission> {
    return sponsor === undefined ? submit(this, input) : submitSponsored(this, this.connect(sponsor), input);
  }

  /** The sender's half of a sponsored request. */
  signRequest(input: RequestInput): Promise<SignedRequest> {
    return signRequest(this, input);
  }

  /** The sponsor's half. */
  submitSigned(signed: SignedRequest): Promise<Submission> {
    return submitSigned(this, signed);
  }

  /** What kind of application it is. Where the node has lost its registration, only `confidential` may be known. */
  async describe(applicationId: bigint, bounds?: SearchBounds): Promise<Description> {
    await this.application(applicationId);
    const registered = await this.registrations.describe(applicationId, bounds);
    if (registered.config !== undefined) return registered;
    return { ...registered, confidential: await this.secrecy.verdictOn(applicationId) };
  }

  /** Which module it runs and which are announced, or `undefined` if its code can never change. */
  async code(applicationId: bigint): Promise<CodeStatus | undefined> {
    await this.application(applicationId);
    return codeStatusOf(this, applicationId);
  }

  /** The owner's request that takes back new code which is not in force yet. */
  retractionRequest(applicationId: bigint): Promise<RequestInput> {
    return retractionRequest(this, applicationId);
  }

  /** A request that lets a key sign messages in the account's name. A deposit can ride on it. */
  grantRequest(applicationId: bigint, grant: SessionGrant): Promise<RequestInput> {
    return grantRequest(this, applicationId, grant);
  }

  /** A request that ends the grant of the key with this address, or of `all`. */
  revokeRequest(applicationId: bigint, key: string): Promise<RequestInput> {
    return revokeRequest(this, applicationId, key);
  }

  /** The keys that an account has granted, by default the client's own, as a service tells them. */
  sessions(applicationId: bigint, options: ReadOptions = {}): Promise<Session[]> {
    return sessions(this, applicationId, options);
  }

  /** Where a request or a message stands. */
  receipt(id: string, query?: ReceiptQuery): Promise<Receipt> {
    return receiptOf(this, id, query);
  }

  /** Waits until it is no longer queued. It throws if time runs out, or if a freeze strands a request. */
  waitForReceipt(id: string, options?: WaitOptions & Omit<ReceiptQuery, "timeoutMs">): Promise<Receipt> {
    return waitForReceipt(this, id, options);
  }

  /** All that an account has in and around an application, as of one block. */
  position(applicationId: bigint, account: string): Promise<Position> {
    return positionOf(this, applicationId, account);
  }

  /** @deprecated Use `receipt`. */
  status(requestId: string): Promise<RequestStatus> {
    return requestStatus(this, requestId);
  }

  /** @deprecated Use `waitForReceipt`. */
  wait(requestId: string, options?: WaitOptions): Promise<RequestStatus> {
    return waitForOutcome(this, requestId, options);
  }

  /** Queues anybody's signed messages as one request, and pays the minimum fee for each. */
  submitBundle(messages: readonly BundleInput[]): Promise<Submission & { messageIds: string[] }> {
    return submitBundle(this, messages);
  }

  /** @deprecated Use `receipt`. */
  messageStatus(id: string, query?: MessageQuery): Promise<MessageStatus> {
    return messageStatus(this, id, query);
  }

  /** @deprecated Use `waitForReceipt`. */
  waitForMessage(id: string, options?: WaitOptions & Omit<MessageQuery, "timeoutMs">): Promise<MessageStatus> {
    return waitForMessage(this, id, options);
  }

  /** @deprecated Use `describe`. This throws if the registration is not found. */
  async manifest(applicationId: bigint, bounds?: SearchBounds): Promise<Manifest | undefined> {
    await this.application(applicationId);
    return decodeManifest((await this.registrations.find(applicationId, bounds)).config);
  }

  /** What an application has told an account, newest first. */
  notices(applicationId: bigint, account: string, query?: NoticeQuery): Promise<NoticePage> {
    return noticesFor(this, applicationId, account, query);
  }

  /** Each confirmed event once and in order, from a service, for as long as it is read. It resumes by itself. */
  events(applicationId: bigint, options: FollowOptions = {}): AsyncGenerator<FeedEvent> {
    return followEvents(this, applicationId, options);
  }

  /** One page of those. */
  eventPage(applicationId: bigint, options: FeedQuery & ReadOptions = {}): Promise<FeedPage> {
    return eventPage(this, applicationId, options);
  }

  /** Asks an application a question, through a service. */
  query(applicationId: bigint, payload: BytesLike, options: QueryOptions = {}): Promise<QueryAnswer> {
    return query(this, applicationId, payload, options);
  }

  /** The key that the client uses for an account of a confidential application, by default its own. */
  async viewingKey(applicationId: bigint, account?: string): Promise<string> {
    await this.application(applicationId);
    await this.secrecy.requireTerms(applicationId);
    return (await this.secrecy.requireKeys(applicationId, account ?? (await this.signer.getAddress()))).key;
  }

  /** Gives a confidential application the account's viewing key, so that it can be paid. Any sealed request does too. */
  async join(applicationId: bigint, options?: SubmitOptions): Promise<Submission> {
    return this.submit(await keyRequest(this, applicationId, await this.signer.getAddress(), "join"), options);
  }

  /** Makes this client's viewing key the account's, whichever it had. */
  async replaceViewingKey(applicationId: bigint, options?: SubmitOptions): Promise<Submission> {
    return this.submit(await keyRequest(this, applicationId, await this.signer.getAddress(), "replace"), options);
  }

  /** The owner's public word on whether an account may ask for reports. */
  async setAuthority(
    applicationId: bigint,
    account: string,
    isNamed: boolean,
    options?: SubmitOptions,
  ): Promise<Submission> {
    return this.submit(await authorityRequest(this, applicationId, account, isNamed), options);
  }

  /** An authority's request for the balances of one account, or of all. */
  async requestReport(applicationId: bigint, account?: string, options?: SubmitOptions): Promise<Submission> {
    return this.submit(await reportRequest(this, applicationId, account), options);
  }

  /** The answer to that, once it is settled. A large one is fetched from the service, unless its file is given. */
  report(requestId: string, file?: Uint8Array): Promise<Report> {
    return readReport(this, requestId, file);
  }

  /** The queued and parked requests of one sender, oldest first. */
  async openRequests(applicationId: bigint, sender: string): Promise<OpenRequest[]> {
    return openRequests(await this.states.read(applicationId, ["open"]), sender);
  }

  /** An account's settled balances in an application, from the logged diffs. */
  async balances(applicationId: bigint, account: string, onProgress?: Progress): Promise<TokenAmount[]> {
    const balances = await provenBalances(this, await this.states.read(applicationId, ["state"], onProgress), account);
    return Promise.all(
      balances.map(async ({ tokenAddress, amount }) => ({ token: await this.tokens.info(tokenAddress), amount })),
    );
  }

  /** All that is public of an application now, as the text of a snapshot of version 1. */
  async snapshot(applicationId: bigint): Promise<string> {
    return encodeSnapshot((await this.states.snapshot(applicationId)).snapshot);
  }

  /** The same as the bytes of version 2, a part at a time. */
  async snapshotBytes(applicationId: bigint): Promise<Iterable<Uint8Array>> {
    return encodeFrames((await this.states.snapshot(applicationId)).snapshot);
  }

  pendingClaims(payee: string): Promise<TokenAmount[]> {
    return pendingClaims(this, payee);
  }

  claim(options?: ClaimOptions): Promise<ClaimReport> {
    return claim(this, options);
  }

  cancel(requestId: string): Promise<Refund> {
    return cancel(this, requestId);
  }

  refund(requestId: string): Promise<Refund> {
    return refund(this, requestId);
  }

  freeze(applicationId: bigint): Promise<string | undefined> {
    return freeze(this, applicationId);
  }

  /** For the client's own account, unless another is named. */
  async exit(applicationId: bigint, account?: string, onProgress?: Progress): Promise<ExitReport> {
    return exit(this, applicationId, account ?? (await this.signer.getAddress()), onProgress);
  }
}
