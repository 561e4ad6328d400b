// `processor-endpoint/client`: the part of the library that runs in a browser, with no polyfill of Node's.
// LayerZero's clients are not in it, since LayerZero's package reads options and packets with Node's Buffer.
export * from "./host/ledger-codec";
export * from "./client";
export { type Fate, UserError } from "./errors";
export {
  type AddressKind,
  type RemoteAddress,
  formatRemoteAddress,
  parseRemoteAddress,
} from "./bridges/common/addresses";
export {
  type Command,
  MalformedCommandError,
  type Operation,
  decodeCommand,
  encodeCommand,
} from "./bridges/common/commands";
export { type Delivery, readDelivery } from "./bridges/common/delivery";
export type { FloatClient, FloatStatus, FloatTerms } from "./bridges/common/float";
export { GatewayClient, type RemoteAccountView, type RemoteRequest, type RemoteUser } from "./bridges/common/gateway";
export * from "./protocol/typed-data";
export * from "./protocol/types";
export { type Message, type SignedMessage, identify, messageDigest, signMessage, tagOf } from "./protocol/message";
export {
  type BundledMessage,
  type MessageOutcome,
  decodeBundle,
  decodeOutcomes,
  encodeBundle,
} from "./protocol/bundle";
export {
  type Code,
  type Confidential,
  DEFAULT_LIMITS,
  type Limits,
  type Manifest,
  decodeManifest,
  encodeManifest,
} from "./protocol/manifest";
export { type Answer, type Notice, decodeAnswer } from "./protocol/result";
export { type LeafChange, decodeDiff } from "./protocol/diff";
export { rebuildState } from "./client/rebuild";
export { type ProvenBalance, type PublicState, ViewingKeyError } from "./protocol/public-leaves";
export { deriveViewingKey } from "./protocol/sealed/viewing-key";
export { SnapshotError } from "./protocol/snapshot";
export { NodeError } from "./chain/failures";
export { UnknownFateError } from "./chain/fate";
export type { Runner } from "./chain/wallet";
export { Transport, type TransportOptions } from "./chain/transport";
export type { NextStep, Step, StepState, Transfer } from "./bridges/common/transfer";
export type { Zrc20s } from "./bridges/zeta/assets";
export { type ConnectedChain, ZetaClient, type ZetaMessage, type ZetaWaitOptions } from "./bridges/zeta/client";
export type { Cost } from "./bridges/zeta/costs";
export { InvalidMemoError, type Memo, decodeMemo, encodeMemo } from "./bridges/zeta/memo";
export type { ZetaDeposit, ZetaPayOut, ZetaPlan, ZetaRequest, ZetaSendHome, ZetaTerms } from "./bridges/zeta/plan";
export { ZetaPlanner, zetaUser } from "./bridges/zeta/planner";
export type { RegisteredZrc20 } from "./bridges/zeta/registry";
export { type ZetaDeployment, ZetaRoute } from "./bridges/zeta/route";
export { type Departure, sendFromZetaChain, sendToZetaChain } from "./bridges/zeta/send-home";
export { ZetaFollower, type ZetaNetworks, type ZetaTransfer } from "./bridges/zeta/tracking/follower";
export type { Courier } from "./bridges/common/user-route";
export { type ZetaAccount, accountViaZeta, courierViaZeta } from "./bridges/zeta/account";
export { type ZetaRouteTerms, routeViaZeta } from "./bridges/zeta/user-route";
