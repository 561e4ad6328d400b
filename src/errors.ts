/** How a transaction ended, if it did not work. Only after `unknown` can it still take effect. */
export type Fate = "notSent" | "reverted" | "replaced" | "unknown";

/** A failure that its user can mend. Tasks print the cause and the remedy, and no stack trace. */
export class UserError extends Error {
  override readonly name: string = "UserError";
  /** Set on the failure of a transaction that was handed to a wallet or a node. */
  declare readonly fate?: Fate;

  constructor(
    cause: string,
    readonly remedy?: string,
    options?: ErrorOptions,
  ) {
    super(cause, options);
  }
}

/** The shortest text that describes something thrown. */
export function messageOf(thrown: unknown): string {
  if (typeof thrown !== "object" || thrown === null) return String(thrown);
  const { shortMessage, message } = thrown as { shortMessage?: unknown; message?: unknown };
  const text = shortMessage ?? message;
  return typeof text === "string" ? text : "unknown error";
}
