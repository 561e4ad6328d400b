// SHA-256, as FIPS 180-4 gives it.

// prettier-ignore
const ROUNDS = memory.data<u32>([
  0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
  0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
  0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
  0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
  0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
  0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
  0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
  0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
]);
// prettier-ignore
const START = memory.data<u32>([
  0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
]);
const STATE = memory.data(32);
const SCHEDULE = memory.data(256);
/** The last bytes, with their padding and the length. */
const TAIL = memory.data(128);

export function sha256(data: Uint8Array): Uint8Array {
  memory.copy(STATE, START, 32);
  const whole = data.length & ~63;
  for (let at = 0; at < whole; at += 64) compress(data.dataStart + at);

  const left = data.length - whole;
  const size = left < 56 ? 64 : 128;
  memory.fill(TAIL, 0, size);
  memory.copy(TAIL, data.dataStart + whole, left);
  store<u8>(TAIL + left, 0x80);
  store<u64>(TAIL + size - 8, bswap(u64(data.length) << 3));
  for (let at = 0; at < size; at += 64) compress(TAIL + at);

  const hash = new Uint8Array(32);
  for (let at = 0; at < 32; at += 4) store<u32>(hash.dataStart + at, bswap(load<u32>(STATE + at)));
  return hash;
}

function compress(block: usize): void {
  for (let at = 0; at < 64; at += 4) store<u32>(SCHEDULE + at, bswap(load<u32>(block + at)));
  for (let at = SCHEDULE; at < SCHEDULE + 192; at += 4) {
    const x = load<u32>(at, 4);
    const y = load<u32>(at, 56);
    const mixed = (rotr(x, 7) ^ rotr(x, 18) ^ (x >> 3)) + (rotr(y, 17) ^ rotr(y, 19) ^ (y >> 10));
    store<u32>(at, load<u32>(at) + load<u32>(at, 36) + mixed, 64);
  }

  let a = word(0);
  let b = word(1);
  let c = word(2);
  let d = word(3);
  let e = word(4);
  let f = word(5);
  let g = word(6);
  let h = word(7);
  for (let at = 0; at < 256; at += 4) {
    const input = load<u32>(ROUNDS + at) + load<u32>(SCHEDULE + at);
    const first = h + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) + ((e & f) ^ (~e & g)) + input;
    const second = (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g;
    g = f;
    f = e;
    e = d + first;
    d = c;
    c = b;
    b = a;
    a = first + second;
  }
  add(0, a);
  add(1, b);
  add(2, c);
  add(3, d);
  add(4, e);
  add(5, f);
  add(6, g);
  add(7, h);
}

function word(index: usize): u32 {
  return load<u32>(STATE + 4 * index);
}

function add(index: usize, value: u32): void {
  store<u32>(STATE + 4 * index, word(index) + value);
}
