import type { VNode } from "preact";
import type { TokenInfo } from "../../src/client";
import { ETH } from "../../src/protocol/types";
import { shortened } from "../model/format";
import { MOVE, type Move, VERBS, faultInMemo, planMove } from "../model/moves";
import { planFile } from "../model/payment-file";
import { relayOf } from "../model/requests";
import { useKept, usePage, useRead } from "./hooks";
import { Card, Choice, Field, Trouble } from "./parts";
import { FileChoice, usePaymentFile } from "./payment-file";
import { RouteChoice, isOnOffer } from "./route-choice";

const BLANK: Move = { kind: "deposit", token: ETH, amount: "", to: "", memo: "", reference: "", viaRelay: true };
const TITLES: Record<Move["kind"], string> = { ...VERBS, file: "Pay a file" };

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
  const file = usePaymentFile(move.token);
  const memoFault = kind === "transfer" ? faultInMemo(move.memo) : undefined;

  const review = (event: Event): void => {
    event.preventDefault();
    const asked = { ...move, viaRelay: move.viaRelay && hasRelay };
    if (memoFault) return (event.currentTarget as HTMLElement).querySelector<HTMLElement>("[aria-invalid]")?.focus();
    start(TITLES[kind], () =>
      kind === "file" ? planFile(session, asked, file.chosen) : planMove(session, { ...asked, kind }),
    );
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
          options={Object.entries(TITLES) as [Move["kind"], string][]}
          onChange={(next) => set({ kind: next, to: "", memo: "" })}
        />
        <div class="pair even">
          {kind === "file" ? (
            <Field
              label="Reference"
              hint="Such as pay-2027-01. No row is paid twice under it."
              value={move.reference}
              onChange={(reference) => set({ reference })}
            />
          ) : (
            <Field
              label="Amount"
              hint="Such as 1.5, or all."
              value={move.amount}
              onChange={(amount) => set({ amount })}
            />
          )}
          <Field
            label="Asset"
            value={move.token}
            options={tokens.map((token) => [token.address, nameOf(token)])}
            onChange={(token) => set({ token })}
          />
        </div>
        {kind === "file" && <FileChoice {...file} />}
        {(kind === "transfer" || kind === "withdraw") && (
          <Field
            label="To"
            hint={kind === "transfer" ? "It stays in the application." : "Optional. By default your own address."}
            value={move.to}
            onChange={(to) => set({ to })}
          />
        )}
        {kind === "transfer" && (
          <Field
            label="Memo"
            hint={`Optional, up to 32 bytes. ${session.confidential ? "The payee and the operator" : "Everyone"} can read it.`}
            fault={memoFault}
            value={move.memo}
            onChange={(memo) => set({ memo })}
          />
        )}
        {hasRelay && <RouteChoice relay={relay} viaRelay={move.viaRelay} onChange={(viaRelay) => set({ viaRelay })} />}
        <Trouble problem={problem} />
        <button class="primary wide">See the cost</button>
      </form>
    </Card>
  );
}
