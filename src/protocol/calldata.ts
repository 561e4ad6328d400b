import type { ParamType } from "ethers";
import { ProcessorEndpoint__factory } from "../typechain";
import type { StateUpdate } from "./types";

const { selector, inputs } = ProcessorEndpoint__factory.createInterface().getFunction("stateUpdate");

const word = (value: bigint | number): string => value.toString(16).padStart(64, "0");

/**
 * The call of `stateUpdate`. It checks nothing, and a test holds it equal to ethers' encoder. That one turns all its
 * bytes into hex and back at each level of nesting, which takes as long as working out the update.
 */
export const updateCalldata = (update: StateUpdate, signature: string): string =>
  selector + sequence(inputs, [update, signature]);

const isDynamic = (type: ParamType): boolean =>
  type.isArray() || type.type === "bytes" || (type.isTuple() && type.components.some(isDynamic));

function sequence(types: readonly ParamType[], values: readonly unknown[]): string {
  const parts = types.map((type, i) => encode(type, values[i]));
  const dynamic = types.map(isDynamic);
  const headSize = parts.reduce((size, part, i) => size + (dynamic[i] ? 32 : part.length / 2), 0);
  let [head, tail] = ["", ""];
  for (const [i, part] of parts.entries()) {
    head += dynamic[i] ? word(headSize + tail.length / 2) : part;
    if (dynamic[i]) tail += part;
  }
  return head + tail;
}

function encode(type: ParamType, value: unknown): string {
  if (type.isTuple()) {
    return sequence(
      type.components,
      type.components.map(({ name }) => (value as Record<string, unknown>)[name]),
    );
  }
  if (type.isArray()) {
    const items = value as unknown[];
    return (
      word(items.length) +
      sequence(
        items.map(() => type.arrayChildren),
        items,
      )
    );
  }
  if (type.type !== "bytes") return word(BigInt(value as string));
  const hex = (value as string).slice(2).toLowerCase();
  return word(hex.length / 2) + hex.padEnd(64 * Math.ceil(hex.length / 64), "0");
}
