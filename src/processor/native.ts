import { createRequire } from "node:module";

export const SLOW_SIGNATURES =
  "secp256k1 has no binary for this platform, so messages are checked dozens of times more slowly. " +
  "Install a C++ toolchain, and run npm rebuild secp256k1";

/** Without its binary the package falls back on JavaScript, and says nothing. */
export function hasNativeSecp256k1(): boolean {
  try {
    createRequire(__filename)("secp256k1/bindings");
    return true;
  } catch {
    return false;
  }
}
