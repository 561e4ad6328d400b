/** Remembers what was used lately, in bounded memory: at least `count` values or `bytes`, and at most twice that. */
export class Recent<V> {
  private newer = new Map<string, V>();
  private older = new Map<string, V>();
  private used = 0;

  constructor(
    private readonly count: number,
    private readonly bytes = Infinity,
  ) {}

  get(key: string): V | undefined {
    return this.newer.get(key) ?? this.older.get(key);
  }

  set(key: string, value: V, bytes = 0): V {
    if (this.newer.set(key, value).size >= this.count || (this.used += bytes) >= this.bytes) {
      [this.newer, this.older, this.used] = [new Map<string, V>(), this.newer, 0];
    }
    return value;
  }
}

/** More messages than a relay holds at once, each of which it meets again in a bundle. */
export const REMEMBERED = 16_384;
export const REMEMBERED_BYTES = 32 * 2 ** 20;
