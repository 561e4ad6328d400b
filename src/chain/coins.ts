/** The symbols of the coins that are not called ETH, by chain id. Each has 18 decimals. */
export const COINS: Partial<Record<string, string>> = {
  56: "BNB",
  97: "tBNB",
  100: "XDAI",
  137: "POL",
  146: "S",
  999: "HYPE",
  5000: "MNT",
  7000: "ZETA",
  7001: "ZETA",
  42220: "CELO",
  43113: "AVAX",
  43114: "AVAX",
  80002: "POL",
  80094: "BERA",
};
