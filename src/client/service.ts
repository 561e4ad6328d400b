// One call of an application's service. It need not be honest or quick, so each answer is bounded.
import { answered } from "../chain/waiting";
import { printable, toJsonText } from "../input/text";
import type { HubConnection } from "./hub";

export type Json = Record<string, unknown>;

export interface ServiceOptions {
  /** The application's service. By default the one in the client's options. */
  service?: string;
  /** How long one answer may take. By default 15 seconds. */
  timeoutMs?: number;
}

export const TIMEOUT_MS = 15_000;
/** A query's largest result is in hex twice over once it is sealed. */
const MAX_ANSWER_BYTES = 320 * 1024;
const MAX_QUOTE = 300;

/** Somebody else's words, short, on one line, and in quotes that they cannot close. */
export const quote = (text: unknown): string => JSON.stringify(printable(String(text).slice(0, MAX_QUOTE)));

export function serviceOf(hub: HubConnection, applicationId: bigint, given?: string): string | undefined {
  const service = given ?? hub.states.options.service;
  return (typeof service === "string" ? service : service?.[String(applicationId)])?.replace(/\/(snapshot\/?)?$/, "");
}

/** With a body it is a POST. The JSON is missing unless the answer is an object. */
export async function callService(
  url: string,
  body: object | undefined,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<[Response, Json | undefined]> {
  const controller = new AbortController();
  const post = body && { method: "POST", headers: { "content-type": "application/json" }, body: toJsonText(body) };
  const exchange = async (): Promise<[Response, Json | undefined]> => {
    const response = await fetch(url, { ...post, redirect: "error", signal: controller.signal });
    return [response, jsonIn(await textOf(response))];
  };
  return answered(exchange(), timeoutMs, "the call", signal).finally(() => controller.abort());
}

export function jsonIn(text: string): Json | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? (value as Json) : undefined;
  } catch {
    return undefined;
  }
}

async function textOf({ body }: Response): Promise<string> {
  const reader = body?.getReader() as ReadableStreamDefaultReader<Uint8Array> | undefined;
  const decoder = new TextDecoder();
  for (let text = "", size = 0; ;) {
    const chunk = (await reader?.read())?.value;
    if (chunk === undefined) return text;
    if ((size += chunk.length) > MAX_ANSWER_BYTES) throw new RangeError(`it has over ${MAX_ANSWER_BYTES} bytes`);
    text += decoder.decode(chunk, { stream: true });
  }
}
