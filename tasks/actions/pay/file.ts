import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { TokenInfo } from "../../../src/client";
import { UserError, messageOf, remedyIn } from "../../../src/errors";
import {
  type DecimalMark,
  MAX_PAYMENT_FILE_BYTES,
  type PaymentFile,
  readPaymentFile,
} from "../../../src/input/payment-file";
import { ListOfFaults } from "../../runtime/run-action";

const GIVE_FILE = "Give --file a sheet that is saved as CSV.";

/** The bytes of `--file`. Its size is looked at first, since it may be anything. */
export function bytesOf(file: string): Uint8Array {
  const path = resolve(file);
  try {
    const found = statSync(path, { throwIfNoEntry: false });
    if (found === undefined) throw new UserError(`There is no file at ${path}.`, GIVE_FILE);
    if (!found.isFile())
      throw new UserError(`${path} is ${found.isDirectory() ? "a folder" : "not a plain file"}.`, GIVE_FILE);
    if (found.size <= MAX_PAYMENT_FILE_BYTES) return readFileSync(path);
    throw new UserError(
      `${path} is larger than ${MAX_PAYMENT_FILE_BYTES / 2 ** 20} MiB.`,
      "Save only the columns that are needed as CSV, or split the file.",
    );
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`${path} cannot be read: ${messageOf(error)}.`, GIVE_FILE);
  }
}

export function paymentsOf(bytes: Uint8Array, token: TokenInfo, decimalMark?: string): PaymentFile {
  try {
    return readPaymentFile(bytes, token, { decimalMark: decimalMark?.trim() as DecimalMark | undefined });
  } catch (error) {
    throw error instanceof UserError ? new ListOfFaults(error.message, remedyIn(error), { cause: error }) : error;
  }
}
