import { NodeError } from "../chain/failures";
import type { WaitOptions } from "../chain/waiting";
import { UserError } from "../errors";
import type { HubConnection } from "./hub";
import { remembered } from "./relay/memory";
import { type MessageQuery, type MessageStatus, messageStatus, waitForMessage } from "./relay/status";
import { type RequestStatus, requestStatus, waitForOutcome } from "./requests";

/**
 * Where a request or a signed message stands, by the chain's word. Each has a `state` and `withdrawals`, and may have
 * a `result`, `notices` or a `reason`. `sealed` is set in place of what no key at hand opens.
 */
export type Receipt = {
  id: string;
  applicationId: bigint;
  /** Absent if it is a message that stays sealed. */
  sender?: string;
  /** What it has cost so far, in the hub's coin. A message costs its sender nothing. */
  fee: bigint;
} & (({ kind: "request" } & RequestStatus) | ({ kind: "message" } & MessageStatus));

export function receiptFrom(status: RequestStatus | MessageStatus): Receipt {
  if ("message" in status) return { kind: "message", applicationId: status.message.applicationId, fee: 0n, ...status };
  const { id, applicationId, sender } = status.request;
  return { kind: "request", id, applicationId, sender, ...status };
}

export interface ReceiptQuery extends MessageQuery {
  /** Saves a search, if it is known. */
  kind?: Receipt["kind"];
}

const isNotFound = (error: unknown): boolean => error instanceof UserError && !(error instanceof NodeError);

/** The two kinds of id look alike. If it is neither, the error is the request's. */
export async function receiptOf(
  hub: HubConnection,
  id: string,
  { kind, ...query }: ReceiptQuery = {},
): Promise<Receipt> {
  const isOwn = async (): Promise<boolean> =>
    (await remembered(hub, id.toLowerCase())).some((known) => known.id === id.toLowerCase());
  if (kind === "message" || (kind === undefined && (await isOwn())))
    return receiptFrom(await messageStatus(hub, id, query));
  try {
    return receiptFrom(await requestStatus(hub, id));
  } catch (error) {
    if (kind === "request" || !isNotFound(error)) throw error;
    return messageStatus(hub, id, query).then(receiptFrom, (other: unknown) => {
      throw isNotFound(other) ? error : other;
    });
  }
}

export async function waitForReceipt(
  hub: HubConnection,
  id: string,
  options: WaitOptions & Omit<ReceiptQuery, "timeoutMs"> = {},
): Promise<Receipt> {
  const kind = options.kind ?? (await receiptOf(hub, id, { ...options, timeoutMs: undefined })).kind;
  return receiptFrom(await (kind === "request" ? waitForOutcome : waitForMessage)(hub, id, options));
}
