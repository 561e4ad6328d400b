import { UserError } from "../../errors";

const LATER = "Try again later, or use the queue.";

/** Each reason for which a service says no, with its HTTP status and its remedy. */
export const SERVICE_REFUSALS = {
  malformed: [400, "See /openapi.json."],
  tooLarge: [413, "Use a shorter payload."],
  wrongApplication: [400, "Send it to the relay of that application."],
  badSignature: [400, "Sign it with a key, in the endpoint's domain."],
  holdsNothing: [403, "Deposit first. If that is not the signer, check the chain and the endpoint that it signed for."],
  expired: [400, "Sign it with a later deadline."],
  deadlineTooFar: [400, "Sign it with an earlier deadline."],
  outOfTurn: [409, "Sign it with the account's next nonce."],
  wouldFail: [422, "Mend what the cause names."],
  sealed: [422, "Open it with the account's viewing key."],
  rateLimit: [429, LATER],
  gasBudget: [503, LATER],
  busy: [503, "Try again later. To send something, you can also use the queue."],
  unknown: [404, "Look for it on chain."],
  noDeposits: [403, "Use the queue."],
  noJoins: [403, "Join through the queue, where a sponsor can pay."],
  alreadyJoined: [409, "Use the viewing key that it joined with."],
  noRelay: [404, "Its operator can switch the relay on."],
  noFeed: [404, "Ask another server."],
  confidential: [403, "Ask with a viewing key, sealed."],
  wrongKey: [403, "Check the viewing key and the account."],
  badCursor: [400, "Give a cursor as the feed gave it."],
  cursorGone: [410, "Check what you did for the latest events, and go on from an earlier cursor."],
  cursorTooOld: [410, "Ask a server that has the whole feed."],
  queryFailed: [422, "Mend what the cause names."],
} as const;

/** Those that only a co-signer has. */
export const COSIGNER_REFUSALS = {
  notMember: [403, "Sign it with a member's key, for this chain and endpoint."],
  behind: [503, "Ask again."],
  settled: [409, "Plan the update on the chain's present state."],
  falseUpdate: [422, "Run the application's own code, in the co-signer's release."],
  unapprovedCode: [403, "Have its member approve the code, or take the code back."],
  tooSlow: [422, "Ask for a smaller update."],
} as const;

export const REFUSALS = { ...SERVICE_REFUSALS, ...COSIGNER_REFUSALS };

export class Refusal extends UserError {
  /** A refusal, or the reason of a deposit that would fail, for the account alone. */
  sealed?: string;
  /** The account's next nonce. Only a sealed refusal tells it, to a new viewing key or a session key, which cannot ask. */
  nonce?: bigint;

  constructor(
    override readonly code: keyof typeof REFUSALS,
    cause: string,
    /** In seconds. */
    readonly retryAfter?: number,
  ) {
    super(cause, REFUSALS[code][1]);
  }
}
