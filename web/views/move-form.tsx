import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { TokenInfo } from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import { ETH } from "../../src/protocol/types";
import { shortened } from "../model/format";
import { type Kind, type Move, VERBS, planMove, relayOf } from "../model/moves";
import { usePage, useRead } from "./hooks";
import { Card, Choice, Field, Trouble } from "./parts";

export function MoveForm(): VNode {
  const { session, start } = usePage();
  const [move, setMove] = useState<Move>({ kind: "deposit", token: ETH, amount: "", to: "", viaRelay: true });
  const set = (change: Partial<Move>): void => setMove({ ...move, ...change });
  const { kind } = move;
  // Both are asked again whenever the user picks what to do.
  const round = Object.keys(VERBS).indexOf(kind);
  const relay = useRead(() => relayOf(session), [session], round);
  const { value: tokens = [ETHER], problem } = useRead(() => session.hub.listedTokens(), [session], round);
  const hasRelay =
    kind === "deposit" ? relay.value?.deposits === true && move.token !== ETH : relay.value !== undefined;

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
        {hasRelay && (
          <Choice
            label="How"
            value={move.viaRelay}
            options={[
              [true, "By relay, no gas"],
              [false, "Through the queue"],
            ]}
            onChange={(viaRelay) => set({ viaRelay })}
          />
        )}
        <Trouble problem={problem ?? relay.problem} />
        <button class="primary wide">See the cost</button>
      </form>
    </Card>
  );
}
