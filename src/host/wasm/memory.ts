import { COSTS } from "./costs";

const ADDRESS_BYTES = 20;
const AMOUNT_BYTES = 16;

/** A guest's memory as the host reaches it: within its bounds, and paid for by the byte before it is touched. */
export class GuestMemory {
  private view = Buffer.alloc(0);

  constructor(
    private readonly memory: WebAssembly.Memory,
    readonly charge: (fuel: number) => void,
  ) {}

  get whole(): Buffer {
    // Growth empties every earlier view.
    if (this.view.length === 0) this.view = Buffer.from(this.memory.buffer);
    return this.view;
  }

  /** @returns The whole memory, once this part of it is checked and `paidFor` bytes are charged. */
  reach(at: number, size: number, paidFor = size): Buffer {
    if (at + size > this.whole.length) throw new Error("the guest passed a pointer out of bounds");
    this.charge(paidFor * COSTS.hostByte);
    return this.view;
  }

  /** A view, which the guest can change once it runs again. */
  bytes(at: number, size: number): Buffer {
    return this.reach(at, size).subarray(at, at + size);
  }

  /** Writes as much of `data` as there is room for, and gives its whole size. */
  offer(at: number, room: number, data: Uint8Array): number {
    this.reach(at, room, data.length).set(data.length > room ? data.subarray(0, room) : data, at);
    return data.length;
  }

  address(at: number): string {
    return `0x${this.reach(at, ADDRESS_BYTES).toString("hex", at, at + ADDRESS_BYTES)}`;
  }

  setAddress(at: number, address: string): void {
    this.reach(at, ADDRESS_BYTES).write(address.slice(2), at, "hex");
  }

  amount(at: number): bigint {
    const view = this.reach(at, AMOUNT_BYTES);
    return view.readBigUInt64LE(at) | (view.readBigUInt64LE(at + 8) << 64n);
  }

  setAmount(at: number, amount: bigint): void {
    const view = this.reach(at, AMOUNT_BYTES);
    // Only a request that has credited what it does not have can see such a balance.
    if (amount >> 128n > 0n) throw new Error("a balance does not fit 128 bits");
    view.writeBigUInt64LE(BigInt.asUintN(64, amount), at);
    view.writeBigUInt64LE(amount >> 64n, at + 8);
  }
}
