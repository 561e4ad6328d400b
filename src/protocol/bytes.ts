// Bytes for the hot path. Unlike ethers' helpers these check nothing, so they are for trusted input only.

const encoder = new TextEncoder();
const DIGITS = encoder.encode("0123456789abcdef");
const ascii = new TextDecoder();

/** The value of a hex digit in either case: letters have bit 6 set, and their low bits count from one. */
const digitAt = (hex: string, i: number): number => (hex.charCodeAt(i) & 0xf) + 9 * (hex.charCodeAt(i) >> 6);

export function fromHex(hex: string): Uint8Array {
  return putHex(new Uint8Array(hex.length / 2 - 1), 0, hex);
}

export function putHex(bytes: Uint8Array, at: number, hex: string): Uint8Array {
  for (let i = 2; i + 1 < hex.length; i += 2) bytes[at++] = (digitAt(hex, i) << 4) | digitAt(hex, i + 1);
  return bytes;
}

export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(2 * bytes.length);
  for (let i = 0; i < bytes.length; i++) {
    digits[2 * i] = DIGITS[bytes[i] >> 4];
    digits[2 * i + 1] = DIGITS[bytes[i] & 0xf];
  }
  return `0x${ascii.decode(digits)}`;
}

export const utf8 = (text: string): Uint8Array => encoder.encode(text);

const constants = new Map<string, Uint8Array>();

/** `utf8` for a label in the source. All its callers get the same bytes. */
export function constant(text: string): Uint8Array {
  if (!constants.has(text)) constants.set(text, utf8(text));
  return constants.get(text) as Uint8Array;
}

export function bigEndian(value: number | bigint, size: number): Uint8Array {
  const [bytes, hex] = [new Uint8Array(size), value.toString(16)];
  if (hex.length > 2 * size) throw new RangeError(`A number does not fit ${size} bytes.`);
  for (let i = 0; i < hex.length; i++) bytes[size - 1 - (i >> 1)] |= digitAt(hex, hex.length - 1 - i) << (4 * (i & 1));
  return bytes;
}

export function joined(...parts: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

/** The 64 digits of a number in the ABI. */
export const word = (value: bigint | number): string => value.toString(16).padStart(64, "0");

/** A number in `size` bytes, as hex with no prefix. */
export const digitsOf = (value: number | bigint, size: number): string => value.toString(16).padStart(2 * size, "0");

/** Takes bytes from hex by count, starting at the digit `at`, and gives them in lower case. */
export function hexReader(
  text: string,
  at: number,
  cut: () => Error,
): { take: (size: number) => string; rest: () => string; isDone: () => boolean } {
  const hex = text.toLowerCase();
  return {
    take: (size) => {
      if (at + 2 * size > hex.length) throw cut();
      return `0x${hex.slice(at, (at += 2 * size))}`;
    },
    rest: () => `0x${hex.slice(at)}`,
    isDone: () => at === hex.length,
  };
}
