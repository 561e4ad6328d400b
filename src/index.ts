// The library's public surface. It needs ethers, but not Hardhat.
export type { Application, ApplicationRequest, Context } from "./applications/application";
export { ledger } from "./applications/ledger";
export * from "./applications/ledger-codec";
export * from "./client";
export { UserError } from "./errors";
export { LIMITS } from "./processor/execution";
export type { Logger } from "./processor/logger";
export type { PostedUpdate } from "./processor/poster";
export { Processor, type ProcessorOptions, type RunOptions } from "./processor/processor";
export * from "./protocol/typed-data";
export * from "./protocol/types";
export { type LeafChange, decodeDiff } from "./state/diff";
export { type ProvenBalance, type PublicState, rebuildState } from "./state/rebuild";
