// An RPC address may hold an API key, and servers, ethers and Hardhat all quote parts of it in their errors.

const HIDDEN = "[hidden]";
/** Shorter parts of an address, such as `v2`, are no secret, and hiding them would garble other words. */
const MIN_SECRET_LENGTH = 8;

/** Removes every URL from a text, and each part of `rpcUrls` that may be a secret. */
export function redact(text: string, rpcUrls: readonly string[]): string {
  const withoutUrls = text.replace(/\b(https?|wss?):\/\/[^\s"'\\]+/gi, HIDDEN);
  return rpcUrls.flatMap(secretsOf).reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), withoutUrls);
}

/** Does the same to every text in an error, in place. */
export function redactError(thrown: unknown, rpcUrls: readonly string[], seen = new Set<unknown>()): unknown {
  if (typeof thrown !== "object" || thrown === null || seen.has(thrown) || ArrayBuffer.isView(thrown)) return thrown;
  seen.add(thrown);
  for (const name of Object.getOwnPropertyNames(thrown)) {
    const value: unknown = Reflect.get(thrown, name);
    if (typeof value !== "string") redactError(value, rpcUrls, seen);
    else if (!/^0x[0-9a-f]*$/i.test(value)) Reflect.set(thrown, name, redact(value, rpcUrls));
  }
  return thrown;
}

function secretsOf(rpcUrl: string): string[] {
  if (!URL.canParse(rpcUrl)) return [];
  const { host, hostname, pathname, searchParams, username, password } = new URL(rpcUrl);
  const parts = [host, hostname, ...pathname.split("/"), ...searchParams.values(), username, password];
  return parts.filter(({ length }) => length >= MIN_SECRET_LENGTH);
}
