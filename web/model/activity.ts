// One list of what the chain and the feed say. Where both have a request, the chain says how it ended.
import type { Payment } from "./payments";
import type { Entry } from "./recent";

export type Item = Entry | (Payment & Pick<Entry, "beside">);

const isOpen = ({ state }: Item): number => Number(state === "queued");

/** Queued requests first, and then the newest. */
export function itemsOf(entries: Entry[], payments: Payment[]): Item[] {
  const unmet = new Map(entries.map((entry) => [entry.id, entry]));
  const met = payments.map((payment): Item => {
    const entry = unmet.get(payment.id);
    unmet.delete(payment.id);
    if (entry === undefined || entry.state === "unknown") return payment;
    const tellsMore =
      entry.state === "completed" && payment.lines.some(({ token, kind }) => token ?? kind === "notice");
    return tellsMore ? { ...payment, beside: entry.beside } : { ...entry, time: BigInt(payment.time) };
  });
  return [...unmet.values(), ...met].sort((a, b) => isOpen(b) - isOpen(a) || Number(b.time) - Number(a.time));
}
