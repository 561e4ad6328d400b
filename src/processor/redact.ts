import type { JsonRpcProvider, Provider } from "ethers";
import { innermostMessage } from "../chain/failures";

const HIDDEN = "[hidden]";
const MAX_REASON_LENGTH = 500;

/** Removes URLs, and the parts of `rpcUrl` that may be an API key, which a node's error page can echo. */
export function redact(text: string, rpcUrl?: string): string {
  const withoutUrls = text.replace(/\b(https?|wss?):\/\/[^\s"'\\]+/gi, HIDDEN);
  return secretsOf(rpcUrl).reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), withoutUrls);
}

/** Why a call failed, in the node's own words and fit for a log. */
export function reasonOf(error: unknown, provider: Provider): string {
  const rpcUrl = (provider as Partial<JsonRpcProvider>)._getConnection?.().url;
  return redact(innermostMessage(error), rpcUrl).slice(0, MAX_REASON_LENGTH);
}

function secretsOf(rpcUrl = ""): string[] {
  if (!URL.canParse(rpcUrl)) return [];
  const { hostname, pathname, search, password } = new URL(rpcUrl);
  // Short words are left alone, or a path such as /ethereum would blank out that word everywhere.
  const wholes = [pathname + search, password, /\.[a-z]/.test(hostname) ? hostname : ""];
  return [...wholes.filter((part) => part.length >= 8), ...(rpcUrl.match(/[\w-]{16,}/g) ?? [])];
}
