import type { Hono } from "hono";
import { z } from "zod";
import { type BalanceProofs, balanceProofs } from "../../protocol/balance-proofs";
import { MAX_PAYLOAD_SIZE } from "../../protocol/types";
import type { Env } from "../http";
import type { Relay } from "../relay/relay";
import { type Api, jsonApi, routeOf } from "./json";
import { SERVICE_REFUSALS } from "./refusal";
import * as schemas from "./schemas";

/** What the routes ask of a service. Each throws a refusal while it has nothing to give. */
interface Served {
  relay: () => Relay;
  proofs: (account: string) => Promise<BalanceProofs>;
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
    answer: z.object({ id: schemas.hash }),
    run: async ({ relay }, message) => ({ id: await relay().take(message) }),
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
