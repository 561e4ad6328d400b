// What the tasks say of messages and bundles.
import type { EndpointClient, MessageStatus, RequestStatus } from "../../../src/client";
import { bundleEntries, identityOf } from "../../../src/client/relay/bundles";
import { isShut } from "../../../src/client/relay/sealed";
import { sealedMessageId } from "../../../src/protocol/sealed/message";
import { formatTime } from "../../../src/input/values";
import { accountFlag, appFlag, hubHints, reportEffects, reportOutcome, suggestClaim } from "../../actions/shared";
import type { TaskContext } from "../../runtime/context";

/** A sealed message does not say whose it is. The account's wallet is asked only if one is met. */
export async function viewerOf({ account }: { account?: string }, context: TaskContext): Promise<string | undefined> {
  const chain = await context.chain();
  return account === undefined ? chain.accounts.at(0) : chain.address(account);
}

/** What is signed, as far as it is known. A sealed message's payload is the application's, without the viewing key. */
function fieldsOf(message: MessageStatus["message"]): object {
  const { nonce, deadline, payload, order } = message;
  return isShut(message) ? { sealed: true } : { nonce, deadline, payload, order };
}

/** Prints where a message stands, and returns the same for `toJson`. */
export async function reportMessage(
  context: TaskContext,
  client: EndpointClient,
  status: MessageStatus,
): Promise<object> {
  const { id, sender, state, requestId, message } = status;
  const { applicationId, deadline } = message;
  const waits = state === "queued" && !isShut(message) ? `. A bundle can bring it until ${formatTime(deadline)}` : "";
  context.out.line(`Message ${id}: ${state}${requestId ? `, in bundle ${requestId}` : waits}.`);
  if (isShut(message)) {
    context.out.line("It is sealed. To read it, name its sender with --account, and give --viewing-key if need be.");
  }
  const effects = await reportEffects(context, client, status);
  return { messageId: id, applicationId, sender, ...fieldsOf(message), state, requestId, ...effects };
}

export async function suggestAfterMessage(context: TaskContext, status: MessageStatus): Promise<void> {
  const { id, sender, state, withdrawals, message } = status;
  const chain = await context.chain();
  const whose = message.sealed && sender ? accountFlag("account", sender, chain) : "";
  if (state === "queued") context.next(`status --message ${id}${appFlag(message.applicationId)}${whose}`);
  else if (withdrawals.length > 0) await suggestClaim(context, withdrawals[0].receiver);
  else if (sender) context.next(hubHints(chain).balances(message.applicationId, sender));
}

/** `reportOutcome`, with the fate of each message if the request is a bundle. */
export async function reportRequest(
  context: TaskContext,
  client: EndpointClient,
  status: RequestStatus,
  account?: string,
): Promise<object> {
  const entries = await bundleEntries(client, status, account);
  if (entries.length === 0) return reportOutcome(context, client, status);
  const whole = await reportOutcome(context, client, { ...status, result: undefined, withdrawals: [] });
  const messages: { withdrawals: object[] }[] = [];
  for (const entry of entries) {
    const { fate, message } = entry;
    const identity = fate === "badSignature" ? undefined : identityOf(client.deployment, message);
    const { id, sender } = identity ?? { id: message.sealed && sealedMessageId(message.sealed) };
    const whose = sender === undefined ? "(sealed)" : `from ${sender}`;
    const name = id === undefined ? "A message that is not validly signed" : `Message ${id} ${whose}`;
    context.out.line(`${name}: ${fate ?? (status.state === "queued" ? "queued" : "not run")}.`);
    const effects = await reportEffects(context, client, entry);
    messages.push({ ...{ messageId: id, sender, ...fieldsOf(message), fate }, ...effects });
  }
  return { ...whole, result: status.result, withdrawals: messages.flatMap((each) => each.withdrawals), messages };
}
