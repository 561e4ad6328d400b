import { copyOf, fromHex, toHex } from "./bytes";

/** An account or a token. `==` compares the bytes. ETH is the address zero. */
@final
export class Address {
  static readonly SIZE: i32 = 20;

  // The object's memory is the address, as the host reads and writes it.
  private head: u64;
  private middle: u64;
  private tail: u32;

  static zero(): Address {
    return new Address();
  }

  static fromBytes(bytes: Uint8Array): Address {
    assert(bytes.length == Address.SIZE, "an address has 20 bytes");
    return Address.load(bytes.dataStart);
  }

  static fromHex(text: string): Address {
    return Address.fromBytes(fromHex(text));
  }

  /** From a pointer, unchecked. */
  static load(start: usize): Address {
    const address = new Address();
    memory.copy(changetype<usize>(address), start, Address.SIZE);
    return address;
  }

  @operator("==")
  eq(other: Address): bool {
    return this.head == other.head && this.middle == other.middle && this.tail == other.tail;
  }

  @operator("!=")
  ne(other: Address): bool {
    return !this.eq(other);
  }

  toBytes(): Uint8Array {
    return copyOf(changetype<usize>(this), Address.SIZE);
  }

  toString(): string {
    return toHex(this.toBytes());
  }
}
