import { UserError, coded } from "../../errors";
import { quoted } from "../text";

const MOST_LISTED = 10;
/** Anything longer may be a key or a seed phrase, and even its start must not be shown. */
const MOST_SHOWN = 44;

/** A cell, as a message may repeat it. */
export const shown = (text: string): string =>
  text.length > MOST_SHOWN ? `(a text of ${text.length} characters)` : quoted(text);

/** The first few of some sentences, and how many more there are. */
export function firstFew(sentences: string[]): string[] {
  const more = sentences.length - MOST_LISTED;
  return more > 0 ? [...sentences.slice(0, MOST_LISTED), `And ${more} more.`] : sentences;
}

/** An amount that only the file's decimal mark can settle. */
export class AmbiguousAmount extends UserError {}

/** What is wrong with a file's rows, gathered so that one error can tell of several. */
export class Problems {
  private readonly byRow = new Map<number, UserError>();

  /** A row keeps its first problem. */
  add(row: number, problem: UserError): void {
    if (!this.byRow.has(row)) this.byRow.set(row, problem);
  }

  /** What `read` returns, unless it finds a problem. */
  attempt<T>(row: number, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.add(row, error);
      return undefined;
    }
  }

  throwAny(): void {
    if (this.byRow.size === 0) return;
    const all = [...this.byRow].sort(([a], [b]) => a - b);
    const causes = all.map(([row, { message }]) => `Row ${row}: ${message}`);
    const cause = firstFew(causes).join("\n");
    const listed = all.slice(0, MOST_LISTED).map(([, problem]) => problem);
    const others = [...new Set(listed.flatMap(({ remedy }) => remedy ?? []))].map((remedy) => `${remedy} `).join("");
    if (!listed.some((problem) => problem instanceof AmbiguousAmount)) throw new UserError(cause, others.trim());
    throw new UserError(
      cause,
      coded("decimalMarkNeeded", `${others}Say whether decimals follow "." or ",", with decimalMark.`, { others }),
    );
  }
}
