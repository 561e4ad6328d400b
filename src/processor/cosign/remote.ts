// One co-signer, as a processor sees it. It need not be honest or quick, so each answer is bounded and checked.
import { innermostMessage } from "../../chain/failures";
import { redact } from "../../chain/redact";
import { backOff, sleep } from "../../chain/waiting";
import { UserError } from "../../errors";
import { printable } from "../../input/text";
import { isWebAddress } from "../../input/values";
import { ByteReader } from "../../protocol/byte-reader";
import type { Logger } from "../logger";

type Answer = Partial<Record<"signature" | "chainId" | "endpoint" | "applicationId", unknown>> & {
  error?: { code?: unknown; cause?: unknown };
};

const MAX_ANSWER_BYTES = 8_192;
const MAX_QUOTE = 800;
/** Between two tries of one that is behind. */
const PAUSE = { firstMs: 25, mostMs: 1_000 };
/** Calls that may be open to one that holds nothing up. */
const MAX_OPEN = 8;

export class RemoteCosigner {
  /** With no path, which may hold a secret. */
  readonly name: string;
  /** What was wrong when it was last asked. Only a signature ends a refusal. */
  fault?: { text: string; isRefusal?: boolean; isSlow?: boolean };
  private open = 0;

  constructor(
    private readonly url: string,
    private readonly options: { timeoutMs: number; logger: Logger },
  ) {
    if (!isWebAddress(url) || /[?#@]/.test(url)) {
      throw new UserError(
        "A co-signer's address must start with http:// or https://, and have no ?, # or @.",
        "Mend it.",
      );
    }
    this.name = new URL(url).origin;
  }

  get trouble(): string | undefined {
    return this.fault && `the co-signer at ${this.name} ${this.fault.text}`;
  }

  /**
   * Asks until it signs, refuses or runs out of time. It never throws.
   * @param accept Takes its signature, or says why that is of no use.
   */
  async ask(data: string, accept: (signature: string) => string | undefined, stop: AbortSignal): Promise<void> {
    if (this.open >= MAX_OPEN) return this.note({ text: "is too slow to keep up" });
    this.open++;
    let lag: string | undefined;
    await this.guarded(
      stop,
      () => lag,
      async (signal) => {
        for (let tries = 1; ; tries++) {
          const { signature, error } = await this.call("/updates", signal, JSON.stringify({ data }));
          const cause = JSON.stringify(printable(String(error?.cause).slice(0, MAX_QUOTE)));
          if (error?.code === "settled") return undefined;
          if (error === undefined) {
            const text = accept(String(signature));
            return text === undefined ? undefined : { text, isRefusal: true };
          }
          if (error?.code !== "behind")
            return { text: `refuses: ${cause}`, isRefusal: true, isSlow: error?.code === "tooSlow" };
          lag = `says ${cause}`;
          await sleep(backOff(tries, PAUSE.firstMs, PAUSE.mostMs), signal);
        }
      },
    );
    this.open--;
  }

  /** Sees that it is there, so that its loss shows before an update needs it. It never throws. */
  async probe(served: string, stop: AbortSignal): Promise<void> {
    if (this.open > 0 || this.fault?.isRefusal) return;
    await this.guarded(
      stop,
      () => undefined,
      async (signal) => {
        const { chainId, endpoint, applicationId } = await this.call("/cosigner", signal);
        const isOther = endpoint !== undefined && [chainId, endpoint, applicationId].join().toLowerCase() !== served;
        return isOther ? { text: "serves another chain, endpoint or application" } : undefined;
      },
    );
  }

  private async guarded(
    stop: AbortSignal,
    lag: () => string | undefined,
    work: (signal: AbortSignal) => Promise<RemoteCosigner["fault"]>,
  ): Promise<void> {
    const { timeoutMs } = this.options;
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, timeoutMs);
    stop.addEventListener("abort", abort);
    try {
      this.note(await work(controller.signal));
    } catch (error) {
      const late = { text: lag() ?? `gave no answer in ${timeoutMs} ms`, isSlow: lag() === undefined };
      const text = `cannot be asked: ${printable(redact(innermostMessage(error), []))}`;
      if (!stop.aborted) this.note(controller.signal.aborted ? late : { text });
    } finally {
      clearTimeout(timer);
      stop.removeEventListener("abort", abort);
    }
  }

  private async call(path: string, signal: AbortSignal, body?: string): Promise<Answer> {
    const method = body === undefined ? "GET" : "POST";
    const headers = { "content-type": "application/json" };
    const response = await fetch(this.url.replace(/\/$/, "") + path, {
      method,
      headers,
      body,
      signal,
      redirect: "error",
    });
    const reader = new ByteReader((response.body as AsyncIterable<Uint8Array> | null) ?? []);
    const bytes = await reader.take(MAX_ANSWER_BYTES).finally(() => reader.close());
    try {
      return { ...(JSON.parse(Buffer.from(bytes).toString()) as Answer) };
    } catch {
      // A co-signer need not have the route that a probe asks for.
      if (body === undefined && response.status === 404) return {};
      throw new Error(`its answer, with status ${response.status}, is not JSON`);
    }
  }

  private note(fault: RemoteCosigner["fault"]): void {
    const isNews = fault !== undefined && fault.text !== this.fault?.text;
    if (isNews) this.options.logger.warn({ cosigner: this.name, reason: fault.text }, "A co-signer is failing");
    this.fault = fault;
  }
}
