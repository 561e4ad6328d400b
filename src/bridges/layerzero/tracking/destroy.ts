import { Contract, ZeroHash } from "ethers";
import { UserError } from "../../../errors";
import { ENDPOINT_ABI } from "./chains";
import { type Contents, contentsOf } from "./contents";
import { receiverOf } from "./messages";
import type { Progress } from "./progress";
import { blockedError, requireBody } from "./retry";

export type Destruction = "skip" | "nilify" | "burn" | "clear";

export interface DestructionPlan {
  /** What would be lost, in sentences. */
  loss: string;
  /** The one account that may send `call`. */
  delegate: string;
  call: { to: string; data: string };
}

const DELEGATES = ["function delegates(address oApp) view returns (address)"];

const CONSEQUENCES: Record<Contents["kind"], string> = {
  tokens: "The tokens have left their sender, and nothing refunds them.",
  command: "Its fee is not refunded. The user's funds stay where they are, and the command can be sent again.",
  read: "Its fee is not refunded. The read can be sent again.",
  unknown: "Whatever it carries is not refunded.",
};

/** Checks that a message's state allows one of the endpoint's four ways to be rid of it, and builds the call. */
export async function planDestruction(action: Destruction, progress: Progress): Promise<DestructionPlan> {
  const { chain, message, state, ended, composes, cached, released } = progress;
  if (ended !== undefined) {
    if (cached && !released) {
      throw new UserError("The message was delivered, and Stargate's pool holds its funds.", "Run message:retry.");
    }
    const composing = composes.some(({ delivered }) => delivered === undefined);
    const remedy = composing ? "Its compose message can only be retried: run message:retry." : "Nothing is left to do.";
    throw new UserError(`The message was ${state} already.`, remedy);
  }
  const data = ENDPOINT_ABI.encodeFunctionData(action, [receiverOf(message), ...argumentsOf(action, progress)]);
  const delegate = (await new Contract(chain.endpoint, DELEGATES, chain.provider).delegates(
    receiverOf(message),
  )) as string;

  const { kind, summary } = await contentsOf(chain, message);
  const fate = action === "nilify" ? "cannot be delivered unless its DVNs verify it again" : "can never be delivered";
  const loss = `Nonce ${message.nonce}, with ${summary}, then ${fate}. ${CONSEQUENCES[kind]}`;
  return { loss, delegate, call: { to: chain.endpoint, data } };
}

function argumentsOf(action: Destruction, progress: Progress): unknown[] {
  const { message, state, payloadHash, firstGap, lazyNonce } = progress;
  const { srcEid, sender, nonce } = message;
  const held = payloadHash !== ZeroHash;
  if (!held && (action === "burn" || action === "clear")) {
    throw new UserError(`The message is not committed, so there is nothing to ${action}.`, "Use message:skip.");
  }
  if (state === "nilified" && action !== "burn") {
    throw new UserError("The message is nilified already, and blocks nothing.", "message:burn makes that final.");
  }

  switch (action) {
    case "skip":
      if (held) {
        const remedy = "Deliver it with message:retry, or destroy it with message:clear.";
        throw new UserError("The message is committed, so it blocks nothing and cannot be skipped.", remedy);
      }
      if (nonce !== firstGap) throw blockedError(progress);
      return [srcEid, sender, nonce];
    case "nilify":
      return [srcEid, sender, nonce, payloadHash];
    case "burn":
      if (nonce <= lazyNonce) return [srcEid, sender, nonce, payloadHash];
      throw new UserError(
        "LayerZero burns a message only once a later one has been delivered or skipped.",
        state === "nilified" ? "Wait for one. This one blocks nothing meanwhile." : "Use message:clear.",
      );
    case "clear":
      if (state === "blocked") throw blockedError(progress);
      return [message, message.guid, requireBody(message)];
  }
}
