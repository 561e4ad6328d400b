import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { SnapshotTooLargeError } from "../../src/protocol/snapshot";
import { MAX_FRAMES_BYTES, encodeFrames } from "../../src/protocol/snapshot-frames";
import { useAttempt, usePage } from "./hooks";
import { Card, Trouble } from "./parts";
import { saveFile } from "./save";

export function Snapshots({ onLoad }: { onLoad: (file: Uint8Array) => Promise<void> }): VNode {
  const { hub, applicationId } = usePage().session;
  const [said, say] = useState("");
  const [attempt, picker] = [useAttempt(), useRef<HTMLInputElement>(null)];

  const save = async (): Promise<void> => {
    say("");
    const { snapshot, blockNumber } = await hub.states.snapshot(applicationId);
    const name = `application-${applicationId}-block-${blockNumber}.snapshot`;
    saveFile(name, "application/octet-stream", [...encodeFrames(snapshot)] as BlobPart[]);
    say(`Saved the application as of block ${blockNumber}.`);
  };
  const load = async (event: Event): Promise<void> => {
    const input = event.target as HTMLInputElement;
    const file = input.files?.[0];
    if (file === undefined) return;
    // So that the same file can be picked again.
    input.value = "";
    say("");
    if (file.size > MAX_FRAMES_BYTES) throw new SnapshotTooLargeError(MAX_FRAMES_BYTES);
    await onLoad(new Uint8Array(await file.arrayBuffer()));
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
