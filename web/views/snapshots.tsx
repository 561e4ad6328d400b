import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { decodeText } from "../../src/input/text";
import { MAX_SNAPSHOT_BYTES, snapshotTooLarge } from "../../src/protocol/snapshot";
import { useAttempt, usePage } from "./hooks";
import { Card, Trouble } from "./parts";

const KEEP_LINK_MS = 60_000;

export function Snapshots({ onLoad }: { onLoad: (text: string) => Promise<void> }): VNode {
  const { hub, applicationId } = usePage().session;
  const [said, say] = useState("");
  const [attempt, picker] = [useAttempt(), useRef<HTMLInputElement>(null)];

  const save = async (): Promise<void> => {
    say("");
    const { text, blockNumber } = await hub.states.snapshot(applicationId);
    const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
    const download = `application-${applicationId}-block-${blockNumber}.json`;
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_LINK_MS);
    say(`Saved the application as of block ${blockNumber}.`);
  };
  const load = async (event: Event): Promise<void> => {
    const input = event.target as HTMLInputElement;
    const file = input.files?.[0];
    if (file === undefined) return;
    // So that the same file can be picked again.
    input.value = "";
    say("");
    if (file.size > MAX_SNAPSHOT_BYTES) throw snapshotTooLarge();
    await onLoad(decodeText(new Uint8Array(await file.arrayBuffer())));
    say("The snapshot is loaded, and the chain confirms the state.");
  };
  return (
    <Card title="Snapshots">
      <p>
        Many nodes forget old logs. A snapshot holds all that an exit needs of them, and nothing secret. The page checks
        one against the chain, so it can come from anyone.
      </p>
      <div class="buttons">
        <button type="button" onClick={attempt.on(save)}>
          Save a snapshot
        </button>
        <button type="button" onClick={() => picker.current?.click()}>
          Load a snapshot
        </button>
        <input ref={picker} type="file" hidden onChange={attempt.on(load)} />
      </div>
      <div role="status">{said && <p class="note good">{said}</p>}</div>
      <Trouble problem={attempt.problem} />
    </Card>
  );
}
