import type { ParamType } from "ethers";
import { ProcessorEndpoint__factory } from "../typechain";
import { word } from "./bytes";
import type { StateUpdate } from "./types";

const { selector, inputs } = ProcessorEndpoint__factory.createInterface().getFunction("stateUpdate");

/**
 * The call of `stateUpdate`. It checks nothing, and a test holds it equal to ethers' encoder. That one turns all its
 * bytes into hex and back at each level of nesting, which takes as long as working out the update.
 */
export const updateCalldata = (update: StateUpdate, signature: string): string =>
  selector + sequence(inputs, [update, signature]);

/**
 * The reverse, for a stranger's bytes in lower-case hex. It reads each word once and follows no offset, so its work
 * is bounded by their size. Whatever `updateCalldata` would not have written gives `undefined`.
 */
export function decodeUpdateCalldata(data: string): { update: StateUpdate; signature: string } | undefined {
  let at = selector.length;
  const take = (digits: number): string => {
    if ((at += digits) > data.length) throw new RangeError("The calldata is cut short.");
    return data.slice(at - digits, at);
  };
  const number = (): bigint => BigInt(`0x${take(64)}`);
  const readAll = (types: readonly ParamType[]): unknown[] => {
    const heads = types.map((type) => (isDynamic(type) ? number() : read(type)));
    return types.map((type, i) => (isDynamic(type) ? read(type) : heads[i]));
  };
  const read = (type: ParamType): unknown => {
    if (type.isTuple())
      return Object.fromEntries(readAll(type.components).map((value, i) => [type.components[i].name, value]));
    if (type.type === "address") return `0x${take(64).slice(-40)}`;
    if (type.type === "bytes32") return `0x${take(64)}`;
    if (type.type === "uint8") return Number(BigInt.asUintN(8, number()));
    if (type.type.startsWith("uint")) return BigInt.asUintN(Number(type.type.slice(4)), number());
    const size = Number(number());
    if (!type.isArray()) return `0x${take(64 * Math.ceil(size / 32)).slice(0, 2 * size)}`;
    if (64 * size > data.length) throw new RangeError("A list is longer than the calldata.");
    return readAll(Array<ParamType>(size).fill(type.arrayChildren));
  };
  try {
    const [update, signature] = readAll(inputs) as [StateUpdate, string];
    return updateCalldata(update, signature) === data ? { update, signature } : undefined;
  } catch {
    return undefined;
  }
}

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
