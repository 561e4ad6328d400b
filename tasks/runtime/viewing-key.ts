import { statSync } from "node:fs";
import { UserError } from "../../src/errors";
import { readTextFile } from "../../src/input/files";
import { keyIn } from "../../src/input/values";

const MAX_FILE_BYTES = 4_096;

/** `--viewing-key`, if it names a file and so is safe to repeat. */
export const keyFileIn = (given?: string): string | undefined =>
  given === undefined || keyIn(given) !== undefined ? undefined : given.trim();

/** `--viewing-key`. No error repeats the text, which may be most of a key. */
export function readViewingKey(given: string): string {
  const file = keyIn(given) === undefined ? statSync(given.trim(), { throwIfNoEntry: false }) : undefined;
  const key = keyIn(file?.isFile() && file.size <= MAX_FILE_BYTES ? readTextFile(given.trim()) : given);
  if (key !== undefined) return key;
  throw new UserError(
    file ? "The file of --viewing-key holds no viewing key." : "--viewing-key is neither a viewing key nor a file.",
    "A key is 64 hex digits, as the task viewing-key prints it.",
  );
}
