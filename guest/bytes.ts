const DIGITS = "0123456789abcdef";

/** In lower case, after 0x. */
export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(2 * bytes.length);
  for (let i = 0; i < digits.length; i++) digits[i] = DIGITS.charCodeAt((bytes[i / 2] >> (i & 1 ? 0 : 4)) & 15);
  return "0x" + String.UTF8.decode(digits.buffer);
}

export function fromHex(text: string): Uint8Array {
  assert(text.startsWith("0x") && text.length % 2 == 0, "hex is 0x and pairs of digits");
  const bytes = new Uint8Array(text.length / 2 - 1);
  for (let i = 2; i < text.length; i++) {
    const code = text.charCodeAt(i);
    const letter = (code | 32) - 97;
    assert(u32(code - 48) < 10 || u32(letter) < 6, "hex is 0x and pairs of digits");
    bytes[i / 2 - 1] = (bytes[i / 2 - 1] << 4) | u8(code < 58 ? code - 48 : letter + 10);
  }
  return bytes;
}

/** Text as UTF-8, for a key, a notice or a result. */
export function utf8(text: string): Uint8Array {
  return Uint8Array.wrap(String.UTF8.encode(text));
}

export function copyOf(start: usize, size: i32): Uint8Array {
  const bytes = new Uint8Array(size);
  memory.copy(bytes.dataStart, start, size);
  return bytes;
}
