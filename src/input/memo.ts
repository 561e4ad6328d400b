import { UserError } from "../errors";

export const MAX_MEMO_BYTES = 32;

// Controls, line breaks, and what overrides the direction of text. Joiners stay, since emoji and some scripts need them.
const CONTROL = /[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/u;
const UNDECODED = /[\ufffd\p{Cs}]/u;

/** A memo in the one form in which it is sent: trimmed, and in NFC. No error repeats it, as it may be a misplaced key. */
export function parseMemo(text: string): string | undefined {
  const typed = text.trim();
  // Normalizing can take quadratic time, and cannot make so long a text fit.
  const memo = typed.length > 8 * MAX_MEMO_BYTES ? typed : typed.normalize("NFC");
  if (UNDECODED.test(memo)) {
    throw new UserError("The memo has a character that was lost in a wrong encoding.", "Type it again, and use UTF-8.");
  }
  if (CONTROL.test(memo)) {
    throw new UserError("The memo has a line break, a tab or another control character.", "Type it as one plain line.");
  }
  const { length } = new TextEncoder().encode(memo);
  if (length > MAX_MEMO_BYTES) {
    throw new UserError(
      `The memo is too long: it takes ${length} bytes.`,
      `Shorten it to ${MAX_MEMO_BYTES} bytes. A character outside ASCII takes 2 to 4.`,
    );
  }
  return memo === "" ? undefined : memo;
}
