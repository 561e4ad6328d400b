import { homedir } from "node:os";
import { resolve } from "node:path";
import { type KeystoreAccount, decryptKeystoreJsonSync, getAddress, isKeystoreJson, toUtf8Bytes } from "ethers";
import { SignerError } from "../../../src/chain/failures";
import { messageOf } from "../../../src/errors";
import { readTextFile } from "../../../src/input/files";
import type { KeystoreKey } from "../../../src/operations/networks/keys";
import { askHidden } from "./hidden-prompt";

const PROMPTS = 3;

/** By the keystore's JSON, so that each is unlocked once, however many variables and networks name it. */
const unlocked = new Map<string, KeystoreAccount>();

/** An encrypted key. No message shows a path, since a secret in the wrong variable may look like one. */
export class Keystore {
  private readonly json: string;
  private readonly stated?: string;

  /** It throws unless the variable names a keystore. */
  constructor(
    private readonly key: KeystoreKey,
    private readonly root: string,
  ) {
    this.json = key.keystore.startsWith("{") ? key.keystore : this.readFile(key.name, key.keystore);
    const { address = "" } = isKeystoreJson(this.json) ? (JSON.parse(this.json) as { address?: unknown }) : this.fail();
    if (typeof address !== "string" || !/^((0x)?[0-9a-f]{40})?$/i.test(address)) this.fail();
    this.stated = address === "" ? key.address : this.requireMeant(getAddress(address.toLowerCase()));
  }

  get name(): string {
    return this.key.name;
  }

  /** Foundry's keystores do not say it until they are unlocked. */
  get address(): string | undefined {
    return this.stated ?? unlocked.get(this.json)?.address;
  }

  unlock(): KeystoreAccount {
    const account = unlocked.get(this.json) ?? this.unlockAsConfigured() ?? this.unlockAtTerminal();
    unlocked.set(this.json, account);
    this.requireMeant(account.address);
    return account;
  }

  private unlockAsConfigured(): KeystoreAccount | undefined {
    const { name, passphraseVariables, read } = this.key;
    const source = passphraseVariables.flatMap((each) => [`${each}_FILE`, each]).find(read);
    if (source === undefined) return undefined;
    const value = read(source) ?? "";
    // The first line, as geth reads such a file.
    const account = this.decrypt(source.endsWith("_FILE") ? this.readFile(source, value).split(/\r?\n/)[0] : value);
    if (account !== undefined) return account;
    throw new SignerError(
      `${name} is a keystore that the passphrase from ${source} does not unlock.`,
      "Mend the passphrase, or unset that variable and type it at a terminal.",
    );
  }

  private unlockAtTerminal(): KeystoreAccount {
    const { name, passphraseVariables } = this.key;
    if (!process.stdin.isTTY) {
      throw new SignerError(
        `${name} is a keystore, and there is no terminal to ask for its passphrase.`,
        `Name a file that holds it in ${passphraseVariables[0]}_FILE, or run npx hardhat vars set ${passphraseVariables[0]}`,
      );
    }
    for (let asked = 0; asked < PROMPTS; asked++) {
      const passphrase = askHidden(`${asked > 0 ? "That is not it. " : ""}Passphrase of ${name}: `);
      if (passphrase === undefined) break;
      const account = this.decrypt(passphrase);
      if (account !== undefined) return account;
    }
    throw new SignerError(`${name} is a keystore that was not unlocked.`, "Run this again, and type its passphrase.");
  }

  private decrypt(passphrase: string): KeystoreAccount | undefined {
    // Ethers normalises a passphrase when it encrypts. Geth and Foundry take it as it is.
    for (const form of new Set([passphrase, passphrase.normalize("NFKC")])) {
      try {
        return decryptKeystoreJsonSync(this.json, toUtf8Bytes(form));
      } catch (error) {
        if (messageOf(error) !== "incorrect password") this.fail();
      }
    }
    return undefined;
  }

  private requireMeant(address: string): string {
    const { name, address: meant = address } = this.key;
    if (address === meant) return address;
    throw new SignerError(
      `${name} is the keystore of ${address}, and not of ${meant}.`,
      "Mend the address or the path.",
    );
  }

  private readFile(variable: string, path: string): string {
    try {
      return readTextFile(resolve(this.root, path.trim().replace(/^~(?=[/\\])/, homedir)));
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new SignerError(
        `${variable} names a file that ${code === "ENOENT" ? "does not exist" : `cannot be read (${code})`}.`,
        `Check the path. One that is relative starts at ${this.root}.`,
      );
    }
  }

  private fail(): never {
    throw new SignerError(
      `${this.key.name} is not an encrypted JSON keystore of version 3, or is a damaged one.`,
      "Give one that geth, cast wallet or ethers wrote.",
    );
  }
}
