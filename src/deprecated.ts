// What earlier releases exported and no page teaches. It goes on working, and editors strike it through.
export {
  /** @deprecated Internal. */
  formatRemoteAddress,
  /** @deprecated Internal. */
  parseRemoteAddress,
} from "./bridges/common/addresses";
export {
  /** @deprecated Internal. */
  MalformedCommandError,
  /** @deprecated Internal. */
  decodeCommand,
  /** @deprecated Internal. */
  encodeCommand,
} from "./bridges/common/commands";
export {
  /** @deprecated Follow a route's stages. */
  readDelivery,
} from "./bridges/common/delivery";
export {
  /** @deprecated Use a route's `account`. */
  accountViaZeta,
  /** @deprecated Internal. */
  courierViaZeta,
} from "./bridges/zeta/account";
export {
  /** @deprecated Internal. */
  InvalidMemoError,
  /** @deprecated Internal. */
  decodeMemo,
  /** @deprecated Internal. */
  encodeMemo,
} from "./bridges/zeta/memo";
export {
  /** @deprecated Use a route. */
  ZetaPlanner,
  /** @deprecated Use a route. */
  zetaUser,
} from "./bridges/zeta/planner";
export {
  /** @deprecated Use a route. */
  sendFromZetaChain,
  /** @deprecated Use a route. */
  sendToZetaChain,
} from "./bridges/zeta/send-home";
export {
  /** @deprecated Follow a route's stages. */
  ZetaFollower,
} from "./bridges/zeta/tracking/follower";
export {
  /** @deprecated Look at an error's `fate`. */
  UnknownFateError,
} from "./chain/fate";
export {
  /** @deprecated Use a client's `position`. */
  directAccount,
} from "./client/direct-route";
export {
  /** @deprecated Internal. */
  explainError,
  /** @deprecated Internal. */
  registerReverts,
} from "./client/explain";
export {
  /** @deprecated Use `position`, which gives this as a value. */
  SealedHoldingsError,
} from "./client/holdings";
export {
  /** @deprecated Use a client's `position`. */
  rebuildState,
} from "./client/rebuild";
export {
  /** @deprecated A plan checks its recipient. */
  requireRecipient,
} from "./client/recipients";
export {
  /** @deprecated Use a message's `receipt`. */
  bundleEntries,
} from "./client/relay/bundles";
export {
  /** @deprecated Internal. */
  decodeLedgerAction,
  /** @deprecated Internal. */
  decodeLedgerConfig,
  /** @deprecated Internal. */
  encodeLedgerAction,
} from "./host/ledger-codec";
export {
  /** @deprecated Internal. */
  decodeBundle,
  /** @deprecated Internal. */
  decodeOutcomes,
  /** @deprecated Internal. */
  encodeBundle,
} from "./protocol/bundle";
export {
  /** @deprecated Internal. */
  decodeDiff,
} from "./protocol/diff";
export {
  /** @deprecated Use a client's `describe`. */
  decodeManifest,
} from "./protocol/manifest";
export {
  /** @deprecated Internal. */
  identify,
  /** @deprecated Internal. */
  messageDigest,
  /** @deprecated Internal. */
  signMessage,
  /** @deprecated Internal. */
  tagOf,
} from "./protocol/message";
export {
  /** @deprecated Use a `receipt`. */
  decodeAnswer,
} from "./protocol/result";
export {
  /** @deprecated Use a client's `viewingKey`. */
  deriveViewingKey,
} from "./protocol/sealed/viewing-key";
export {
  /** @deprecated Internal. */
  NO_PERMIT,
  /** @deprecated Internal. */
  endpointDomain,
  /** @deprecated Internal. */
  fields,
  /** @deprecated Internal. */
  requestId,
  /** @deprecated Internal. */
  signSponsoredRequest,
  /** @deprecated Internal. */
  signStateUpdate,
  /** @deprecated Internal. */
  sponsoredRequestDigest,
  /** @deprecated Internal. */
  stateUpdateDigest,
} from "./protocol/typed-data";
export {
  /** @deprecated Internal. */
  MAX_LIABILITIES,
  /** @deprecated Internal. */
  MAX_PAYLOAD_SIZE,
  /** @deprecated Internal. */
  Outcome,
} from "./protocol/types";
