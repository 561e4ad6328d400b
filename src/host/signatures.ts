import { TypedDataEncoder, id } from "ethers";
import { ecdsaRecover } from "secp256k1";
import { shortSignature } from "../protocol/bundle";
import { fromHex, toHex, word } from "../protocol/bytes";
import type { StateHasher } from "../protocol/hashing";
import { MESSAGE_TYPES, type SignedMessage, messageId } from "../protocol/message";
import { sealedMessageId } from "../protocol/sealed/message";
import { endpointDomain } from "../protocol/typed-data";
import type { EndpointId } from "../protocol/types";
import { REMEMBERED, REMEMBERED_BYTES, Recent } from "./recent";

/** The sender is in lower case. */
export interface Identity {
  sender: string;
  id: string;
}

/** Who signed a message, or `undefined` if its signature is not a valid one in its one permitted form. */
export type Identifier = (message: SignedMessage & { sealed?: string }) => Identity | undefined;

const TYPE_HASH = id(TypedDataEncoder.from(MESSAGE_TYPES).encodeType("Message"));

/** The host's `identify`. With libsecp256k1 and without ethers' encoder it is many times as fast. */
export function identifierFor(endpoint: EndpointId, { keccak }: Pick<StateHasher, "keccak">): Identifier {
  const hash = (hex: string): string => toHex(keccak(fromHex(hex)));
  const prefix = `0x1901${TypedDataEncoder.hashDomain(endpointDomain(endpoint)).slice(2)}`;

  function recover(digest: string, short: string): Identity | undefined {
    const rs = fromHex(short);
    const parity = rs[32] >> 7;
    rs[32] &= 0x7f;
    let key: Uint8Array;
    try {
      key = ecdsaRecover(rs, parity, fromHex(digest), false);
    } catch {
      return undefined;
    }
    const sender = toHex(keccak(key.subarray(1)).subarray(12));
    return { sender, id: messageId(digest, sender, hash) };
  }

  const known = new Recent<Identity>(REMEMBERED, REMEMBERED_BYTES);
  return ({ applicationId, nonce, deadline, payload, signature, sealed }) => {
    const short = shortSignature(signature);
    if (short === undefined) return undefined;
    const input = [applicationId, nonce, deadline, short, payload, sealed].join();
    const seen = known.get(input);
    if (seen !== undefined) return seen;
    const struct = TYPE_HASH + word(applicationId) + word(nonce) + word(deadline) + hash(payload).slice(2);
    const identity = recover(hash(prefix + hash(struct).slice(2)), short);
    if (identity !== undefined && sealed !== undefined) identity.id = sealedMessageId(sealed, hash);
    return identity && known.set(input, identity, input.length);
  };
}
