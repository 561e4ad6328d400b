import { z } from "zod";
import { refusalAnswer } from "./schemas";

export interface Operation {
  method: "get" | "post";
  path: string;
  summary: string;
  /** The body of a POST, or the parameters in the path. */
  input?: z.ZodType;
  status?: 200 | 202;
  answer: z.ZodObject;
}

/** The OpenAPI description of a server. */
export function describeApi(
  { title, routes, refusals }: { title: string; routes: Operation[]; refusals: string[] },
  formatVersion: number,
): object {
  const schemaOf = (schema: z.ZodType): z.core.JSONSchema.BaseSchema => z.toJSONSchema(schema, { io: "input" });
  const content = (schema: z.ZodType): object => ({ "application/json": { schema: schemaOf(schema) } });
  const response = (description: string, answer: z.ZodObject): object => ({
    description,
    content: content(answer.extend({ formatVersion: z.literal(formatVersion) })),
  });

  const paths = routes.map(({ method, path, summary, input, status = 200, answer }) => {
    const inPath = Object.entries((method === "get" && input && schemaOf(input).properties) || {});
    const operation = {
      summary,
      parameters: inPath.map(([name, schema]) => ({ name, in: "path", required: true, schema })),
      requestBody: method === "post" && input ? { required: true, content: content(input) } : undefined,
      responses: {
        [status]: response("The answer", answer),
        default: response(
          "A refusal. If waiting helps, the header Retry-After says for how long",
          refusalAnswer(refusals),
        ),
      },
    };
    return [path.replace(/:(\w+)/, "{$1}"), { [method]: operation }] as const;
  });
  const info = { title, version: String(formatVersion) };
  return { openapi: "3.1.0", info, paths: Object.fromEntries(paths) };
}
