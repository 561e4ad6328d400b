import type { Log, TransactionReceipt } from "ethers";
import type { TokenAmount } from "../../client/claims";
import { type ContractError, explainError } from "../../client/explain";
import type { HubConnection } from "../../client/hub";
import { decodeApplicationEvent } from "../../protocol/events";
import type { SubmittedRequest } from "../../protocol/types";
import { IGateway__factory } from "../../typechain";
import "./reverts";

/** What one delivery did on the hub. Remote addresses are the bridge's bytes, in hex. */
export interface Delivery {
  transactionHash: string;
  /** The remote account that it was for. */
  account: string;
  /** A command without an asset brings 0 ETH. */
  arrived: TokenAmount;
  /** The ETH that came with it besides. */
  value: bigint;
  /** Why the command did nothing. What arrived is then in the account. */
  failure?: ContractError;
  /** The request that it queued. */
  request?: SubmittedRequest;
  /** What the float took for that request's fee. */
  floatCost?: TokenAmount;
  cancelledRequestId?: string;
  /** The return address that it set. */
  returnAddress?: string;
  /** The recovery address that it named, which is zero if it took one away. */
  recoveryAddress?: string;
  /** Whether it stopped strangers' trips home, or allowed them. */
  tripsStopped?: boolean;
  sentHome?: TokenAmount & { returnAddress: string };
  paidOut?: TokenAmount & { recipient: string };
  /** Every contract's logs from the delivery's start, among which a bridge finds its own. */
  logs: Log[];
}

interface GatewayEventArgs {
  account: string;
  tokenAddress: string;
  amount: bigint;
  value: bigint;
  cost: bigint;
  reason: string;
  returnAddress: string;
  recipient: string;
  recoveryAddress: string;
  stopped: boolean;
}

const gatewayInterface = IGateway__factory.createInterface();
const DELIVERED = gatewayInterface.getEvent("Delivered").topicHash;

/**
 * Reads the last delivery to `gateway` in a hub transaction, or returns `undefined` if it made none.
 * A bridge's own errors are explained once its table is loaded, such as src/bridges/layerzero/reverts.ts.
 * @param before Where a transaction may hold several: the index of the log with which the bridge ends the one wanted.
 */
export async function readDelivery(
  hub: Pick<HubConnection, "tokens" | "deployment"> & Partial<Pick<HubConnection, "states">>,
  gateway: string,
  receipt: Pick<TransactionReceipt, "hash" | "logs">,
  before = Infinity,
): Promise<Delivery | undefined> {
  const earlier = receipt.logs.filter(({ index }) => index < before);
  const start = earlier.filter((log) => isFrom(log, gateway) && log.topics[0] === DELIVERED).at(-1);
  if (start === undefined) return undefined;

  const amountOf = async (token: string, amount: bigint): Promise<TokenAmount> => ({
    token: await hub.tokens.info(token),
    amount,
  });
  const { account, tokenAddress, amount, value } = parse(start).args;
  const logs = earlier.filter(({ index }) => index >= start.index);
  const arrived = await amountOf(tokenAddress, amount);
  const delivery: Delivery = { transactionHash: receipt.hash, account, arrived, value, logs };

  for (const { name, args } of logs.filter((log) => isFrom(log, gateway)).map(parse)) {
    if (args.account !== account) continue;
    if (name === "ReturnAddressSet") delivery.returnAddress = args.returnAddress;
    if (name === "RecoveryAddressSet") delivery.recoveryAddress = args.recoveryAddress;
    if (name === "TripsStoppedSet") delivery.tripsStopped = args.stopped;
    if (name === "FeeAdvanced") delivery.floatCost = await amountOf(args.tokenAddress, args.cost);
    if (name === "SentHome") {
      delivery.sentHome = { ...(await amountOf(args.tokenAddress, args.amount)), returnAddress: args.returnAddress };
    }
    if (name === "PaidOut") {
      delivery.paidOut = { ...(await amountOf(args.tokenAddress, args.amount)), recipient: args.recipient };
    }
    if (name === "CommandFailed") {
      // A command with no asset may be about any token, so its amounts stay in base units.
      const context = { tokens: hub.tokens, tokenAddress: amount === 0n ? undefined : tokenAddress };
      const revert = { data: args.reason, message: "The command reverted." };
      delivery.failure = (await explainError(revert, context)) as ContractError;
    }
  }
  for (const event of logs.filter((log) => isFrom(log, hub.deployment.address)).map(decodeApplicationEvent)) {
    if (event?.name === "RequestSubmitted" && event.request.sender === account) delivery.request ??= event.request;
    if (event?.name === "RequestRefunded") delivery.cancelledRequestId ??= event.requestId;
  }
  const { request } = delivery;
  // This spares the client a search for the request.
  if (request !== undefined) hub.states?.met.set(request.id, { request, blockNumber: start.blockNumber });
  return delivery;
}

const isFrom = (log: Log, address: string): boolean => log.address.toLowerCase() === address.toLowerCase();

function parse(log: Log): { name?: string; args: GatewayEventArgs } {
  const event = gatewayInterface.parseLog(log);
  return { name: event?.name, args: (event?.args.toObject() ?? {}) as GatewayEventArgs };
}
