import { isHexString } from "ethers";
import { messageOf } from "../errors";

// Ethers, Hardhat and nodes each wrap a failure in their own way. These look through the wrappers.

const WRAPPER_FIELDS = ["data", "error", "info", "cause", "parent"];
const MAX_DEPTH = 6;

function layers(thrown: unknown, depth = 0): Record<string, unknown>[] {
  if (typeof thrown !== "object" || thrown === null || depth > MAX_DEPTH) return [];
  const layer = thrown as Record<string, unknown>;
  return [layer, ...WRAPPER_FIELDS.flatMap((field) => layers(layer[field], depth + 1))];
}

/** The words of whoever first raised the failure. */
export function innermostMessage(thrown: unknown): string {
  return messageOf(
    layers(thrown)
      .filter(({ message }) => typeof message === "string")
      .at(-1) ?? thrown,
  );
}

function mentions(thrown: unknown, pattern: RegExp): boolean {
  return layers(thrown).some((layer) => pattern.test(`${String(layer.code)} ${messageOf(layer)}`));
}

/** What a contract reverted with (`0x` for nothing), or `undefined` if the failure is not a revert. */
export function revertDataOf(thrown: unknown): string | undefined {
  const data = layers(thrown)
    .map((layer) => layer.data)
    .find((value) => isHexString(value, true) && value !== "0x");
  if (typeof data === "string") return data;
  // Ethers says "missing revert data" of any failed call, even one that never reached the node.
  return mentions(thrown, /reverted|VM Exception|out of gas|invalid opcode/i) ? "0x" : undefined;
}

export const isOutOfFunds = (thrown: unknown): boolean => mentions(thrown, /insufficient.funds|have enough funds/i);

export const isUnreachable = (thrown: unknown): boolean =>
  mentions(
    thrown,
    /ECONNRE|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|ETIMEDOUT|UND_ERR|^TIMEOUT|HH10[89]|other side closed/,
  );

/** The answer of a contract that may not have the function, or `undefined`. A failure of the node is still thrown. */
export async function answerOf<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (revertDataOf(error) !== undefined || mentions(error, /^BAD_DATA|ABI decoding/)) return undefined;
    throw error;
  }
}
