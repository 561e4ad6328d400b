// An account's session, orders and funds, and its way out.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import {
  type Holding,
  type Session,
  type TokenAmount,
  type TokenInfo,
  UserError,
  formatAmount,
  parseAmount,
} from "processor-endpoint/client";
import type { Side } from "./book";
import { type Market, formatTime } from "./market";
import { Alert, Amount, CHAIN_MS, Choice, Form, Section, Table, useLive } from "./parts";
import { type Standing, type Trader, amountOf } from "./trader";

interface Props {
  market: Market;
  trader: Trader;
  /** Lists some work under Activity, and then how it ended. */
  track: (name: string, work: Promise<string | void>) => void;
}

type Free = Standing["free"];

const show = ({ token, amount }: TokenAmount): string => formatAmount(amount, token);
const paidOut = (paid: TokenAmount[]): string => `Your wallet got ${paid.map(show).join(" and ") || "nothing"}.`;
const pairOf = ({ base, quote }: Market): TokenInfo[] => [base, quote];

/** The application checks this too, but it speaks in base units. */
function requireWithin({ token, amount }: TokenAmount, most: bigint | undefined, where: string): void {
  if (most === undefined || amount <= most) return;
  throw new UserError(`This needs ${show({ token, amount })}, and ${show({ token, amount: most })} is ${where}.`);
}

export function Trading(props: Props): VNode {
  const { market, trader, track } = props;
  const funds = useLive(() => trader.funds(), CHAIN_MS);
  const { value, problem } = useLive(() => trader.standing());
  const { session, orders, locked, free } = value ?? {};
  const rows = orders?.map(({ id, side, price, lots }) => [
    `${id}`,
    side,
    market.price(price),
    market.size(lots),
    // With its own key, a button that has the focus never comes to mean another order.
    <button
      key={`${id}`}
      aria-label={`Cancel order ${id}`}
      onClick={() => track(`Cancel order ${id}`, trader.cancel(id, session))}
    >
      Cancel
    </button>,
  ]);
  return (
    <>
      <Alert text={problem && `Your session and orders are out of date. ${problem}`} />
      {free && (session ? <OrderForm {...props} session={session} free={free} /> : <SessionForm {...props} />)}
      <Section title="Your open orders">
        <Table name="Open orders" head={["Order", "Side", "Price", "Size", "Action"]} rows={rows} />
      </Section>
      <Section title="Your funds">
        <Alert text={funds.problem} />
        <Funds assets={funds.value?.assets} locked={locked} />
        {Boolean(funds.value?.waiting) && <p>Requests that wait for the processor: {funds.value?.waiting}.</p>}
        {funds.value?.assets.some(({ claimable }) => claimable > 0n) && (
          <button onClick={() => track("Claim", trader.claim().then(paidOut))}>Claim</button>
        )}
        <MoveForm {...props} free={free} />
      </Section>
    </>
  );
}

/** It asks nothing of the service, which may be gone. */
export function Leaving({ trader, track }: Props): VNode {
  const { value, problem } = useLive(() => trader.funds(), CHAIN_MS);
  return (
    <Section title="Your funds">
      <Alert text={problem} />
      <Funds assets={value?.assets} />
      <p>Your wallet is asked twice for each token: to exit, and to claim. If you stop halfway, leave again.</p>
      <button onClick={() => track("Leave", trader.leave().then(paidOut))}>Leave with everything</button>
    </Section>
  );
}

function Funds({ assets, locked }: { assets?: Holding[]; locked?: Standing["locked"] }): VNode {
  const row = (place: string, read: (asset: Holding) => bigint | undefined): string[] => [
    place,
    ...(assets ?? []).map((asset) => {
      const amount = read(asset);
      return amount === undefined ? "unknown" : formatAmount(amount, asset.token);
    }),
  ];
  const rows = [
    row("Wallet", ({ wallet }) => wallet),
    row("Exchange", ({ settled }) => settled),
    ...(locked ? [row("Of that, in orders", ({ token }) => locked(token))] : []),
    row("To claim", ({ claimable }) => claimable),
  ];
  return (
    <Table name="Funds" head={["Where", ...(assets ?? []).map(({ token }) => token.symbol)]} rows={assets && rows} />
  );
}

const TokenChoice = ({ market }: { market: Market }): VNode => (
  <Choice name="token" label="Token" options={pairOf(market).map(({ symbol }, i) => [`${i}`, symbol])} />
);

function SessionForm({ market, trader, track }: Props): VNode {
  // A second key would take the place of the one that is being granted.
  const [isStarting, setStarting] = useState(false);
  const pair = pairOf(market);
  const start = (fields: Record<string, string>): void => {
    const read = (token: TokenInfo, text: string): TokenAmount => ({
      token,
      amount: parseAmount(text, token, { allowZero: true }),
    });
    const deposit = read(pair[Number(fields.token)], fields.deposit);
    const limits = pair.map((token) => read(token, fields[token.address]));
    if (limits.every(({ amount }) => amount === 0n)) throw new UserError("With both limits at zero, it cannot trade.");
    setStarting(true);
    const started = trader.startSession(limits, deposit.amount > 0n ? deposit : undefined);
    track(
      "Start a session",
      started.finally(() => setStarting(false)),
    );
  };
  return (
    <Section title="Start a session">
      <p>
        For an hour, a key in this browser trades for you, up to your limits. Whoever steals it can spend that much.
      </p>
      <Form onSubmit={start}>
        <Amount name="deposit" label="Deposit, or 0" />
        <TokenChoice market={market} />
        {pair.map(({ address, symbol }) => (
          <Amount name={address} label={`Limit in ${symbol}`} />
        ))}
        <button disabled={isStarting}>Start</button>
      </Form>
    </Section>
  );
}

function OrderForm({ market, trader, track, session, free }: Props & { session: Session; free: Free }): VNode {
  const { base, quote, size } = market;
  const place = (fields: Record<string, string>): void => {
    const order = market.parseOrder(fields.side as Side, fields.size, fields.price);
    const cost = market.cost(order);
    requireWithin(cost, free(cost.token), "free");
    requireWithin(cost, amountOf(cost.token, session.limits), "left of the session's limit");
    const placed = trader.place(order).then(({ id, filled, left }) => {
      const dropped = order.lots - filled - left;
      return `Order ${id}: ${size(filled)} filled, ${size(left)} open${dropped ? `, ${size(dropped)} dropped` : ""}.`;
    });
    track(`${order.side === "buy" ? "Buy" : "Sell"} ${size(order.lots)} at ${market.price(order.price)}`, placed);
  };
  const limits = pairOf(market).map((token) => show({ token, amount: amountOf(token, session.limits) }));
  return (
    <Section title="Trade">
      <Form onSubmit={place}>
        <Choice name="side" label="Side" options={["Buy", "Sell"].map((side) => [side.toLowerCase(), side])} />
        <Amount name="size" label={`Size in ${base.symbol}`} />
        <Amount name="price" label={`Price in ${quote.symbol}`} />
        <button>Place order</button>
      </Form>
      <p>
        Your session has {limits.join(" and ")} left, and ends at {formatTime(session.until)}.
      </p>
      <button onClick={() => track("End the session", trader.endSession(session))}>End the session</button>
    </Section>
  );
}

function MoveForm({ market, trader, track, free }: Props & { free?: Free }): VNode {
  const move = (fields: Record<string, string>): void => {
    const token = pairOf(market)[Number(fields.token)];
    const moved = { token, amount: parseAmount(fields.amount, token) };
    if (fields.way === "Deposit") return track(`Deposit ${show(moved)}`, trader.deposit(moved));
    requireWithin(moved, free?.(token), "free");
    track(`Withdraw ${show(moved)}`, trader.withdraw(moved).then(paidOut));
  };
  return (
    <Form onSubmit={move}>
      <Choice name="way" label="Action" options={["Deposit", "Withdraw"].map((way) => [way, way])} />
      <Amount name="amount" label="Amount" />
      <TokenChoice market={market} />
      <button>Send</button>
    </Form>
  );
}
