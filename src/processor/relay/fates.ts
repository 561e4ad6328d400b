import { getAddress } from "ethers";
import { isBundleFor, nonceOf, openBundle } from "../../host/bundle";
import type { QueuedRequest } from "../../host/execution";
import type { Program } from "../../host/program";
import type { Identity } from "../../host/signatures";
import { printableBytes } from "../../input/text";
import { decodeOutcomes } from "../../protocol/bundle";
import { decodeAnswer } from "../../protocol/result";
import { isSealed } from "../../protocol/sealed/answer";
import type { Mined } from "../mined";
import type { Replica } from "../replica";
import type { Journal, Turn } from "./journal";
import { Refusal } from "../api/refusal";
import type { MessageAnswer, Told } from "../api/schemas";

/** A message that has used its nonce, and how many withdrawals it made. */
export type Ran = Identity & Pick<Turn, "state" | "result"> & { nonce: bigint; withdrawals: number };

/** What became of the messages that a relay took. */
export class Fates {
  /** The lowest head that the node has shown since the chain was last read. */
  lowestHead = Infinity;

  constructor(
    private readonly journal: Journal,
    private readonly mined: Mined,
  ) {}

  /** As of the confirmed blocks, which end at `time`. It says `cancelled` only of a message that is known never to run. */
  statusOf(id: string, replica: Replica, time: bigint, latest: { frozen: boolean; head: bigint }): MessageAnswer {
    const { sender, message } = this.journal.message(id) ?? {};
    if (!sender || !message) throw new Refusal("unknown", "The relay has no such message, or has forgotten it.");
    const { sealed } = message;
    const answer = sealed ? { id, message: { sealed } } : { id, sender: getAddress(sender), message };
    if (nonceOf(sender, replica.state) > message.nonce) {
      const turn = this.journal.turn(sender, message.nonce);
      if (turn === undefined) throw new Refusal("unknown", "The relay did not see which message used that nonce.");
      const { state, requestId, blockNumber = 0 } = turn;
      // The follower waits for a node that is behind, though a reorg may have taken that block.
      if (blockNumber > this.lowestHead) return { ...answer, state: "queued" };
      return turn.id === id
        ? { ...answer, state, requestId, ...toldOf(turn, replica.program) }
        : { ...answer, state: "cancelled" };
    }
    const requestId = bundleHolding(id, this.mined);
    // An update from before the freeze may still await its confirmations.
    const isFinal = latest.frozen && latest.head === BigInt(replica.head);
    const isOver = isFinal || (requestId === undefined && time > message.deadline);
    return isOver ? { ...answer, state: "cancelled" } : { ...answer, state: "queued", requestId };
  }

  /** Keeps the fates in a request that a confirmed update has completed. It throws if the journal cannot be written. */
  note(requestId: string, messages: Ran[], blockNumber?: number): void {
    this.journal.noteTurns(
      messages.map(({ id, sender, nonce, state, result }) => [
        sender,
        nonce,
        { id, state, requestId, blockNumber, result },
      ]),
    );
  }
}

/** The messages that ran in a completed request, in their order. There are none unless it is a bundle. */
export function ranIn(request: QueuedRequest, result: string, mined: Mined): Ran[] {
  const environment = mined.environment();
  const outcomes = isBundleFor(request, environment) ? decodeOutcomes(result) : undefined;
  if (outcomes === undefined) return [];
  // That copy has been opened already.
  return openBundle(mined.unconfirmed.get(request.id) ?? request, environment).flatMap(({ identity, nonce }, i) => {
    const { fate: state, result, withdrawals = 0 } = outcomes.at(i) ?? {};
    if (identity === undefined || (state !== "completed" && state !== "failed")) return [];
    return { ...identity, nonce, state, result, withdrawals };
  });
}

/** What a message logs, as a relay tells it. Whatever is sealed on chain stays sealed. */
export function toldOf(logged: Pick<Turn, "state" | "result"> | undefined, { manifest, vault }: Program): Told {
  const { state, result } = logged ?? {};
  if (result === undefined) return {};
  if (state === "failed") return { reason: vault && isSealed(result) ? result : printableBytes(result) };
  return manifest ? decodeAnswer(result) : { result, notices: [] };
}

/** The newest bundle that holds a message in time, among those that no confirmed update has settled. */
function bundleHolding(id: string, mined: Mined): string | undefined {
  const environment = mined.environment();
  const holds = (request: QueuedRequest): boolean => {
    try {
      const message = openBundle(request, environment).find(({ identity }) => identity?.id === id);
      return message !== undefined && message.deadline >= request.submittedAt;
    } catch {
      return false;
    }
  };
  return [...mined.unconfirmed.values()]
    .reverse()
    .find((each) => !each.cancelled && isBundleFor(each, environment) && holds(each))?.id;
}
