// The relay's users.
import { Agent, type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { BundledMessage } from "../../../src/protocol/bundle";

const CONNECTIONS = 64;
/** Well before the server closes an idle connection, which could cross a call. */
const IDLE_MS = 2_000;

export interface Call {
  sender: string;
  body: string;
}

export function callOf(
  sender: string,
  { applicationId, nonce, deadline, payload, signature, sealed }: BundledMessage,
): Call {
  const integers = { applicationId: String(applicationId), nonce: String(nonce), deadline: String(deadline) };
  return { sender, body: JSON.stringify(sealed === undefined ? { payload, signature, ...integers } : { sealed }) };
}

export class Load {
  private readonly agent = new Agent({ keepAlive: true, timeout: IDLE_MS });

  constructor(private readonly url: string) {}

  /** Sends as fast as the relay takes them, until they or the time run out. */
  async flood(calls: readonly Call[], ms: number): Promise<void> {
    const until = Date.now() + ms;
    // An account keeps to one connection, so that its nonces arrive in turn.
    const lanes = Array.from({ length: CONNECTIONS }, (_, lane) =>
      calls.filter(({ sender }) => parseInt(sender.slice(-4), 16) % CONNECTIONS === lane),
    );
    await Promise.all(
      lanes.map(async (lane) => {
        for (const call of lane) if (Date.now() < until) await this.post(call, until);
      }),
    );
  }

  /** @returns False if the relay was busy until that time. */
  async post({ body }: Call, until: number): Promise<boolean> {
    const options = { method: "POST", agent: this.agent, headers: { "content-type": "application/json" } };
    while (Date.now() < until) {
      const response = await new Promise<IncomingMessage>((answered, failed) =>
        request(`${this.url}/messages`, options, answered).once("error", failed).end(body),
      );
      const answer = await text(response);
      if (response.statusCode === 202) return true;
      // A confidential relay seals its refusals, and with them the time to wait.
      const pause = response.headers["retry-after"] ?? (answer.includes('"code":"sealed"') ? 1 : undefined);
      if (pause === undefined) throw new Error(`The relay answered ${response.statusCode}: ${answer}`);
      await sleep(1_000 * Number(pause));
    }
    return false;
  }
}
