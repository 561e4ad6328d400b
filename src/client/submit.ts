import { type BytesLike, type Signer, type TransactionReceipt, dataLength, getAddress, hexlify } from "ethers";
import { UserError, coded } from "../errors";
import { submittedRequests } from "../protocol/events";
import { HEADERS, sealedSize } from "../protocol/sealed/payload";
import { NO_PERMIT, signSponsoredRequest } from "../protocol/typed-data";
import {
  ETH,
  MAX_LIABILITIES,
  MAX_PAYLOAD_SIZE,
  type Permit,
  type SponsoredRequest,
  type SubmittedRequest,
} from "../protocol/types";
import { type Authorization, authorize } from "./allowance";
import type { HubConnection } from "./hub";
import { refuseReserved, requirePayloadRecipient } from "./ledger-payload";
import { refuseOldKey } from "./sealed/own-key";
import { type Seal, sealed } from "./sealed/secrecy";

export interface RequestInput {
  applicationId: bigint;
  /** The deposit. By default there is none. */
  tokenAddress?: string;
  assetAmount?: bigint;
  /** By default the application's minimum fee. */
  maxFeeValue?: bigint;
  payload?: BytesLike;
  /** Leaves the payload public in a confidential application. */
  unsealed?: boolean;
  /** The last timestamp at which a permit or a sponsored request holds. By default an hour from now. */
  deadline?: bigint;
}

export interface SubmitOptions {
  /** Pays the fee and the gas, so that the sender only signs. */
  sponsor?: Signer;
}

/** All that a sponsor needs to submit a request. */
export interface SignedRequest {
  request: SponsoredRequest;
  signature: string;
  permit: Permit;
}

export interface Submission {
  request: SubmittedRequest;
  transactionHash: string;
  authorization: Authorization["method"];
}

type Terms = Omit<SponsoredRequest, "nonce" | "deadline">;

const SIGNATURE_LIFETIME = 3_600n;
const OR_SPONSOR = coded(
  "noCoin",
  "Fund that account. A sponsor can pay the fee and the gas, unless the deposit is ETH.",
);

/** Submits a request from the connection's account, which also pays the fee. */
export async function submit(hub: HubConnection, input: RequestInput): Promise<Submission> {
  const terms = await sealedTerms(hub, input);
  const { applicationId, tokenAddress, assetAmount, maxFeeValue, payload } = terms;
  const value = maxFeeValue + (tokenAddress === ETH ? assetAmount : 0n);
  await hub.requireCoin(value, OR_SPONSOR);

  const { method, permit } = await authorizeDeposit(hub, terms, await deadlineOf(hub, input));
  const args = [applicationId, tokenAddress, assetAmount, maxFeeValue, payload] as const;
  const transaction =
    method === "permit"
      ? hub.endpoint.submitRequestWithPermit.populateTransaction(...args, permit, { value })
      : hub.endpoint.submitRequest.populateTransaction(...args, { value });
  return submission(hub, await hub.send(transaction, tokenAddress), method);
}

/** Signs a request for a sponsor. It sends nothing, unless the deposit's token has no permits and needs an approval. */
export async function signRequest(
  hub: HubConnection,
  input: RequestInput,
): Promise<SignedRequest & Pick<Submission, "authorization">> {
  refuseSponsoredEth(input);
  const terms = await sealedTerms(hub, input);
  const deadline = await deadlineOf(hub, input);
  const request = { ...terms, nonce: await hub.endpoint.nonces(terms.sender), deadline };
  const signature = await signSponsoredRequest(hub.signer, hub.deployment, request);
  // Only now, so that a wallet which cannot sign spends nothing on an approval.
  const { method, permit } = await authorizeDeposit(hub, terms, deadline);
  return { request, signature, permit, authorization: method };
}

/** Submits somebody else's signed request. The connection's account pays the fee and the gas. */
export async function submitSigned(hub: HubConnection, signed: SignedRequest): Promise<Submission> {
  const { request, signature, permit } = signed;
  refuseSponsoredEth(request);
  await requirePayloadRecipient(hub, request.applicationId, request.payload);
  const value = request.maxFeeValue;
  await hub.requireCoin(value, OR_SPONSOR);
  const transaction = hub.endpoint.submitSponsoredRequest.populateTransaction(request, signature, permit, { value });
  return submission(hub, await hub.send(transaction, request.tokenAddress), permit.deadline === 0n ? "none" : "permit");
}

/** Both steps of a sponsored request, where both accounts are at hand. */
export async function submitSponsored(
  hub: HubConnection,
  sponsor: HubConnection,
  input: RequestInput,
): Promise<Submission> {
  // Before the sender spends gas on an approval.
  await sponsor.requireCoin(input.maxFeeValue ?? (await hub.application(input.applicationId)).minFee, OR_SPONSOR);
  const signed = await signRequest(hub, input);
  return { ...(await submitSigned(sponsor, signed)), authorization: signed.authorization };
}

/** The contract's own checks, made here because an approval may go out before it can make them. It seals nothing. */
export async function checkedTerms(hub: HubConnection, input: RequestInput): Promise<Terms & { seal?: Seal }> {
  const { applicationId, assetAmount = 0n } = input;
  const { minFee } = await hub.activeApplication(applicationId);
  const maxFeeValue = input.maxFeeValue ?? minFee;
  const tokenAddress = getAddress(input.tokenAddress ?? ETH);
  const payload = hexlify(input.payload ?? "0x");
  const sender = await hub.signer.getAddress();

  if (assetAmount < 0n) throw new UserError(`The amount ${assetAmount} is negative.`, "Give one above zero.");
  if (maxFeeValue < minFee) await hub.refuse("FeeTooLow", { maxFeeValue, minFee });
  await requireWithin(hub, dataLength(payload), MAX_PAYLOAD_SIZE);
  await requirePayloadRecipient(hub, applicationId, payload);
  if (assetAmount > 0n) await checkDeposit(hub, tokenAddress, assetAmount, sender);
  else if (tokenAddress !== ETH) await hub.refuse("ZeroAmountWithToken", { tokenAddress });
  const seal = input.unsealed ? undefined : await hub.secrecy.sealFor(applicationId, sender, payload);
  await refuseReserved(hub, applicationId, payload);
  if (seal !== undefined) {
    await requireWithin(
      hub,
      dataLength(HEADERS.request) + sealedSize("request", dataLength(payload)),
      MAX_PAYLOAD_SIZE,
    );
    await refuseOldKey(hub, applicationId, sender);
  }
  return { sender, applicationId, tokenAddress, assetAmount, maxFeeValue, payload, seal };
}

async function sealedTerms(hub: HubConnection, input: RequestInput): Promise<Terms> {
  const { seal, ...terms } = await checkedTerms(hub, input);
  return { ...terms, payload: sealed(terms.payload, seal) };
}

export async function requireWithin(hub: HubConnection, size: number, limit: number): Promise<void> {
  if (size > limit) await hub.refuse("PayloadTooLarge", { size: BigInt(size), limit: BigInt(limit) });
}

/** @param sender Who must hold the amount now. A deposit that a bridge will bring has none. */
export async function checkDeposit(
  hub: HubConnection,
  tokenAddress: string,
  amount: bigint,
  sender?: string,
): Promise<void> {
  if (await hub.endpoint.depositsPaused()) await hub.refuse("DepositsPaused");
  if (!(await hub.endpoint.isTokenAllowed(tokenAddress))) await hub.refuse("TokenNotAllowed", { tokenAddress });
  await hub.requireSound(tokenAddress);
  if (tokenAddress === ETH) return;

  if (sender !== undefined) await hub.requireTokens(tokenAddress, sender, amount);
  const { liabilities } = await hub.endpoint.solvency(tokenAddress);
  if (liabilities + amount > MAX_LIABILITIES) await hub.refuse("DepositTooLarge", { tokenAddress, amount });
}

/** The contract would take the deposit out of the sponsor's `msg.value` and credit it to the sender. */
export function refuseSponsoredEth({ tokenAddress = ETH, assetAmount = 0n }: RequestInput): void {
  if (tokenAddress !== ETH || assetAmount === 0n) return;
  throw new UserError(
    "An ETH deposit cannot be sponsored: the sponsor would pay the deposit too.",
    coded("sponsoredEth", "Send it without a sponsor. To give ETH to another account, name it as the beneficiary."),
  );
}

async function authorizeDeposit(hub: HubConnection, terms: Terms, deadline: bigint): Promise<Authorization> {
  const { tokenAddress, assetAmount: amount } = terms;
  if (tokenAddress === ETH) return { method: "none", permit: NO_PERMIT };
  return authorize(hub, { tokenAddress, spender: hub.deployment.address, amount }, deadline);
}

async function deadlineOf(hub: HubConnection, { deadline }: RequestInput): Promise<bigint> {
  return deadline ?? (await chainTime(hub)) + SIGNATURE_LIFETIME;
}

/** In seconds since 1970. An idle chain's last block is old, and a test chain's clock may be ahead. */
export async function chainTime({ provider }: HubConnection): Promise<bigint> {
  const latest = await provider.getBlock("latest");
  return BigInt(Math.max(latest?.timestamp ?? 0, Math.floor(Date.now() / 1000)));
}

function submission(
  hub: HubConnection,
  receipt: TransactionReceipt,
  authorization: Submission["authorization"],
): Submission {
  const [request] = submittedRequests(hub.deployment.address, receipt.logs);
  hub.states.met.set(request.id, { request, blockNumber: receipt.blockNumber });
  return { request, transactionHash: receipt.hash, authorization };
}
