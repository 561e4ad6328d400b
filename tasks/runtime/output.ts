import { printable } from "../../src/input/text";
import { ScanMeter } from "./scan-meter";

/** What a task says to a person. With `--json` it is silent, apart from notices. */
export class Output {
  readonly meter = new ScanMeter();

  constructor(readonly json: boolean) {}

  line(text: string): void {
    this.meter.clear();
    if (!this.json) console.log(printable(text));
  }

  /** A warning or a word of context, on standard error. */
  notice(text: string): void {
    this.meter.clear();
    console.error(printable(text));
  }

  /** The first column is a label; the others are aligned as figures, unless `align` says otherwise. */
  async table(head: string[], rows: string[][], align: "left" | "right" = "right"): Promise<void> {
    this.meter.clear();
    if (this.json) return;
    const { default: Table } = await import("cli-table3");
    const colAligns = head.map((_, column) => (column === 0 ? "left" : align));
    const table = new Table({ head, colAligns, style: { head: [], border: [], compact: true } });
    table.push(...rows.map((row) => row.map(printable)));
    console.log(table.toString());
  }

  /** Told how many blocks of logs have been read, out of how many. */
  scanning(done: number, total: number): void {
    this.meter.update(done, total);
  }
}
