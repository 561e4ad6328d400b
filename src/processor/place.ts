/** Where an event was logged. */
export interface Place {
  transactionHash: string;
  blockNumber: number;
  blockHash: string;
  /** The block's, in seconds since 1970. Only an update has it, and only for the feed. */
  time?: number;
}
