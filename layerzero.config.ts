import { DEVNET_SET } from "./src/layerzero/wiring/devnet-graph";
import { layerZeroGraph } from "./src/layerzero/wiring/graph";
import { liveGraphSet } from "./src/networks/layerzero";
import { MAINNET, TESTNET } from "./src/networks/sets";

// One argument for each hub with its remote chains. See docs/wiring.md.
export default layerZeroGraph(
  DEVNET_SET,
  { ...liveGraphSet(TESTNET), ofts: [] },
  { ...liveGraphSet(MAINNET), ofts: [] },
);
