// `processor-endpoint/client`: the part of the library that runs in a browser, with no polyfill of Node's.
// LayerZero's clients are not in it, since LayerZero's package reads options and packets with Node's Buffer.
export { GatewayClient, type RemoteAccountView, type RemoteRequest, type RemoteUser } from "./bridges/common/gateway";
export { type NoBridgeRoute, type NoBridgeTerms, routeWithoutBridge } from "./bridges/common/no-bridge";
export { type ConnectedChain, ZetaClient, type ZetaMessage, type ZetaWaitOptions } from "./bridges/zeta/client";
export { type ZetaDeployment, ZetaRoute } from "./bridges/zeta/route";
export { type ZetaRouteTerms, routeViaZeta } from "./bridges/zeta/user-route";
export { NodeError } from "./chain/failures";
export { Transport, type TransportOptions } from "./chain/transport";
export * from "./client";
export * from "./deprecated";
export { type Fate, UserError } from "./errors";
export { type LedgerAction, type LedgerConfig, encodeLedgerConfig } from "./host/ledger-codec";
export { type Denomination, formatAmount, parseAmount } from "./input/amounts";
export { type PaymentFile, readPaymentFile } from "./input/payment-file";
export {
  type Code,
  type Confidential,
  DEFAULT_LIMITS,
  type Limits,
  type Manifest,
  encodeManifest,
} from "./protocol/manifest";
export { type ProvenBalance, type PublicState, ViewingKeyError } from "./protocol/public-leaves";
export { SnapshotError } from "./protocol/snapshot";
export { ETH } from "./protocol/types";

export type { AddressKind, RemoteAddress } from "./bridges/common/addresses";
export type { Command, Operation } from "./bridges/common/commands";
export type { Control } from "./bridges/common/control";
export type { Delivery } from "./bridges/common/delivery";
export type { FloatClient, FloatStatus, FloatTerms } from "./bridges/common/float";
export type { NextStep, Step, StepState, Transfer } from "./bridges/common/transfer";
export type { Courier, RemoteRoute } from "./bridges/common/user-route";
export type { ZetaAccount } from "./bridges/zeta/account";
export type { Zrc20s } from "./bridges/zeta/assets";
export type { Cost } from "./bridges/zeta/costs";
export type { Memo } from "./bridges/zeta/memo";
export type { ZetaDeposit, ZetaPayOut, ZetaPlan, ZetaRequest, ZetaSendHome, ZetaTerms } from "./bridges/zeta/plan";
export type { RegisteredZrc20 } from "./bridges/zeta/registry";
export type { Departure } from "./bridges/zeta/send-home";
export type { ZetaNetworks, ZetaTransfer } from "./bridges/zeta/tracking/follower";
export type { Runner } from "./chain/wallet";
export type { BundledMessage, MessageOutcome } from "./protocol/bundle";
export type { LeafChange } from "./protocol/diff";
export type { FeedEvent, FeedPage, FeedQuery, QueryAnswer, Session } from "./protocol/feed";
export type { Message, SignedMessage } from "./protocol/message";
export type { Answer, Notice } from "./protocol/result";
export type { Upgrade } from "./protocol/upgrade";
export type {
  EndpointDeployment,
  EndpointId,
  Permit,
  Request,
  Settlement,
  SponsoredRequest,
  StateUpdate,
  SubmittedRequest,
  Withdrawal,
} from "./protocol/types";
