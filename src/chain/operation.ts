// A smart wallet's call comes inside a transaction that holds other people's too, and succeeds even if the call fails.
import { Interface, type Log, TransactionReceipt, zeroPadValue } from "ethers";
import { UnknownFateError, reverted } from "./fate";

/** The events of ERC-4337's EntryPoint, which are the same in its versions 0.6 to 0.8. */
const ENTRY_POINT = new Interface([
  "event BeforeExecution()",
  "event UserOperationRevertReason(bytes32 indexed hash, address indexed sender, uint256 nonce, bytes reason)",
  "event UserOperationEvent(bytes32 indexed hash, address indexed sender, address indexed paymaster, uint256 nonce, bool success, uint256 cost, uint256 gasUsed)",
]);

interface Operation {
  /** Its hash, with that of its bundle. */
  id: string;
  logs: Log[];
  success: boolean;
  reason?: string;
}

/** The operations that calls in this process have taken for their own, so that two equal calls do not share one. */
const taken = new Set<string>();
const REMEMBERED = 1_024;

/** The same receipt with only some of its logs. */
export function withLogs(receipt: TransactionReceipt, logs: Log[]): TransactionReceipt {
  return new TransactionReceipt({ ...receipt, logs }, receipt.provider);
}

/**
 * The receipt with only the logs of an account's own ERC-4337 operation, or `undefined` if it has none. It throws if that failed.
 * @param isProof Tells the operation that made the call from the account's others in the bundle.
 */
export function ownOperation(
  receipt: TransactionReceipt,
  account: string,
  isProof: (log: Log) => boolean,
): TransactionReceipt | undefined {
  const all = operationsOf(receipt, account);
  const free = all.filter(({ id }) => !taken.has(id));
  const own =
    free.find(({ success, logs }) => success && logs.some(isProof)) ??
    free.find(({ success }) => !success) ??
    free.at(0);
  if (all.length === 0) return undefined;
  if (own === undefined)
    throw new UnknownFateError({ hash: receipt.hash, from: account }, "", "does not show the call");
  if (own.success && !own.logs.some(isProof)) return withLogs(receipt, own.logs);

  if (taken.add(own.id).size > REMEMBERED) taken.delete(taken.values().next().value as string);
  if (own.success) return withLogs(receipt, own.logs);
  throw reverted(`The operation of ${account} in transaction ${receipt.hash}`, own.reason);
}

/** Any contract can log the same events, so only those of the one that the bundler called count. */
function operationsOf({ to, logs, hash }: TransactionReceipt, account: string): Operation[] {
  const operations: Operation[] = [];
  let next: Pick<Operation, "logs" | "reason"> = { logs: [] };
  for (const log of logs) {
    const event = log.address === to ? ENTRY_POINT.parseLog(log) : null;
    if (event === null) next.logs.push(log);
    else if (event.name === "UserOperationRevertReason") next.reason = event.args.reason as string;
    else {
      if (log.topics[2] === zeroPadValue(account, 32))
        operations.push({ ...next, id: `${hash} ${log.topics[1]}`, success: event.args.success as boolean });
      next = { logs: [] };
    }
  }
  return operations;
}
