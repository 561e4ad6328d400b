// The functions of ZetaChain's contracts that ours and the clients call. An upgrade of the protocol can remove any.

const REFUND = "(address,bool,address,bytes,uint256)";

export const NEEDS = {
  /** GatewayZEVM, in both layouts. */
  zetaGateway: [`withdraw(bytes,uint256,address,${REFUND})`],
  /** The same, for the router. */
  router: [`withdrawAndCall(bytes,uint256,address,bytes,(uint256,bool),${REFUND})`],
  /** GatewayEVM, on a user's chain and on a connected hub. */
  connectedGateway: [
    `call(address,bytes,${REFUND})`,
    `depositAndCall(address,bytes,${REFUND})`,
    `depositAndCall(address,uint256,address,bytes,${REFUND})`,
    "tssAddress()",
    "zetaToken()",
  ],
  /** The same, for the receiver's `sendHome`. */
  receiver: [`deposit(address,${REFUND})`, `deposit(address,uint256,address,${REFUND})`],
  custody: ["whitelisted(address)"],
  system: ["gasCoinZRC20ByChainId(uint256)"],
  zrc20: ["CHAIN_ID()", "GAS_LIMIT()", "withdrawGasFee()", "withdrawGasFeeWithGasLimit(uint256)"],
  uniswap: [
    "getAmountsIn(uint256,address[])",
    "swapETHForExactTokens(uint256,address[],address,uint256)",
    "swapExactTokensForTokens(uint256,uint256,address[],address,uint256)",
    "swapTokensForExactTokens(uint256,uint256,address[],address,uint256)",
  ],
} as const;

/** GatewayZEVM's call without an asset. Mainnet has none, and only release 1's router makes it. */
export const BARE_CALL = `call(bytes,address,bytes,(uint256,bool),${REFUND})`;
