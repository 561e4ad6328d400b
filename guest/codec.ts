// Fields one after another, with numbers most significant byte first, as Solidity's `abi.encodePacked` writes them.
import { Address } from "./address";
import { Amount } from "./amount";
import { copyOf } from "./bytes";

/** Reading past the end fails the request. */
export class Reader {
  private at: i32 = 0;

  /** @param name What the bytes are, for a failure's reason. */
  constructor(
    private readonly source: Uint8Array,
    private readonly name: string = "the payload",
  ) {}

  /** How many bytes are unread. */
  get left(): i32 {
    return this.source.length - this.at;
  }

  u8(): u8 {
    return load<u8>(this.take(1));
  }

  u16(): u16 {
    return bswap(load<u16>(this.take(2)));
  }

  u32(): u32 {
    return bswap(load<u32>(this.take(4)));
  }

  u64(): u64 {
    return bswap(load<u64>(this.take(8)));
  }

  address(): Address {
    return Address.load(this.take(Address.SIZE));
  }

  /** 16 bytes: a `uint128`. */
  amount(): Amount {
    const high = this.u64();
    return new Amount(this.u64(), high);
  }

  bytes(size: i32): Uint8Array {
    return copyOf(this.take(size), size);
  }

  rest(): Uint8Array {
    return this.bytes(this.left);
  }

  skip(size: i32): void {
    this.take(size);
  }

  /** Fails the request if anything is unread. */
  end(): void {
    assert(this.left == 0, this.name + " is too long");
  }

  private take(size: i32): usize {
    assert(size >= 0 && size <= this.left, this.name + " is too short");
    this.at += size;
    return this.source.dataStart + this.at - size;
  }
}

/** It grows as needed, and each call returns it. */
export class Writer {
  private target: Uint8Array = new Uint8Array(64);
  private size: i32 = 0;

  u8(value: u8): Writer {
    store<u8>(this.extend(1), value);
    return this;
  }

  u16(value: u16): Writer {
    store<u16>(this.extend(2), bswap(value));
    return this;
  }

  u32(value: u32): Writer {
    store<u32>(this.extend(4), bswap(value));
    return this;
  }

  u64(value: u64): Writer {
    store<u64>(this.extend(8), bswap(value));
    return this;
  }

  address(value: Address): Writer {
    memory.copy(this.extend(Address.SIZE), changetype<usize>(value), Address.SIZE);
    return this;
  }

  amount(value: Amount): Writer {
    return this.u64(value.high).u64(value.low);
  }

  bytes(value: Uint8Array): Writer {
    memory.copy(this.extend(value.length), value.dataStart, value.length);
    return this;
  }

  finish(): Uint8Array {
    return this.target.subarray(0, this.size);
  }

  private extend(size: i32): usize {
    if (size > this.target.length - this.size) {
      const larger = new Uint8Array(max(this.size + size + 64, this.size + this.size / 2));
      larger.set(this.target);
      this.target = larger;
    }
    this.size += size;
    return this.target.dataStart + this.size - size;
  }
}
