import type { History, Span } from "./history";
import type { Mark, Match } from "./match";

// Chooses the blocks in which to look for a leg's end. All times are in seconds.

/** How long after a send its end is looked for. Each is tried only if those before it show nothing. */
const REACHES = [1, 4, 15, 60, 4 * 60, 24 * 60].map((minutes) => minutes * 60);
/** How far apart two like sends can be, and still be under way together. */
const UNDER_WAY = 30 * 60;
/** How far two chains' clocks may differ, beyond what their newest blocks show. */
const CLOCK_MARGIN = 60;

/**
 * Matches a send within some blocks of its own chain. `far` gives the other chain's, from the first of the like sends.
 */
export type Leg<Arrival, Return> = (
  near: Span,
  far: (alike: Mark[]) => Promise<Span>,
) => Promise<Match<Arrival, Return>>;

export async function searchLeg<Arrival, Return>(
  source: History,
  target: History,
  send: Mark,
  leg: Leg<Arrival, Return>,
): Promise<Match<Arrival, Return>> {
  const [near, far] = [source.whole(), target.whole()];
  if (near !== undefined && far !== undefined) return leg(near, () => Promise.resolve(far));

  const sentAt = await source.timeOf(send.blockNumber);
  const [here, there] = [await source.now(), await target.now()];
  const margin = CLOCK_MARGIN + Math.max(here - there, 0);
  for (let i = 0; ; i++) {
    const until = sentAt + REACHES[i];
    const found = await leg(await source.between(sentAt - UNDER_WAY, until), async (alike) => {
      const first = Math.min(send.blockNumber, ...alike.map(({ blockNumber }) => blockNumber));
      return target.between((await source.timeOf(first)) - margin, until);
    });
    const isPresent = until >= Math.max(here, there);
    const isLast = isPresent || i === REACHES.length - 1;
    if ((found.arrival ?? found.returned) === undefined) {
      if (isLast) return { ...found, cutShort: !isPresent || source.isCutShort || target.isCutShort };
      // Among like sends, a return that is yet to come can change which arrival is whose.
    } else if (isLast || found.twins === 1 || REACHES[i] >= UNDER_WAY) return found;
  }
}
