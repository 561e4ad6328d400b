import { concat, dataLength, dataSlice, hexlify } from "ethers";
import fc from "fast-check";

export const bytes = (minLength, maxLength = minLength) => fc.uint8Array({ minLength, maxLength }).map(hexlify);

/** Sound bytes in which, after the first `kept`, a stretch is replaced by random ones. */
export const damaged = (sound, kept) =>
  fc.tuple(sound, fc.nat(), fc.nat(80), bytes(0, 4)).map(([hex, place, lost, patch]) => {
    const at = kept + (place % (dataLength(hex) - kept + 1));
    return concat([dataSlice(hex, 0, at), patch, dataSlice(hex, Math.min(at + lost, dataLength(hex)))]);
  });
