import { N as CURVE_ORDER } from "ethers";
import { type Env, type Kind, VariableError, parseVariable, readVariable, variable } from "../../input/env";
import { isWebAddress } from "../../input/values";
import { ADDRESS } from "./kinds";
import { variableOf } from "./sets";

/** An encrypted JSON keystore. Nothing is read until its account is needed. */
export interface KeystoreKey {
  /** What messages call it. */
  name: string;
  /** Its path, or its JSON. */
  keystore: string;
  /** If the variable gives it, as it may for a keystore that does not. */
  address?: string;
  /** The variables that may hold its passphrase, first the one that wins. Each has a twin that ends in `_FILE`. */
  passphraseVariables: string[];
  /** A function, so that printing this object shows no secret. */
  read: (variable: string) => string | undefined;
}

/** An account of a JSON-RPC signer. */
export interface RemoteKey {
  name: string;
  address: string;
  url: string;
}

/** By account index. A missing key leaves its place empty, so that the others keep theirs. */
export type Keys = (string | KeystoreKey | RemoteKey | VariableError)[];

export const KEY: Kind<string> = {
  description: "a private key of 64 hex digits",
  parse(text) {
    const key = `0x${text.replace(/^0x/i, "").toLowerCase()}`;
    return /^0x[0-9a-f]{64}$/.test(key) && BigInt(key) > 0n && BigInt(key) < CURVE_ORDER ? key : undefined;
  },
};

const URL_START = /^\w+:\/\//;
/** JSON, a path, or a file's name as geth gives it. Any other word is taken for a mistyped key. */
const KEYSTORE = /^\{|[/\\]|\.json$|^UTC--/i;

/** @param owner The set of networks, or the hub, that the variables are named after. */
export function keysOf(owner: { name: string }, env: Env): Keys {
  const named = ["DEPLOYER", "SIGNER", "PAYER"].map((use) => {
    const name = variableOf(owner, `${use}_KEY`);
    const text = variable(env, name);
    return text === undefined ? readVariable(env, name, KEY) : parseKey(name, text, [name], env);
  });
  const list = variableOf(owner, "OTHER_KEYS");
  const others = splitKeys(variable(env, list) ?? "").map((text, i) =>
    parseKey(`Key ${i + 1} of ${list}`, text, [`${list}_${i + 1}`, list], env),
  );
  return [...named, ...others];
}

/** Those that Hardhat can sign with itself. */
export const plainKeys = (keys: Keys): string[] => keys.filter((key) => typeof key === "string");

function parseKey(name: string, text: string, stems: string[], env: Env): Keys[number] {
  const [, account, place = text] = /^(\w+)\s*@\s*(.+)$/s.exec(text) ?? ([] as (string | undefined)[]);
  const address =
    account === undefined ? undefined : parseVariable(`What stands before the @ in ${name}`, account, ADDRESS);
  if (address instanceof VariableError) return address;
  if (URL_START.test(place)) {
    if (address !== undefined && isWebAddress(place)) return { name, address, url: place };
    return new VariableError(name, false, "a signer in the form <address>@http://… or <address>@https://…");
  }
  if (address === undefined && !KEYSTORE.test(place)) return parseVariable(name, text, KEY);
  const passphraseVariables = stems.map((stem) => `${stem}_PASSPHRASE`);
  return { name, keystore: place, address, passphraseVariables, read: (wanted) => env[wanted] || undefined };
}

/** Cuts a list at spaces, commas and semicolons, but not inside a keystore's JSON. */
function splitKeys(text: string): string[] {
  const items = [""];
  let depth = 0;
  for (const character of text) {
    depth += Number(character === "{") - Number(character === "}");
    if (depth <= 0 && /[\s,;]/.test(character)) items.push("");
    else items[items.length - 1] += character;
  }
  return items.filter((item) => item !== "");
}
