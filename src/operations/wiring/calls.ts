import { type JsonRpcApiProvider, JsonRpcSigner } from "ethers";
import { explainError } from "../../client/explain";
import { revertDataOf } from "../../chain/failures";
import { transact } from "../../chain/send";
import { UserError, messageOf } from "../../errors";
import { type AdminCall, actionFor, rehearse } from "../admin/calls";
import type { PlannedCall } from "./types";

export type RoutedCall = PlannedCall & AdminCall;

/** ZetaChain's links and assets are set once, and so is an OFT's listing. Only a new owner can give ownership back. */
export const isPermanent = ({ setting }: PlannedCall): boolean =>
  /^(router|receiver|owner|asset \d+)$|listing/.test(setting);

export const describeCall = ({ setting, contract, site }: PlannedCall): string =>
  `${contract} on ${site.name}: ${setting}`;

/** Holds back whatever would overtake a proposed call, such as a peer ahead of its DVNs. */
export function routeCalls(calls: PlannedCall[]): RoutedCall[] {
  const previous = new Map<string, RoutedCall>();
  return calls.map((call) => {
    const key = `${call.site.name} ${call.contract}`;
    const last = previous.get(key);
    let action = actionFor(call.site, call.from);
    if (last?.action === "wait" || (last?.action === "propose" && last.from !== call.from)) action = "wait";
    const routed = { ...call, action, description: `${describeCall(call)} becomes ${call.wanted}` };
    previous.set(key, routed);
    return routed;
  });
}

/** Tries every call without sending it, so that a bad one stops the run before the first transaction. */
export async function rehearseCalls(calls: PlannedCall[]): Promise<void> {
  for (const call of calls) {
    try {
      await rehearse(call);
    } catch (error) {
      if (revertDataOf(error) === undefined) throw error;
      throw new UserError(
        `${describeCall(call)} cannot be set to ${call.wanted}. ${messageOf(await explainError(error))}`,
        "Mend the config. Nothing was sent.",
        { cause: error },
      );
    }
  }
}

/** Sends the calls that we have a key for, each after the one before it is mined, and notes their hashes. */
export async function sendCalls(calls: RoutedCall[], onSent?: (call: RoutedCall) => void): Promise<void> {
  const ours = calls.filter(({ action }) => action === "send");
  for (const call of new Map(ours.map((each) => [`${each.site.name} ${each.from}`, each])).values()) {
    await refusePending(call);
  }
  for (const call of ours) {
    const { site, from, to, data } = call;
    const signer = new JsonRpcSigner(site.provider as JsonRpcApiProvider, from);
    call.transactionHash = (await transact(site.provider, signer, { to, data })).hash;
    onSent?.(call);
  }
}

/** The plan was made from mined state, so it would repeat what an interrupted run left pending. */
async function refusePending({ site, from }: PlannedCall): Promise<void> {
  const pending = await site.provider.getTransactionCount(from, "pending");
  if (pending <= (await site.provider.getTransactionCount(from, "latest"))) return;
  throw new UserError(`${from} has a pending transaction on ${site.name}.`, "Run wire again once it is mined.");
}
