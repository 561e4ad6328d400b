// Serves a table of routes: it bounds and checks each call, words each refusal, and describes them all.
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { type Context, Hono } from "hono";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { z } from "zod";
import { toJsonText } from "../../input/text";
import type { Env } from "../http";
import { type Operation, describeApi } from "./openapi";
import { REFUSALS, Refusal } from "./refusal";

type Route<Served, Input = unknown> = Operation & {
  input?: z.ZodType<Input>;
  /** It may refuse before the body is read. */
  before?: (served: Served) => unknown;
  /** It gives `undefined` if it has answered by itself. */
  run: (served: Served, input: Input, context: Context<Env>) => object | Promise<object | undefined>;
};

export interface Api<Served> {
  title: string;
  routes: Route<Served>[];
  /** The codes that it can refuse with. */
  refusals: string[];
  served: Served;
  /** Together they cap the memory that a flood can take. */
  maxBodyBytes: number;
  maxInHand: number;
  onRefusal: (refusal: Refusal, route: Operation) => void;
}

const FORMAT_VERSION = 1;

/** Gives each route's `run` the type of its `input`. */
export const routeOf =
  <Served>() =>
  <Input>(described: Route<Served, Input>): Route<Served> =>
    described as Route<Served>;

export function jsonApi<Served>({ served, maxBodyBytes, maxInHand, onRefusal, ...api }: Api<Served>): Hono<Env> {
  const app = new Hono<Env>();
  let inHand = 0;
  for (const route of api.routes) {
    const { method, path, input, status = 200, before, run } = route;
    app.on(method, path, async (context) => {
      try {
        if (++inHand > maxInHand) throw new Refusal("busy", "The server has too many calls in hand.", 1);
        before?.(served);
        const given = method === "post" ? await bodyOf(context, maxBodyBytes) : parametersOf(context);
        const answer = await run(served, input && parse(input, given), context);
        return answer ? json(context, status, answer) : RESPONSE_ALREADY_SENT;
      } catch (error) {
        const refusal =
          error instanceof Refusal ? error : new Refusal("busy", "The server could not deal with the call.", 5);
        const { code, message, remedy, retryAfter, sealed } = refusal;
        onRefusal(refusal, route);
        if (retryAfter !== undefined) context.env.outgoing.setHeader("retry-after", retryAfter);
        return json(context, REFUSALS[code][0], { error: { code, cause: message, remedy, sealed } });
      } finally {
        inHand--;
      }
    });
  }
  let description: object | undefined;
  return app.get("/openapi.json", (context) => context.json((description ??= describeApi(api, FORMAT_VERSION))));
}

/** Written straight to the socket: a `Response` with a body makes a stream, which costs as much as a signature. */
function json(context: Context<Env>, status: ContentfulStatusCode, value: object): Response {
  const text = toJsonText({ formatVersion: FORMAT_VERSION, ...value });
  const headers = { "content-type": "application/json", "content-length": Buffer.byteLength(text) };
  context.env.outgoing.writeHead(status, headers).end(text);
  return RESPONSE_ALREADY_SENT;
}

/** One that is empty counts as left out. */
const parametersOf = ({ req }: Context<Env>): object =>
  Object.fromEntries(Object.entries({ ...req.query(), ...req.param() }).filter(([, value]) => value !== ""));

async function bodyOf({ env: { incoming } }: Context<Env>, most: number): Promise<unknown> {
  const tooLarge = (): Refusal => new Refusal("tooLarge", `The body has over ${most} bytes.`);
  if (Number(incoming.headers["content-length"]) > most) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > most) throw tooLarge();
    chunks.push(chunk);
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new Refusal("malformed", "The body is not JSON.");
  }
}

export function parse<Input>(schema: z.ZodType<Input>, given: unknown): Input {
  const { success, data, error } = schema.safeParse(given);
  if (success) return data;
  const [issue] = error.issues;
  // A body with the field `sealed` is meant as sealed, which is the second of the two.
  const meant = Number(typeof given === "object" && given !== null && "sealed" in given);
  const { code, path, message } = issue.code === "invalid_union" ? issue.errors[meant][0] : issue;
  const cause = path.length === 0 ? "The body is not a JSON object." : `The field ${path.join(".")}: ${message}.`;
  throw new Refusal(
    code === "too_big" && ["payload", "sealed", "data", "key"].includes(path.at(-1) as string)
      ? "tooLarge"
      : "malformed",
    cause,
  );
}
