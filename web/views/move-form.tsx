import type { VNode } from "preact";
import type { TokenInfo } from "../../src/client";
import { ETH } from "../../src/protocol/types";
import { shortened } from "../model/format";
import { type Kind, MOVE, type Move, VERBS, planMove } from "../model/moves";
import { relayOf } from "../model/requests";
import { useKept, usePage, useRead } from "./hooks";
import { Card, Choice, Field, Trouble } from "./parts";
import { RouteChoice, isOnOffer } from "./route-choice";

const BLANK: Move = { kind: "deposit", token: ETH, amount: "", to: "", viaRelay: true };

export function MoveForm(): VNode {
  const { session, tick, start } = usePage();
  const [move, setMove] = useKept("move 1", MOVE, BLANK, session);
  const set = (change: Partial<Move>): void => setMove({ ...move, ...change });
  const { kind } = move;
  const relay = useRead(() => relayOf(session), [session.hub], tick);
  const { last: tokens = [session.hub.tokens.coin], problem } = useRead(
    () => session.hub.listedTokens(),
    [session.hub],
    tick,
  );
  const hasRelay = isOnOffer(relay) && (kind !== "deposit" || (move.token !== ETH && relay.last?.deposits !== false));

  const review = (event: Event): void => {
    event.preventDefault();
    start(VERBS[kind], () => planMove(session, { ...move, viaRelay: move.viaRelay && hasRelay }));
  };
  // A symbol is whatever its token says, and two may say the same.
  const nameOf = ({ symbol, address }: TokenInfo): string =>
    address === ETH || tokens.filter((each) => each.symbol === symbol).length === 1
      ? symbol
      : `${symbol} (${shortened(address)})`;
  return (
    <Card title="Move it">
      <form onSubmit={review}>
        <Choice
          label="What to do"
          value={kind}
          options={Object.entries(VERBS) as [Kind, string][]}
          onChange={(next) => set({ kind: next, to: "" })}
        />
        <div class="pair even">
          <Field
            label="Amount"
            hint="Such as 1.5, or all."
            value={move.amount}
            onChange={(amount) => set({ amount })}
          />
          <Field
            label="Asset"
            value={move.token}
            options={tokens.map((token) => [token.address, nameOf(token)])}
            onChange={(token) => set({ token })}
          />
        </div>
        {kind !== "deposit" && (
          <Field
            label="To"
            hint={kind === "transfer" ? "It stays in the application." : "Optional. By default your own address."}
            value={move.to}
            onChange={(to) => set({ to })}
          />
        )}
        {hasRelay && <RouteChoice relay={relay} viaRelay={move.viaRelay} onChange={(viaRelay) => set({ viaRelay })} />}
        <Trouble problem={problem} />
        <button class="primary wide">See the cost</button>
      </form>
    </Card>
  );
}
