import { DEVNET_SET } from "./src/operations/networks/devnet-graph";
import { layerZeroGraph } from "./src/operations/wiring/layerzero/graph";
import { liveGraphSet, stargateOfts } from "./src/operations/networks/layerzero";
import { MAINNET, TESTNET } from "./src/operations/networks/sets";

// One argument for each hub with its remote chains. See docs/operators/wiring.md.
export default layerZeroGraph(
  DEVNET_SET,
  { ...liveGraphSet(TESTNET), ofts: [] },
  // To list Stargate's pools for good, give each a daily limit: { USDC: 100_000n * 10n ** 6n, ETH: 50n * 10n ** 18n }.
  { ...liveGraphSet(MAINNET), ofts: stargateOfts(MAINNET, {}) },
);
