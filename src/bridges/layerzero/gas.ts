/** The gas that enforced options buy. A test holds each just above its measured worst case. */
export const ENFORCED_GAS = {
  /** An OFT's own `lzReceive`, which queues the compose message. It has room for a token dearer than OpenZeppelin's. */
  oftReceive: 250_000n,
  /** A delivery of any command but a send home, by compose or from a spoke. */
  command: 930_000n,
  /** An OFT enforces only `command` for a compose, so the sender of a send home adds the difference. */
  sendHome: 1_210_000n,
} as const;

/** What each byte of a command adds to `oftReceive` through Stargate, which copies, hashes and logs it. */
export const POOL_GAS_PER_BYTE = 40n;
