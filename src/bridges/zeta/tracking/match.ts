// A transfer has an id only inside ZetaChain's node, which no EVM log shows. So its ends are matched by what they hold.

/** Something that happened on a chain. */
export interface Mark {
  blockNumber: number;
  index: number;
  transactionHash: string;
}

export interface Match<Arrival, Return> {
  arrival?: Arrival;
  returned?: Return;
  /** How many sends look the same. Between several, only their order decides. */
  twins: number;
  /** Neither end was found, but the search did not reach the present. */
  cutShort?: boolean;
}

const isAfter = (a: Mark, b: Mark): boolean => (a.blockNumber - b.blockNumber || a.index - b.index) > 0;

export const inOrder = <T extends Mark>(marks: T[]): T[] => marks.sort((a, b) => (isAfter(a, b) ? 1 : -1));

/**
 * Finds how one of several like sends ended. Each return counts for the last send before it, and the rest arrive in order.
 * @param returns What came back to the chain of the sends. It is read only if an arrival is missing.
 */
export async function match<Arrival, Return extends Mark>(
  send: Mark,
  alike: readonly Mark[],
  arrivals: readonly Arrival[],
  returns: (sends: readonly Mark[]) => Promise<Return[]>,
): Promise<Match<Arrival, Return>> {
  // A node's logs can lag behind a receipt.
  const open = inOrder([send, ...alike.filter((other) => isAfter(other, send) || isAfter(send, other))]);
  const twins = open.length;
  for (const returned of arrivals.length < twins ? inOrder(await returns(open)) : []) {
    const owner = open.filter((each) => isAfter(returned, each)).at(-1);
    if (owner === send) return { returned, twins };
    if (owner !== undefined) open.splice(open.indexOf(owner), 1);
  }
  return { arrival: arrivals.at(open.indexOf(send)), twins };
}

/** Whether what came back, less a gas fee, is closer to `amount` than to any other amount that was sent. */
export const fitsBest = (returned: bigint, amount: bigint, sent: readonly bigint[]): boolean =>
  returned <= amount && !sent.some((other) => returned <= other && other < amount);
