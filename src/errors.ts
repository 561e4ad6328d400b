/** How a transaction ended, if it did not work. Only after `unknown` can it still take effect. */
export type Fate = "notSent" | "reverted" | "replaced" | "unknown";

export type ErrorValues = Record<string, string | bigint | boolean>;

/** What to do, in words that suit any program, with the code and the values from which a front end can word its own. */
export interface Remedy {
  code: string;
  remedy: string;
  values: ErrorValues;
}

export const coded = (code: string, remedy: string, values: ErrorValues = {}): Remedy => ({ code, remedy, values });

/** Another error's remedy, for one that stands in for it. */
export const remedyIn = ({ code, remedy = "", values = {} }: UserError): Remedy | string =>
  code === undefined ? remedy : { code, remedy, values };

/** A failure that its user can mend. Tasks print the cause and the remedy, and no stack trace. */
export class UserError extends Error {
  override readonly name: string = "UserError";
  /** Set on the failure of a transaction that was handed to a wallet or a node. */
  declare readonly fate?: Fate;
  declare readonly remedy?: string;
  /** Set where a front end may have more to say. Unlike the words, it never changes. */
  declare readonly code?: string;
  declare readonly values?: ErrorValues;

  constructor(cause: string, remedy?: string | Remedy, options?: ErrorOptions) {
    super(cause, options);
    Object.assign(this, typeof remedy === "object" ? remedy : { remedy });
  }
}

/** The shortest text that describes something thrown. */
export function messageOf(thrown: unknown): string {
  if (typeof thrown !== "object" || thrown === null) return String(thrown);
  const { shortMessage, message } = thrown as { shortMessage?: unknown; message?: unknown };
  const text = shortMessage ?? message;
  return typeof text === "string" ? text : "unknown error";
}
