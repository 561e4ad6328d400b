// ZetaChain's rules. The gateways enforce the first two. The node enforces the rest, so a client must check them too.

/** For a message and its revert message together. */
export const MAX_MESSAGE_SIZE = 2_880;
export const MIN_CALL_GAS = 100_000n;

/** What `onCall`, `onRevert` and `onAbort` get on ZetaChain. */
export const INBOUND_GAS = 1_500_000n;
export const MAX_OUTBOUND_GAS = 2_500_000n;

/** The wei that the router sends the hub with a command that has no funds, since mainnet makes no call without any. */
export const POSTAGE = 1n;

/** The least that the node withdraws, in satoshis and in lamports. */
export const DUST = { bitcoin: 1_000n, solana: 1_000_000n } as const;

/** The registry of ZRC-20s, at the same address on every ZetaChain network. */
export const CORE_REGISTRY = "0x7CCE3Eb018bf23e1FE2a32692f2C77592D110394";
