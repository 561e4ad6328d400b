// Bytes for the hot path. Unlike ethers' helpers these check nothing, so they are for trusted input only.

const encoder = new TextEncoder();
const DIGITS = encoder.encode("0123456789abcdef");
const ascii = new TextDecoder();

/** The value of a hex digit in either case: letters have bit 6 set, and their low bits count from one. */
const digitAt = (hex: string, i: number): number => (hex.charCodeAt(i) & 0xf) + 9 * (hex.charCodeAt(i) >> 6);

export function fromHex(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length / 2 - 1);
  for (let i = 0; i < bytes.length; i++) bytes[i] = (digitAt(hex, 2 * i + 2) << 4) | digitAt(hex, 2 * i + 3);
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

export const bigEndian = (value: number | bigint, size: number): Uint8Array =>
  fromHex(`0x${value.toString(16).padStart(2 * size, "0")}`);

export function joined(...parts: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}
