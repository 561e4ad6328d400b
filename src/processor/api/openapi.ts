import { z } from "zod";
import { refusalAnswer } from "./schemas";

export interface Operation {
  method: "get" | "post";
  path: string;
  summary: string;
  /** The body of a POST, or the parameters of a GET. */
  input?: z.ZodType;
  status?: 200 | 202;
  answer: z.ZodObject;
  /** What it sends to a caller who accepts an event stream. */
  streams?: string;
}

/** The OpenAPI description of a server. */
export function describeApi(
  { title, routes, refusals }: { title: string; routes: Operation[]; refusals: string[] },
  formatVersion: number,
): object {
  const schemaOf = (schema: z.ZodType): z.core.JSONSchema.BaseSchema => z.toJSONSchema(schema, { io: "input" });
  const content = (schema: z.ZodType): object => ({ "application/json": { schema: schemaOf(schema) } });
  const response = (description: string, answer: z.ZodObject): { description: string; content: object } => ({
    description,
    content: content(answer.extend({ formatVersion: z.literal(formatVersion) })),
  });

  const paths: Record<string, object> = {};
  for (const { method, path, summary, input, status = 200, answer, streams } of routes) {
    const parameters = Object.entries((method === "get" && input && schemaOf(input).properties) || {});
    const success = response("The answer", answer);
    const operation = {
      summary,
      parameters: parameters.map(([name, schema]) => {
        const required = path.includes(`:${name}`);
        return { name, in: required ? "path" : "query", required, schema };
      }),
      requestBody: method === "post" && input ? { required: true, content: content(input) } : undefined,
      responses: {
        [status]: {
          ...success,
          content: {
            ...success.content,
            ...(streams && { "text/event-stream": { schema: { type: "string", description: streams } } }),
          },
        },
        default: response(
          "A refusal. If waiting helps, the header Retry-After says for how long",
          refusalAnswer(refusals),
        ),
      },
    };
    const name = path.replace(/:(\w+)/, "{$1}");
    paths[name] = { ...paths[name], [method]: operation };
  }
  const info = { title, version: String(formatVersion) };
  return { openapi: "3.1.0", info, paths };
}
