import hre from "hardhat";
import { layerZeroConfigOf } from "./tasks/runtime/hubs";

// The pathways of the hub of --network, from the networks' settings: see docs/operators/networks.md.
// Whatever this file exports is what gets wired: see docs/operators/wiring.md.
export default (): ReturnType<typeof layerZeroConfigOf> => layerZeroConfigOf(hre);
