import { innermostMessage } from "../../chain/failures";
import { redact } from "../../chain/redact";
import { answered } from "../../chain/waiting";
import { UserError } from "../../errors";
import { decodeText } from "../../input/text";
import { MAX_SNAPSHOT_BYTES, SnapshotError, snapshotTooLarge } from "../../protocol/snapshot";

/** How long a server may be silent, and how long it may take in all. */
const SILENCE_MS = 30_000;
const TOTAL_MS = 600_000;

/** Where an application's service has something. */
export const serviceUrl = (service: string, path: string): string =>
  `${service.replace(/\/(snapshot\/?)?$/, "")}/${path}`;

export const snapshotUrl = (service: string): string => serviceUrl(service, "snapshot");

export async function downloadSnapshot(url: string): Promise<string> {
  const failed = (fault: string): UserError => new SnapshotError(fault, "Check the address, or try a mirror.");
  return decodeText(await download(url, failed, snapshotTooLarge));
}

/** Gets a file no larger than a snapshot from a server that need not be honest, or quick. */
export async function download(
  url: string,
  failed: (fault: string) => UserError,
  tooLarge: () => UserError,
): Promise<Uint8Array> {
  const controller = new AbortController();
  const giveUpAt = Date.now() + TOTAL_MS;
  const patiently = <T>(work: Promise<T>): Promise<T> =>
    answered(work, Math.min(SILENCE_MS, giveUpAt - Date.now()), "the download");
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  try {
    const { ok, status, headers, body } = await patiently(fetch(url, { signal: controller.signal }));
    if (!ok || body === null) throw new Error(`the server answered ${status}`);
    if (Number(headers.get("content-length")) > MAX_SNAPSHOT_BYTES) throw tooLarge();
    const reader = body.getReader();
    for (let size = 0; ;) {
      const { value } = await patiently(reader.read());
      if (value === undefined) break;
      if ((size += value.length) > MAX_SNAPSHOT_BYTES) throw tooLarge();
      chunks.push(value);
    }
  } catch (error) {
    if (error instanceof UserError) throw error;
    const fault = chunks.length > 0 ? "is cut short" : "cannot be downloaded";
    throw failed(`${fault}: ${redact(innermostMessage(error), [url])}`);
  } finally {
    controller.abort();
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}
