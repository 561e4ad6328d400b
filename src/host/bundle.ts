// Running the messages of a bundle.
import {
  type BundledMessage,
  type Fate,
  type MessageOutcome,
  decodeBundle,
  encodeOutcomes,
  isBundle,
} from "../protocol/bundle";
import { type Message, tagOf } from "../protocol/message";
import { asSigned, messageIn } from "../protocol/sealed/message";
import { HEADERS, startsWith } from "../protocol/sealed/payload";
import { ETH, Outcome, type Withdrawal } from "../protocol/types";
import type { Step } from "./decision";
import type { Effects, Environment, QueuedRequest } from "./execution";
import { takesMessages } from "./program";
import type { Identifier, Identity } from "./signatures";
import { type LeafReader, type Writes, merge, nonceId, overlay } from "./state";

export interface BundleEnvironment extends Environment {
  identify: Identifier;
  /** In place of `runRequest`, when an update is planned: one that remembers. */
  run?: (request: QueuedRequest, state: LeafReader, environment: Environment) => Effects;
}

type Opener = Pick<BundleEnvironment, "identify" | "program">;

/** `identity` is missing if the signature is not that of the tagged sender, or if a sealed message does not open. */
export type OpenedMessage = BundledMessage & { identity?: Identity };

export type Settled = Pick<Step, "outcome" | "result" | "withdrawals" | "writes">;

/**
 * Says what becomes of a message that is validly signed, in time and in turn: a processor runs it, a replay follows
 * the bundle's result, and an audit compares the two. With no answer it finds no room, and nor does any behind it.
 */
export type Settler = (message: QueuedRequest, state: LeafReader, index: number) => Settled | undefined;

/** Recovering signers is most of a bundle's work, and a bundle is run each time that its update is planned. */
const opened = new WeakMap<object, OpenedMessage[]>();

export const isBundleFor = ({ payload }: QueuedRequest, { program }: Pick<Environment, "program">): boolean =>
  isBundle(payload) && takesMessages(program);

export function nonceOf(account: string, state: LeafReader): bigint {
  const leaf = state.get(nonceId(account));
  return leaf?.kind === "nonce" ? leaf.nonce : 0n;
}

/** A bundle's messages. It throws the reason for which a malformed one fails. */
export function openBundle(bundle: QueuedRequest, opener: Opener): OpenedMessage[] {
  const messages =
    opened.get(bundle) ?? decodeBundle(bundle.applicationId, bundle.payload).map((each) => openMessage(each, opener));
  opened.set(bundle, messages);
  return messages;
}

export function openMessage(given: BundledMessage, { identify, program: { vault } }: Opener): OpenedMessage {
  const { applicationId, sealed } = given;
  // Whoever holds a viewing key can open its account's messages, and must not use up a nonce by posting one in the open.
  if (sealed === undefined && vault && startsWith(given.payload, HEADERS.envelope)) return given;
  const message = sealed === undefined ? given : messageIn(applicationId, sealed, vault?.unseal("message", sealed));
  const identity = message && identify(asSigned(message));
  if (!message || !identity || tagOf(identity.sender) !== message.tag) return given;
  return { ...message, identity };
}

/** Why a validly signed message leaves no trace at this time and in this state, if it does not. */
export function obstacleTo(message: Message, sender: string, time: bigint, state: LeafReader): Fate | undefined {
  if (message.deadline < time) return "expired";
  return message.nonce === nonceOf(sender, state) ? undefined : "outOfTurn";
}

/** A message as the request that the application gets. */
function requestOf(
  { payload, sealed }: BundledMessage,
  { sender, id }: Identity,
  bundle: QueuedRequest,
): QueuedRequest {
  const request = {
    ...bundle,
    id,
    sender,
    payload,
    tokenAddress: ETH,
    assetAmount: 0n,
    maxFeeValue: 0n,
    isMessage: true,
  };
  return sealed === undefined ? request : Object.assign(request, { wasSealed: true });
}

/** Adds to `writes` all that a message which has run leaves behind. */
export function commit(writes: Writes, { nonce }: Message, account: string, settled: Pick<Settled, "writes">): void {
  merge(writes, settled.writes);
  writes.set(nonceId(account), { kind: "nonce", account, nonce: nonce + 1n });
}

/** Refuses a bundle that did not reserve the minimum fee of its time for each message. A replay does not ask this. */
export function requireFees(bundle: QueuedRequest): void {
  const { length } = decodeBundle(bundle.applicationId, bundle.payload);
  if (bundle.maxFeeValue >= (bundle.minFee ?? 0n) * BigInt(length)) return;
  throw new Error(`a bundle of ${length} messages must reserve the minimum fee for each`);
}

/** What a bundle would do, or it throws why the whole bundle fails. It changes nothing. */
export function runBundle(
  bundle: QueuedRequest,
  state: LeafReader,
  environment: BundleEnvironment,
  settle: Settler,
): Effects {
  if (bundle.assetAmount > 0n) throw new Error("a bundle carries no deposit");
  const writes: Writes = new Map();
  const view = overlay(writes, state);
  const withdrawals: Withdrawal[] = [];
  let isFull = false;

  const outcomes = openBundle(bundle, environment).map(({ identity, ...message }, index): MessageOutcome => {
    const passed = (fate: Fate): MessageOutcome => ({ fate, result: "0x", withdrawals: 0 });
    if (isFull) return passed("noRoom");
    if (identity === undefined) return passed("badSignature");
    const obstacle = obstacleTo(message, identity.sender, bundle.submittedAt, view);
    if (obstacle !== undefined) return passed(obstacle);

    const settled = settle(requestOf(message, identity, bundle), view, index);
    isFull = settled === undefined;
    if (settled === undefined) return passed("noRoom");
    commit(writes, message, identity.sender, settled);
    withdrawals.push(...settled.withdrawals);
    const fate = settled.outcome === Outcome.Completed ? "completed" : "failed";
    return { fate, result: settled.result, withdrawals: settled.withdrawals.length };
  });
  // One that found no room is paid for by the bundle that brings it again.
  const messages = outcomes.filter(({ fate }) => fate !== "noRoom").length;
  return { result: encodeOutcomes(outcomes), writes, withdrawals, messages };
}
