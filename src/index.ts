// The library's public surface. It needs ethers, but not Hardhat.
export * from "./browser";
export type { Application, ApplicationRequest, Context, Query, QueryContext, QueryRequest } from "./host/application";
export { ledger } from "./host/ledger";
export {
  LayerZeroClient,
  type LayerZeroQuote,
  type LayerZeroMessage,
  type SpokeDeployment,
} from "./bridges/layerzero/client";
export type { FeeCap } from "./bridges/layerzero/fee-cap";
export type { SentPacket } from "./bridges/layerzero/follow";
export { type ComposeCall, LayerZeroGatewayClient, type Trip, type TripOptions } from "./bridges/layerzero/gateway";
export type { CallOption, ExecutorOptions } from "./bridges/layerzero/options";
export { type GraphChain, type GraphOft, type GraphSet, layerZeroGraph } from "./operations/wiring/layerzero/graph";
export { liveGraphSet, stargateOfts } from "./operations/networks/layerzero";
export { type LiveSet, MAINNET, TESTNET } from "./operations/networks/sets";
export { type UpgradePlan, planUpgrade } from "./operations/new-code";
export { wasmManifest } from "./host/wasm/publish";
export { publicKeyOf } from "./host/sealed/vault";
export { Cosigner, type CosignerOptions } from "./processor/cosign/cosigner";
export { CosignerService } from "./processor/cosign/service";
export type { Logger } from "./processor/logger";
export { Monitor } from "./processor/monitor";
export type { PostedUpdate } from "./processor/poster";
export { Processor, type ProcessorOptions, type RunOptions } from "./processor/processor";
export type { UpdateSigner } from "./processor/sign";
export { type Verdict, Verifier, type VerifierOptions } from "./processor/verifier";
export type { Lie, Unjudged } from "./processor/auditor";
export { FileCache } from "./input/file-cache";
export type { Confirmations } from "./processor/confirmations";
export type { RelaySettings } from "./processor/relay/relay";
export { Service } from "./processor/service";
export { type LayerZeroRouteTerms, routeViaLayerZero } from "./bridges/layerzero/user-route";

// As in deprecated.ts, but these need Node.
export {
  /** @deprecated Use a route's `account`. */
  accountViaLayerZero,
  /** @deprecated Internal. */
  courierViaLayerZero,
} from "./bridges/layerzero/account";
export {
  /** @deprecated Internal. */
  encodeOptions,
  /** @deprecated Internal. */
  topUpOptions,
} from "./bridges/layerzero/options";
export {
  /** @deprecated Internal. */
  LIMITS,
} from "./host/execution";
