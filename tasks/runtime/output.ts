import { printable } from "../../src/input/text";

/** What a task says to a person. With `--json` it is silent, apart from notices. */
export class Output {
  constructor(readonly json: boolean) {}

  line(text: string): void {
    if (!this.json) console.log(printable(text));
  }

  /** A warning or a word of context, on standard error. */
  notice(text: string): void {
    console.error(printable(text));
  }

  /** The first column is a label; the others are aligned as figures, unless `align` says otherwise. */
  async table(head: string[], rows: string[][], align: "left" | "right" = "right"): Promise<void> {
    if (this.json) return;
    const { default: Table } = await import("cli-table3");
    const colAligns = head.map((_, column) => (column === 0 ? "left" : align));
    const table = new Table({ head, colAligns, style: { head: [], border: [], compact: true } });
    table.push(...rows.map((row) => row.map(printable)));
    console.log(table.toString());
  }

  /** Shows a bar on standard error while `work` runs, if that is a terminal. */
  async progress<T>(
    label: string,
    work: (onProgress: (done: number, total: number) => void) => Promise<T>,
  ): Promise<T> {
    const { SingleBar } = await import("cli-progress");
    const bar = new SingleBar({ format: `${label} [{bar}] {percentage}%`, clearOnComplete: true, linewrap: true });
    bar.start(1, 0);
    try {
      return await work((done, total) => {
        bar.setTotal(total);
        bar.update(done);
      });
    } finally {
      bar.stop();
    }
  }
}
