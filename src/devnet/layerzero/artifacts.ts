// LayerZero's real contracts, as its packages ship them. Their sources do not compile against OpenZeppelin 5.
import type { LAYERZERO } from "../../operations/networks/devnet";
import type { Prebuilt } from "../local-chain";
import { loadPrebuilt } from "../packages";

export type LayerZeroContract = keyof typeof LAYERZERO;

const messaging = (name: string, folder = "."): Prebuilt =>
  loadPrebuilt("@layerzerolabs/lz-evm-messagelib-v2", `artifacts/contracts/${folder}/${name}.sol/${name}.json`);

export const ARTIFACTS: Record<LayerZeroContract, Prebuilt> = {
  endpoint: loadPrebuilt("@layerzerolabs/lz-evm-protocol-v2", "artifacts/contracts/EndpointV2.sol/EndpointV2.json"),
  sendLibrary: messaging("SendUln302", "uln/uln302"),
  receiveLibrary: messaging("ReceiveUln302", "uln/uln302"),
  readLibrary: messaging("ReadLib1002", "uln/readlib"),
  treasury: messaging("Treasury"),
  priceFeed: messaging("PriceFeed"),
  executor: messaging("Executor"),
  executorFeeLibrary: messaging("ExecutorFeeLib"),
  dvnFeeLibrary: messaging("DVNFeeLib", "uln/dvn"),
  firstDvn: messaging("DVN", "uln/dvn"),
  secondDvn: messaging("DVN", "uln/dvn"),
};
