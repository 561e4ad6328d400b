import { innermostMessage } from "../../chain/failures";
import { redact } from "../../chain/redact";
import { answered } from "../../chain/waiting";
import { UserError } from "../../errors";
import { decodeText } from "../../input/text";
import { MAX_SNAPSHOT_BYTES, SnapshotError, SnapshotTooLargeError } from "../../protocol/snapshot";
import { FRAMES_TYPE, MAX_FRAMES_BYTES } from "../../protocol/snapshot-frames";

/** How long a server may be silent. */
const SILENCE_MS = 30_000;
/** How long it may take in all. Every so many bytes earn it a millisecond more. */
const TOTAL_MS = 600_000;
const BYTES_PER_MS = 250;

interface Terms {
  failed: (fault: string) => UserError;
  tooLarge: () => UserError;
  limit?: number;
  accept?: string;
  totalMs?: number;
}

/** Where an application's service has something. */
export const serviceUrl = (service: string, path: string): string =>
  `${service.replace(/\/(snapshot\/?)?$/, "")}/${path}`;

export const snapshotUrl = (service: string): string => serviceUrl(service, "snapshot");

const notDownloaded = (fault: string): UserError => new SnapshotError(fault, "Check the address, or try a mirror.");

/** The text of a snapshot of version 1. */
export async function downloadSnapshot(url: string): Promise<string> {
  return decodeText(await download(url, notDownloaded, () => new SnapshotTooLargeError()));
}

/** The bytes of a snapshot as they come. A service is asked for version 2. */
export function streamSnapshot(url: string): AsyncIterable<Uint8Array> {
  const tooLarge = (): UserError => new SnapshotTooLargeError(MAX_FRAMES_BYTES);
  return stream(url, { failed: notDownloaded, tooLarge, limit: MAX_FRAMES_BYTES, accept: `${FRAMES_TYPE}, */*;q=0.5` });
}

/** Gets a file, by default no larger than a snapshot's text, from a server that need not be honest, or quick. */
export async function download(
  url: string,
  failed: Terms["failed"],
  tooLarge: Terms["tooLarge"],
  terms?: Pick<Terms, "limit" | "totalMs">,
): Promise<Uint8Array> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  for await (const chunk of stream(url, { failed, tooLarge, ...terms })) chunks.push(chunk);
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

async function* stream(url: string, terms: Terms): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  const { failed, tooLarge, limit = MAX_SNAPSHOT_BYTES, accept = "*/*", totalMs = TOTAL_MS } = terms;
  const controller = new AbortController();
  const giveUpAt = Date.now() + totalMs;
  let size = 0;
  const patiently = <T>(work: Promise<T>): Promise<T> =>
    answered(work, Math.min(SILENCE_MS, giveUpAt + Math.floor(size / BYTES_PER_MS) - Date.now()), "the download");
  try {
    const answer = await patiently(fetch(url, { signal: controller.signal, headers: { accept } }));
    if (!answer.ok || answer.body === null) throw new Error(`the server answered ${answer.status}`);
    if (Number(answer.headers.get("content-length")) > limit) throw tooLarge();
    for (const reader = answer.body.getReader(); ;) {
      const { value } = await patiently(reader.read());
      if (value === undefined) return;
      if ((size += value.length) > limit) throw tooLarge();
      yield value;
    }
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw failed(`${size > 0 ? "is cut short" : "cannot be downloaded"}: ${redact(innermostMessage(error), [url])}`);
  } finally {
    controller.abort();
  }
}
