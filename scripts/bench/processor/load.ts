// The relay's users.
import { Agent, type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { PostedUpdate } from "../../../src/processor/poster";
import { type BundledMessage, decodeBundle, decodeOutcomes } from "../../../src/protocol/bundle";

const CONNECTIONS = 32;
/** Well before the server closes an idle connection, which could cross a call. */
const IDLE_MS = 2_000;

/** The `r` of a signature names its message, and is the same in the long form and the short. */
const nameOf = ({ signature }: BundledMessage): string => signature.slice(0, 66);

export class Load {
  private readonly agent = new Agent({ keepAlive: true, timeout: IDLE_MS });
  /** When each message that has not settled was due to be sent. */
  private readonly waiting = new Map<string, number>();
  private onSettled: (waited: number) => void = () => undefined;

  constructor(private readonly url: string) {}

  /**
   * Sends messages at a rate, or as fast as the relay answers, and waits until all have settled.
   * @returns The seconds that each took. At a rate they count from when it was due, so a stalled relay hides none.
   */
  async run(messages: readonly BundledMessage[], perSecond?: number): Promise<number[]> {
    const waits: number[] = [];
    const settled = new Promise<void>((done) => {
      this.onSettled = (waited) => void (waits.push(waited) === messages.length && done());
    });
    const start = performance.now();
    const connection = async (lane: number): Promise<void> => {
      for (const [i, message] of messages.entries()) {
        // An account keeps to one connection, so that its nonces arrive in turn.
        if (parseInt(message.tag, 16) % CONNECTIONS !== lane) continue;
        const due = perSecond === undefined ? performance.now() : start + (1_000 * i) / perSecond;
        if (due > performance.now()) await sleep(due - performance.now());
        this.waiting.set(nameOf(message), due);
        await this.post(message);
      }
    };
    await Promise.all([settled, ...Array.from({ length: CONNECTIONS }, (_, lane) => connection(lane))]);
    return waits;
  }

  /** Notes the messages of an update whose receipt the processor has. */
  note({ applicationId, settlements }: PostedUpdate): void {
    for (const { request: bundle, result } of settlements) {
      const outcomes = decodeOutcomes(result);
      decodeBundle(applicationId, bundle.payload).forEach((message, i) => {
        const due = this.waiting.get(nameOf(message));
        if (due === undefined || outcomes?.at(i)?.fate !== "completed")
          throw new Error("A message did not complete once.");
        this.waiting.delete(nameOf(message));
        this.onSettled((performance.now() - due) / 1_000);
      });
    }
  }

  private async post({ applicationId, nonce, deadline, payload, signature }: BundledMessage): Promise<void> {
    const integers = { applicationId: String(applicationId), nonce: String(nonce), deadline: String(deadline) };
    const body = JSON.stringify({ payload, signature, ...integers });
    const options = { method: "POST", agent: this.agent, headers: { "content-type": "application/json" } };
    for (;;) {
      const response = await new Promise<IncomingMessage>((answered, failed) =>
        request(`${this.url}/messages`, options, answered).once("error", failed).end(body),
      );
      const answer = await text(response);
      if (response.statusCode === 202) return;
      const pause = response.headers["retry-after"];
      if (pause === undefined) throw new Error(`The relay answered ${response.statusCode}: ${answer}`);
      await sleep(1_000 * Number(pause));
    }
  }
}
