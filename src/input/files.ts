import { readFileSync } from "node:fs";
import { UserError, messageOf } from "../errors";

/** Reads text saved as UTF-8 or UTF-16, with or without a byte-order mark. The text must start with ASCII. */
export function readTextFile(path: string): string {
  const bytes = readFileSync(path);
  const [first, second] = bytes;
  let encoding = "utf-8";
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) encoding = "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) encoding = "utf-16be";
  return new TextDecoder(encoding).decode(bytes);
}

export function readJsonFile(path: string): unknown {
  const text = readTextFile(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new UserError(`${path} is not valid JSON: ${messageOf(error)}`, "Mend the file, or restore it.");
  }
}
