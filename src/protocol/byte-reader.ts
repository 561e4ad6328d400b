/** Bytes in parts of any size, such as a file's stream. */
export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Takes bytes from a stream by count. */
export class ByteReader {
  /** How many it has given. */
  offset = 0;
  private rest: Uint8Array = new Uint8Array();
  private readonly chunks: Iterator<Uint8Array> | AsyncIterator<Uint8Array>;

  constructor(chunks: Chunks) {
    this.chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  }

  /** It gives fewer only at the end. Memory is taken as the bytes come, so `size` need not be trusted. */
  async take(size: number): Promise<Uint8Array> {
    const parts: Uint8Array[] = [];
    let taken = 0;
    while (taken < size) {
      if (this.rest.length === 0) {
        const next = await this.chunks.next();
        if (next.done) break;
        this.rest = next.value;
      }
      const part = this.rest.subarray(0, size - taken);
      this.rest = this.rest.subarray(part.length);
      parts.push(part);
      taken += part.length;
    }
    this.offset += taken;
    const whole = new Uint8Array(taken);
    parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
    return whole;
  }

  /** Closes the file, or ends the download. */
  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
