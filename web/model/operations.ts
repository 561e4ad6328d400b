// The host's own operations, in words.
import { getAddress } from "ethers";
import { type OperationName, operationOf } from "../../src/protocol/operations";
import { EVERY_KEY, decodeAct, decodeGrant, decodeRevocation } from "../../src/protocol/session";
import { decodeAnnouncement } from "../../src/protocol/upgrade";
import { shortened } from "./format";
import type { Site } from "./session";

const short = (address: string): string => shortened(getAddress(address));

export const nameOfRevocation = (key: string): string =>
  `Revocation of ${key === EVERY_KEY ? "all session keys" : `session key ${short(key)}`}`;

/** Each throws, or gives nothing, if the payload is malformed. */
const NAMES: Record<OperationName, (payload: string) => string | undefined> = {
  announce(payload) {
    const hash = decodeAnnouncement(payload)?.hash;
    return hash && `Announcement of new code ${shortened(hash)}`;
  },
  supply: () => "A part of new code",
  retract: () => "Retraction of new code",
  grant: (payload) => `Grant to session key ${short(decodeGrant(payload).key)}`,
  revoke: (payload) => nameOfRevocation(decodeRevocation(payload)),
  act(payload) {
    const account = decodeAct(payload)?.account;
    return account && `A request in the name of ${short(account)}`;
  },
};

/** `undefined` for any other payload. To an application that takes no messages, these bytes mean something else. */
export function nameOfOperation({ takesMessages }: Site, payload: string): string | undefined {
  const operation = takesMessages === false ? undefined : operationOf(payload);
  try {
    return operation && NAMES[operation](payload);
  } catch {
    return undefined;
  }
}
