import { DEVNET_SET } from "./src/operations/networks/devnet-graph";
import { layerZeroGraph } from "./src/operations/wiring/layerzero/graph";
import { liveGraphSet } from "./src/operations/networks/layerzero";
import { MAINNET, TESTNET } from "./src/operations/networks/sets";

// One argument for each hub with its remote chains. See docs/operators/wiring.md.
export default layerZeroGraph(
  DEVNET_SET,
  { ...liveGraphSet(TESTNET), ofts: [] },
  { ...liveGraphSet(MAINNET), ofts: [] },
);
