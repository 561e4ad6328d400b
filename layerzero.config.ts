import { DEVNET_SET } from "./src/layerzero/wiring/devnet-graph";
import { layerZeroGraph } from "./src/layerzero/wiring/graph";

// One argument for each hub with its remote chains. See docs/wiring.md.
export default layerZeroGraph(DEVNET_SET);
