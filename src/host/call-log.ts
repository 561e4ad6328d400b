// The host calls of one request, within bounds.
import { textIn } from "../input/text";
import { toHex } from "../protocol/bytes";
import type { HostCall } from "./watch";

/** An address or an amount is a string. Bytes have `text` if they are printable, and `size` if `data` is only their start. */
export type Value = string | number | boolean | { data: string; text?: string; size?: number };

export interface TracedCall extends Omit<HostCall, "args" | "answer"> {
  /** The first is 1. */
  number: number;
  args: Value[];
  answer?: Value;
}

/** No call has more arguments, and no longer bytes are of use to one. A string that is longer is no address. */
const KEPT = { args: 4, bytes: 16_384, characters: 100 };

/** Keeps the first calls and the last, since a failure is at the end. */
export class CallLog {
  count = 0;
  private readonly kept: TracedCall[] = [];

  constructor(private readonly limit: number) {}

  readonly add = ({ name, args, answer, ...rest }: HostCall): void => {
    const [first, at] = [Math.floor(this.limit / 2), this.count++];
    this.kept[at < first ? at : first + ((at - first) % (this.limit - first))] = {
      ...{ number: this.count, name, args: args.slice(0, KEPT.args).map(valueOf) },
      ...(answer !== undefined && { answer: valueOf(answer) }),
      ...rest,
    };
  };

  /** Text is looked for only now, so that a call that is not kept costs little. */
  get calls(): TracedCall[] {
    const told = (value: Value): Value => (typeof value === "object" ? { ...value, text: textIn(value.data) } : value);
    return this.kept
      .map((call) => ({ ...call, args: call.args.map(told), answer: call.answer && told(call.answer) }))
      .sort((a, b) => a.number - b.number);
  }
}

/** JavaScript can pass anything, and none of its code may run here. */
function valueOf(value: unknown): Value {
  if (value instanceof Uint8Array) {
    return { data: toHex(value.subarray(0, KEPT.bytes)), ...(value.length > KEPT.bytes && { size: value.length }) };
  }
  if (typeof value === "number" || typeof value === "boolean") return value;
  if (typeof value === "string" || typeof value === "bigint") return String(value).slice(0, KEPT.characters);
  return `(${typeof value})`;
}
