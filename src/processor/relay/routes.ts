import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { type Context, Hono } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { z } from "zod";
import { type BalanceProofs, balanceProofs } from "../../protocol/balance-proofs";
import { MAX_PAYLOAD_SIZE } from "../../protocol/types";
import type { Env } from "../http";
import { toJsonText } from "../../input/text";
import { type Operation, describeApi } from "./openapi";
import { REFUSALS, Refusal } from "./refusal";
import type { Relay } from "./relay";
import * as schemas from "./schemas";

/** What the routes ask of a service. Each throws a refusal while it has nothing to give. */
interface Served {
  relay: () => Relay;
  proofs: (account: string) => Promise<BalanceProofs>;
}

type Route<Input> = Operation & {
  input?: z.ZodType<Input>;
  run: (served: Served, input: Input) => object | Promise<object>;
};

const FORMAT_VERSION = 1;
/** The largest payload in hex, and room for the other fields. */
const MAX_BODY_BYTES = 2 * MAX_PAYLOAD_SIZE + 8_192;
/** With the size of a body, this caps the memory that a flood can take. */
const MAX_IN_HAND = 1_024;

const route = <Input>(described: Route<Input>): Route<unknown> => described as Route<unknown>;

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
export function relayRoutes(served: Served): Hono<Env> {
  const app = new Hono<Env>();
  let inHand = 0;
  for (const { method, path, input, status = 200, run } of ROUTES) {
    app.on(method, path, async (context) => {
      let relay: Relay | undefined;
      try {
        if (++inHand > MAX_IN_HAND) throw new Refusal("busy", "The relay has too many calls in hand.", 1);
        if (method === "post") relay = served.relay();
        const given = method === "post" ? await bodyOf(context) : context.req.param();
        return json(context, status, await run(served, input && parse(input, given)));
      } catch (error) {
        const { code, message, remedy, retryAfter, sealed } =
          error instanceof Refusal ? error : new Refusal("busy", "The relay could not deal with the call.", 5);
        if (relay) relay.refused[code] = (relay.refused[code] ?? 0) + 1;
        if (retryAfter !== undefined) context.env.outgoing.setHeader("retry-after", retryAfter);
        return json(context, REFUSALS[code][0], { error: { code, cause: message, remedy, sealed } });
      } finally {
        inHand--;
      }
    });
  }
  let description: object | undefined;
  return app.get("/openapi.json", (context) => context.json((description ??= describeApi(ROUTES, FORMAT_VERSION))));
}

/** Written straight to the socket: a `Response` with a body makes a stream, which costs as much as a signature. */
function json(context: Context<Env>, status: ContentfulStatusCode, value: object): Response {
  const text = toJsonText({ formatVersion: FORMAT_VERSION, ...value });
  const headers = { "content-type": "application/json", "content-length": Buffer.byteLength(text) };
  context.env.outgoing.writeHead(status, headers).end(text);
  return RESPONSE_ALREADY_SENT;
}

async function bodyOf({ env: { incoming } }: Context<Env>): Promise<unknown> {
  const tooLarge = (): Refusal => new Refusal("tooLarge", `The body has over ${MAX_BODY_BYTES} bytes.`);
  if (Number(incoming.headers["content-length"]) > MAX_BODY_BYTES) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_BODY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Refusal("malformed", "The body is not JSON.");
  }
}

function parse<Input>(schema: z.ZodType<Input>, given: unknown): Input {
  const { success, data, error } = schema.safeParse(given);
  if (success) return data;
  const [issue] = error.issues;
  // A body with the field `sealed` is meant as a sealed message, which is the second of the two.
  const meant = Number(typeof given === "object" && given !== null && "sealed" in given);
  const { code, path, message } = issue.code === "invalid_union" ? issue.errors[meant][0] : issue;
  const cause = path.length === 0 ? "The body is not a JSON object." : `The field ${path.join(".")}: ${message}.`;
  throw new Refusal(
    code === "too_big" && ["payload", "sealed"].includes(path.at(-1) as string) ? "tooLarge" : "malformed",
    cause,
  );
}
