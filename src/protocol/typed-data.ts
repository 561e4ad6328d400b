import { type Signer, type TypedDataDomain, TypedDataEncoder, type TypedDataField, ZeroHash } from "ethers";
import { signTyped } from "./signing";
import type { EndpointId, Permit, Request, SponsoredRequest, StateUpdate } from "./types";

type Types = Record<string, TypedDataField[]>;

export const fields = (types: Record<string, string>): TypedDataField[] =>
  Object.entries(types).map(([name, type]) => ({ name, type }));

const REQUEST = TypedDataEncoder.from({
  Request: fields({
    applicationId: "uint64",
    index: "uint64",
    sender: "address",
    feePayer: "address",
    tokenAddress: "address",
    assetAmount: "uint256",
    maxFeeValue: "uint256",
    submittedAt: "uint64",
    payloadHash: "bytes32",
  }),
});

const SPONSORED_REQUEST: Types = {
  SponsoredRequest: fields({
    sender: "address",
    applicationId: "uint64",
    tokenAddress: "address",
    assetAmount: "uint256",
    maxFeeValue: "uint256",
    payload: "bytes",
    nonce: "uint256",
    deadline: "uint256",
  }),
};

const STATE_UPDATE: Types = {
  StateUpdate: fields({
    applicationId: "uint64",
    firstIndex: "uint64",
    previousRoot: "bytes32",
    newRoot: "bytes32",
    settlements: "Settlement[]",
    diff: "bytes",
  }),
  Settlement: fields({
    requestId: "bytes32",
    outcome: "uint8",
    fee: "uint256",
    result: "bytes",
    withdrawals: "Withdrawal[]",
  }),
  Withdrawal: fields({ tokenAddress: "address", receiver: "address", amount: "uint256" }),
};

/** Stands in for a permit where an approval, or nothing, is needed. */
export const NO_PERMIT: Permit = { deadline: 0n, v: 0, r: ZeroHash, s: ZeroHash };

export function endpointDomain({ chainId, address }: EndpointId): TypedDataDomain {
  return { name: "ProcessorEndpoint", version: "1", chainId, verifyingContract: address };
}

export function requestId(request: Request): string {
  return REQUEST.hash(request);
}

export function stateUpdateDigest(endpoint: EndpointId, update: StateUpdate): string {
  return TypedDataEncoder.hash(endpointDomain(endpoint), STATE_UPDATE, signedForm(update));
}

export function signStateUpdate(
  signer: Pick<Signer, "signTypedData">,
  endpoint: EndpointId,
  update: StateUpdate,
): Promise<string> {
  return signTyped(signer, endpointDomain(endpoint), STATE_UPDATE, signedForm(update));
}

export function sponsoredRequestDigest(endpoint: EndpointId, sponsored: SponsoredRequest): string {
  return TypedDataEncoder.hash(endpointDomain(endpoint), SPONSORED_REQUEST, sponsored);
}

export function signSponsoredRequest(
  signer: Pick<Signer, "signTypedData">,
  endpoint: EndpointId,
  sponsored: SponsoredRequest,
): Promise<string> {
  return signTyped(signer, endpointDomain(endpoint), SPONSORED_REQUEST, sponsored);
}

function signedForm(update: StateUpdate): Record<string, unknown> {
  return {
    ...update,
    settlements: update.settlements.map(({ request, ...verdict }) => ({ requestId: requestId(request), ...verdict })),
  };
}
