export type { AdminClient, ApplicationTerms } from "./admin";
export type { ApplicationRecord } from "./application";
export type { ClaimOptions, ClaimReport, TokenAmount } from "./claims";
export { EndpointClient } from "./client";
export { type CodeStatus, codeInWords } from "./code";
export type { Description } from "./description";
export { type DirectTerms, directRoute } from "./direct-route";
export { ContractError } from "./explain";
export type { Holding, Holdings, Locked, Position } from "./holdings";
export type { AssetSolvency, ClientOptions } from "./hub";
export { type ExitReport, IncompleteExitError, type Refund } from "./leave";
export type { LedgerClient, LedgerDeposit, LedgerOptions, LedgerTransfer, LedgerWithdrawal } from "./ledger";
export type { LoggedNotice, NoticePage, NoticeQuery } from "./notices";
export { type PaymentOrder, type PaymentPlan, planPayments } from "./payroll/plan";
export type { Payment } from "./payroll/rows";
export type { PaymentOptions, PaymentReport } from "./payroll/send";
export type { FollowOptions, QueryOptions, ReadOptions } from "./reading";
export type { Receipt, ReceiptQuery } from "./receipts";
export type { SearchBounds } from "./registration";
export type { RecipientKind, RecipientTerms } from "./recipients";
export { RelayError, type RelayOptions } from "./relay/api";
export type { BundleEntry } from "./relay/bundles";
export { type RelayRouteTerms, routeViaRelay } from "./relay/route";
export type { MessageQuery, MessageStatus } from "./relay/status";
export type { RequestState, RequestStatus, WaitOptions } from "./requests";
export type { RevertTable } from "./reverts";
export type {
  ClaimChoice,
  ClaimPlan,
  Funding,
  HubAccount,
  Plan,
  Remarks,
  RequestOrder,
  RouteCost,
  Stage,
  Statement,
  UserRoute,
} from "./route";
export type { Report } from "./sealed/reports";
export type { SecrecyOptions, Wallet } from "./sealed/secrecy";
export type { SessionGrant } from "./sessions";
export type { Progress } from "./history/reader";
export { downloadSnapshot, streamSnapshot } from "./state/download";
export { HistoryError } from "./history/reader";
export type { OpenRequest } from "./state/queue-check";
export type { StateCache } from "./state/sources";
export type { RequestInput, SignedRequest, Submission, SubmitOptions } from "./submit";
export type { TokenInfo } from "./tokens";
