import { type Signer, getAddress, isHexString } from "ethers";
import { UserError, coded } from "../../errors";
import { isBundle } from "../../protocol/bundle";
import type { Confidential } from "../../protocol/manifest";
import { ViewingKeyError, keyNeeded } from "../../protocol/public-leaves";
import { KEY_SIZE, Keyring, scopeOf } from "../../protocol/sealed/keyring";
import { type Envelope, HEADERS, reopenRequest, sealRequest, startsWith } from "../../protocol/sealed/payload";
import { deriveViewingKey } from "../../protocol/sealed/viewing-key";
import { isAboutCode } from "../../protocol/upgrade";
import { type Description, UnreadableManifestError } from "../description";
import { type Reader, type Terms, findTerms } from "./terms";

export type Wallet = Pick<Signer, "signTypedData">;

export interface SecrecyOptions {
  /** The viewing key of the account that the client is used for, or a way to look one up. With none, a wallet derives it. */
  viewingKey?: string | ((applicationId: bigint, account: string) => string | undefined);
  /** The wallet of any account beside the client's own, if it is at hand. */
  walletOf?: (account: string) => Promise<Wallet | undefined>;
  /** Lets several clients of one endpoint share what they have found out of its applications. */
  knownTerms?: Map<bigint, Terms>;
  onNotice?: (text: string) => void;
}

/** An account's keys, and whether they were given or came from its wallet. */
export type AccountKeys = Keyring & { isGiven: boolean };

/** What seals and opens for one account. */
export interface Seal {
  keys: AccountKeys;
  publicKey: string;
}

export const sealed = (payload: string, seal?: Seal): string =>
  seal ? sealRequest(seal.keys, seal.publicKey, { order: "run", payload }) : payload;

/** Seals and opens for a client. It keeps keys only in memory, and asks a wallet only in a confidential application. */
export class Secrecy {
  /** By application: why a payload was left unsealed, though the application may be confidential. */
  readonly doubts = new Map<bigint, string>();
  private readonly terms: Map<bigint, Terms>;
  private readonly wallets = new Map<string, Wallet>();
  private readonly derived = new Map<string, Promise<string>>();

  constructor(
    private readonly hub: Reader,
    readonly options: SecrecyOptions,
    /** The client's own, if it has one. */
    private readonly signer?: Signer,
  ) {
    this.terms = options.knownTerms ?? new Map<bigint, Terms>();
  }

  /** As in a `Description`: false for a public application, and `undefined` if nothing tells. */
  async verdictOn(applicationId: bigint): Promise<Description["confidential"]> {
    const terms = await this.find(applicationId).catch((error: unknown) => {
      if (error instanceof UnreadableManifestError) return "unknown" as const;
      throw error;
    });
    return terms === "unknown" ? undefined : terms !== "public" && terms;
  }

  /** Whether it has already been found to be confidential. It makes no call. */
  isKnownSealed(applicationId: bigint): boolean {
    return typeof this.terms.get(applicationId) === "object";
  }

  /** For reading, where nothing can be opened unless the application is known to be confidential. */
  async termsOf(applicationId: bigint): Promise<Confidential | undefined> {
    return (await this.verdictOn(applicationId)) || undefined;
  }

  async requireTerms(applicationId: bigint): Promise<Confidential> {
    const terms = await this.find(applicationId);
    if (terms === "unknown") throw untold(applicationId);
    if (terms === "public")
      throw new UserError(
        `Application ${applicationId} is not confidential.`,
        coded("notConfidential", "Check the application."),
      );
    return terms;
  }

  /** Names the wallet that speaks for an account with no key of its own, such as a remote one. */
  lend(account: string, wallet: Wallet): void {
    this.wallets.set(getAddress(account), wallet);
  }

  /** `undefined` if there is neither a given key nor a wallet. The first call for an account may ask for signatures. */
  async keysOf(applicationId: bigint, account: string): Promise<AccountKeys | undefined> {
    const address = getAddress(account);
    const { viewingKey } = this.options;
    const given = typeof viewingKey === "function" ? viewingKey(applicationId, address) : viewingKey;
    if (given !== undefined && !isHexString(given, KEY_SIZE)) {
      throw new ViewingKeyError("That is not a viewing key, which is 32 bytes in hex.", "Give the whole key.");
    }
    const key = given?.toLowerCase() ?? (await this.derive(applicationId, address));
    if (key === undefined) return undefined;
    const keys = new Keyring(key, scopeOf(this.hub.deployment, applicationId), address.toLowerCase());
    return Object.assign(keys, { isGiven: given !== undefined });
  }

  /** For what is worth showing even unopened: a wallet from which no key can come counts as none. */
  async keysIfAny(applicationId: bigint, account: string): Promise<AccountKeys | undefined> {
    try {
      return await this.keysOf(applicationId, account);
    } catch (error) {
      if (error instanceof ViewingKeyError) return undefined;
      throw error;
    }
  }

  async requireKeys(applicationId: bigint, account: string): Promise<AccountKeys> {
    const keys = await this.keysOf(applicationId, account);
    if (keys === undefined) throw keyNeeded(getAddress(account));
    return keys;
  }

  /** What seals a sender's payload. It is `undefined` in a public application, and for what is the host's already. */
  async sealFor(applicationId: bigint, sender: string, payload: string): Promise<Seal | undefined> {
    const { states } = this.hub;
    let terms = await this.find(applicationId);
    if (terms === "unknown" && states.options.snapshot !== undefined) {
      // This throws what is wrong with the snapshot.
      await states.read(applicationId, ["state"]);
      terms = await this.find(applicationId);
    }
    if (terms === "unknown") {
      if (this.options.viewingKey !== undefined || (await states.wasSealed(applicationId))) throw untold(applicationId);
      const doubt = `${untold(applicationId).message} The request goes unsealed.`;
      this.doubts.set(applicationId, doubt);
      (this.options.onNotice ?? console.warn)(doubt);
    }
    if (typeof terms === "string" || isHostPayload(payload)) return undefined;
    return { keys: await this.requireKeys(applicationId, sender), publicKey: terms.publicKey };
  }

  /** What a sender's payload is in the queue. */
  async seal(applicationId: bigint, sender: string, payload: string): Promise<string> {
    return sealed(payload, await this.sealFor(applicationId, sender, payload));
  }

  /** The payload of a request that joins, replaces the key or asks for a report. Any route can carry it. */
  async sealOrder(
    applicationId: bigint,
    sender: string,
    order: Omit<Envelope, "key">,
    purpose?: "request" | "report",
  ): Promise<string> {
    const { publicKey } = await this.requireTerms(applicationId);
    return sealRequest(await this.requireKeys(applicationId, sender), publicKey, order, purpose);
  }

  /** What is in a sealed request, if its sender's key is at hand. */
  async reopen(request: { applicationId: bigint; sender: string; payload: string }): Promise<Envelope | undefined> {
    const { applicationId, sender, payload } = request;
    const terms = isSealedRequest(payload) ? await this.termsOf(applicationId) : undefined;
    const keys = terms && (await this.keysIfAny(applicationId, sender));
    return keys && reopenRequest(keys, terms.publicKey, payload);
  }

  private async find(applicationId: bigint): Promise<Terms> {
    const terms = this.terms.get(applicationId) ?? (await findTerms(this.hub, applicationId));
    if (terms !== "unknown") this.terms.set(applicationId, terms);
    return terms;
  }

  private async derive(applicationId: bigint, account: string): Promise<string | undefined> {
    const own = (await this.signer?.getAddress()) === account ? this.signer : undefined;
    const wallet = this.wallets.get(account) ?? own ?? (await this.options.walletOf?.(account));
    if (wallet === undefined) return undefined;
    const name = `${applicationId} ${account}`;
    const key = this.derived.get(name) ?? deriveViewingKey(wallet, this.hub.deployment, applicationId);
    this.derived.set(name, key);
    // A signature that was refused can be asked for again.
    key.catch(() => this.derived.delete(name));
    return key;
  }
}

export const isSealedRequest = (payload: string): boolean =>
  startsWith(payload, HEADERS.request) || startsWith(payload, HEADERS.report);

/** What a confidential application's host takes as it is. */
export const isHostPayload = (payload: string): boolean =>
  isSealedRequest(payload) || startsWith(payload, HEADERS.authority) || isBundle(payload) || isAboutCode(payload);

/** Each account with a key has a balance that the key opens, if only one of zero. So this key is wrong, or not yet set. */
export class OpensNothingError extends ViewingKeyError {
  readonly isGiven: boolean;

  constructor({ account, isGiven }: AccountKeys, applicationId: bigint) {
    super(
      isGiven
        ? `Wrong viewing key: it opens nothing of ${getAddress(account)} in application ${applicationId}.`
        : `The viewing key from the wallet of ${getAddress(account)} opens nothing in application ${applicationId}.`,
      isGiven
        ? coded(
            "wrongViewingKey",
            "Check the key, the account and the application. An account has no key until its first sealed request has completed.",
          )
        : coded("walletKeyOpensNothing", "If the account uses another, give that. If it is new here, deposit or join."),
    );
    this.isGiven = isGiven;
  }
}

const untold = (applicationId: bigint): UserError =>
  new UserError(
    `The node has lost the logs that tell whether application ${applicationId} is confidential.`,
    coded("secrecyUnknown", "Give a snapshot, or use an RPC address that keeps all logs."),
  );
