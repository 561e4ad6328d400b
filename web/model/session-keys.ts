// The keys that may sign in an account's name, and their revocation.
import { getAddress } from "ethers";
import type { TokenAmount } from "../../src/client";
import type { Session as Listed } from "../../src/protocol/feed";
import { EVERY_KEY } from "../../src/protocol/session";
import type { Job } from "./job";
import { nameOfRevocation } from "./operations";
import { planRequest, routeOf } from "./requests";
import { type Session, tokenFinder } from "./session";

export interface SessionKey extends Omit<Listed, "limits"> {
  /** What it may still debit. */
  limits: TokenAmount[];
}

/** Newest first. It is all the service's word. */
export async function sessionKeysOf(session: Session, account: string): Promise<SessionKey[]> {
  const { hub, applicationId } = session;
  const [listed, tokenOf] = await Promise.all([hub.sessions(applicationId, { account }), tokenFinder(session)]);
  return listed.reverse().map(({ key, limits, ...rest }) => ({
    ...rest,
    key: getAddress(key),
    limits: limits.map(({ tokenAddress, amount }) => ({ token: tokenOf(tokenAddress), amount })),
  }));
}

/** Through the queue it asks nothing of a service. @param key An address, or `EVERY_KEY`. */
export async function planRevocation(session: Session, key: string, viaRelay: boolean): Promise<Job> {
  const route = await routeOf(session, viaRelay);
  const isAll = key === EVERY_KEY;
  const { payload } = await route.hub.revokeRequest(session.applicationId, key);
  const done = isAll ? "All of the account's session keys are revoked." : "The session key is revoked.";
  const job = await planRequest(session, route, { payload }, { viaRelay, verb: "Revoke", done });
  const warnings = [
    viaRelay
      ? "A key can act until the relay has queued this. If one is stolen, use the queue, which nobody can hold up."
      : "What a key has had queued ahead of this still runs.",
    isAll && "It fails if the account has never granted a key.",
    session.confidential &&
      "A session key holds the account's viewing key, and reads on until you replace that with the task viewing-key.",
  ];
  return {
    ...job,
    what: nameOfRevocation(key),
    rows: [["Session key", isAll ? "All of the account's, listed or not" : key], ...job.rows],
    warnings: [...warnings, ...(job.warnings ?? [])],
  };
}
