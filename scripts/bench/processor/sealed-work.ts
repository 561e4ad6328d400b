import { id } from "ethers";
import { NATIVE } from "../../../src/host/sealed/native";
import { Vault } from "../../../src/host/sealed/vault";
import type { AnyState } from "../../../src/host/state";
import { type BundledMessage, unopened } from "../../../src/protocol/bundle";
import { fromHex, toHex, utf8 } from "../../../src/protocol/bytes";
import { DEFAULT_LIMITS, encodeManifest } from "../../../src/protocol/manifest";
import { proveLeaves } from "../../../src/protocol/public-leaves";
import { DEFAULT_CROWD } from "../../../src/protocol/sealed/crowds";
import { Keyring } from "../../../src/protocol/sealed/keyring";
import { draftMessage } from "../../../src/protocol/sealed/message";
import { sealRequest } from "../../../src/protocol/sealed/payload";
import { PORTABLE, type Primitives } from "../../../src/protocol/sealed/primitives";
import { ETH } from "../../../src/protocol/types";
import { type Place, type Work, signAll, timeOf } from "./workload";

export const SECRET = id("the benchmark's secret");

/** One ephemeral key for all, which hides nothing and makes sealing quick. The host still does an exchange for each. */
function hastyPrimitives(): Primitives {
  const exchange = NATIVE.exchange(fromHex(id("ephemeral")));
  const known = new Map<string, Uint8Array>();
  const once = (other: Uint8Array): Uint8Array => {
    const name = toHex(other);
    if (!known.has(name)) known.set(name, exchange(other));
    return known.get(name) as Uint8Array;
  };
  return { ...NATIVE, exchange: () => once };
}

/** The users' side of a confidential ledger. */
export class SealedWork {
  readonly vault: Vault;
  private readonly primitives = hastyPrimitives();

  constructor(
    private readonly endpoint: Place,
    private readonly signingKeys: ReadonlyMap<string, Uint8Array>,
  ) {
    this.vault = new Vault(SECRET, endpoint, endpoint.applicationId);
  }

  manifest(config: string): string {
    const confidential = { publicKey: this.vault.publicKey, crowdSize: DEFAULT_CROWD };
    return encodeManifest({ code: { kind: "ledger" }, limits: DEFAULT_LIMITS, config, confidential });
  }

  request({ sender, payload }: Work): Work {
    return { sender, payload: sealRequest(this.keysOf(sender), this.vault.publicKey, { order: "run", payload }) };
  }

  async messages(requests: readonly Work[], nonces?: Map<string, bigint>): Promise<BundledMessage[]> {
    const drafts = requests.map(({ sender, payload, order }) => ({
      sender,
      ...draftMessage(this.keysOf(sender), this.vault.publicKey, { order: order ?? "run", payload }),
    }));
    const signed = await signAll(drafts, this.signingKeys, this.endpoint, nonces);
    return signed.map((message, i) => unopened(message.applicationId, drafts[i].seal(message)));
  }

  /** What a client does once it has the logs or a snapshot, with the code that also runs in a browser. */
  timeFinding(account: string, state: AnyState): ReturnType<typeof timeOf> {
    const leaves = state.publicLeaves();
    return timeOf(async () => {
      const { root, sealed } = await proveLeaves(leaves);
      const found = sealed?.open(this.keysOf(account, PORTABLE), [ETH]);
      if (root !== state.root || found?.length !== 1) throw new Error("The user did not find their balance.");
    });
  }

  private keysOf(account: string, primitives = this.primitives): Keyring {
    const key = toHex(NATIVE.hmac256(utf8("viewing key"), fromHex(account)));
    return new Keyring(key, this.vault.own.scope, account, primitives);
  }
}
