// The deadline of what is signed for a relay.
import { answerOf } from "../../chain/failures";
import { formatDuration } from "../../input/values";
import { presentOf } from "../application";
import type { EndpointClient } from "../client";
import { CHECK_SERVICE, RelayError, type RelayTerms } from "./api";
import type { KnownMessage } from "./memory";

const LIFETIME = 300n;
/** Code that returns the timestamp of the block in which it runs. */
const READ_TIME = "0x4260005260206000f3";

const least = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const most = (a: bigint, b: bigint): bigint => (a > b ? a : b);

export type Timing = Omit<RelayTerms, "time" | "maxLifetime"> &
  Pick<KnownMessage, "origin"> & { now: bigint; deadline: bigint };

/** The relay's clock can bring a deadline nearer. It cannot put one off, which would give it longer to hold a message. */
export async function timingOf(
  hub: EndpointClient,
  applicationId: bigint,
  { time, maxLifetime, ...offers }: RelayTerms,
  seconds?: number,
): Promise<Timing> {
  const lifetime = seconds === undefined ? least(LIFETIME, maxLifetime) : BigInt(seconds);
  if (lifetime > maxLifetime) {
    const cause = `The relay takes deadlines of up to ${formatDuration(maxLifetime)}.`;
    throw new RelayError(cause, "Give a sooner deadline.", "deadlineTooFar");
  }
  const { app, blockNumber, blockHash, time: latest } = await presentOf(hub, applicationId);
  let ours = BigInt(Math.floor(Date.now() / 1000));
  // An idle test chain's clock may be ahead of both its last block and ours.
  if (time > most(ours, latest) + lifetime / 2n) {
    ours = most(ours, BigInt((await answerOf(hub.provider.call({ data: READ_TIME, blockTag: "pending" }))) ?? 0));
  }
  const now = most(latest, least(time, ours));
  if (now + lifetime <= time) {
    const cause = `The relay's clock is ${time - now} s ahead of the chain's, so it would take the message as expired.`;
    throw new RelayError(cause, CHECK_SERVICE, "expired", undefined, undefined, { isClockAhead: true });
  }
  return { ...offers, now, deadline: now + lifetime, origin: { blockNumber, blockHash, tail: Number(app.tail) } };
}
