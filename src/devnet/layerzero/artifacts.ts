// LayerZero's real contracts, as its packages ship them. Their sources do not compile against OpenZeppelin 5.
import Executor from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/Executor.sol/Executor.json";
import ExecutorFeeLib from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/ExecutorFeeLib.sol/ExecutorFeeLib.json";
import PriceFeed from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/PriceFeed.sol/PriceFeed.json";
import Treasury from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/Treasury.sol/Treasury.json";
import DVN from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/uln/dvn/DVN.sol/DVN.json";
import DVNFeeLib from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/uln/dvn/DVNFeeLib.sol/DVNFeeLib.json";
import ReadLib1002 from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/uln/readlib/ReadLib1002.sol/ReadLib1002.json";
import ReceiveUln302 from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/uln/uln302/ReceiveUln302.sol/ReceiveUln302.json";
import SendUln302 from "@layerzerolabs/lz-evm-messagelib-v2/artifacts/contracts/uln/uln302/SendUln302.sol/SendUln302.json";
import EndpointV2 from "@layerzerolabs/lz-evm-protocol-v2/artifacts/contracts/EndpointV2.sol/EndpointV2.json";
import type { LAYERZERO } from "../layout";
import { type Prebuilt, prebuilt } from "../local-chain";

export type LayerZeroContract = keyof typeof LAYERZERO;

export const ARTIFACTS: Record<LayerZeroContract, Prebuilt> = {
  endpoint: prebuilt(EndpointV2),
  sendLibrary: prebuilt(SendUln302),
  receiveLibrary: prebuilt(ReceiveUln302),
  readLibrary: prebuilt(ReadLib1002),
  treasury: prebuilt(Treasury),
  priceFeed: prebuilt(PriceFeed),
  executor: prebuilt(Executor),
  executorFeeLibrary: prebuilt(ExecutorFeeLib),
  dvnFeeLibrary: prebuilt(DVNFeeLib),
  firstDvn: prebuilt(DVN),
  secondDvn: prebuilt(DVN),
};
