import { UserError } from "../../errors";
import { encodeBundle } from "../../protocol/bundle";
import { type SignedMessage, tagOf } from "../../protocol/message";
import type { HubConnection } from "../hub";
import { type Submission, submit } from "../submit";
import { identityOf, takesMessages } from "./bundles";

/** Queues anybody's signed messages as one request. The connection's account pays the minimum fee for each. */
export async function submitBundle(
  hub: HubConnection,
  messages: readonly SignedMessage[],
): Promise<Submission & { messageIds: string[] }> {
  const messageIds = messages.map((message, i) => {
    const id = identityOf(hub.deployment, message)?.id;
    if (id === undefined) throw new UserError(`Message ${i} has no valid signature.`, "Leave it out.");
    if (message.applicationId === messages[0].applicationId) return id;
    throw new UserError(`Message ${i} is for another application than the first.`, "Make a bundle for each.");
  });
  const payload = encodeBundle(messages.map((message, i) => ({ ...message, tag: tagOf(messageIds[i]) })));
  const { applicationId } = messages[0];
  const { minFee } = await hub.activeApplication(applicationId);
  if (!(await takesMessages(hub, applicationId))) {
    throw new UserError(
      `Application ${applicationId} takes no messages.`,
      "Only a ledger or one with a manifest does.",
    );
  }
  const maxFeeValue = minFee * BigInt(messages.length);
  return { ...(await submit(hub, { applicationId, payload, maxFeeValue })), messageIds };
}
