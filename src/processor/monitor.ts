import { Counter, Gauge, Registry } from "prom-client";
import { within } from "../chain/waiting";
import type { CosignerTotals } from "./cosign/cosigner";
import { HttpServer } from "./http";
import type { Processor } from "./processor";
import type { RelayTotals } from "./relay/relay";
import type { ChainStatus, PublicStatus } from "./status";
import type { Verifier } from "./verifier";

/** The version of what /healthz answers. */
const FORMAT_VERSION = 1;
/** Half of Prometheus's default time-out, so that a hung node does not cost the whole scrape. */
const SCRAPE_MS = 5_000;

/** Serves a processor's, a verifier's or a co-signer's /healthz and /metrics on loopback. */
export class Monitor extends HttpServer {
  private processor?: Processor | Verifier;
  private last?: PublicStatus;
  private reading?: Promise<void>;

  private constructor() {
    super();
    this.app.all("/healthz", (context) => {
      const status = this.processor?.health ?? "starting";
      const cause = this.processor?.trouble;
      return context.json({ formatVersion: FORMAT_VERSION, status, cause }, status === "ok" ? 200 : 503);
    });
    this.app.all("/metrics", async (context) => {
      const registry = await this.collect();
      return context.body(await registry.metrics(), 200, { "content-type": registry.contentType });
    });
    this.app.notFound((context) => context.text("Try /healthz or /metrics.\n", 404));
  }

  /** Port 0 picks a free one. */
  static start({ port }: { port: number }): Promise<Monitor> {
    return new Monitor().listen(port);
  }

  observe(processor: Processor | Verifier): void {
    this.processor = processor;
    this.last = undefined;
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
    if ("relay" in processor && processor.relay) addRelay(metrics, processor.relay.totals);
    for (const { name: cosigner, isWell } of "cosigners" in processor ? processor.cosigners : []) {
      metrics.gauge("cosigner_up", "1 if the co-signer did as it was last asked", Number(isWell), { cosigner });
    }
    if ("cosigning" in processor) addCosigning(metrics, processor.cosigning as CosignerTotals);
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
  metrics.gauge("head_age_seconds", "Age of the node's newest block", now - blockTime);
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

function addRelay(metrics: Metrics, totals: RelayTotals): void {
  const { accepted, bundles, held, oldestAge, gasLeft, joinsLeft, claims, refused } = totals;
  metrics.counter("relay_accepted_total", "Messages that the relay took", accepted);
  metrics.counter("relay_bundles_total", "Bundles that it sent", bundles);
  metrics.gauge("relay_held", "Messages that it took, and that no confirmed update has run", held);
  metrics.gauge("relay_oldest_message_age_seconds", "Age of the oldest message that no update holds", oldestAge);
  metrics.gauge("relay_gas_left", "What is left of its gas budget", Math.floor(gasLeft));
  if (joinsLeft !== undefined) metrics.gauge("relay_joins_left", "What is left of the day's joins", joinsLeft);
  if (claims !== undefined) {
    metrics.counter("relay_claims_paid_total", "Claims that it paid out", claims.paid);
    metrics.counter("relay_claims_given_up_total", "Claims that it gave up, which stay owed", claims.givenUp);
    metrics.gauge("relay_claims_waiting", "Claims that it has yet to pay out", claims.waiting);
  }
  for (const [code, count] of Object.entries(refused)) {
    metrics.counter("relay_refused_total", "Messages and deposits that it refused", count, { code });
  }
}

function addCosigning(metrics: Metrics, { signed, refused, isUndecided }: CosignerTotals): void {
  metrics.counter("cosigned_total", "Updates that it signed", signed);
  metrics.gauge(
    "proposal_undecided",
    "1 if a proposal is pending that is neither approved nor stopped",
    Number(isUndecided),
  );
  // An alert on its rise needs it from the start.
  for (const [code, count] of Object.entries({ falseUpdate: 0, ...refused })) {
    metrics.counter("cosign_refused_total", "Calls that it refused", count, { code });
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
