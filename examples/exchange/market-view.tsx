// The book and the fills, which need no wallet.
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Level } from "./book";
import { type Fill, type Market, formatTime } from "./market";
import { Alert, Section, Table, causeOf, useLive } from "./parts";

const FILLS_SHOWN = 20;

export function Book({ market }: { market: Market }): VNode {
  const { value, problem } = useLive(() => market.depth());
  const rows = (levels?: Level[]): string[][] | undefined =>
    levels?.map(({ price, lots }) => [market.price(price), market.size(lots)]);
  return (
    <Section title="Book">
      <Alert text={problem && `The book is out of date. ${problem}`} />
      <div class="columns">
        <Table name="Bids" head={["Bid", "Size"]} rows={rows(value?.bids)} />
        <Table name="Asks" head={["Ask", "Size"]} rows={rows(value?.asks)} />
      </div>
    </Section>
  );
}

export function Fills({ market, account }: { market: Market; account?: string }): VNode {
  const [fills, setFills] = useState<Fill[]>([]);
  const [problem, setProblem] = useState<string>();
  useEffect(() => {
    const controller = new AbortController();
    const follow = async (): Promise<void> => {
      for await (const fill of market.fills(controller.signal)) setFills((old) => [fill, ...old].slice(0, FILLS_SHOWN));
    };
    follow().catch((error: unknown) => setProblem(`The fills have stopped: reload the page. ${causeOf(error)}`));
    return () => controller.abort();
  }, []);

  const noteOf = ({ kind, id, maker, taker }: Fill): string => {
    if (maker === account) return `Your order ${id} was ${kind}`;
    return taker === account ? "You took it" : "";
  };
  const rows = fills
    .filter(({ kind, maker }) => kind === "filled" || maker === account)
    .map((fill) => [formatTime(fill.time), market.price(fill.price), market.size(fill.lots), noteOf(fill)]);
  return (
    <Section title="Fills">
      <Alert text={problem} />
      <Table name="Fills" head={["Time", "Price", "Size", "Yours"]} rows={rows} />
    </Section>
  );
}
