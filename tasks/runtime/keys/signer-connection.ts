import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import { redact } from "../../../src/chain/redact";
import { messageOf } from "../../../src/errors";
import { printable } from "../../../src/input/text";

/** A person may have to approve a call. That is why `fetch` will not do: it gives up after five minutes. */
const TIMEOUT_MS = { signing: 600_000, other: 60_000 };
const MAX_REASON_LENGTH = 300;

/** Why a call has no result. `code` is JSON-RPC's, so it is missing if the signer did not answer in JSON-RPC. */
export class CallFailure extends Error {
  constructor(
    reason: string,
    readonly code?: number,
  ) {
    super(reason);
  }

  get isDeclined(): boolean {
    return this.code === 4001 || /\b(declined|user (rejected|denied)|request denied)\b/i.test(this.message);
  }

  get isUnsupported(): boolean {
    const words = /method.*(not (found|supported|available|allowed)|does not exist)|(unsupported|unknown) method/i;
    return this.code === -32601 || this.code === 4200 || words.test(this.message);
  }
}

interface Answer {
  result?: unknown;
  error?: { code?: number; message?: string };
}

/** Makes one JSON-RPC call, and never repeats it. No failure shows the URL, which may hold a token. */
export async function callSigner(
  url: string,
  call: { method: string; params: unknown[]; chainId?: string },
): Promise<unknown> {
  const fail = (reason: string, code?: number): never => {
    throw new CallFailure(printable(redact(reason, [url])).slice(0, MAX_REASON_LENGTH), code);
  };
  const signal = AbortSignal.timeout(/sign|send/.test(call.method) ? TIMEOUT_MS.signing : TIMEOUT_MS.other);
  let status: number | undefined;
  let answer: Answer | undefined;
  try {
    // A connection of its own, since one that is kept may be closing just as a transaction goes into it.
    const options = { method: "POST", headers: { "content-type": "application/json" }, agent: false, signal };
    const request = (/^https/i.test(url) ? https : http).request(url, options);
    request.end(JSON.stringify({ jsonrpc: "2.0", id: 1, ...call }));
    const [response] = (await once(request, "response")) as [IncomingMessage];
    status = response.statusCode;
    answer = JSON.parse(await text(response)) as Answer;
  } catch (error) {
    if (signal.aborted) fail("no answer in time");
    if (status === undefined) fail((error as NodeJS.ErrnoException).code ?? messageOf(error));
  }
  if (answer?.error) fail(messageOf(answer.error), answer.error.code ?? -1);
  return answer?.result === undefined ? fail(`HTTP ${status}, and no JSON-RPC`) : answer.result;
}
