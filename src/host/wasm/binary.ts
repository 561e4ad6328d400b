// The integers, names and vectors of WebAssembly's binary format.
import { type Remedy, UserError } from "../../errors";

/** A module that the host will not run. */
export class ModuleError extends UserError {
  override readonly name = "ModuleError";

  /** @param fault What completes "The module …". */
  constructor(
    fault: string,
    remedy: string | Remedy = "Mend it and build it again. docs/developers/guest-interface.md has the rules.",
  ) {
    super(`The module ${fault}.`, remedy);
  }
}

export const malformed = (fault: string): ModuleError => new ModuleError(`is malformed: ${fault}`);

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

/** Reads a part of a module. Positions count from the module's start. */
export class Reader {
  constructor(
    private readonly bytes: Uint8Array,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  get done(): boolean {
    return this.at === this.end;
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  peek(): number {
    return this.bytes[this.at];
  }

  /** An unsigned LEB128. A signed one can be passed over with this too. */
  number(maxBytes = 5): number {
    let value = 0;
    for (let i = 0; i < maxBytes; i++) {
      const byte = this.byte();
      value += (byte & 0x7f) * 128 ** i;
      if (byte < 0x80) return value;
    }
    throw malformed(`the number before byte ${this.at} is too long`);
  }

  /** @returns Where the skipped bytes start. */
  skip(size: number): number {
    if (size > this.end - this.at) throw malformed(`it is cut short at byte ${this.at}`);
    return (this.at += size) - size;
  }

  /** What follows a size. */
  part(): Reader {
    return new Reader(this.bytes, this.skip(this.number()), this.at);
  }

  name(): string {
    return utf8.decode(this.part().rest());
  }

  vector<T>(item: () => T): T[] {
    const items: T[] = [];
    for (let left = this.number(); left > 0; left--) items.push(item());
    return items;
  }

  /** The bytes from an earlier position up to here. */
  since(start: number): Uint8Array {
    return this.bytes.subarray(start, this.at);
  }

  rest(): Uint8Array {
    return this.since(this.skip(this.end - this.at));
  }
}

export function unsigned(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...unsigned(value >>> 7)];
}

export function signed(value: number): number[] {
  return value >= -0x40 && value < 0x40 ? [value & 0x7f] : [(value & 0x7f) | 0x80, ...signed(value >> 7)];
}

export const vector = (items: number[][]): number[] => [...unsigned(items.length), ...items.flat()];

export class Writer {
  length = 0;
  private buffer = new Uint8Array(1_024);

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  write(...parts: ArrayLike<number>[]): void {
    for (const part of parts) {
      if (this.length + part.length > this.buffer.length) {
        const larger = new Uint8Array(2 * (this.length + part.length));
        larger.set(this.buffer);
        this.buffer = larger;
      }
      this.buffer.set(part, this.length);
      this.length += part.length;
    }
  }

  /** Puts the size of what `content` writes ahead of it, always in five bytes, so that nothing moves. */
  sized(content: () => void): void {
    this.write([0x80, 0x80, 0x80, 0x80, 0]);
    const start = this.length;
    content();
    for (let i = 0; i < 4; i++) this.buffer[start - 5 + i] |= ((this.length - start) >>> (7 * i)) & 0x7f;
  }
}
