import { ZeroAddress } from "ethers";

// These mirror contracts/interfaces/Types.sol, which documents each field. Addresses are checksummed, bytes are hex.

/** The token address of the chain's native coin. */
export const ETH = ZeroAddress;

export const MAX_PAYLOAD_SIZE = 16 * 1024;

/** The most that the endpoint can owe of one asset. */
export const MAX_LIABILITIES = 2n ** 120n - 1n;

export enum Outcome {
  Completed,
  Failed,
  Parked,
  Cancelled,
}

export interface Request {
  applicationId: bigint;
  index: bigint;
  sender: string;
  feePayer: string;
  tokenAddress: string;
  assetAmount: bigint;
  maxFeeValue: bigint;
  submittedAt: bigint;
  payloadHash: string;
}

/** A request with all that its event logged. It can be passed wherever the contract takes a `Request`. */
export interface SubmittedRequest extends Request {
  id: string;
  payload: string;
}

export interface Withdrawal {
  tokenAddress: string;
  receiver: string;
  amount: bigint;
}

export interface Settlement {
  request: Request;
  outcome: Outcome;
  fee: bigint;
  result: string;
  withdrawals: Withdrawal[];
}

export interface StateUpdate {
  applicationId: bigint;
  firstIndex: bigint;
  previousRoot: string;
  newRoot: string;
  settlements: Settlement[];
  diff: string;
}

export interface SponsoredRequest {
  sender: string;
  applicationId: bigint;
  tokenAddress: string;
  assetAmount: bigint;
  maxFeeValue: bigint;
  payload: string;
  nonce: bigint;
  deadline: bigint;
}

export interface Permit {
  deadline: bigint;
  v: number;
  r: string;
  s: string;
}

/** Which endpoint a signature is for. */
export interface EndpointId {
  chainId: bigint;
  address: string;
}

export interface EndpointDeployment extends EndpointId {
  /** A block from before the endpoint's first log. */
  startBlock: number;
}
