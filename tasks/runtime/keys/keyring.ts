import { computeAddress } from "ethers";
import type { HardhatConfig } from "hardhat/types";
import { UserError } from "../../../src/errors";
import { VariableError } from "../../../src/input/env";
import type { Keys } from "../../../src/operations/networks/keys";
import { liveNetworkOf } from "../live";
import { Keystore } from "./keystore";
import { RemoteSigner } from "./remote-signer";

export type Account = { address: string; privateKey: string } | Keystore | RemoteSigner;

const keyrings = new WeakMap<Keys, Keyring>();

/** The accounts of a network whose keys are variables. */
export class Keyring {
  /** By index: the account, or why there is none. */
  readonly places: (Account | UserError)[];

  private constructor(keys: Keys, root: string) {
    this.places = keys.map((key) => {
      if (key instanceof VariableError) return key;
      if (typeof key === "string") return { address: computeAddress(key), privateKey: key };
      try {
        return "url" in key ? new RemoteSigner(key) : new Keystore(key, root);
      } catch (error) {
        if (error instanceof UserError) return error;
        throw error;
      }
    });
  }

  /** All of a network's nodes share one, so that a retry on the next node finds what was signed for the last. */
  static of({ networks, paths }: HardhatConfig, network: string): Keyring | undefined {
    const keys = liveNetworkOf(networks[network])?.keys;
    if (keys !== undefined && !keyrings.has(keys)) keyrings.set(keys, new Keyring(keys, paths.root));
    return keys && keyrings.get(keys);
  }

  get accounts(): Account[] {
    return this.places.filter((place): place is Account => !(place instanceof UserError));
  }

  /** Those that are known without a passphrase. */
  get addresses(): string[] {
    return [...new Set(this.accounts.flatMap(({ address }) => address ?? []))];
  }

  /** The keystores that must be unlocked to learn their address. */
  get nameless(): Keystore[] {
    return this.accounts.filter((account) => account instanceof Keystore).filter(({ address }) => !address);
  }

  unlockNameless(): void {
    for (const keystore of this.nameless) keystore.unlock();
  }

  known(address: string): Account | undefined {
    return this.accounts.find((account) => account.address?.toLowerCase() === address.toLowerCase());
  }

  /** If no other account has the address, the nameless ones are unlocked until one does. */
  find(address: string): Account | undefined {
    const isMeant = (keystore: Keystore): boolean => keystore.unlock().address.toLowerCase() === address.toLowerCase();
    return this.known(address) ?? this.nameless.find(isMeant);
  }

  /** For when an address seems to have no key: the one that was meant may be one that cannot be read. */
  requireReadable(): void {
    for (const place of this.places) {
      if (place instanceof UserError && !(place instanceof VariableError && place.unset)) throw place;
    }
    const nameless = this.nameless.at(0);
    if (nameless === undefined) return;
    throw new UserError(
      `${nameless.name} is a keystore that does not say its address, which this task must know.`,
      "Write it as <address>@<path>.",
    );
  }
}
