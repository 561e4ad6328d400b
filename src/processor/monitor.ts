import type { ServerResponse } from "node:http";
import { Counter, Gauge, Registry } from "prom-client";
import { within } from "../chain/waiting";
import { HttpServer } from "./http";
import type { Processor } from "./processor";
import type { ChainStatus, PublicStatus } from "./status";
import type { Verifier } from "./verifier";

/** The version of what /healthz answers. */
const FORMAT_VERSION = 1;
/** Half of Prometheus's default time-out, so that a hung node does not cost the whole scrape. */
const SCRAPE_MS = 5_000;

/** Serves a processor's or a verifier's /healthz and /metrics on loopback. */
export class Monitor extends HttpServer {
  private processor?: Processor | Verifier;
  private last?: PublicStatus;
  private reading?: Promise<void>;

  private constructor() {
    super();
  }

  /** Port 0 picks a free one. */
  static start({ port }: { port: number }): Promise<Monitor> {
    return new Monitor().listen(port);
  }

  observe(processor: Processor | Verifier): void {
    this.processor = processor;
    this.last = undefined;
  }

  protected async answer(path: string, response: ServerResponse): Promise<void> {
    if (path === "/healthz") {
      const status = this.processor?.health ?? "starting";
      response.writeHead(status === "ok" ? 200 : 503, { "content-type": "application/json" });
      response.end(JSON.stringify({ formatVersion: FORMAT_VERSION, status }));
    } else if (path === "/metrics") {
      const registry = await this.collect();
      response.writeHead(200, { "content-type": registry.contentType }).end(await registry.metrics());
    } else {
      response.writeHead(404).end("Try /healthz or /metrics.\n");
    }
  }

  private async collect(): Promise<Registry> {
    const metrics = new Metrics();
    const { processor } = this;
    metrics.gauge("healthy", "1 if /healthz answers 200", Number(processor?.health === "ok"));
    metrics.gauge("node_up", "1 if the node answered for this scrape", Number(await this.refresh()));
    if (processor === undefined) return metrics.registry;

    const { updates, errors, requests, unjudged } = processor.totals;
    metrics.counter("updates_total", "State updates that this process posted, or verified", updates);
    metrics.counter("errors_total", "Tries that failed", errors);
    for (const [outcome, count] of Object.entries(requests)) {
      metrics.counter("requests_total", "Requests that this process settled, or verified", count, { outcome });
    }
    if (unjudged !== undefined) metrics.counter("unjudged_total", "Failures that could not be judged", unjudged);
    if (this.last !== undefined) addStatus(metrics, this.last);
    return metrics.registry;
  }

  /** Scrapes that overlap share one reading. If it fails the last one stands, so that its clocks run on. */
  private async refresh(): Promise<boolean> {
    if (this.processor === undefined) return false;
    this.reading ??= this.processor
      .status()
      .then((status) => void (this.last = status))
      .finally(() => (this.reading = undefined));
    const succeeded = this.reading.then(() => true).catch(() => false);
    return within(succeeded, SCRAPE_MS, () => false);
  }
}

function addStatus(metrics: Metrics, status: PublicStatus & Partial<ChainStatus>): void {
  const { blockTime, queueDepth, freezeAfter, oldest, payerBalance, assets } = status;
  // A stalled node must not stop the countdown, and a local chain's clock may be ahead of ours.
  const now = Math.max(blockTime, Math.floor(Date.now() / 1000));
  metrics.gauge("queue_depth", "Requests that no update has passed yet", queueDepth);
  if (oldest !== undefined) {
    const left = oldest ? Math.max(oldest.freezableAt - now, 0) : freezeAfter;
    metrics.gauge("oldest_request_age_seconds", "Age of the oldest request", oldest ? now - oldest.submittedAt : 0);
    metrics.gauge("freeze_in_seconds", "Time left before anyone may freeze the application", left);
  }
  if (payerBalance !== undefined)
    metrics.gauge("payer_balance_wei", "What the payer has left for gas", Number(payerBalance));
  for (const { tokenAddress: token, balance, liabilities } of assets) {
    metrics.gauge("solvent", "1 if the endpoint holds what it owes", Number(balance >= liabilities), { token });
    metrics.gauge("surplus", "Balance less liabilities, in base units", Number(balance - liabilities), { token });
  }
}

type Labels = Record<string, string>;

/** One scrape's figures. A figure that is not known is left out, never shown as zero. */
class Metrics {
  readonly registry = new Registry();

  gauge(name: string, help: string, value: number, labels: Labels = {}): void {
    this.metric<Gauge>(Gauge, name, help, labels).set(labels, value);
  }

  counter(name: string, help: string, value: number, labels: Labels = {}): void {
    this.metric<Counter>(Counter, name, help, labels).inc(labels, value);
  }

  private metric<M>(Kind: typeof Gauge | typeof Counter, suffix: string, help: string, labels: Labels): M {
    const name = `processor_${suffix}`;
    const known = this.registry.getSingleMetric(name);
    return (known ?? new Kind({ name, help, labelNames: Object.keys(labels), registers: [this.registry] })) as M;
  }
}
