import type { Hono } from "hono";
import { z } from "zod";
import { type BalanceProofs, balanceProofs } from "../../protocol/balance-proofs";
import { entryAnswer, feedPage, queryAnswer, sessionsAnswer } from "../../protocol/feed";
import { MAX_LIMITS } from "../../protocol/manifest";
import { MAX_PAYLOAD_SIZE } from "../../protocol/types";
import type { Env } from "../http";
import type { Relay } from "../relay/relay";
import { type Api, jsonApi, parse, routeOf } from "./json";
import type { Readers } from "./readers";
import { SERVICE_REFUSALS } from "./refusal";
import * as schemas from "./schemas";

/** What the routes ask of a service. Each throws a refusal while it has nothing to give. */
interface Served {
  relay: () => Relay;
  proofs: (account: string) => Promise<BalanceProofs>;
  readers: Readers;
}

/** The largest payload in hex, and room for the other fields. */
const MAX_BODY_BYTES = 2 * MAX_PAYLOAD_SIZE + 8_192;
const MAX_IN_HAND = 1_024;

const route = routeOf<Served>();

const ROUTES = [
  route({
    method: "get",
    path: "/relay",
    summary: "What the relay serves",
    answer: schemas.termsAnswer,
    run: ({ relay }) => relay().terms(),
  }),
  route({
    method: "get",
    path: "/accounts/:address",
    summary: "An account after the queue and the messages that the relay holds",
    input: z.object({ address: schemas.address }),
    answer: schemas.accountAnswer,
    run: ({ relay }, { address }) => relay().account(address),
  }),
  route({
    method: "post",
    path: "/messages",
    summary: "Takes a message. It is safe to repeat",
    before: ({ relay }) => relay(),
    input: z.union([schemas.message, schemas.sealedMessage]),
    status: 202,
    answer: schemas.takenAnswer,
    run: ({ relay }, message) => relay().take(message),
  }),
  route({
    method: "get",
    path: "/messages/:id",
    summary: "What became of a message",
    input: z.object({ id: schemas.hash }),
    answer: schemas.messageAnswer,
    run: ({ relay }, { id }) => relay().status(id),
  }),
  route({
    method: "post",
    path: "/deposits",
    summary: "Sponsors a signed deposit of a token, and answers once it is mined",
    before: ({ relay }) => relay(),
    input: schemas.deposit,
    answer: z.object({ transactionHash: schemas.hash }),
    run: async ({ relay }, deposit) => ({ transactionHash: await relay().sponsor(deposit) }),
  }),
  route({
    method: "get",
    path: "/proofs/:account",
    summary: "An account's confirmed balances with their proofs, in a public application. It needs no relay",
    input: z.object({ account: schemas.address }),
    answer: balanceProofs,
    run: ({ proofs }, { account }) => proofs(account),
  }),
  route({
    method: "get",
    path: "/events",
    summary: "A page of a public application's confirmed events",
    input: schemas.feedQuery,
    answer: feedPage,
    streams: "Each event's JSON as data, with its cursor as the id. It resumes from the header Last-Event-ID",
    run: async ({ readers }, query, { req, env }) => {
      if (env.incoming.method === "HEAD" || !req.header("accept")?.includes("text/event-stream"))
        return readers.events(query);
      const after = req.header("last-event-id") || query.after;
      return void (await readers.streams.start(env.outgoing, parse(schemas.feedQuery, { ...query, after })));
    },
  }),
  route({
    method: "post",
    path: "/events",
    summary: "A page of one account's events in a confidential application",
    input: schemas.sealedQuestion,
    answer: schemas.sealedReply,
    run: ({ readers }, { sealed }) => readers.sealedEvents(sealed),
  }),
  route({
    method: "post",
    path: "/query",
    summary: "Asks the application a question. A confidential one takes it only sealed, and answers only with `sealed`",
    input: z.union([schemas.query, schemas.sealedQuestion]),
    answer: queryAnswer.partial().extend(schemas.sealedReply.shape),
    run: ({ readers }, query) => readers.query(query),
  }),
  route({
    method: "get",
    path: "/sessions",
    summary: "The session keys that an account has granted, in a public application",
    input: z.object({ account: schemas.address }),
    answer: sessionsAnswer,
    run: ({ readers }, asked) => readers.sessions(asked),
  }),
  route({
    method: "post",
    path: "/sessions",
    summary: "The same in a confidential application",
    input: schemas.sealedQuestion,
    answer: schemas.sealedReply,
    run: ({ readers }, asked) => readers.sessions(asked),
  }),
  route({
    method: "get",
    path: "/entries/:key",
    summary: "The confirmed value under a key, in a public application",
    input: z.object({ key: schemas.bytes(MAX_LIMITS.keyBytes) }),
    answer: entryAnswer,
    run: ({ readers }, { key }) => readers.entry(key),
  }),
];

/** A service's JSON interface. */
export const serviceRoutes = (served: Served, onRefusal: Api<Served>["onRefusal"]): Hono<Env> =>
  jsonApi({
    title: "The service of a ProcessorEndpoint application",
    routes: ROUTES,
    refusals: Object.keys(SERVICE_REFUSALS),
    served,
    maxBodyBytes: MAX_BODY_BYTES,
    maxInHand: MAX_IN_HAND,
    onRefusal,
  });
