// Session keys: what an account has granted, and the requests that a key makes in its name.
import { ZeroAddress } from "ethers";
import { isReserved } from "../protocol/manifest";
import { unreadable } from "../protocol/operations";
import {
  EVERY_KEY,
  GRANT_LIMITS,
  type Grant,
  decodeAct,
  decodeGrant,
  decodeRevocation,
  grantsIn,
  grantsInHex,
} from "../protocol/session";
import { type Effects, type Environment, type QueuedRequest, execute } from "./execution";
import { grantsId, hostLeaf, hostValue } from "./host-leaves";
import type { LeafReader } from "./state";

/** Oldest first. Those that have ended stay until their room is needed, so that a failure can name its cause. */
export const grantsOf = (account: string, state: LeafReader): Grant[] =>
  grantsIn(hostValue(grantsId(account), state) ?? "0x");

/** The grant that lets a key act at this time, or it throws why there is none. */
export function liveGrant(grants: readonly Grant[], key: string, time: bigint): Grant {
  const grant = grants.find((each) => each.key === key);
  if (grant === undefined) throw new Error("the account has granted nothing to this key");
  if (grant.until === 0n) throw new Error("the key's grant was revoked");
  if (grant.until < time) throw new Error("the key's grant has expired");
  return grant;
}

/** A deposit that comes with it is the application's, as a plain one, so that one transaction starts a session. */
export function grant(request: QueuedRequest, state: LeafReader, environment: Environment): Effects {
  const [account, granted] = [request.sender.toLowerCase(), decodeGrant(request.payload)];
  const others = grantsOf(account, state).filter(({ key }) => key !== granted.key);
  if (granted.key === account || granted.key === ZeroAddress) throw new Error(`${granted.key} cannot be a session key`);
  if (granted.until < request.submittedAt || granted.until === 0n) throw new Error("the grant has expired already");
  if (granted.prefixes.length === 0 && environment.program.kind !== "ledger") {
    throw new Error("outside a ledger, a grant must list the payload prefixes that it covers");
  }
  if (others.length === GRANT_LIMITS.keys) {
    const ended = others.findIndex(({ until }) => until < request.submittedAt);
    if (ended < 0) throw new Error(`the account has ${GRANT_LIMITS.keys} session keys already`);
    others.splice(ended, 1);
  }
  const effects = request.assetAmount > 0n ? execute({ ...request, payload: "0x" }, state, environment) : undefined;
  return withGrants(account, [...others, granted], effects);
}

export function revoke({ sender, payload, assetAmount }: QueuedRequest, state: LeafReader): Effects {
  const [account, named] = [sender.toLowerCase(), decodeRevocation(payload)];
  if (assetAmount > 0n) throw new Error("a revocation takes no deposit");
  const grants = grantsOf(account, state);
  const isNamed = ({ key }: Grant): boolean => key === named || named === EVERY_KEY;
  if (!grants.some(isNamed))
    throw new Error(`the account has granted nothing${named === EVERY_KEY ? "" : " to this key"}`);
  const revoked = ({ key }: Grant): Grant => ({ key, until: 0n, limits: [], prefixes: [] });
  return withGrants(
    account,
    grants.map((each) => (isNamed(each) ? revoked(each) : each)),
  );
}

export function act(request: QueuedRequest, state: LeafReader, environment: Environment): Effects {
  const { account, payload } = decodeAct(request.payload) ?? {};
  if (account === undefined || payload === undefined) throw unreadable("it names no account");
  if (!request.isMessage) throw new Error("a session key acts only by a message");
  const grants = grantsOf(account, state);
  const { limits, prefixes } = liveGrant(grants, request.sender.toLowerCase(), request.submittedAt);
  if (isReserved(payload)) throw new Error("a session key cannot use the host's operations");
  if (prefixes.length > 0 && !prefixes.some((prefix) => payload.startsWith(prefix))) {
    throw new Error("the key's grant does not cover this payload");
  }
  const before = grantsInHex(grants);
  // This takes each debit off the limits.
  const effects = execute({ ...request, sender: account, payload }, state, environment, limits);
  return grantsInHex(grants) === before ? effects : withGrants(account, grants, effects);
}

function withGrants(account: string, grants: readonly Grant[], effects?: Effects): Effects {
  const all = effects ?? { result: "0x", writes: new Map(), withdrawals: [] };
  all.writes.set(...hostLeaf(grantsId(account), grantsInHex(grants)));
  return all;
}
