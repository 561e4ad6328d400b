import type { VNode } from "preact";
import type { RelayTerms } from "../../src/client/relay/api";
import type { Loaded } from "./hooks";
import { Choice } from "./parts";

type Relay = Loaded<RelayTerms | undefined>;

/** A relay that is down stays on offer, so that nothing goes through the queue unless the user picks that. */
export const isOnOffer = ({ last, problem }: Relay): boolean => (last ?? problem) !== undefined;

interface Props {
  relay: Relay;
  viaRelay: boolean;
  onChange: (viaRelay: boolean) => void;
}

export function RouteChoice({ relay, viaRelay, onChange }: Props): VNode {
  return (
    <>
      <Choice
        label="How"
        value={viaRelay}
        options={[
          [true, "By relay, no gas"],
          [false, "Through the queue"],
        ]}
        onChange={onChange}
      />
      {relay.problem && (
        <p class="note warn">
          <strong>The relay cannot be used now.</strong> {relay.problem.cause} Wait for it, or go through the queue.
        </p>
      )}
    </>
  );
}
