import { readFileSync } from "node:fs";
import { UserError, messageOf } from "../errors";
import { decodeText } from "./text";

export function readTextFile(path: string): string {
  return decodeText(readFileSync(path));
}

export function readJsonFile(path: string): unknown {
  const text = readTextFile(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new UserError(`${path} is not valid JSON: ${messageOf(error)}`, "Mend the file, or restore it.");
  }
}
