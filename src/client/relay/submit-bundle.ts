import { hexlify } from "ethers";
import { UserError } from "../../errors";
import { encodeBundle, unopened } from "../../protocol/bundle";
import { type SignedMessage, tagOf } from "../../protocol/message";
import { sealedMessageId } from "../../protocol/sealed/message";
import { decodeEnvelope } from "../../protocol/sealed/payload";
import type { HubConnection } from "../hub";
import { type Submission, submit } from "../submit";
import { identityOf } from "./bundles";

/** A sealed message needs only these two fields, and nothing else of it is sent. */
export type BundleInput = SignedMessage | { applicationId: bigint; sealed: string };

/** Queues anybody's signed messages as one request. The connection's account pays the minimum fee for each. */
export async function submitBundle(
  hub: HubConnection,
  given: readonly BundleInput[],
): Promise<Submission & { messageIds: string[] }> {
  const messages = given.map((each): SignedMessage & { sealed?: string } =>
    "sealed" in each && each.sealed ? unopened(each.applicationId, hexlify(each.sealed)) : (each as SignedMessage),
  );
  const messageIds = messages.map((message, i) => {
    const id = message.sealed ? sealedMessageId(message.sealed) : identityOf(hub.deployment, message)?.id;
    if (id === undefined) throw new UserError(`Message ${i} has no valid signature.`, "Leave it out.");
    if (message.applicationId === messages[0].applicationId) return id;
    throw new UserError(`Message ${i} is for another application than the first.`, "Make a bundle for each.");
  });
  const payload = encodeBundle(messages.map((message, i) => ({ ...message, tag: tagOf(messageIds[i]) })));
  const { applicationId } = messages[0];
  const { minFee } = await hub.activeApplication(applicationId);
  if ((await hub.registrations.describe(applicationId)).takesMessages === false) {
    throw new UserError(
      `Application ${applicationId} takes no messages.`,
      "Only a ledger or one with a manifest does.",
    );
  }
  if (messages.some(({ sealed }) => sealed)) await hub.secrecy.requireTerms(applicationId);
  const exposed = messages.findIndex((each) => decodeEnvelope(each.payload) !== undefined);
  if (exposed >= 0) {
    throw new UserError(`Message ${exposed} would publish a viewing key.`, "Sign another, and seal it.");
  }
  const maxFeeValue = minFee * BigInt(messages.length);
  return { ...(await submit(hub, { applicationId, payload, maxFeeValue })), messageIds };
}
