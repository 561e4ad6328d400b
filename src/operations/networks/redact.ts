import type { Eip1193Provider } from "ethers";

/** Shorter parts of an address, such as `v2`, are no secret, and hiding them would garble other words. */
const MIN_SECRET_LENGTH = 8;

/** Keeps an RPC address, which may hold an API key, out of errors. Servers and Hardhat both quote parts of it. */
export function hidingUrl(provider: Eip1193Provider, url: string): Eip1193Provider {
  if (!URL.canParse(url)) return provider;
  const { host, hostname, pathname, searchParams, username, password } = new URL(url);
  const parts = [...pathname.split("/"), ...searchParams.values(), username, password];
  const secrets = [url, host, hostname, ...parts.filter(({ length }) => length >= MIN_SECRET_LENGTH)];

  const hide = (thrown: unknown, seen = new Set<unknown>()): unknown => {
    if (typeof thrown !== "object" || thrown === null || seen.has(thrown)) return thrown;
    seen.add(thrown);
    for (const name of Object.getOwnPropertyNames(thrown)) {
      const value: unknown = Reflect.get(thrown, name);
      if (typeof value !== "string") hide(value, seen);
      else if (!/^0x[0-9a-f]*$/i.test(value)) {
        const hidden = secrets.reduce((text, secret) => text.replaceAll(secret, "[RPC address]"), value);
        if (hidden !== value) Reflect.set(thrown, name, hidden);
      }
    }
    return thrown;
  };
  return {
    request: (request) =>
      provider.request(request).catch((error: unknown) => {
        throw hide(error);
      }),
  };
}
