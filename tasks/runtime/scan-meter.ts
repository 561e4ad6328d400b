/** A scan that ends sooner than this needs no word. */
const QUIET_MS = 1_000;
/** Between two lines: at a terminal, where each replaces the last, and in a log. */
const EVERY_MS = { terminal: 250, log: 10_000 };
/** A scan with more than this left is worth avoiding. */
const LONG_MS = 20_000;
const CLEAR_LINE = "\r\u001b[K";

/** Tells, on standard error, how far a scan of the logs is and how long it has left. */
export class ScanMeter {
  /** What to do about a long scan. */
  advice = "It goes on from here if you stop it, and --snapshot <file or URL> spares most of it.";
  private scan?: { startedAt: number; firstDone: number; done: number; shownAt: number };
  private isOnScreen = false;
  private hasAdvised = false;

  update(done: number, total: number, now = Date.now()): void {
    if (this.scan === undefined || done < this.scan.done)
      this.scan = { startedAt: now, firstDone: done, done, shownAt: 0 };
    const { scan } = this;
    scan.done = done;
    if (done >= total) return this.end();
    const { isTTY } = process.stderr;
    const elapsed = now - scan.startedAt;
    if (elapsed < QUIET_MS || done === scan.firstDone || now - scan.shownAt < EVERY_MS[isTTY ? "terminal" : "log"])
      return;

    const leftMs = (elapsed * (total - done)) / (done - scan.firstDone);
    if (leftMs > LONG_MS && !this.hasAdvised) {
      this.hasAdvised = true;
      this.clear();
      console.error(`This scan will be long. ${this.advice}`);
    }
    const share = `${Math.floor((100 * done) / total)}% of ${total.toLocaleString("en-US")} blocks`;
    const line = `Reading the logs: ${share}, about ${roughly(leftMs)} left`;
    process.stderr.write(isTTY ? CLEAR_LINE + line : `${line}.\n`);
    [scan.shownAt, this.isOnScreen] = [now, isTTY];
  }

  /** Makes room for another line. */
  clear(): void {
    if (this.isOnScreen) process.stderr.write(CLEAR_LINE);
    this.isOnScreen = false;
  }

  end(): void {
    this.clear();
    this.scan = undefined;
  }
}

function roughly(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7_200 ? `${Math.round(seconds / 60)} minutes` : `${Math.round(seconds / 3_600)} hours`;
}
