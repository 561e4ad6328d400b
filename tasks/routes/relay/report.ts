// What the tasks say of messages and bundles.
import type { EndpointClient, MessageStatus, RequestStatus } from "../../../src/client";
import { bundleEntries, identityOf } from "../../../src/client/relay/bundles";
import { formatTime } from "../../../src/input/values";
import { appFlag, hubHints, reportEffects, reportOutcome, suggestClaim } from "../../actions/shared";
import type { TaskContext } from "../../runtime/context";

/** Prints where a message stands, and returns the same for `toJson`. */
export async function reportMessage(
  context: TaskContext,
  client: EndpointClient,
  status: MessageStatus,
): Promise<object> {
  const { id, sender, state, requestId, message } = status;
  const { applicationId, nonce, deadline, payload } = message;
  const waits = state === "queued" ? `. A bundle can bring it until ${formatTime(deadline)}` : "";
  context.out.line(`Message ${id}: ${state}${requestId ? `, in bundle ${requestId}` : waits}.`);
  const effects = await reportEffects(context, client, status);
  return { messageId: id, applicationId, sender, nonce, deadline, payload, state, requestId, ...effects };
}

export async function suggestAfterMessage(context: TaskContext, status: MessageStatus): Promise<void> {
  const { id, sender, state, withdrawals, message } = status;
  if (state === "queued") context.next(`status --message ${id}${appFlag(message.applicationId)}`);
  else if (withdrawals.length > 0) await suggestClaim(context, withdrawals[0].receiver);
  else context.next(hubHints(await context.chain()).balances(message.applicationId, sender));
}

/** `reportOutcome`, with the fate of each message if the request is a bundle. */
export async function reportRequest(
  context: TaskContext,
  client: EndpointClient,
  status: RequestStatus,
): Promise<object> {
  const entries = await bundleEntries(client, status);
  if (entries.length === 0) return reportOutcome(context, client, status);
  const whole = await reportOutcome(context, client, { ...status, result: undefined, withdrawals: [] });
  const messages: { withdrawals: object[] }[] = [];
  for (const entry of entries) {
    const { fate, message } = entry;
    const { id, sender } = (fate === "badSignature" ? undefined : identityOf(client.deployment, message)) ?? {};
    const name = id === undefined ? "A message that is not validly signed" : `Message ${id} from ${sender}`;
    context.out.line(`${name}: ${fate ?? (status.state === "queued" ? "queued" : "not run")}.`);
    const effects = await reportEffects(context, client, entry);
    const { nonce, deadline, payload } = message;
    messages.push({ ...{ messageId: id, sender, nonce, deadline, payload, fate }, ...effects });
  }
  return { ...whole, result: status.result, withdrawals: messages.flatMap((each) => each.withdrawals), messages };
}
