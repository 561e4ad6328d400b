// What a confidential application tells an account that asks with its viewing key.
import { timingSafeEqual } from "node:crypto";
import { id } from "ethers";
import { z } from "zod";
import { hostValue, keyId } from "../../host/host-leaves";
import { fromHex } from "../../protocol/bytes";
import type { RawEvent } from "../../protocol/feed";
import { READ_UNIT } from "../../protocol/sealed/answer";
import { sealReply, textOf } from "../../protocol/sealed/question";
import { type AskedQuery, answerTo, eventsOf, sessionsOf } from "../reads";
import type { Confirmed } from "../snapshots";
import { parse } from "./json";
import { Refusal } from "./refusal";
import * as schemas from "./schemas";

const asker = z.object({ account: schemas.address, key: schemas.hash });
/** For a page's events and balances. The rest is for its other fields. */
const ROOM = READ_UNIT - 1_024;

/** Pages are cut to one size, so that a stranger who repeats a question learns nothing from its answer. */
export const sealedEvents = (confirmed: Confirmed, sealed: string): object | undefined =>
  answerSealed(confirmed, sealed, (fields, account) => {
    const { program } = confirmed.replica;
    const shown = (event: RawEvent): RawEvent =>
      seenBy(account, event, program.kind === "ledger" || event.payments !== undefined);
    return eventsOf(confirmed, parse(schemas.feedQuery, fields), shown, ROOM);
  });

export const sealedQuery = (confirmed: Confirmed, sealed: string): object | undefined =>
  answerSealed(confirmed, sealed, (fields) => answerTo(confirmed, parse<AskedQuery>(schemas.query, fields)));

export const sealedSessions = (confirmed: Confirmed, sealed: string): object | undefined =>
  answerSealed(confirmed, sealed, (_, account) => sessionsOf(confirmed, account));

/** Once a question has opened, even its refusal is sealed, to whatever key it brought. */
function answerSealed(
  { replica }: Confirmed,
  sealed: string,
  answer: (fields: unknown, account: string) => object | undefined,
): object | undefined {
  const { vault } = replica.program;
  if (vault === undefined)
    throw new Refusal("malformed", "The application is not confidential, so nothing is sealed to it.");
  const fields = jsonIn(vault.unsealOnce("read", sealed));
  const { account, key } = asker.safeParse(fields).data ?? {};
  if (!account || !key) throw new Refusal("malformed", "It is not a question that is sealed to this application.");

  let said: object | undefined;
  try {
    const known = hostValue(keyId(account), replica.state);
    if (known === undefined || !timingSafeEqual(fromHex(known), fromHex(key))) {
      throw new Refusal("wrongKey", "That is not the account's viewing key, or the account has not joined.");
    }
    said = answer(fields, account);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    said = { error: { code: error.code, cause: error.message, retryAfter: error.retryAfter } };
  }
  return said && { sealed: sealReply(vault.keysOf(account, key), sealed, said) };
}

function jsonIn(hex = "0x"): unknown {
  try {
    return JSON.parse(textOf(hex));
  } catch {
    return undefined;
  }
}

/** Its own changes, notices and withdrawals, and the rest only of what it sent. A ledger also tells who paid whom. */
function seenBy(account: string, event: RawEvent, isLedger: boolean): RawEvent {
  const { cursor, state, time, blockNumber, transactionHash } = event;
  const notices = event.notices.filter((each) => each.account === account);
  const changes = event.changes.filter((each) => each.account === account);
  if (event.sender === account) {
    const others = isLedger ? event.changes.filter((each) => each.account !== account) : [];
    return { ...event, notices, changes: [...changes, ...others.map((each) => ({ ...each, balance: undefined }))] };
  }
  const withdrawals = event.withdrawals.filter((each) => each.receiver === account);
  // The chain shows who sent a request, so its id would tell who paid.
  const origin = isLedger ? { id: event.id, sender: event.sender } : { id: id(cursor) };
  const payments = event.payments?.filter(({ to }) => to === account);
  return { cursor, ...origin, state, time, blockNumber, transactionHash, notices, withdrawals, payments, changes };
}
