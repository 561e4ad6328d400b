const OVERFLOW = "an amount does not fit 128 bits";

/** A whole number from 0 to 2^128 - 1. It never changes, and a result outside that range fails the request. */
@final
export class Amount {
  static readonly SIZE: i32 = 16;

  // The object's memory is the amount, as the host reads and writes it.
  constructor(
    readonly low: u64,
    readonly high: u64,
  ) {}

  static zero(): Amount {
    return new Amount(0, 0);
  }

  /** From an integer of any type. */
  static from<T>(value: T): Amount {
    if (!isInteger<T>()) ERROR("Amount.from takes an integer. For a larger number, use Amount.fromString.");
    if (isSigned<T>()) assert(i64(value) >= 0, "an amount is below zero");
    return new Amount(u64(value), 0);
  }

  /** From up to 16 bytes, the most significant first. */
  static fromBytes(bytes: Uint8Array): Amount {
    assert(bytes.length <= Amount.SIZE, "an amount has 16 bytes at most");
    let low: u64 = 0;
    let high: u64 = 0;
    for (let i = 0; i < bytes.length; i++) {
      high = (high << 8) | (low >> 56);
      low = (low << 8) | u64(bytes[i]);
    }
    return new Amount(low, high);
  }

  static fromString(decimal: string): Amount {
    assert(decimal.length > 0, "an amount is written in decimal digits");
    const ten = new Amount(10, 0);
    let amount = Amount.zero();
    for (let i = 0; i < decimal.length; i++) {
      const digit = u32(decimal.charCodeAt(i) - 48);
      assert(digit < 10, "an amount is written in decimal digits");
      amount = amount.mul(ten).add(Amount.from(digit));
    }
    return amount;
  }

  isZero(): bool {
    return (this.low | this.high) == 0;
  }

  @operator("+")
  add(other: Amount): Amount {
    const low = this.low + other.low;
    const sum = new Amount(low, this.high + other.high + u64(low < this.low));
    assert(sum.ge(this), OVERFLOW);
    return sum;
  }

  @operator("-")
  sub(other: Amount): Amount {
    assert(this.ge(other), "an amount is below zero");
    return new Amount(this.low - other.low, this.high - other.high - u64(this.low < other.low));
  }

  @operator("*")
  mul(other: Amount): Amount {
    assert(upperProduct(this, other).isZero(), OVERFLOW);
    return lowerProduct(this, other);
  }

  /** Rounds down. */
  @operator("/")
  div(divisor: Amount): Amount {
    return divide(Amount.zero(), this, divisor);
  }

  @operator("%")
  mod(divisor: Amount): Amount {
    return this.sub(this.div(divisor).mul(divisor));
  }

  /** `this * factor / divisor`, rounded down. Only the result has to fit, not the product. */
  mulDiv(factor: Amount, divisor: Amount): Amount {
    return divide(upperProduct(this, factor), lowerProduct(this, factor), divisor);
  }

  /** `mulDiv`, rounded up. */
  mulDivUp(factor: Amount, divisor: Amount): Amount {
    const quotient = this.mulDiv(factor, divisor);
    // The remainder is under 2^128, so the lower halves differ if there is one.
    return lowerProduct(quotient, divisor).eq(lowerProduct(this, factor)) ? quotient : quotient.add(new Amount(1, 0));
  }

  min(other: Amount): Amount {
    return this.lt(other) ? this : other;
  }

  @operator("==")
  eq(other: Amount): bool {
    return this.low == other.low && this.high == other.high;
  }

  @operator("!=")
  ne(other: Amount): bool {
    return !this.eq(other);
  }

  @operator("<")
  lt(other: Amount): bool {
    return this.high == other.high ? this.low < other.low : this.high < other.high;
  }

  @operator("<=")
  le(other: Amount): bool {
    return !other.lt(this);
  }

  @operator(">")
  gt(other: Amount): bool {
    return other.lt(this);
  }

  @operator(">=")
  ge(other: Amount): bool {
    return !this.lt(other);
  }

  toU64(): u64 {
    assert(this.high == 0, "an amount does not fit 64 bits");
    return this.low;
  }

  /** 16 bytes, the most significant first. */
  toBytes(): Uint8Array {
    const bytes = new Uint8Array(Amount.SIZE);
    store<u64>(bytes.dataStart, bswap(this.high));
    store<u64>(bytes.dataStart, bswap(this.low), 8);
    return bytes;
  }

  toString(): string {
    if (this.high == 0) return decimal(this.low, 1);
    const unit = new Amount(1_000_000_000_000_000_000, 0);
    return this.div(unit).toString() + decimal(this.mod(unit).low, 18);
  }
}

/** The standard library's conversion would add 2 KB to a module. */
function decimal(value: u64, leastDigits: i32): string {
  const digits = new Uint8Array(20);
  let at = digits.length;
  for (; value > 0 || digits.length - at < leastDigits; value /= 10) digits[--at] = 48 + u8(value % 10);
  return String.UTF8.decodeUnsafe(digits.dataStart + at, digits.length - at);
}

/** The upper 64 bits of a product. */
function carryOf(a: u64, b: u64): u64 {
  const first = (a >> 32) * u64(u32(b)) + ((u64(u32(a)) * u64(u32(b))) >> 32);
  const second = u64(u32(a)) * (b >> 32) + u64(u32(first));
  return (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32);
}

function lowerProduct(a: Amount, b: Amount): Amount {
  return new Amount(a.low * b.low, carryOf(a.low, b.low) + a.low * b.high + a.high * b.low);
}

function upperProduct(a: Amount, b: Amount): Amount {
  if ((a.high | b.high) == 0) return Amount.zero();
  const first = new Amount(a.high * b.low, carryOf(a.high, b.low)).add(new Amount(carryOf(a.low, b.low), 0));
  const second = new Amount(a.low * b.high, carryOf(a.low, b.high)).add(new Amount(first.low, 0));
  const top = new Amount(a.high * b.high, carryOf(a.high, b.high));
  return top.add(new Amount(first.high, 0)).add(new Amount(second.high, 0));
}

/** Long division of 256 bits. The dividend's bits leave `low` and `high` as the quotient's come in. */
function divide(upper: Amount, lower: Amount, divisor: Amount): Amount {
  assert(!divisor.isZero(), "division by zero");
  assert(upper.lt(divisor), OVERFLOW);
  if (upper.isZero() && (lower.high | divisor.high) == 0) return new Amount(lower.low / divisor.low, 0);
  let low = lower.low;
  let high = lower.high;
  let restLow = upper.low;
  let restHigh = upper.high;
  for (let bit = 0; bit < 128; bit++) {
    const spills = restHigh >> 63 == 1;
    restHigh = (restHigh << 1) | (restLow >> 63);
    restLow = (restLow << 1) | (high >> 63);
    high = (high << 1) | (low >> 63);
    low <<= 1;
    if (spills || (restHigh == divisor.high ? restLow >= divisor.low : restHigh > divisor.high)) {
      restHigh -= divisor.high + u64(restLow < divisor.low);
      restLow -= divisor.low;
      low |= 1;
    }
  }
  return new Amount(low, high);
}
