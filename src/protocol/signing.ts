import { N, type Signer, TypedDataEncoder, recoverAddress, toBeHex } from "ethers";

type TypedSigner = Pick<Signer, "signTypedData"> & Partial<Pick<Signer, "getAddress">>;

/**
 * Signs typed data, and gives a key's signature in the one form that contracts and hosts take: 65 bytes, with a low `s` and
 * a `v` of 27 or 28. Whatever is not the signer's own key's signature is a contract wallet's, and stays as it is.
 */
export async function signTyped(signer: TypedSigner, ...data: Parameters<Signer["signTypedData"]>): Promise<string> {
  const signature = await signer.signTypedData(...data);
  if (!signer.getAddress || [undefined, signature.toLowerCase()].includes(canonical(signature))) return signature;
  return keySignature(signature, TypedDataEncoder.hash(...data), await signer.getAddress()) ?? signature;
}

/** A signature in that one form, or `undefined` unless the key of `address` made it of `digest`. */
export const keySignature = (signature: string, digest: string, address: string): string | undefined =>
  signerOf(signature, digest)?.toLowerCase() === address.toLowerCase() ? canonical(signature) : undefined;

/** The address whose key made a signature, in any of its forms. */
export function signerOf(signature: string, digest: string): string | undefined {
  try {
    return recoverAddress(digest, canonical(signature) ?? "0x");
  } catch {
    return undefined;
  }
}

const TOP_BIT = 2n ** 255n;

/** Wallets also give a `v` of 0 or 1, a high `s`, or the 64 bytes of EIP-2098, which keep the parity in the top bit of `s`. */
function canonical(signature: string): string | undefined {
  const [, r, second, v] = /^0x([0-9a-f]{64})([0-9a-f]{64})(00|01|1b|1c)?$/.exec(signature.toLowerCase()) ?? [];
  if (r === undefined) return undefined;
  const word = BigInt(`0x${second}`);
  const [s, isOdd] = v === undefined ? [word % TOP_BIT, word >= TOP_BIT] : [word, v === "01" || v === "1c"];
  if (s >= N) return undefined;
  const isHigh = s > N / 2n;
  return `0x${r}${toBeHex(isHigh ? N - s : s, 32).slice(2)}${isOdd === isHigh ? "1b" : "1c"}`;
}
