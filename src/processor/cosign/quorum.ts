import { setMaxListeners } from "node:events";
import { concat } from "ethers";
import { readCommittee } from "../../chain/committee";
import { within } from "../../chain/waiting";
import { UserError } from "../../errors";
import { updateCalldata } from "../../protocol/calldata";
import { keySignature, signerOf } from "../../protocol/signing";
import { stateUpdateDigest } from "../../protocol/typed-data";
import type { StateUpdate } from "../../protocol/types";
import type { Connection } from "../connection";
import { UnsignedError, type UpdateSigner } from "../sign";
import { requireQuorum } from "../signer-check";
import { RemoteCosigner } from "./remote";

/** Polls between two probes of the co-signers. */
const PROBE_POLLS = 15;

/** Signs an update with a member's key, and gathers the rest of the committee's signatures side by side. */
export class Quorum implements UpdateSigner {
  private readonly cosigners: RemoteCosigner[];
  private readonly stop = new AbortController();
  private probeAt = 0;

  constructor(
    private readonly key: UpdateSigner,
    urls: readonly string[],
    private readonly parts: Connection,
  ) {
    if (new Set(urls).size < urls.length) throw new UserError("A co-signer is named twice.", "Name each once.");
    this.cosigners = urls.map((url) => new RemoteCosigner(url, parts));
    setMaxListeners(0, this.stop.signal);
  }

  get trouble(): string | undefined {
    return this.cosigners.flatMap(({ trouble }) => trouble ?? []).join("; ") || undefined;
  }

  /** Whether each was well when it was last asked. */
  get standing(): { name: string; isWell: boolean }[] {
    return this.cosigners.map(({ name, fault }) => ({ name, isWell: fault === undefined }));
  }

  /** It ends as soon as enough have signed. The others are still asked, so that they can build on this update. */
  async signUpdate(update: StateUpdate, signal?: AbortSignal): Promise<string> {
    const { provider, endpoint, deployment, applicationId } = this.parts;
    const [own, { signer }] = await Promise.all([
      this.key.signUpdate(update, signal),
      endpoint.getApplication(applicationId),
    ]);
    const digest = stateUpdateDigest(deployment, update);
    const member = signerOf(own, digest) ?? "this key";
    const committee = await readCommittee(provider, deployment, applicationId, signer);
    const { members, threshold } = requireQuorum(applicationId, committee, member, this.cosigners.length);

    const signatures = new Map([[member, own]]);
    const data = updateCalldata(update, own);
    const gathered = new Promise<void>((resolve) => {
      const accept = (given: string): string | undefined => {
        const other = signerOf(given, digest);
        if (other === undefined || !members.includes(other)) return "gave no member's signature of the update";
        if (signatures.has(other)) return `signs as ${other}, who has signed already`;
        if (signatures.set(other, keySignature(given, digest, other) as string).size >= threshold) resolve();
        return undefined;
      };
      if (threshold === 1) resolve();
      void Promise.all(this.cosigners.map((each) => each.ask(data, accept, this.stop.signal))).then(() => resolve());
    });
    await within(gathered, Infinity, () => undefined, signal);

    const signed = members.flatMap((each) => signatures.get(each) ?? []);
    if (signed.length >= threshold) return concat(signed.slice(0, threshold));
    throw new UnsignedError(
      `${signed.length} of the ${threshold} members needed have signed: ${this.trouble ?? "another update came first"}`,
      this.cosigners.some(({ fault }) => fault?.isSlow),
    );
  }

  /** To be called at each step. It waits for nothing. */
  probe(): void {
    const { deployment, applicationId, pollMs } = this.parts;
    if (Date.now() < this.probeAt) return;
    this.probeAt = Infinity;
    const served = [deployment.chainId, deployment.address, applicationId].join().toLowerCase();
    const probes = this.cosigners.map((each) => each.probe(served, this.stop.signal));
    void Promise.all(probes).then(() => (this.probeAt = Date.now() + PROBE_POLLS * pollMs));
  }

  close(): void {
    this.stop.abort();
  }
}
