/** The gas that enforced options buy. A test holds each above its measured worst case. */
export const ENFORCED_GAS = {
  /** An OFT's own `lzReceive`, which queues the compose message. */
  oftReceive: 300_000n,
  /** A delivery of any command but a send home, by compose or from a spoke. */
  command: 1_000_000n,
  sendHome: 1_300_000n,
} as const;
