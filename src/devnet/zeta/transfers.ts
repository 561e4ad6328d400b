import { type Log, type Result, ZeroAddress, getAddress } from "ethers";
import { ETH } from "../../protocol/types";
import { ZETA } from "../../operations/networks/devnet";
import { ARTIFACTS } from "./artifacts";
import type { Zrc20 } from "./protocol";

/** What ZetaChain calls a cross-chain transaction. One end is ZetaChain, and the other is the asset's chain. */
export interface Transfer {
  /** Whether it sets out from ZetaChain. */
  outgoing: boolean;
  /** Without an amount, the gas coin of the other chain. */
  asset: Zrc20;
  amount: bigint;
  /** Bytes in hex. On Bitcoin and Solana they spell the address in UTF-8. */
  sender: string;
  receiver: string;
  /** Left out, nothing is called. */
  message?: string;
  /** Of an outgoing transfer. */
  gasLimit?: bigint;
  isArbitraryCall?: boolean;
  /** Left out, it is the sender. */
  revertAddress?: string;
  callOnRevert: boolean;
  onRevertGasLimit: bigint;
  revertMessage: string;
  abortAddress?: string;
  /** The transaction that started it, if the devnet runs that chain. */
  transactionHash?: string;
}

export interface Conclusion {
  transfer: Transfer;
  /** Stranded is an abort with no address, or of a paused or capped ZRC-20: only ZetaChain's administrators can refund it. */
  status: "delivered" | "reverted" | "aborted" | "stranded";
  /** What was left to deliver, give back or abort. The difference went to the gas of the revert. */
  amount: bigint;
  /** Why it was not delivered. */
  reason?: string;
  /** The transaction that ended it, if the devnet runs that chain. */
  transactionHash?: string;
}

/** A payment that ZetaChain would make on a chain that the devnet does not run. */
export interface ForeignPayment {
  chainId: number;
  address: string;
  amount: bigint;
}

const INBOUND_EVENTS = ["Deposited", "DepositedAndCalled", "Called"];
const OUTBOUND_EVENTS = ["Withdrawn", "WithdrawnAndCalled", "Called"];

/** The transfer that a log of a connected chain's gateway starts, if it does. */
export function inboundOf(log: Log, chainId: number, assets: readonly Zrc20[]): Transfer | undefined {
  const event = log.address === ZETA.gateway ? ARTIFACTS.gatewayEvm.abi.parseLog(log) : null;
  if (event === null || !INBOUND_EVENTS.includes(event.name)) return undefined;
  const { sender, receiver, payload, amount = 0n, asset: token = ETH } = event.args.toObject() as Logged;
  const asset = assets.find((each) => each.chainId === chainId && each.token === token);
  const message = event.name === "Deposited" ? undefined : payload;
  return asset && { outgoing: false, asset, amount, sender, receiver, message, ...common(event.args, log) };
}

/** The same for ZetaChain's own gateway. The node ignores a token that is not one of its ZRC-20s. */
export function outboundOf(log: Log, assets: readonly Zrc20[]): Transfer | undefined {
  const event = log.address === ZETA.gateway ? ARTIFACTS.gatewayZevm.abi.parseLog(log) : null;
  if (event === null || !OUTBOUND_EVENTS.includes(event.name)) return undefined;
  const { sender, receiver, zrc20, value: amount = 0n, ...logged } = event.args.toObject() as Logged;
  const asset = assets.find(({ address }) => address === zrc20);
  const message = event.name === "Withdrawn" ? undefined : logged.message;
  const [gasLimit, isArbitraryCall] = event.args.callOptions as [bigint, boolean];
  const call = { message, gasLimit, isArbitraryCall };
  return asset && { outgoing: true, asset, amount, sender, receiver, ...call, ...common(event.args, log) };
}

interface Logged {
  sender: string;
  receiver: string;
  payload: string;
  message: string;
  zrc20: string;
  asset?: string;
  amount?: bigint;
  value?: bigint;
}

type Common =
  "revertAddress" | "callOnRevert" | "abortAddress" | "revertMessage" | "onRevertGasLimit" | "transactionHash";

function common(args: Result, { transactionHash }: Log): Pick<Transfer, Common> {
  const options = (args.revertOptions as Result).toObject() as Required<Pick<Transfer, Common>>;
  const unlessZero = (address: string): string | undefined =>
    address === ZeroAddress ? undefined : getAddress(address);
  const addresses = {
    revertAddress: unlessZero(options.revertAddress),
    abortAddress: unlessZero(options.abortAddress),
  };
  return { ...options, ...addresses, transactionHash };
}
