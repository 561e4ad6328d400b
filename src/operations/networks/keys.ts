import { N as CURVE_ORDER } from "ethers";
import { type Env, type Kind, type VariableError, parseVariable, readVariable, variable } from "../../input/env";
import { splitList } from "./kinds";
import { variableOf } from "./sets";

/** By account index. A missing key leaves its place empty, so that the others keep theirs. */
export type Keys = (string | VariableError)[];

export const KEY: Kind<string> = {
  description: "a private key of 64 hex digits",
  parse(text) {
    const key = `0x${text.replace(/^0x/i, "").toLowerCase()}`;
    return /^0x[0-9a-f]{64}$/.test(key) && BigInt(key) > 0n && BigInt(key) < CURVE_ORDER ? key : undefined;
  },
};

/** @param owner The set of networks, or the hub, that the variables are named after. */
export function keysOf(owner: { name: string }, env: Env): Keys {
  const named = ["DEPLOYER", "SIGNER", "PAYER"].map((use) => readVariable(env, variableOf(owner, `${use}_KEY`), KEY));
  const list = variableOf(owner, "OTHER_KEYS");
  const others = splitList(variable(env, list) ?? "").map((key, i) =>
    parseVariable(`Key ${i + 1} of ${list}`, key, KEY),
  );
  return [...named, ...others];
}

/** Those that Hardhat can sign with itself. */
export const plainKeys = (keys: Keys): string[] => keys.filter((key) => typeof key === "string");
